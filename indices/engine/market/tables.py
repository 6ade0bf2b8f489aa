"""The clean form of each kind of data: what the readers give, the store keeps and the engine takes."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

DATE, TEXT, NUMBER, FLAG = "datetime64[s]", "str", "float64", "boolean"


@dataclass(frozen=True)
class TableSchema:
    required: dict[str, str]
    key: tuple[str, ...]  # a later row with the same key corrects an earlier one
    optional: dict[str, str] = field(default_factory=dict)
    has_facts: bool = False  # further columns are facts: each a number, a flag or text
    lasting: tuple[str, ...] = ()  # a correction that leaves one of these columns empty says nothing about it

    @property
    def columns(self) -> dict[str, str]:
        return self.required | self.optional

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.complete(pd.DataFrame())

    def complete(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the frame with every column present, in order and of its type. Text may stay categorical."""
        columns = {}
        for name, dtype in self.columns.items():
            column = frame[name] if name in frame else pd.Series(index=frame.index, dtype=dtype)
            keep = str(column.dtype) in ((TEXT, "category") if dtype == TEXT else (dtype,))
            columns[name] = column if keep else column.astype(dtype)  # type: ignore[call-overload]
        facts = {name: frame[name] for name in frame.columns if self.has_facts and name not in columns}
        return pd.DataFrame(columns | facts, copy=False)

    def carried(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Fill each gap in a lasting column from the row that it corrects. `rows` are in order of arrival."""
        for name in self.lasting:
            if 0 < rows[name].count() < len(rows):
                rows = rows.assign(**{name: rows.groupby(list(self.key), observed=True, sort=False)[name].ffill()})
        return rows


TABLES = {
    "securities": TableSchema(
        {"id": TEXT, "name": TEXT, "currency": TEXT, "country": TEXT},
        key=("id",),
        optional={"isin": TEXT, "mic": TEXT, "issuer": TEXT, "reit": FLAG, "ticker": TEXT},
        has_facts=True,
    ),
    "prices": TableSchema(
        {"date": DATE, "id": TEXT, "close": NUMBER},
        key=("date", "id"),
        optional={"volume": NUMBER},
        lasting=("volume",),
    ),
    "fx": TableSchema(
        {"date": DATE, "currency": TEXT, "per_eur": NUMBER},
        key=("date", "currency", "source"),
        optional={"source": TEXT},
    ),
    "rates": TableSchema({"date": DATE, "name": TEXT, "percent": NUMBER}, key=("date", "name")),
    "taxes": TableSchema(
        {"country": TEXT, "percent": NUMBER},
        key=("table", "country", "from"),
        optional={"reit_percent": NUMBER, "table": TEXT, "from": DATE},
    ),
    "actions": TableSchema(
        {"ex_date": DATE, "id": TEXT, "type": TEXT},
        key=("ex_date", "id", "type", "other_id"),
        optional={
            "amount": NUMBER,
            "currency": TEXT,
            "ratio": NUMBER,
            "price": NUMBER,
            "other_id": TEXT,
            "announced": DATE,
            "unconditional": DATE,
            "offer_close": DATE,
            "remaining_float": NUMBER,
            "underwritten": FLAG,
            "first_trading": DATE,
            "dilutive": FLAG,
            "original_date": DATE,
            "mic": TEXT,
            "ticker": TEXT,
            "cancelled": FLAG,
            "paid_on": DATE,
            "reit_amount": NUMBER,
            "exempt_amount": NUMBER,
        },
    ),
    "facts": TableSchema({"date": DATE, "id": TEXT}, key=("date", "id"), has_facts=True),
    # The rows of one security and date are its whole register of large holders from that date on.
    "holders": TableSchema(
        {"date": DATE, "id": TEXT, "holder": TEXT, "percent": NUMBER},
        key=("date", "id", "holder"),
        optional={"kind": TEXT, "group": TEXT, "locked_up": FLAG, "holder_id": TEXT},
    ),
    # A day on which an exchange departs from its calendar: closed, unless `open` is true.
    "closures": TableSchema({"date": DATE, "mic": TEXT}, key=("date", "mic"), optional={"open": FLAG, "reason": TEXT}),
    # Levels that a previous administrator published. `published` has the figure with all its digits.
    "official": TableSchema(
        {"date": DATE, "index": TEXT, "level": NUMBER},
        key=("date", "index"),
        optional={"source": TEXT, "published": TEXT},
    ),
    "compositions": TableSchema(
        {"date": DATE, "id": TEXT},
        key=("basket", "date", "id"),
        optional={"shares": NUMBER, "weight": NUMBER, "fixing_date": DATE, "basket": TEXT, "free_float": NUMBER},
    ),
}
