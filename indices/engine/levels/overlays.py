"""Indices on another index: a yearly decrement, or a mix with cash that aims at a volatility."""

from datetime import date
from itertools import pairwise
from math import fsum, log, sqrt

from indices.engine.errors import DataError
from indices.engine.market.market import Market
from indices.engine.rules.definitions import Decrement, RiskControl

TRADING_DAYS, YEAR = 252, 365


def exposure(index: RiskControl, underlying: list[float], day: date) -> float:
    """Return min(1, target / the largest volatility). `underlying` holds the levels up to the day before `day`."""
    if len(underlying) < index.history_needed:
        raise DataError(
            f"{index.code} needs {index.history_needed} levels of {index.underlying} before {day} for its volatility, "
            f"and there are {len(underlying)}: give it a later base date."
        )
    window = underlying[-index.history_needed :][: max(index.windows) + 1]
    squares = [log(later / earlier) ** 2 for earlier, later in pairwise(window)]
    volatility = max(sqrt(TRADING_DAYS / count * fsum(squares[-count:])) for count in index.windows)
    return min(1.0, index.target / volatility) if volatility else 1.0


def overlay_day(
    market: Market, index: Decrement | RiskControl, row: int, underlying: list[float], today: float
) -> tuple[float, float, float]:
    """Return the day's growth factor, the weight of the underlying, and the yearly rate used."""
    day, cum_day = market.dates[row], market.dates[row - 1]
    growth, years = today / underlying[-1], (day - cum_day).days / index.days_in_year
    if isinstance(index, Decrement):
        return growth - index.rate * years, 1.0, index.rate
    weight = exposure(index, underlying, day)
    rate = market.data.rates.on(index.cash_rate, market.days[row - 1 : row]).item() + index.spread
    return weight * growth + (1 - weight) * (1 + rate * years), weight, rate
