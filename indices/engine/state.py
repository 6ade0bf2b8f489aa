"""Everything that the next day's calculation needs from the days before."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from typing import Any

from pydantic import TypeAdapter

# How long after its ex-date a distribution can still be changed without a restatement.
CHANGEABLE = timedelta(days=366)


@dataclass(frozen=True)
class Constituent:
    """A security's weight and free-float factor in a basket. None means that the figure is not known."""

    weight: float | None
    free_float: float | None


@dataclass(frozen=True)
class Count:
    """The share count or free float that a holding is based on, and the date of that figure."""

    value: float
    as_of: date


@dataclass(slots=True)
class Entitlement:
    """A distribution that the basket received, kept in case it is changed or cancelled."""

    ex_date: date
    kind: str
    units: float  # shares, divided by the basket's scale at the time
    currency: str
    tax_parts: tuple[float | None, float] | None = None  # of a dividend in parts, as `Action.tax_parts` gives them
    amount: float | None = None  # gross, a share


@dataclass
class Pool:
    """The constituents that a basket's parent will have, as far as a review knows on its selection day."""

    selection: date
    ids: list[str]


@dataclass
class Holdings:
    """A basket's constituents, with their index shares and latest prices."""

    shares: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    frozen: dict[str, float] = field(default_factory=dict)
    insolvent: list[str] = field(default_factory=list)
    on_probation: list[str] = field(default_factory=list)  # spun-off children that have yet to trade
    # Constituents to be tested at their next close, each with the effect that changed it: "spin_off" or "merger".
    to_retest: dict[str, str] = field(default_factory=dict)
    outstanding: dict[str, Count] = field(default_factory=dict)
    free_floats: dict[str, Count] = field(default_factory=dict)
    entitlements: dict[str, list[Entitlement]] = field(default_factory=dict)
    scale: float = 1.0  # how far rebalances have resized the basket
    # For each review under way, by its effective day: the constituents on its selection day.
    under_review: dict[date, dict[str, Constituent]] = field(default_factory=dict)
    drawn_from: dict[date, Pool] = field(default_factory=dict)  # for the same reviews, in a basket that has a parent

    @property
    def is_being_tested(self) -> bool:
        return bool(self.on_probation or self.to_retest)

    def drop(self, security: str) -> None:
        for table in (self.shares, self.prices, self.frozen, self.outstanding, self.free_floats, self.to_retest):
            table.pop(security, None)
        self.insolvent = [each for each in self.insolvent if each != security]
        self.on_probation = [each for each in self.on_probation if each != security]

    def forget_entitlements(self, day: date) -> None:
        """Drop the distributions that are too old to be changed."""
        oldest, known = day - CHANGEABLE, self.entitlements.items()
        recent = {security: [each for each in paid if each.ex_date >= oldest] for security, paid in known}
        self.entitlements = {security: paid for security, paid in recent.items() if paid}


@dataclass
class IndexState:
    """An index on a basket, as it stands after a close."""

    level: float
    divisor: float
    value: float  # of the basket, in the index's currency
    basis: str  # the basket, currency and rounding behind `value`
    members: list[str] | None = None  # of a sub-index: its part of the basket. Without any, its divisor is zero


@dataclass
class HedgeClose:
    """A hedged index at one close, with each foreign currency's weight in the underlying and its spot rate."""

    day: date
    level: float
    underlying: float
    weights: dict[str, float]
    spots: dict[str, float]


@dataclass
class Hedge:
    """The month's forwards, sold at the close `start` in the amounts of the close `sized`."""

    start: HedgeClose
    sized: HedgeClose
    forwards: dict[str, float]
    closes: list[HedgeClose]  # the last two, from which the next month's hedge is made


@dataclass
class State:
    """A family as it stands after the close of `day`."""

    day: date
    baskets: dict[str, Holdings] = field(default_factory=dict)
    standings: dict[str, IndexState] = field(default_factory=dict)
    # The last levels of every index: as many as the indices on top of it look back.
    recent: dict[str, list[float]] = field(default_factory=dict)
    trimmed: list[str] = field(default_factory=list)  # the indices with earlier levels than those
    hedges: dict[str, Hedge] = field(default_factory=dict)

    def keep_recent(self, code: str, count: int) -> None:
        if len(self.recent[code]) > count:
            self.recent[code] = self.recent[code][-count:]
            self.trimmed = self.trimmed if code in self.trimmed else sorted([*self.trimmed, code])

    def to_json(self) -> dict[str, Any]:
        return _adapter().dump_python(self, mode="json")

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "State":
        return _adapter().validate_python(stored)


@cache
def _adapter() -> TypeAdapter[State]:
    return TypeAdapter(State)
