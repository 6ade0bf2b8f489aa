"""How long before it takes effect each kind of change must be announced."""

from datetime import date, timedelta
from typing import Literal, Self

from pydantic import Field, model_validator

from indices.engine.calendars import WEEKDAYS, Calendar, Calendars, add_months
from indices.engine.rules.schema import CalendarName, Part

ONE_DAY = timedelta(days=1)


class Period(Part):
    count: int = Field(ge=0, le=1000)
    unit: Literal["days", "months", "weekdays", "trading_days", "full_trading_days"]
    calendar: CalendarName | None = None  # of the trading days; the security's own exchange if none is named
    waivable: bool = False  # by a recorded finding that no affected party's interests are harmed
    urgent: bool = False  # an urgent treatment may be given shorter notice
    consultation: bool = False  # users must be consulted before the period starts
    clause: str = ""

    @model_validator(mode="after")
    def _calendar_is_used(self) -> Self:
        if self.calendar and not self.unit.endswith("trading_days"):
            raise ValueError(f"counts {self.unit}, so it takes no calendar")
        return self

    def earliest(self, announced: date, calendars: Calendars, mic: str | None = None) -> date:
        """Return the first day on which a change announced on `announced` may take effect."""
        if self.unit == "months":
            return add_months(announced, self.count)
        if self.unit == "days":
            return announced + self.count * ONE_DAY
        return self._calendar(calendars, mic).shift(announced, self._open_days)

    def latest_announcement(self, effective: date, calendars: Calendars, mic: str | None = None) -> date:
        """Return the last day on which a change that takes effect on `effective` can be announced."""
        if self.unit == "months":
            day = add_months(effective, -self.count)
            while add_months(day + ONE_DAY, self.count) <= effective:  # 28 to 31 December all lead to 28 February
                day += ONE_DAY
            return day
        if self.unit == "days" or not self._open_days:
            return effective - self.count * ONE_DAY
        return self._calendar(calendars, mic).shift(effective + ONE_DAY, -self._open_days) - ONE_DAY

    @property
    def _open_days(self) -> int:
        """Full days lie between the announcement and the change, so the change comes one day later."""
        return self.count + (self.unit == "full_trading_days")

    def _calendar(self, calendars: Calendars, mic: str | None) -> Calendar:
        return calendars.of_exchange(WEEKDAYS if self.unit == "weekdays" else self.calendar or mic)

    def __str__(self) -> str:
        unit = self.unit.replace("_", " ")
        words = f"{self.count} {unit.removesuffix('s') if self.count == 1 else unit}"
        if self.unit.endswith("trading_days"):
            return f"{words} of {self.calendar}" if self.calendar else f"{words} of the security's exchange"
        return words


class Notice(Part):
    rule_change: Period | None = None
    review: Period | None = None
    inclusion: Period | None = None
    removal: Period | None = None
    weights: Period | None = None
    corporate_action: Period | None = None
    shares: Period | None = None
    free_float: Period | None = None
    termination: Period | None = None

    def period(self, kind: str) -> Period | None:
        return dict(self)[kind]

    def kinds(self) -> list[str]:
        """Return the kinds of change for which the rulebook sets a period."""
        return [kind for kind, period in self if period]
