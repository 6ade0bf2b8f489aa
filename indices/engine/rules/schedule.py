"""The days on which a review selects, fixes its weights and takes effect."""

from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date, timedelta
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Literal, Self, get_args

from pydantic import Field, model_validator

from indices.engine.calendars import Calendar, Calendars, add_months
from indices.engine.errors import ReviewError, RulebookError
from indices.engine.rules.schema import CalendarName, Month, Part
from indices.engine.rules.timetable import Weekday

if TYPE_CHECKING:
    from indices.engine.rules.family import Family
    from indices.engine.rules.rulebook import Rulebook

YEAR = timedelta(days=372)  # with room for a review that falls later in its month
Step = Literal["selection", "fixing", "effective"]


@dataclass(frozen=True)
class ReviewDates:
    selection: date
    fixing: date
    effective: date
    month: int = field(default=0, compare=False)  # in the schedule; 0 for a review that is not scheduled


class DayRule(Part):
    """A day of the month, or another of the review's days; then moved by `days`; then rolled to an open day."""

    nth: int | None = Field(None, ge=-15, le=15)  # negative counts from the month's end
    weekday: Weekday | None = None  # without one, `nth` counts open days
    month_offset: int = Field(0, ge=-3, le=0)
    start: Step | None = Field(None, alias="from")
    days: int = Field(0, ge=-60, le=60)
    roll: Literal["following", "preceding"] | None = None
    calendars: list[CalendarName] = []  # all must be open; the rulebook's calendar if none is named
    clause: str = ""

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if (self.nth is None) == (self.start is None):
            raise ValueError("needs either nth or from")
        if self.start and (self.weekday or self.month_offset):
            raise ValueError("counts from another day, so it takes no weekday or month_offset")
        if self.nth == 0 or (self.weekday and abs(self.nth or 0) > 4):
            raise ValueError(f"has nth = {self.nth}, which not every month has")
        return self

    def day(self, month: date, known: dict[str, date], calendar: Calendar) -> date:
        day = known[self.start] if self.start else self._in_month(add_months(month, self.month_offset), calendar)
        day = calendar.shift(day, self.days)
        if self.roll is None:
            return day
        return calendar.on_or_after(day) if self.roll == "following" else calendar.on_or_before(day)

    def _in_month(self, first: date, calendar: Calendar) -> date:
        nth = self.nth or 1
        days = [first + timedelta(days=count) for count in range(monthrange(first.year, first.month)[1])]
        if self.weekday:
            days = [day for day in days if day.weekday() == get_args(Weekday).index(self.weekday)]
        else:
            days = calendar.between(days[0], days[-1]).tolist()
        if abs(nth) > len(days):
            raise RulebookError(f"The schedule counts {abs(nth)} open days in {first:%B %Y}, which has {len(days)}.")
        return days[nth - 1 if nth > 0 else nth]


class Schedule(Part):
    months: list[Month] = Field(min_length=1)
    reweight_months: list[Month] = []  # further reviews, which keep the constituents and only set new weights
    selection: DayRule
    fixing: DayRule
    effective: DayRule
    clause: str = ""

    @model_validator(mode="after")
    def _can_be_worked_out(self) -> Self:
        if len({*self.months, *self.reweight_months}) < len(self.months) + len(self.reweight_months):
            raise ValueError("names a month twice")
        try:
            self._steps()
        except CycleError:
            raise ValueError("has days that count from each other in a circle") from None
        return self

    def _steps(self) -> list[str]:
        starts = {step: getattr(self, step).start for step in get_args(Step)}
        return list(
            TopologicalSorter({step: [start] if start else [] for step, start in starts.items()}).static_order()
        )

    def dates(self, month: date, calendars: Calendars, default: str) -> ReviewDates:
        """Return the dates of the review in the month that begins on `month`."""
        known: dict[str, date] = {}
        for step in self._steps():
            rule: DayRule = getattr(self, step)
            known[step] = rule.day(month, known, calendars.get(rule.calendars or default))
        return ReviewDates(**known, month=month.month)


def review_dates(
    family: "Family", calendars: Calendars, first: date, last: date, basket: str | None = None
) -> list[ReviewDates]:
    """Return the reviews that take effect from `first` to `last`, each by the version in force on that day.

    They are those of one basket, or else of all. Raises `RulebookError` if a review's days are out of order, or if it
    falls on no calculation day.
    """
    found = {
        dates: None
        for rules, start, end in family.periods(first, last)
        for schedule in rules.schedules(basket)
        for dates in _under(rules, schedule, calendars, start, end)
    }
    return sorted(found, key=lambda dates: dates.effective)


def review_on(
    family: "Family", calendars: Calendars, effective: date, base_date: date, basket: str | None = None
) -> ReviewDates:
    """Return the review that takes effect on a day. Raises `ReviewError`, naming the nearest, if there is none.

    A basket's first review is selected and fixed on its base date.
    """
    if effective == base_date:
        return ReviewDates(base_date, base_date, base_date)
    if found := review_dates(family, calendars, effective, effective, basket):
        return found[0]
    known = calendars.get(family.in_force(effective).calendar)
    first, last = max(effective - YEAR, known.first + YEAR), min(effective + YEAR, known.last - YEAR)
    days = {base_date, *(dates.effective for dates in review_dates(family, calendars, first, last, basket))}
    nearest = sorted(day for day in days if day < effective)[-1:] + sorted(day for day in days if day > effective)[:1]
    raise ReviewError(f"No review of {family.code} takes effect on {effective}: try {' or '.join(map(str, nearest))}.")


def _under(rules: "Rulebook", schedule: Schedule, calendars: Calendars, first: date, last: date) -> list[ReviewDates]:
    calendars.get(rules.calendar).between(first, last)  # refuses a range that the calendar does not cover
    # A review may take effect outside its own month. Look no further than it can, since some calendars end soon.
    steps = schedule.selection, schedule.fixing, schedule.effective
    earlier = 1 + sum(max(step.days, 0) for step in steps) // 15
    later = -schedule.effective.month_offset
    if schedule.effective.start or schedule.effective.days < 0 or schedule.effective.roll == "preceding":
        later = 1 + max(-step.month_offset for step in steps) + max(-schedule.effective.days, 0) // 15
    found = []
    month, end = add_months(first.replace(day=1), -earlier), add_months(last, later)
    while month <= end:
        if month.month in schedule.months + schedule.reweight_months:
            dates = schedule.dates(month, calendars, rules.calendar)
            if first <= dates.effective <= last:
                found.append(_checked(dates, rules, calendars))
        month = add_months(month, 1)
    return found


def _checked(dates: ReviewDates, rules: "Rulebook", calendars: Calendars) -> ReviewDates:
    if not dates.selection <= dates.fixing <= dates.effective:
        raise RulebookError(
            f"The schedule of {rules.name} selects on {dates.selection}, fixes on {dates.fixing} "
            f"and takes effect on {dates.effective}, which is not in that order."
        )
    if not calendars.get(rules.calendar).is_open(dates.effective):
        raise RulebookError(
            f"The schedule of {rules.name} puts a review on {dates.effective}, which is not a calculation day: "
            "give schedule.effective a roll."
        )
    return dates
