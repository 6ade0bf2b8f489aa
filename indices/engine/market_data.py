"""Clean tables, arranged for look-up. Nothing here depends on a rulebook."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from indices.engine.actions import Action, in_order
from indices.engine.calendars import Calendars, Days
from indices.engine.errors import DataError
from indices.engine.series import ExchangeRates, InterestRates, Numbers, WithholdingTax, days_of
from indices.engine.tables import DATE, TABLES


@dataclass(frozen=True)
class Closes:
    """One row a date and one column a security; NaN where it did not trade."""

    dates: Days
    close: Numbers


class MarketData:
    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self._tables = dict(tables)
        # In order of id, so that sums do not depend on the order of input rows and ties go to the lower id.
        self.securities = self.table("securities").astype({"id": "str"}).set_index("id").sort_index()
        self.ids: list[str] = self.securities.index.tolist()
        self.column = {security: position for position, security in enumerate(self.ids)}

    def table(self, kind: str) -> pd.DataFrame:
        return self._tables[kind] if kind in self._tables else TABLES[kind].empty()

    def column_of(self, security: str, mention: object) -> int:
        if security not in self.column:
            raise DataError(f"{security}, named by {mention}, is not among the securities.")
        return self.column[security]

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
        table = self.table("actions")
        terms = {name: _values(table[name]) for name in TABLES["actions"].columns if table[name].notna().any()}
        return sorted(
            (Action(**dict(zip(terms, row, strict=True))) for row in zip(*terms.values(), strict=True)), key=in_order
        )

    @cached_property
    def fx(self) -> ExchangeRates:
        return ExchangeRates(self.table("fx"))

    @cached_property
    def rates(self) -> InterestRates:
        return InterestRates(self.table("rates"))

    @cached_property
    def taxes(self) -> WithholdingTax:
        return WithholdingTax(self.table("taxes"))

    @cached_property
    def calendars(self) -> Calendars:
        table = self.table("closures")
        return Calendars(zip(table["mic"], _values(table["date"]), map(bool, _values(table["open"])), strict=True))

    @cached_property
    def _cells(self) -> tuple[Days, Any, Any]:
        """The dates with a close, and the row and column of each line of the prices table."""
        prices = self.table("prices")
        rows, moments = pd.factorize(prices["date"], sort=True)
        ids = prices["id"].astype("category").cat
        columns = self.securities.index.get_indexer(ids.categories)[ids.codes.to_numpy()]
        if (columns < 0).any():
            self.column_of(prices["id"].iloc[columns.argmin()], "the prices")
        return days_of(pd.Series(moments)), rows, columns

    def _matrix(self, name: str) -> Numbers:
        dates, rows, columns = self._cells
        matrix = np.full((len(dates), len(self.ids)), np.nan)
        matrix[rows, columns] = self.table("prices")[name].to_numpy(float)
        return matrix


def _values(column: pd.Series) -> list[Any]:
    """Plain Python values, with None for a gap."""
    if column.dtype == DATE:
        return days_of(column).tolist()
    return column.astype(object).where(column.notna(), None).tolist()
