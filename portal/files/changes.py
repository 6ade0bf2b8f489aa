"""What has been published or restated, in the order in which it became visible."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from typing import TypedDict

from django.db.models import Count, Max, Min, Q, QuerySet

from governance.models import Event
from indices.models import Family, Level

_ANNOUNCED = "announcement.published"
_OF_LEVELS = {"run.published": "published", "run.restated": "restated", "run.reissued": "status_changed"}


class ChangeRow(TypedDict):
    cursor: int
    time: datetime
    event: str
    family: str
    first_day: date | None
    last_day: date | None
    levels: int | None
    announcement: int | None
    title: str


def events_since(cursor: int, families: Collection[Family], licensed: Collection[Family]) -> QuerySet[Event]:
    """Return the visible events after `cursor`. They are numbered in commit order, so none can be missed."""
    visible = Q(code=_ANNOUNCED) | Q(code__in=_OF_LEVELS, family__in=licensed)
    events = Event.objects.filter(visible, number__gt=cursor, family__in=families)
    return events.select_related("family").order_by("number")


def change_rows(events: Sequence[Event]) -> Iterator[ChangeRow]:
    runs = Level.objects.filter(run__in=[_key(event) for event in events if event.code in _OF_LEVELS])
    spans = {run: span for run, *span in runs.values_list("run").annotate(Min("date"), Max("date"), Count("pk"))}
    for event in events:
        assert event.family is not None
        announced = event.code == _ANNOUNCED
        first, last, count = (None, None, None) if announced else spans.get(_key(event), (None, None, 0))
        yield ChangeRow(
            cursor=event.number,
            time=event.time,
            event="announced" if announced else _OF_LEVELS[event.code],
            family=event.family.code,
            first_day=first,
            last_day=last,
            levels=count,
            announcement=_key(event) if announced else None,
            title=event.subject if announced else "",
        )


def _key(event: Event) -> int:
    return int(event.record.rpartition(":")[2])
