"""The parts of a rulebook that say when levels are published and how they are governed."""

from datetime import UTC, date, datetime, time
from functools import cache
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, model_validator

from indices.engine.calendars import WEEKDAYS, Calendars
from indices.engine.rules.schema import Fraction, Part

_zones = cache(available_timezones)  # it searches the disk


def _known_zone(name: str) -> str:
    if name not in _zones():
        raise ValueError('is not a time zone such as "Europe/Paris"')
    return name


class Intraday(Part):
    start: time
    end: time
    seconds: int = Field(15, ge=15, le=3600, multiple_of=15)
    stale_seconds: int = Field(120, ge=1, le=86_400)  # without a quote for any constituent

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError("must start before it ends, on one day")
        return self


class Publication(Part):
    at: time = time(23, 0)
    timezone: Annotated[str, AfterValidator(_known_zone)] = "Europe/Paris"
    weekdays_later: int = Field(0, ge=0, le=10)
    intraday: Intraday | None = None
    public_weights: bool = False  # otherwise weights, free floats and shares need a licence for constituents
    clause: str = ""

    def due(self, day: date) -> datetime:
        """Return the moment at which the close of `day` is to be published."""
        return self.moment(Calendars().get(WEEKDAYS).shift(day, self.weekdays_later), self.at)

    def moment(self, day: date, at: time) -> datetime:
        return datetime.combine(day, at, ZoneInfo(self.timezone)).astimezone(UTC)

    def local_date(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()


class Governance(Part):
    committee: str = Field("Index committee", min_length=1, max_length=100)
    review_approval: Literal["none", "staff", "committee"] = "committee"
    publish_rejections: bool = False
    confirm_data: bool = False  # data that changes constituents or terms needs a second member of staff
    methodology_review_months: int = Field(12, ge=1, le=120)
    clause: str = ""


class Corrections(Part):
    """An error is restated if it exceeds the threshold, lies within the window, and touches no month-end level."""

    threshold_bp: float = Field(0.01, ge=0)
    window_days: int = Field(2, ge=0, le=10_000)
    keep_month_ends: bool = True
    restate_cancelled_prices: bool = True
    clause: str = ""


class Checks(Part):
    """The limits past which a live day is held before publication."""

    missing_weight: Fraction = 0.05
    move: float = Field(0.25, gt=0)
    unusual_move: float = Field(0.08, gt=0)  # from the peers' median
    usual_moves: float = Field(7.0, ge=1)  # an unusual move must also be this many times the usual one
    unusual_bp: float = Field(1.0, ge=0)  # an unusual move that does less than this to every index only warns
    market_move: float = Field(0.15, gt=0)
    index_move: float = Field(0.15, gt=0)
    repeated_closes: Fraction = 0.5
    terms_gap: float = Field(0.25, gt=0)
    dividend_jump: float = Field(4.0, gt=0)
    vendor_gap: float = Field(0.005, gt=0)
    unusual_fx_move: float = Field(0.03, gt=0)
    rate_move: float = Field(0.01, gt=0)  # of an interest rate: 0.01 is one percentage point
    free_float_jump: float = Field(0.5, gt=0)
    newcomer_weight: Fraction = 0.25
    fx_move: float = Field(0.10, gt=0)
    forward_gap: float = Field(0.02, gt=0)  # between a one-month forward rate and the closing rate
    stale_fx_days: int = Field(0, ge=0, le=366)  # days on which the ECB sets rates
    stale_rate_days: int = Field(5, ge=0, le=366)  # calendar days, for an interest rate
    shares_jump: float = Field(0.5, gt=0)
    duplicate_dividend_days: int = Field(14, ge=0, le=90)
    wait_minutes: int = Field(30, ge=0, le=1440)  # after the time of publication, for data that is still arriving
