"""How much of a security is traded."""

from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.calendars import add_months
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
    data = market.data
    window = np.array([add_months(day, -months), day], "datetime64[D]")
    rows = slice(*data.closes.dates.searchsorted(window, "right"))
    dates, closes = data.closes.dates[rows], data.closes.close[rows]
    traded = closes * data.volumes[rows]
    has_volume = ~np.isnan(traded)

    total = np.zeros(len(data.ids))
    unconverted: Unconverted = {}
    for span in _spans_of_one_currency(market, dates.tolist()):
        quoted = market.currencies(dates[span.start].item())
        sources = {source: position for position, source in enumerate(set(quoted))}
        rates = np.stack([data.fx.between(source, currency, dates[span]) for source in sources], axis=1)
        converted = np.where(has_volume[span], traded[span] * rates[:, [sources[each] for each in quoted]], 0.0)
        total += converted.sum(axis=0)
        for column in np.flatnonzero(np.isnan(total)).tolist():
            unconverted.setdefault(
                column, (quoted[column], dates[span][np.isnan(converted[:, column]).argmax()].item())
            )
    days = np.maximum((~np.isnan(closes)).sum(axis=0), 1)
    return np.where(has_volume.any(axis=0), total / days, np.nan), unconverted


def total_volume(market: "Market", *, day: date, months: int) -> Numbers:
    """Return the number of shares traded in the months up to `day`, or NaN for a security without any volume."""
    rows = market.data.closes.between(add_months(day, -months), day)
    volumes = market.data.volumes[rows.start : rows.stop]
    return np.where(np.isnan(volumes).all(axis=0), np.nan, np.nansum(volumes, axis=0))


def _spans_of_one_currency(market: "Market", dates: list[date]) -> list[slice]:
    """Split the days wherever a security is redenominated. The market keeps one array for each such span."""
    quoted = [market.currencies(day) for day in dates]
    starts = [row for row, currencies in enumerate(quoted) if row == 0 or currencies is not quoted[row - 1]]
    return [slice(*ends) for ends in pairwise([*starts, len(dates)])]
