"""The audit trail: a chain of hashes. Services write it themselves, since signals would miss bulk writes."""

import hashlib
import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import models, transaction

from governance.models import Event
from indices.chunks import in_chunks
from indices.locks import advisory_lock
from indices.models import Family
from indices.prepared import prepared
from indices.progress import Progress, silently

SYSTEM = "(system)"  # the scheduler or a command; no username can contain brackets


@transaction.atomic
def record(
    code: str,
    subject: models.Model,
    *,
    actor: User | None,
    now: datetime,
    family: Family | None = None,
    reason: str = "",
    before: dict[str, Any] | None = None,
    after: dict[str, Any] | None = None,
) -> Event:
    """Append an event to the audit trail. Take any other lock first, since every writer waits for this one's."""
    advisory_lock("audit")
    last = Event.objects.order_by("-number").values_list("number", "hash").first() or (0, "")
    event = Event(
        number=last[0] + 1,
        time=now,
        actor=actor.get_username() if actor else SYSTEM,
        code=code,
        family=family or (subject if isinstance(subject, Family) else getattr(subject, "family", None)),
        record=record_of(subject),
        subject=str(subject),
        reason=reason,
        before=canonical(before) if before else "",
        after=canonical(after) if after else "",
    )
    event.hash = _hash(event, last[1])
    event.save(force_insert=True)
    return event


def last_number() -> int:
    """Return the number of the newest event, or 0. A cache whose key holds it is dropped by any recorded change."""
    return next((event.number for event in _newest()), 0)


@prepared
def _newest() -> models.QuerySet[Event]:
    return Event.objects.only("number").order_by("-number")[:1]


def record_of(row: models.Model) -> str:
    """Return the name of a row in the trail, as "app.model:id"."""
    model = row._meta.concrete_model
    assert model is not None
    return f"{model._meta.label_lower}:{row.pk}"


def history_of(row: models.Model) -> models.QuerySet[Event]:
    return Event.objects.filter(record=record_of(row)).order_by("number")


def canonical(content: object) -> str:
    return json.dumps(content, sort_keys=True, ensure_ascii=False, default=str)


def digest(content: object) -> str:
    """Hash JSON-like content. Numbers count by value, since a database may rewrite 1e22 or 5.0."""

    def number(text: str) -> float:
        return float(text) + 0.0  # turns -0.0 into 0.0

    plain = json.loads(json.dumps(content, default=str), parse_int=number, parse_float=number)
    return hashlib.sha256(canonical(plain).encode()).hexdigest()


def broken_links(first: int = 0, last: int | None = None, progress: Progress = silently) -> Iterator[str]:
    """Yield a sentence for each event, from number `first` to `last`, that is missing or does not match its hash."""
    events = Event.objects.order_by("number")
    number, previous = events.filter(number__lt=first).values_list("number", "hash").last() or (0, "")
    events = events.filter(number__gte=first) if last is None else events.filter(number__range=(first, last))
    for event in progress(in_chunks(events), events.count(), "audit events"):
        if event.number != number + 1:
            yield f"The audit trail skips from event {number} to event {event.number}."
        elif event.hash != _hash(event, previous):
            yield f"Audit event {event.number} does not match its hash."
        number, previous = event.number, event.hash


def _hash(event: Event, previous: str) -> str:
    facts = [event.number, event.time.astimezone(UTC), event.actor, event.code, event.family_id, event.record]
    words = [event.subject, event.reason, event.before, event.after]
    return hashlib.sha256(canonical([previous, *facts, *words]).encode()).hexdigest()
