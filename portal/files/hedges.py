"""The figures from which a hedged index's level follows."""

from collections.abc import Iterator
from datetime import date
from typing import TypedDict

from portal.files.days import FamilyDay


class HedgeRow(TypedDict):
    date: date
    index: str
    start: date  # day 0
    start_level: float
    sizing_level: float  # on day −1
    start_underlying: float
    underlying: float
    days_left: int
    days: int
    currency: str
    weight: float | None
    sizing_spot: float | None
    start_forward: float | None
    spot: float | None
    forward: float | None
    interpolated: float | None


def hedge_rows(published: FamilyDay) -> Iterator[HedgeRow]:
    """Yield a row for each hedged index and foreign currency. An index that has none gets one row without rates."""
    no_leg = dict.fromkeys(("weight", "sizing_spot", "start_forward", "spot", "forward", "interpolated")) | {
        "currency": ""
    }
    for index in (each for each in published.indices if each.type == each.Type.HEDGED):
        if hedge := published.detail(index.code).hedges.get(index.code):
            shared = {name: value for name, value in vars(hedge).items() if name != "legs"}
            for leg in [*map(vars, hedge.legs)] or [no_leg]:
                yield HedgeRow(date=published.day, index=index.code, **shared, **leg)  # type: ignore[typeddict-item]
