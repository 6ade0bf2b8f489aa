"""Return and risk of a series of levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from indices.engine.levels.overlays import TRADING_DAYS
from indices.engine.market.series import Numbers


@dataclass(frozen=True)
class Performance:
    total_return: float
    yearly_return: float | None  # compounded; None for less than a year
    volatility: float | None  # the sample deviation of daily log returns × √252; None for fewer than two
    max_drawdown: float


def performance(days: Sequence[date], levels: Sequence[float], years: float | None = None) -> Performance:
    """Measure a series. Give `years` for a period such as a calendar year, whose closes miss its ends by some days."""
    growth, years = levels[-1] / levels[0], (days[-1] - days[0]).days / 365.25 if years is None else years
    returns = np.diff(np.log(levels))
    return Performance(
        growth - 1,
        growth ** (1 / years) - 1 if years >= 0.999 else None,
        float(returns.std(ddof=1) * np.sqrt(TRADING_DAYS)) if len(returns) > 1 else None,
        float(drawdowns(levels).min()),
    )


def drawdowns(levels: Sequence[float]) -> Numbers:
    """Return each level's distance below the highest so far, as a fraction of zero or less."""
    return np.asarray(levels) / np.maximum.accumulate(levels) - 1


def rolling_volatility(levels: Sequence[float], window: int) -> Numbers:
    """Return the volatility of the `window` returns that end on each day; NaN until there are that many."""
    returns, rolling = np.diff(np.log(levels)), np.full(len(levels), np.nan)
    if len(returns) >= window:
        rolling[window:] = np.lib.stride_tricks.sliding_window_view(returns, window).std(axis=1, ddof=1)
    return rolling * np.sqrt(TRADING_DAYS)
