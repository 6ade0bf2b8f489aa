"""Backtests from Python, with DataFrames in and out. It needs no settings and no database."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa

from indices.engine.calculation import calculate
from indices.engine.errors import DataError, Refusal
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.market.tables import TABLES
from indices.engine.results import Result
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import Rulebook, parse_rulebook
from indices.intake import Options
from indices.intake.layout import SUBJECTS
from indices.offline import folder_data, folder_market
from indices.rulebooks import load_family
from portal.reports import tables
from portal.reports.warnings import warnings_of

__all__ = ["Backtest", "Options", "Refusal", "backtest"]

_DATES = ("date", "ex_date", "effective", "selection", "fixing")
_DATE = r"\d+[-/.]\w+[-/.]\d+"


@dataclass(frozen=True, repr=False)
class Backtest:
    """The results of `backtest`. Each table has the columns of the file that `backtest --out` writes."""

    _market: Market
    _result: Result
    _reading: list[str]

    @cached_property
    def levels(self) -> pd.DataFrame:
        """One row for each index and day. `level` is unrounded, and `published` is text with the published digits."""
        return _frame(tables.LEVEL_COLUMNS, tables.level_rows(self._result.levels()))

    @cached_property
    def compositions(self) -> pd.DataFrame:
        """Each basket's shares and weights, just after each new composition took effect."""
        return _frame(tables.COMPOSITION_COLUMNS, tables.composition_rows(self._result.rebalances))

    @cached_property
    def reviews(self) -> pd.DataFrame:
        """Every security at every review: whether it was selected, with what weight, and why."""
        return _frame(tables.REVIEW_COLUMNS, tables.review_rows(self._result.reviews))

    @cached_property
    def adjustments(self) -> pd.DataFrame:
        """What each corporate action and rebalance did to each index."""
        return _frame(tables.ADJUSTMENT_COLUMNS, tables.adjustment_rows(self._result.adjustments))

    @cached_property
    def warnings(self) -> list[str]:
        """What the reader, the reviews and the data checks found doubtful."""
        return self._reading + warnings_of(self._market, self._result)


def backtest(
    rulebook: str | PathLike[str] | Rulebook,
    data: str | PathLike[str] | Mapping[str, pd.DataFrame],
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    options: Options = Options(),
) -> Backtest:
    """Calculate a family from its base date, or from `start`, up to the last close or to `end`.

    `rulebook` is a file, a folder of versions, a shipped name, TOML text or a parsed rulebook. `data` is a data folder,
    or a DataFrame for each kind of data, such as "securities" and "prices". Those are checked as files are, and may be
    long or wide. Raises a `Refusal`, whose message names the cause, for whatever the `backtest` command refuses.
    """
    if isinstance(data, pd.DataFrame):
        raise DataError('Give the DataFrames in a dictionary, as in {"securities": ..., "prices": ...}.')
    if isinstance(rulebook, str) and "\n" in rulebook:
        rulebook = parse_rulebook(rulebook)
    family = Family([rulebook]) if isinstance(rulebook, Rulebook) else load_family(fspath(rulebook))
    warnings: list[str] = []
    loaded = (
        _from_frames(data, options, warnings)
        if isinstance(data, Mapping)
        else folder_data(Path(data), options, warnings.append)
    )
    market = folder_market(family, loaded, _day(start), _day(end))
    return Backtest(market, calculate(market), warnings)


def _from_frames(frames: Mapping[str, pd.DataFrame], options: Options, warnings: list[str]) -> MarketData:
    for kind in sorted(frames.keys() - TABLES.keys()):
        raise DataError(f"{kind!r} is not a kind of data: use {', '.join(TABLES)}.")
    for kind in sorted({"securities", "prices"} - frames.keys()):
        raise DataError(f"The data needs a DataFrame of {kind}.")
    with TemporaryDirectory() as folder:
        for kind, given in frames.items():
            if not isinstance(given, pd.DataFrame):
                raise DataError(f"The {kind} must be a DataFrame, not a {type(given).__name__}.")
            frame = _with_index_as_columns(given, kind)
            try:
                frame.rename(columns=str).to_parquet(Path(folder, f"{kind}.parquet"), index=False)
            except (pa.ArrowException, ValueError):  # a column of mixed types, whose faulty cell the reader will name
                Path(folder, f"{kind}.parquet").unlink(missing_ok=True)
                frame.to_csv(Path(folder, f"{kind}.csv"), index=False)
        return folder_data(Path(folder), options, warnings.append)


def _with_index_as_columns(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Keep the index, unless it only numbers the rows or repeats a column."""
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp(how="end")
    if frame.index.names == [None] and (pd.api.types.is_integer_dtype(frame.index) or frame.empty):
        return frame
    levels = [frame.index.get_level_values(position) for position in range(frame.index.nlevels)]
    names = [each.name or _name_for(each, kind) for each in levels]
    if len(set(names)) < len(names):
        raise DataError(f"Name each level of the index of the {kind}, as in rename_axis(['date', 'id']).")
    return frame.rename_axis(names).reset_index([name for name in names if name not in frame.columns])


def _name_for(level: pd.Index, kind: str) -> str:
    """Name a level of an index by what it holds: the dates, or else whatever the rows are about."""
    is_dated = level.inferred_type in ("datetime64", "datetime", "date") or level.astype(str).str.match(_DATE).all()
    return "date" if is_dated and kind != "securities" else SUBJECTS.get(kind, "id")


def _day(day: date | str | None) -> date | None:
    try:
        return date.fromisoformat(str(day)[:10]) if day else None
    except ValueError:
        raise DataError(f"{day!r} is not a date: write it as YYYY-MM-DD.") from None


def _frame(columns: Sequence[str], rows: Iterable[tables.Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=list(columns))
    return frame.astype({name: "datetime64[s]" for name in columns if name in _DATES})
