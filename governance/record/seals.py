"""Seals. The audit trail holds a hash of each final row, so that any later change to the row is detected."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ObjectDoesNotExist
from django.db import models
from django.db.models import CharField, Exists, OuterRef, Value
from django.db.models.functions import Cast, Concat

from governance.models import Event, Proposal
from governance.record import audit
from governance.record.first_seals import matches_first_seal
from governance.record.scope import Scope
from governance.record.sealed_rows import FORMAT, SEALED, SETTLED, seal_of
from indices.models import Family

ANY_SEAL, WHOLE_SEAL = '"seal": "', f'"seal": "{FORMAT}'  # as they stand in an event's JSON


def seal(
    code: str,
    row: models.Model,
    *,
    family: Family | None = None,
    actor: User | None,
    now: datetime,
    reason: str = "",
    before: dict[str, Any] | None = None,
    **facts: object,
) -> Event:
    """Record an event that holds the hash of a row, which must be saved with all its parts."""
    after = {**facts, "seal": seal_of(row)}
    return audit.record(code, row, family=family, actor=actor, now=now, reason=reason, before=before, after=after)


def broken_seals(scope: Scope | None = None) -> Iterator[str]:
    """Yield a sentence for each row in the scope that is changed or gone, and for any row that has no seal."""
    scope = scope or Scope()
    yield from _unaccounted_for()
    records = set(scope.events.filter(after__contains=ANY_SEAL).values_list("record", flat=True))
    for model, sealed in SEALED.items():
        if sealed.bearing_on:
            keys = model._default_manager.filter(sealed.final, sealed.bearing_on(scope)).values_list("pk", flat=True)
            records.update(f"{model._meta.label_lower}:{key}" for key in keys)
    by_label = {model._meta.label_lower: model for model in SEALED}
    for record in scope.progress(sorted(records), len(records), "sealed records"):
        label, _, key = record.partition(":")
        # A second look, since a proposal may have moved on between the reading of its events and of its row.
        if label in by_label and _fault(by_label[label], key) and (fault := _fault(by_label[label], key)):
            yield fault


def has_seal(model: type[models.Model], mark: str = ANY_SEAL) -> Exists:
    record = Concat(Value(f"{model._meta.label_lower}:"), Cast(OuterRef("pk"), CharField()))
    return Exists(Event.objects.filter(record=record, after__contains=mark))


def _unaccounted_for() -> Iterator[str]:
    for model, sealed in SEALED.items():
        final = model._default_manager.filter(sealed.final)
        unsealed = final.filter(~has_seal(model, WHOLE_SEAL)).annotate(by_first_release=has_seal(model))
        for row in unsealed:
            advice = "has only the seal of an earlier release: run `index-portal migrate`"
            yield f"{_named(row)} {advice if row.by_first_release else 'is not in the audit trail'}."
        for part, key in sealed.parts.items():
            owners = part._default_manager.order_by(f"{key}_id").values_list(key, flat=True).distinct()
            for owner in owners.exclude(**{f"{key}__in": final}):
                kind = part._meta.verbose_name_plural
                yield f"There are {kind} of {model._meta.verbose_name} {owner}, which no seal accounts for."


def _fault(model: type[models.Model], key: str) -> str | None:
    """Compare a row with every seal that stands, so that a newer seal cannot excuse a change."""
    record, seals, was_sealed = f"{model._meta.label_lower}:{key}", list[tuple[Event, str]](), False
    for event in Event.objects.filter(record=record).order_by("number"):
        if model is Proposal and _content(event.before).get("status") == Proposal.Status.ENACTED:
            seals = []  # its announcement was withdrawn, so it is no longer settled
        if isinstance(recorded := _content(event.after).get("seal"), str):
            seals.append((event, recorded))
            was_sealed = True
    row = model._base_manager.filter(pk=key).first() if key.isdigit() else None
    if row is None:
        return f"The audit trail records {record}, which is gone."
    whole = seal_of(row)
    holds = all(
        recorded == whole if recorded.startswith(FORMAT) else matches_first_seal(row, event, recorded)
        for event, recorded in seals
    )
    is_settled_again = was_sealed and not seals and getattr(row, "status", "") in SETTLED
    return None if holds and not is_settled_again else f"{_named(row)} is not as the audit trail recorded it."


def _content(text: str) -> dict[str, Any]:
    """Return an event's JSON. Damaged text gives nothing here, and is reported as a broken link."""
    try:
        return dict(json.loads(text or "{}"))
    except (ValueError, TypeError):
        return {}


def _named(row: models.Model) -> str:
    try:
        return f"{row} ({audit.record_of(row)})"
    except ObjectDoesNotExist:  # its name comes from a row that is gone
        return audit.record_of(row)
