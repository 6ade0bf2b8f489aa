"""What is known about each security on a day: dated facts, and the undated columns of the securities."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indices.engine.calendars import Days
from indices.engine.errors import DataError
from indices.engine.market.market_data import MarketData
from indices.engine.market.series import Numbers, days_of

if TYPE_CHECKING:
    from indices.engine.market.market import Market

# One value a security: numbers with NaN for a gap, or flags and text with None.
Values = NDArray[Any]
Mask = NDArray[np.bool_]

_CHANGED_BY = {"mic": "listing_change", "ticker": "ticker_change"}
_STRIDE = 1 << 32  # wider than any range of days, so that a security and a day make one sortable number
_cache: "WeakKeyDictionary[MarketData, Facts]" = WeakKeyDictionary()


class Facts:
    """A dated value holds from its date until the next, and outranks the undated one. Arrays follow `data.ids`."""

    def __init__(self, data: MarketData) -> None:
        self._securities, self._table, self._actions = data.securities, data.table("facts"), data.table("actions")
        self._histories: dict[str, _History] = {}

    @staticmethod
    def of(data: MarketData) -> "Facts":
        if data not in _cache:
            _cache[data] = Facts(data)
        return _cache[data]

    def values(self, name: str, day: date) -> Values:
        history = self._history(name)
        return history.values[history.in_force(day)]

    def numbers(self, name: str, day: date) -> Numbers:
        return as_numbers(self.values(name, day), name, self._securities.index)

    def dates(self, name: str, day: date) -> Days:
        """Return the date of each value in force, or NaT where there is none or it is undated."""
        history = self._history(name)
        return history.dates[history.in_force(day)]

    def number(self, name: str, column: int, day: date) -> tuple[float, date | None]:
        """Return one security's number, or NaN, and its date if it has one."""
        history = self._history(name)
        row = history.in_force(day, column).item()
        value = history.values[row : row + 1]
        if value.dtype == object:  # slicing the index is slow, and it is only needed to name a fault
            value = as_numbers(value, name, self._securities.index[column:])
        return value.item(), history.dates[row].item()

    def changes(self, name: str, column: int) -> list[tuple[date, float]]:
        """Return a security's dated numbers in order, without those that repeat the one before."""
        dates, values = self._history(name).dated(column)
        numbers = pd.to_numeric(values, errors="coerce").astype(float) if values.dtype == object else values
        is_new = np.isfinite(numbers)
        is_new[1:] &= numbers[1:] != numbers[:-1]
        return list(zip(dates[is_new].tolist(), numbers[is_new].tolist(), strict=True))

    def days_with(self, name: str) -> Days:
        """Return the dates on which any security has a value, in order."""
        dates = self._history(name).dates
        return np.unique(dates[~np.isnat(dates)])

    def _history(self, name: str) -> "_History":
        if name not in self._histories:
            sources = [(self._table, "date")] if name in self._table else []
            if name in _CHANGED_BY:
                sources.append((self._actions[self._actions["type"] == _CHANGED_BY[name]], "ex_date"))
            self._histories[name] = _History(name, self._securities, sources)
        return self._histories[name]


class _History:
    """Every value of one fact in order of security and date, each security's undated value or gap first."""

    def __init__(self, name: str, securities: pd.DataFrame, sources: list[tuple[pd.DataFrame, str]]) -> None:
        count = len(securities)
        undated = securities.index.to_series() if name == "id" else securities.get(name)
        values = [np.full(count, np.nan) if undated is None else _plain(undated)]
        columns, dates = [np.arange(count)], [np.full(count, "NaT", "datetime64[D]")]
        for table, dated_by in sources if name not in ("id", "date") else []:
            rows = table[table[name].notna()]
            codes, ids = pd.factorize(rows["id"].astype("str"), use_na_sentinel=False)
            columns.append(securities.index.get_indexer(pd.Index(ids))[codes])
            if (columns[-1] < 0).any():
                unknown = rows["id"].iloc[columns[-1].argmin()]
                raise DataError(f"{unknown}, named by the fact {name}, is not among the securities.")
            values.append(_plain(rows[name]))
            dates.append(days_of(rows[dated_by]))

        joined, dated = np.concatenate(values), np.concatenate(dates)
        if joined.dtype == object:
            joined[pd.isna(joined)] = None
        keys = np.concatenate(columns) * _STRIDE + np.where(np.isnat(dated), 0, dated.astype(np.int64) + _STRIDE // 2)
        order = keys.argsort(kind="stable")
        self.values, self.dates, self._keys = joined[order], dated[order], keys[order]
        self._epochs = np.arange(count) * _STRIDE + _STRIDE // 2

    def dated(self, column: int) -> tuple[Days, Values]:
        rows = slice(*self._keys.searchsorted([column * _STRIDE + 1, (column + 1) * _STRIDE]))
        return self.dates[rows], self.values[rows]

    def in_force(self, day: date, column: int | None = None) -> NDArray[np.intp]:
        epochs = self._epochs if column is None else self._epochs[column : column + 1]
        return self._keys.searchsorted(epochs + (day - date(1970, 1, 1)).days, "right") - 1


def _plain(column: pd.Series) -> Values:
    if column.dtype == float:
        return column.to_numpy()
    if column.dtype.kind in "fiu" or column.isna().all():
        return column.astype(object).where(column.notna(), np.nan).to_numpy(float)
    return column.to_numpy(object)


def is_known(values: Values) -> Mask:
    return ~pd.isna(values)


def as_numbers(values: Values, name: str, ids: Sequence[str] | pd.Index) -> Numbers:
    if values.dtype != object:
        return values
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    for column in np.flatnonzero(is_known(values) & ~np.isfinite(numbers)).tolist():
        raise DataError(f"The fact {name} of {ids[column]} is {values[column]!r}, but the rulebook needs a number.")
    return numbers


def shares_outstanding(market: "Market", day: date) -> Numbers:
    """Return the vendor's `shares`, scaled by the splits and bonus issues since its date. An undated one is not scaled.

    It is what the checks look at. Reviews and updates use `estimated_shares`.
    """
    facts = Facts.of(market.data)
    shares, dates = facts.numbers("shares", day), facts.dates("shares", day)
    for security in market.resized:
        column = market.data.column[security]
        counted = dates[column].item() or day
        for ex_date, factor in market.share_factors(security):
            if counted < ex_date <= day:
                shares[column] *= factor
    return shares
