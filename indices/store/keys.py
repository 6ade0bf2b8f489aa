"""Picks rows of market data by their keys, and keeps a few rows as JSON."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indices.engine.market.tables import FLAG, NUMBER, TABLES, TEXT

Record = dict[str, Any]  # a row as JSON, without its empty cells


def key_columns(kind: str) -> list[str]:
    """Return the columns by which a later row replaces an earlier one. Holders are replaced a register at a time."""
    return ["date", "id"] if kind == "holders" else list(TABLES[kind].key)


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its categorical columns as text."""
    return table.astype({name: TEXT for name, dtype in table.dtypes.items() if isinstance(dtype, pd.CategoricalDtype)})


def shares_key(kind: str, table: pd.DataFrame, others: pd.DataFrame) -> NDArray[np.bool_]:
    """Return True for each row of `table` whose key is also in `others`."""
    key = key_columns(kind)
    found = plain(table[key]).merge(plain(others[key]).drop_duplicates(), on=key, how="left", indicator="_found")
    return (found["_found"] == "both").to_numpy()


def records_of(table: pd.DataFrame) -> list[Record]:
    return [
        {
            str(name): str(cell.date()) if isinstance(cell, pd.Timestamp) else cell
            for name, cell in row.items()
            if pd.notna(cell)
        }
        for row in table.to_dict("records")
    ]


def table_of(kind: str, records: list[Record]) -> pd.DataFrame:
    """Return the clean table that `records_of` was given."""
    facts = {
        name: FLAG if isinstance(cell, bool) else TEXT if isinstance(cell, str) else NUMBER
        for record in records
        for name, cell in record.items()
        if name not in TABLES[kind].columns
    }
    return TABLES[kind].complete(pd.DataFrame(records).astype(facts))
