"""Whether a family's levels are on time. It is public, so it never says why a close is held or late."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import TypedDict

from django.core.cache import cache

from governance.models import Enactment
from governance.record import audit
from indices.daily.due import due_at, next_day, overdue_at
from indices.daily.interventions import FOR_EVER, Interventions, end_of
from indices.engine.errors import Refusal
from indices.models import Family, Level, Ruling, Run
from indices.store.blocks import calendars


class StateRow(TypedDict):
    state: str
    state_message: str
    last_close: date | None
    next_close: date | None
    next_due_at: datetime | None
    state_announcement: int | None


@dataclass(frozen=True)
class _Outlook:
    """What a family's state depends on, apart from the time and its open run. A ruling is public once stored."""

    last: date | None
    day: date | None = None
    due: datetime | None = None
    overdue: datetime = FOR_EVER
    has_ended: bool = False
    paused_until: datetime | None = None
    pause_notice: int | None = None
    is_disrupted: bool = False
    disruption_notice: int | None = None
    is_indicative: bool = False


def state_of(family: str, now: datetime) -> StateRow:
    """Return the state of the family with this code. Its outlook is cached until the next audit event."""
    key = f"outlook/{family}/{audit.last_number()}"
    if (outlook := cache.get(key)) is None:
        cache.set(key, outlook := _outlook_of(Family.objects.get(code=family)))
    state, message, announcement = _judged(family, outlook, now)
    return StateRow(
        state=state,
        state_message=message,
        last_close=outlook.last,
        next_close=outlook.day,
        next_due_at=outlook.due,
        state_announcement=announcement,
    )


def _judged(family: str, outlook: _Outlook, now: datetime) -> tuple[str, str, int | None]:
    if outlook.last is None:
        return "starting", "No level has been published yet.", None
    last = f"The last close published is that of {_day(outlook.last)}."
    if outlook.has_ended:
        return "ended", f"Every index of this family has ended. {last}", None
    if outlook.day is None or outlook.due is None:
        return "unscheduled", f"The next calculation day is not known yet. {last}", None
    close, due = f"The close of {_day(outlook.day)}", _when(outlook.due, outlook.day)
    if outlook.paused_until == FOR_EVER:
        return "suspended", f"Publication is suspended until further notice. {last}", outlook.pause_notice
    if outlook.paused_until and now < outlook.paused_until:
        until = _when(outlook.paused_until, outlook.day)
        return "delayed", f"{close} is delayed, and is now due {until}. {last}", outlook.pause_notice
    if now >= outlook.due and Run.objects.filter(family__code=family, status=Run.Status.HELD).exists():
        return "held", f"{close} was due {due}, and is held while its data is checked. {last}", None
    if now >= outlook.overdue:
        return "late", f"{close} was due {due}, and is late. {last}", None
    if outlook.is_disrupted:
        words = "A market disruption has been declared, so last prices stand in for missing closes."
        return "disrupted", words, outlook.disruption_notice
    if outlook.is_indicative:
        return "indicative", f"The levels of {_day(outlook.last)} are indicative until they are confirmed.", None
    if now >= outlook.due:
        return "due", f"{close} was due {due}, and is expected shortly.", None
    return "on_time", f"{close} is due {due}.", None


def _outlook_of(family: Family) -> _Outlook:
    if (head := Run.objects.head(family)) is None:
        return _Outlook(None)
    try:
        if (day := next_day(family)) is None:
            return _Outlook(head.day, has_ended=True)
        if day < family.live_from:  # history has no time of publication
            day = family.rules().next_day(calendars(), family.live_from - date.resolution)
        due, overdue = due_at(family, day), overdue_at(family, day)
    except Refusal:  # its calendar has run out
        return _Outlook(head.day)
    ruled = Interventions.on(family, day)
    pause = ruled.pauses[-1] if ruled.pauses else None
    disruption = next((each for each in reversed(ruled.rulings) if each.subject == "disruption"), None)
    levels = Level.objects.current().filter(index__family=family, date=head.day)
    return _Outlook(
        last=head.day,
        day=day,
        due=due,
        overdue=overdue,
        paused_until=end_of(pause) if pause else None,
        pause_notice=_notice_of(pause),
        is_disrupted=disruption is not None,
        disruption_notice=_notice_of(disruption),
        is_indicative=levels.filter(status=Level.Status.INDICATIVE).exists(),
    )


def _notice_of(ruling: Ruling | None) -> int | None:
    return Enactment.objects.filter(ruling=ruling).values_list("announcement", flat=True).first() if ruling else None


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _when(moment: datetime, close: date) -> str:
    return f"at {moment:%H:%M} UTC" + ("" if moment.date() == close else f" on {_day(moment)}")
