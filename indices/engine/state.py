"""Everything that the next day's calculation needs from the days before."""

from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from indices.engine.compositions import Member


@dataclass
class Count:
    """A company figure that a holding reflects, and the day up to which it does."""

    value: float
    as_of: date


@dataclass
class Entitlement:
    """A distribution that the basket received, kept in case it is changed or cancelled."""

    ex_date: date
    kind: str
    units: float  # shares, divided by the basket's scale at the time
    currency: str


@dataclass
class Holdings:
    shares: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    frozen: dict[str, float] = field(default_factory=dict)
    insolvent: list[str] = field(default_factory=list)
    on_probation: list[str] = field(default_factory=list)  # spun-off children that have yet to trade
    outstanding: dict[str, Count] = field(default_factory=dict)
    free_floats: dict[str, Count] = field(default_factory=dict)
    entitlements: dict[str, list[Entitlement]] = field(default_factory=dict)
    scale: float = 1.0  # how far rebalances have resized the basket
    # For each review under way, by its effective day: the members on its selection day.
    under_review: dict[date, dict[str, Member]] = field(default_factory=dict)

    def drop(self, security: str) -> None:
        for table in (self.shares, self.prices, self.frozen, self.outstanding, self.free_floats):
            table.pop(security, None)
        self.insolvent = [each for each in self.insolvent if each != security]
        self.on_probation = [each for each in self.on_probation if each != security]


@dataclass
class Standing:
    """An index on a basket, after the close."""

    level: float
    divisor: float
    value: float  # of the basket, in the index's currency
    basis: str  # the basket, currency and rounding behind `value`


@dataclass
class State:
    day: date
    baskets: dict[str, Holdings] = field(default_factory=dict)
    standings: dict[str, Standing] = field(default_factory=dict)
    # The last levels of every index: as many as the indices on top of it look back.
    recent: dict[str, list[float]] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return _adapter().dump_python(self, mode="json")

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "State":
        return _adapter().validate_python(stored)


@cache
def _adapter() -> TypeAdapter[State]:
    return TypeAdapter(State)
