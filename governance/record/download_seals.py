"""The log of downloads is sealed once a day, since an event for each download would swamp the audit trail."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.apps import apps
from django.db import transaction
from django.db.models import Max, QuerySet

from governance.models import Event
from governance.record import audit
from governance.record.scope import Scope
from governance.record.sealed_rows import hash_of
from indices.locks import advisory_lock

CODE = "record.downloads_sealed"
SETTLING = timedelta(minutes=5)  # rows may commit out of order, so the newest wait for the next seal


@transaction.atomic
def seal_downloads(*, now: datetime) -> None:
    """Seal the downloads that have been logged since the last such seal."""
    advisory_lock("audit")
    new = _unsealed(_last_seal())
    if last := new.filter(time__lt=now - SETTLING).aggregate(last=Max("pk"))["last"]:
        after = {"after": _reach(_last_seal()), "through": last, "hash": hash_of(new.filter(pk__lte=last))}
        audit.record(CODE, Event.objects.latest("number"), actor=None, now=now, after=after)


def broken_download_seals(scope: Scope) -> Iterator[str]:
    """Yield a sentence for each sealed part of the log that has changed, and for rows that were back-dated."""
    try:
        for event in scope.events.filter(code=CODE).order_by("number"):
            sealed = json.loads(event.after)
            rows = _downloads().filter(pk__lte=sealed["through"])
            if hash_of(rows.filter(pk__gt=sealed["after"]) if sealed["after"] else rows) != sealed["hash"]:
                yield f"The log of downloads is not as audit event {event.number} recorded it."
        if (last := _last_seal()) and _unsealed(last).filter(time__lt=last.time - timedelta(days=1)).exists():
            yield f"The log of downloads has rows from before audit event {last.number}, which no seal accounts for."
    except (ValueError, KeyError, TypeError):
        yield "A seal of the log of downloads cannot be read."


def _downloads() -> QuerySet:
    return apps.get_model("clients", "Download").objects.all()  # by name, since that app is a layer above this one


def _last_seal() -> Event | None:
    return Event.objects.filter(code=CODE).order_by("number").last()


def _reach(last: Event | None) -> int:
    return json.loads(last.after)["through"] if last else 0


def _unsealed(last: Event | None) -> QuerySet:
    return _downloads().filter(pk__gt=_reach(last)) if last else _downloads()
