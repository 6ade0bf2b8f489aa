"""Clean tables, arranged for look-up. Nothing here depends on a rulebook."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indices.engine.calendars import Calendars, Days
from indices.engine.errors import DataError
from indices.engine.market.action_types import in_order
from indices.engine.market.actions import Action, TaxParts
from indices.engine.market.series import ExchangeRates, InterestRates, Numbers, WithholdingTax, days_of
from indices.engine.market.tables import DATE, TABLES


@dataclass(frozen=True)
class Closes:
    """One row a date and one column a security; NaN where it did not trade."""

    dates: Days
    close: Numbers

    def between(self, after: date, until: date) -> range:
        """Return the rows dated after one day and up to another."""
        return range(*self.dates.searchsorted(np.array([after, until], "datetime64[D]"), "right").tolist())


class MarketData:
    """The tables of market data, by kind. A kind that is left out counts as empty."""

    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self._tables = tables
        # In order of id, so that sums do not depend on the order of input rows and ties go to the lower id.
        self.securities = self.table("securities").astype({"id": "str"}).set_index("id").sort_index()
        self.ids: list[str] = self.securities.index.tolist()
        self.column = {security: position for position, security in enumerate(self.ids)}
        self._last_columns: tuple[list[str], NDArray[np.intp]] = [], np.array([], np.intp)

    def table(self, kind: str) -> pd.DataFrame:
        return self._tables[kind] if kind in self._tables else TABLES[kind].empty()

    def without(self, action: Action) -> "MarketData":
        """Return the same data, less one action."""
        data = copy(self)
        data.actions = [each for each in self.actions if each.key != action.key]
        return data

    def column_of(self, security: str, mention: object) -> int:
        if security not in self.column:
            raise DataError(f"{security}, named by {mention}, is not among the securities.")
        return self.column[security]

    def columns_of(self, securities: list[str], mention: object) -> NDArray[np.intp]:
        """Return the securities' columns. The last answer is cached, so the caller must not change it."""
        known, columns = self._last_columns
        if securities != known:
            columns = np.array([self.column.get(security, -1) for security in securities], np.intp)
            for position in np.flatnonzero(columns < 0).tolist():
                self.column_of(securities[position], mention)
            self._last_columns = list(securities), columns
        return columns

    @cached_property
    def closes(self) -> Closes:
        return Closes(self._cells[0], self._matrix("close"))

    @cached_property
    def volumes(self) -> Numbers:
        """Laid out as the closes are."""
        return self._matrix("volume")

    @property
    def last_close(self) -> date | None:
        return self.closes.dates[-1].item() if len(self.closes.dates) else None

    @cached_property
    def actions(self) -> list[Action]:
        return sorted((action for action in actions_in(self.table("actions")) if not action.cancelled), key=in_order)

    @cached_property
    def fx(self) -> ExchangeRates:
        return ExchangeRates(self.table("fx"))

    @cached_property
    def rates(self) -> InterestRates:
        return InterestRates(self.table("rates"))

    def withholding(self, table: str, action: Action, day: date, parts: TaxParts | None = None) -> float:
        """Return the fraction of a distribution that is withheld. Raises `DataError` if the table has no rate."""
        country, is_reit = self._domiciles[action.id]
        if (rate := self._taxes.rate(table, country, is_reit, day)) is None:
            raise DataError(
                f"The tax table {table!r} has no withholding tax rate for {country} on {day}, "
                f"which {action} needs: add it to the taxes file."
            )
        if parts is None:
            return rate
        at_reit_rate = (1 - parts.exempt) * is_reit if parts.reit is None else parts.reit
        reit, usual = (self._taxes.rate(table, country, each, day) or 0.0 for each in (True, False))
        return at_reit_rate * reit + (1 - parts.exempt - at_reit_rate) * usual

    @cached_property
    def _taxes(self) -> WithholdingTax:
        return WithholdingTax(self.table("taxes"))

    @cached_property
    def _domiciles(self) -> dict[str, tuple[str, bool]]:
        countries, reits = self.securities["country"].tolist(), map(bool, _values(self.securities["reit"]))
        return dict(zip(self.ids, zip(countries, reits, strict=True), strict=True))

    @cached_property
    def calendars(self) -> Calendars:
        return calendars_with(self.table("closures"))

    @cached_property
    def _cells(self) -> tuple[Days, NDArray[np.intp]]:
        """The dates with a close, and where each line of the prices table lies in a flattened matrix."""
        prices = self.table("prices")
        days = prices["date"].to_numpy()
        # Lines mostly come in order of date, so each run of one date is looked up once.
        starts = np.flatnonzero(np.append(True, days[1:] != days[:-1])[: len(days)])
        rows, moments = pd.factorize(days[starts], sort=True, size_hint=10_000)
        cells = np.repeat(rows * len(self.ids), np.diff(starts, append=len(days)))
        ids = prices["id"].astype("category").cat
        columns = self.securities.index.get_indexer(ids.categories).take(ids.codes.to_numpy())
        if (columns < 0).any():
            self.column_of(prices["id"].iloc[columns.argmin()], "the prices")
        cells += columns
        return moments.astype("datetime64[D]"), cells

    def _matrix(self, name: str) -> Numbers:
        dates, cells = self._cells
        matrix = np.full(len(dates) * len(self.ids), np.nan)
        matrix[cells] = self.table("prices")[name].to_numpy(float)
        return matrix.reshape(len(dates), len(self.ids))


def actions_in(table: pd.DataFrame) -> list[Action]:
    gaps, given = [None] * len(table), {name for name in table.columns if table[name].notna().any()}
    return list(map(Action, *(_values(table[term.name]) if term.name in given else gaps for term in fields(Action))))


def calendars_with(closures: pd.DataFrame) -> Calendars:
    return Calendars(zip(closures["mic"], _values(closures["date"]), map(bool, _values(closures["open"])), strict=True))


def _values(column: pd.Series) -> list[Any]:
    """Return a column as plain Python values, with None for a gap."""
    if column.dtype == DATE:
        return days_of(column).tolist()
    return np.where(column.isna(), np.array(None), column.to_numpy(object)).tolist()
