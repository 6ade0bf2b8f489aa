"""How much of a security is traded."""

from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.calendars import add_months
from indices.engine.market.facts import Mask
from indices.engine.market.series import Numbers

if TYPE_CHECKING:
    from indices.engine.market.market import Market

# By column: the currency whose rate was lacking, and the first day on which it was.
Unconverted = dict[int, tuple[str, date]]


def average_turnover(market: "Market", *, day: date, months: int, currency: str) -> tuple[Numbers, Unconverted]:
    """The mean of close × volume, converted day by day, over the days with a close in the months up to `day`.

    The window leaves out its first day. A close without a volume counts as no trade; with no volume at all, or a
    missing exchange rate, the result is NaN.
    """
    closes, traded, unconverted = _daily_turnover(market, day, months, currency)
    days = np.maximum((~np.isnan(closes)).sum(axis=0), 1)
    return np.where(_has_volume(market, day, months), traded.sum(axis=0) / days, np.nan), unconverted


def median_day(market: "Market", *, day: date, months: int, currency: str | None) -> tuple[Numbers, Unconverted]:
    """The median turnover over the same days as `average_turnover`. Without a currency, the median volume.

    Volumes before a split or a bonus issue are counted in the shares of `day`.
    """
    data, rows = market.data, _window(market, day, months)
    if currency:
        closes, traded, unconverted = _daily_turnover(market, day, months, currency)
    else:
        closes, traded, unconverted = data.closes.close[rows], np.nan_to_num(data.volumes[rows]), {}
        for security in market.resized:
            for ex_date, factor in (each for each in market.share_factors(security) if each[0] <= day):
                traded[data.closes.dates[rows] < np.datetime64(ex_date), data.column[security]] *= factor
    known, medians = _has_volume(market, day, months), np.full(len(data.ids), np.nan)
    known[list(unconverted)] = False
    if known.any():
        medians[known] = np.nanmedian(np.where(np.isnan(closes), np.nan, traded)[:, known], axis=0)
    return medians, unconverted


def _window(market: "Market", day: date, months: int) -> slice:
    rows = market.data.closes.between(add_months(day, -months), day)
    return slice(rows.start, rows.stop)


def _has_volume(market: "Market", day: date, months: int) -> Mask:
    rows = _window(market, day, months)
    return np.asarray((~np.isnan(market.data.closes.close[rows] * market.data.volumes[rows])).any(axis=0))


def _daily_turnover(market: "Market", day: date, months: int, currency: str) -> tuple[Numbers, Numbers, Unconverted]:
    """Return the window's closes, and its close × volume in `currency`, which is NaN only where a rate is missing."""
    data, rows = market.data, _window(market, day, months)
    dates, closes = data.closes.dates[rows], data.closes.close[rows]
    traded = closes * data.volumes[rows]
    unconverted: Unconverted = {}
    for span in _spans_of_one_currency(market, dates.tolist()):
        quoted = market.currencies(dates[span.start].item())
        sources = {source: position for position, source in enumerate(set(quoted))}
        rates = np.stack([data.fx.between(source, currency, dates[span]) for source in sources], axis=1)
        traded[span] = np.where(
            np.isnan(traded[span]), 0.0, traded[span] * rates[:, [sources[each] for each in quoted]]
        )
        lacking = np.isnan(traded[span])
        for column in np.flatnonzero(lacking.any(axis=0)).tolist():
            unconverted.setdefault(column, (quoted[column], dates[span][lacking[:, column].argmax()].item()))
    return closes, traded, unconverted


def total_volume(market: "Market", *, day: date, months: int) -> Numbers:
    """Return the number of shares traded in the months up to `day`, or NaN for a security without any volume."""
    volumes = market.data.volumes[_window(market, day, months)]
    return np.where(np.isnan(volumes).all(axis=0), np.nan, np.nansum(volumes, axis=0))


def _spans_of_one_currency(market: "Market", dates: list[date]) -> list[slice]:
    """Split the days wherever a security is redenominated. The market keeps one array for each such span."""
    quoted = [market.currencies(day) for day in dates]
    starts = [row for row, currencies in enumerate(quoted) if row == 0 or currencies is not quoted[row - 1]]
    return [slice(*ends) for ends in pairwise([*starts, len(dates)])]
