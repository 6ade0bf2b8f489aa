"""The rows of the record are sealed: the audit trail holds a hash of each, so that none can be changed unseen."""

import json
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import models

from governance import audit
from governance.models import Event
from indices.models import Batch, Ruling, Run

# For each sealed model: the rows that must have a seal, and what the seal covers.
SEALED: dict[type[models.Model], tuple[models.Q, Callable[[Any], object]]] = {
    Batch: (
        models.Q(),
        lambda batch: [batch.kind, batch.sha256, sorted(batch.blocks.values_list("sha256", flat=True))],
    ),
    Ruling: (
        models.Q(),
        lambda ruling: [
            ruling.family_id,
            ruling.kind,
            ruling.subject,
            ruling.effective,
            ruling.content,
            ruling.revokes_id,
        ],
    ),
    Run: (
        models.Q(status=Run.Status.PUBLISHED),
        lambda run: [
            [run.day, run.previous_id, run.version_id, run.last_batch, run.last_ruling],
            [
                [*level, moment.astimezone(UTC)]
                for *level, moment in run.levels.order_by("index", "date").values_list(
                    "index", "date", "published", "status", "replaces", "published_at"
                )
            ],
        ],
    ),
}


def seal(
    code: str, row: models.Model, *, actor: User | None, now: datetime, reason: str = "", **facts: object
) -> Event:
    return audit.record(code, row, actor=actor, now=now, reason=reason, after={**facts, "seal": _seal_of(row)})


def broken_seals() -> Iterator[str]:
    events = Event.objects.filter(after__contains='"seal"').order_by("number").values_list("record", "after")
    seals = {record: sealed["seal"] for record, after in events.iterator() if "seal" in (sealed := json.loads(after))}
    for model, (final, _) in SEALED.items():
        for row in model._default_manager.filter(final).iterator():
            recorded = seals.pop(audit.record_of(row), None)
            if recorded is None:
                yield f"{row} is not in the audit trail."
            elif recorded != _seal_of(row):
                yield f"{row} is not as the audit trail recorded it."
    for record in seals:
        yield f"The audit trail records {record}, which is gone."


def _seal_of(row: models.Model) -> str:
    assert row._meta.concrete_model is not None
    return audit.digest(SEALED[row._meta.concrete_model][1](row))
