"""Seals. The audit trail holds a hash of each final row, so that any later change to the row is detected."""

import json
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any

from django.contrib.auth.models import User
from django.db import models

from governance.models import Announcement, Correction, DataChange, Decision, Event, Submission, Vote
from governance.record import audit
from indices.models import Batch, Family, Ruling, Run, RunDetail


def _every_field(row: models.Model) -> object:
    """Return the fields that have a value, so that a field added by a later release leaves old seals valid."""
    values = {field.name: field.value_from_object(row) for field in row._meta.concrete_fields}
    return {
        name: value.astimezone(UTC) if isinstance(value, datetime) else value for name, value in values.items() if value
    }


def _calculated_with(run: Run) -> list[object]:
    """Return the run's engine revision, calendars and record. The seals of release 0.1.0 cover none of them."""
    kept = RunDetail.objects.filter(run=run).exclude(engine_revision=1, record=None)
    return [
        [
            revision,
            sorted([name, *sorted(days.items())] for name, days in calendars.items()),
            sha256(record or b"").hexdigest(),
        ]
        for revision, calendars, record in kept.values_list("engine_revision", "calendars", "record")
    ]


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
            *_calculated_with(run),
        ],
    ),
    Submission: (models.Q(), _every_field),
    Correction: (~models.Q(status=Correction.Status.OPEN), _every_field),
    DataChange: (~models.Q(status__in=[DataChange.Status.DORMANT, DataChange.Status.OPEN]), _every_field),
    Vote: (models.Q(), _every_field),
    Decision: (models.Q(), _every_field),
    Announcement: (models.Q(status=Announcement.Status.PUBLISHED), _every_field),
}


def seal(
    code: str,
    row: models.Model,
    *,
    family: Family | None = None,
    actor: User | None,
    now: datetime,
    reason: str = "",
    **facts: object,
) -> Event:
    """Record an event that holds the row's hash."""
    after = {**facts, "seal": _seal_of(row)}
    return audit.record(code, row, family=family, actor=actor, now=now, reason=reason, after=after)


def broken_seals() -> Iterator[str]:
    """Yield a sentence for each row that is unsealed, changed or gone."""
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
