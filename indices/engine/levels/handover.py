"""An index that was taken over goes on from the last level that its previous administrator published."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from indices.engine.errors import DataError
from indices.engine.market.market import Market
from indices.engine.results import Result
from indices.engine.rules.definitions import BasketIndex
from indices.engine.state import HedgeClose
from indices.engine.treatments.divisors import divisor_for


def handover_rows(market: Market, official: Mapping[str, Mapping[date, Decimal]]) -> Iterator[int]:
    """Yield the row of each index's last official level. Raises `DataError` if ours cannot go on from one."""
    for code, levels in official.items():
        day = max(levels)
        if (index := market.family.in_force(day).index(code)) and day < index.base_date:
            raise DataError(
                f"The official levels of {code} end on {day}, before its calculation begins on {index.base_date}."
            )
        if market.dates[0] <= day <= market.dates[-1]:
            if market.dates[market.row(day)] != day:
                raise DataError(f"The last official level of {code} is of {day}, which is not a calculation day.")
            yield market.row(day)


def take_official_levels(market: Market, result: Result, row: int) -> None:
    """Scale each index to its official level if this is the last, or if it is of the day on which ours begin."""
    day, state = market.dates[row], result.state
    for index in market.calculated(row) if market.decisions.official else ():
        levels = market.decisions.official.get(index.code, {})
        if day not in levels or day not in (index.base_date, max(levels, default=date.min)):
            continue
        level, recent = float(levels[day]), state.recent[index.code]
        factor = level / recent[-1]
        recent[:] = [*(each * factor for each in recent[:-1]), level]
        if day == index.base_date:
            result.tracks[index.code].levels[-1] = level
        if isinstance(index, BasketIndex):
            standing, decimals = state.standings[index.code], market.rules(row).divisor_decimals
            standing.level = level
            standing.divisor = standing.divisor and divisor_for(index, standing.value / level, decimals, day)
        for code, hedge in state.hedges.items():
            is_underlying = getattr(market.rules(row).index(code), "underlying", None) == index.code
            by = (factor if code == index.code else 1.0, factor if is_underlying else 1.0)
            hedge.start, hedge.sized, *hedge.closes = (
                _scaled(each, *by) for each in (hedge.start, hedge.sized, *hedge.closes)
            )


def _scaled(close: HedgeClose, level: float, underlying: float) -> HedgeClose:
    return replace(close, level=close.level * level, underlying=close.underlying * underlying)
