"""What a calculation gives back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from math import fsum
from typing import NamedTuple

from indices.engine.market.series import Numbers
from indices.engine.reviews.review import Review
from indices.engine.rounding import half_up
from indices.engine.state import State


class Payment(NamedTuple):
    """A distribution as one index received it: shares × amount × fx × (1 − tax)."""

    shares: float
    amount: float  # gross, a share
    currency: str
    fx: float
    tax: float


class Impact(NamedTuple):
    """What an adjustment did to one index. Amounts are in the index's currency."""

    divisor_before: float
    divisor_after: float
    neutral: float = 0.0  # value that came or went without moving the level
    gain: float = 0.0  # from leaving at another price than the last
    cash: float = 0.0  # added to the closing value, then reinvested
    payment: Payment | None = None


class Adjustment(NamedTuple):
    """One change to a basket or its divisors, with its cause."""

    day: date
    basket: str
    cause: str  # the type of the action, or "rebalance", "reinvestment", "ineligible" or "version"
    impacts: dict[str, Impact]
    security: str = ""
    treatment: str = ""
    ex_date: date | None = None
    shares_before: float | None = None
    shares_after: float | None = None
    price_before: float | None = None
    price_after: float | None = None


class Rebalance(NamedTuple):
    """A basket as it stood just after a new composition took effect."""

    day: date
    basket: str
    ids: list[str]
    shares: Numbers
    weights: Numbers
    turnover: float  # one way, as a fraction of the basket


class ParentClose(NamedTuple):
    """A basket that others are drawn from, after a close."""

    held: frozenset[str]
    chosen: list[str] | None = None  # for a new composition: its securities, as they were known from `chosen_on`
    chosen_on: date = date.min


class Snapshot(NamedTuple):
    """An index's basket at the open or the close of a day: Σ shares × price × fx / divisor is `level`."""

    day: date
    code: str
    basis: str
    ids: list[str]
    shares: list[float]
    prices: list[float]
    currencies: list[str]
    fx: list[float]
    carried: list[bool]  # the price is not a close of that day
    divisor: float
    level: float


@dataclass
class HoldingPeriod:
    """Days on which a basket's shares stood still. The first of `days` is the day before, whose prices open the next.

    A cell is a day's position in `days` × the number of constituents + the constituent's position in `ids`.
    """

    days: list[date]
    indices: dict[str, str]  # the currency of each index on the basket
    ids: list[str]
    shares: list[float]
    currencies: list[str]
    rates: dict[str, dict[str, list[float]]]  # by the index's currency and then the quote currency, for each day
    other_prices: dict[int, float]  # by cell, each price that is not that day's close as it was loaded
    carried: list[int]  # cells
    members: dict[str, list[int]] = field(default_factory=dict)  # of each sub-index, as positions in `ids`


@dataclass
class DivisorChange:
    """An index on a day on which its divisor may have changed. The closing divisor holds until the next such day."""

    day: date
    code: str
    opening: float | None  # None on the base date
    closing: float
    level: float | None = None  # at the open; None if that is not the last close
    prices: dict[str, float] = field(default_factory=dict)  # the opening prices that the day's actions adjusted


@dataclass
class Journal:
    """Each change of holdings and divisor. With the closes, it gives the baskets of every day that was calculated."""

    periods: list[HoldingPeriod] = field(default_factory=list)
    divisors: list[DivisorChange] = field(default_factory=list)


@dataclass
class HedgeLeg:
    """One currency of a hedge on one day. Rates are in that currency, for one unit of the index's."""

    currency: str
    weight: float
    sizing_spot: float
    start_forward: float
    spot: float
    forward: float
    interpolated: float

    @property
    def gain(self) -> float:
        return self.weight * self.sizing_spot * (1 / self.start_forward - 1 / self.interpolated)


@dataclass
class HedgeDay:
    """All that gives a hedged index's level on one day."""

    start: date
    start_level: float
    sizing_level: float
    start_underlying: float
    underlying: float
    days_left: int
    days: int
    legs: list[HedgeLeg]

    @property
    def level(self) -> float:
        gain = fsum(leg.gain for leg in self.legs)
        return self.start_level * self.underlying / self.start_underlying + self.sizing_level * gain


class Level(NamedTuple):
    day: date
    code: str
    level: float
    published: Decimal


@dataclass
class LevelSeries:
    """One index's levels. The three lists have one entry for each day."""

    days: list[date] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    decimals: list[int] = field(default_factory=list)
    # Where the rulebook publishes more digits than a double holds.
    exact: dict[date, Decimal] = field(default_factory=dict)
    # Of an index on another: the weight of the underlying, and the yearly rate of the cash or the decrement.
    exposures: dict[date, tuple[float, float]] = field(default_factory=dict)
    hedges: dict[date, HedgeDay] = field(default_factory=dict)
    members: dict[date, list[str]] = field(default_factory=dict)  # of a sub-index, from each day on which they changed

    def extend(self, days: list[date], levels: list[float], decimals: int) -> None:
        self.days += days
        self.levels += levels
        self.decimals += [decimals] * len(days)


@dataclass
class Result:
    """The levels of a calculation, its closing state, and everything that happened to the baskets."""

    state: State
    tracks: dict[str, LevelSeries] = field(default_factory=dict)
    adjustments: list[Adjustment] = field(default_factory=list)
    rebalances: list[Rebalance] = field(default_factory=list)
    reviews: list[Review] = field(default_factory=list)
    snapshots: list[Snapshot] = field(default_factory=list)
    itemised: bool = True  # the adjustments include the distributions, and so account for every divisor
    journal: Journal | None = None
    warnings: list[str] = field(default_factory=list)  # beyond those of the reviews
    suspended: set[str] = field(default_factory=set)  # in the result of `next_opening`: on the day that opens
    # Each basket that others are drawn from, by each row on which it changed.
    parents: dict[str, dict[int, ParentClose]] = field(default_factory=dict)
    official: Mapping[str, Mapping[date, Decimal]] = field(default_factory=dict)  # levels that were taken over
    after: date = date.min  # the day of the state that it went on from

    def track(self, code: str) -> LevelSeries:
        if code not in self.tracks:
            self.tracks[code] = LevelSeries()
        return self.tracks[code]

    def levels(self) -> Iterator[Level]:
        """Yield the levels to publish. Up to an index's last official level, those stand in for the calculated ones."""
        for code in {**self.tracks, **self.official}:
            track, official = self.tracks.get(code, LevelSeries()), self.official.get(code, {})
            for day, figure in official.items():
                if self.after < day <= self.state.day:
                    yield Level(day, code, float(figure), figure)
            handover = max(official, default=date.min)
            for day, level, decimals in zip(track.days, track.levels, track.decimals, strict=True):
                if day > handover:
                    yield Level(day, code, level, track.exact.get(day) or half_up(level, decimals))
