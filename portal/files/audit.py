"""The head of the audit trail at a day's publication. A client who keeps it can later have the record proved."""

from datetime import date, datetime
from typing import TypedDict

from governance.models import Event
from governance.record.audit import record_of
from portal.files.days import FamilyDay


class HeadRow(TypedDict):
    date: date
    event: int
    time: datetime
    hash: str


def head_rows(published: FamilyDay) -> list[HeadRow]:
    """Return the event that sealed the day's newest run. Its hash covers the levels and every event before them."""
    firsts = (
        Event.objects.filter(record=record_of(run), code__startswith="run.").order_by("number").first()
        for run in {level.run for level in published.levels.values()}
    )
    newest = sorted(filter(None, firsts), key=lambda event: event.number)[-1:]
    return [HeadRow(date=published.day, event=each.number, time=each.time, hash=each.hash) for each in newest]
