"""Compares a table with the stored data, to find the rows that are new or changed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from indices.engine.market.series import days_of
from indices.engine.market.tables import TABLES
from indices.store.blocks import WINDOWED, StoredTables
from indices.store.keys import key_columns, plain

LISTED = 100
# A row takes effect on the earliest date in these columns. A row without a date affects every day.
_DATED_BY = {"actions": ["ex_date", "unconditional", "offer_close"], "taxes": ["from"], "securities": []}
_LABELS = {"name", "isin", "ticker", "reason"}  # no calculation reads these


@dataclass
class Comparison:
    new: int = 0
    same: int = 0
    changed: int = 0
    cancelled: int = 0  # cancelled closes, which `changed` includes
    examples: list[list[str]] = field(default_factory=list)  # [row key, column, old value, new value]
    additions: list[str] = field(default_factory=list)  # the first few new rows
    days: set[date] = field(default_factory=set)  # the days on which new and changed rows take effect
    keys: list[pd.DataFrame] | None = None  # the keys of those rows, if they were asked for


def compare(
    kind: str, table: pd.DataFrame, *, last_batch: int | None = None, until: date = date.max, with_keys: bool = False
) -> Comparison:
    """Compare `table` with the data as of `last_batch`, ignoring rows that take effect after `until`."""
    comparison, key = Comparison(keys=[] if with_keys else None), list(TABLES[kind].key)
    if until < date.max:
        table = table[_days(kind, table) <= pd.Timestamp(until)]
    for rows, stored in _with_stored(kind, table, last_batch):
        if stored.empty:
            _count_new(comparison, rows)
            _note(comparison, kind, rows if kind != "securities" else rows[:0])
            continue
        rows = plain(rows).reset_index(drop=True)
        old, new, differs = beside(kind, rows, stored)
        changed = differs.any(axis=1)
        _count_new(comparison, rows[new])
        comparison.changed += int(changed.sum())
        comparison.same += int((~new & ~changed).sum())
        if kind == "prices":
            comparison.cancelled += int((changed & rows["close"].isna()).sum())
        for position in rows.index[changed][: LISTED - len(comparison.examples)]:
            row = " ".join(filter(None, (cell_text(rows.at[position, name]) for name in key)))
            for name in differs.columns[differs.loc[position]]:
                was = cell_text(old.at[position, name]) if name in old else ""
                comparison.examples.append([row, name, was, cell_text(rows.at[position, name])])
        del comparison.examples[LISTED:]
        counts = differs.drop(columns=list(_LABELS), errors="ignore").any(axis=1) | (new & (kind != "securities"))
        _note(comparison, kind, rows if kind == "holders" else rows[counts])  # leaving a holder out is a change too
    return comparison


def beside(kind: str, rows: pd.DataFrame, stored: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, pd.DataFrame]:
    """Return the stored row for each of `rows`, which rows are new, and which cells of the others differ."""
    key, rows = list(TABLES[kind].key), plain(rows)
    old = rows[key].merge(plain(stored), on=key, how="left", indicator="_found").set_axis(rows.index)
    new = old.pop("_found") == "left_only"
    differs = pd.DataFrame({name: _differs(kind, rows[name], old.get(name)) for name in rows if name not in key})
    return old, new, differs.reindex(rows.index).mask(new, False, axis=0).astype(bool)


def add_erased(comparison: Comparison, kind: str, rows: pd.DataFrame, *, until: date) -> None:
    """Count as changed the rows that a batch takes out, unless they take effect after `until`."""
    rows = rows[_days(kind, rows) <= pd.Timestamp(until)]
    comparison.changed += len(rows)
    for key in rows[key_columns(kind)].head(LISTED).itertuples(index=False):
        comparison.examples.append([" ".join(filter(None, map(cell_text, key))), "the row", "stored", "undone"])
    _note(comparison, kind, rows)


def cell_text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, pd.Timestamp):
        return str(cell.date())
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _with_stored(kind: str, table: pd.DataFrame, last_batch: int | None) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yield the table's rows with the stored ones, a year at a time, so that millions of prices need little memory."""
    if kind not in WINDOWED:
        yield table, StoredTables(last_batch)[kind]
        return
    column = WINDOWED[kind]
    for _year, rows in table.groupby(table[column].dt.year.to_numpy()):
        yield rows, StoredTables(last_batch, rows[column].min().date(), rows[column].max().date())[kind]


def _differs(kind: str, new: pd.Series, old: pd.Series | None) -> pd.Series:
    if old is None:
        return new.notna()
    same = (new == old).fillna(False).astype(bool) | (new.isna() & old.isna())
    gap_says_nothing = TABLES[kind].has_facts or new.name in TABLES[kind].lasting
    return ~(same | new.isna()) if gap_says_nothing else ~same


def _days(kind: str, rows: pd.DataFrame) -> pd.Series:
    dated = [rows[name] for name in _DATED_BY.get(kind, ["date"])]
    undated = pd.Series(pd.Timestamp(date.min), rows.index, "datetime64[s]")
    return pd.concat(dated, axis=1).min(axis=1).astype("datetime64[s]").fillna(undated) if dated else undated


def _count_new(comparison: Comparison, rows: pd.DataFrame) -> None:
    comparison.new += len(rows)
    for row in rows.head(5 - len(comparison.additions)).itertuples(index=False):
        comparison.additions.append(" ".join(filter(None, map(cell_text, row))))


def _note(comparison: Comparison, kind: str, rows: pd.DataFrame) -> None:
    if len(rows):
        comparison.days.update(days_of(_days(kind, rows).drop_duplicates()).tolist())
        if comparison.keys is not None:
            comparison.keys.append(plain(rows[key_columns(kind)]))
