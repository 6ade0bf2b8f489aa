"""Files on disk, and a data folder as a whole."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import limits
from indices.intake.file_names import kind_of
from indices.intake.options import DEFAULTS, Options
from indices.intake.reader import read_file
from indices.intake.reading import Reading
from indices.intake.sheet import THREADS

_REQUIRED = ("securities", "prices")
# A later file replaces a register of holders or a composition as a whole, not row by row.
_WHOLES = {"holders": ["date", "id"], "compositions": ["basket", "date"]}


def read_path(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise DataError(f"{path} is not a file.")
        limits.check_size(path.name, path.stat().st_size, limits.FILE_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}.") from error


def folder_files(path: Path) -> list[tuple[str, Path]]:
    """Each data file of a folder with its kind: securities first, and by name within a kind."""
    try:
        files = sorted(
            (file for file in path.iterdir() if not file.is_dir()), key=lambda file: (file.stem.lower(), file)
        )
    except OSError as error:
        raise DataError(f"The data folder {path} cannot be read: {error.strerror}.") from error
    return [(kind, file) for kind in TABLES for file in files if kind_of(file.name) == kind]


def read_folder(
    path: Path, options: Options = DEFAULTS, warn: Callable[[str], None] = lambda warning: None
) -> dict[str, pd.DataFrame]:
    """Every kind of table, empty where the folder has no file of that kind."""
    files = folder_files(path)
    for kind in _REQUIRED:
        if kind not in dict(files):
            raise DataError(f"The data folder {path} has no {kind}.csv.")
    tables: dict[str, pd.DataFrame] = {}

    def read(found: tuple[str, Path]) -> Reading:
        (kind, file), securities = found, tables.get("securities")
        return read_file(name=file.name, content=read_path(file), kind=kind, options=options, securities=securities)

    # Once the securities are known, the small files are read beside the prices, which are mostly Arrow's work.
    count = sum(kind == "securities" for kind, _ in files)
    with ThreadPoolExecutor(THREADS) as pool:
        for group in (files[:count], files[count:]):
            for reading in pool.map(read, group):
                for warning in reading.warnings:
                    warn(warning)
                kind, table = reading.kind, reading.accept()
                tables[kind] = _corrected(tables[kind], table, kind, reading.name, warn) if kind in tables else table
    return {kind: tables[kind] if kind in tables else table.empty() for kind, table in TABLES.items()}


def _corrected(
    earlier: pd.DataFrame, later: pd.DataFrame, kind: str, name: str, warn: Callable[[str], None]
) -> pd.DataFrame:
    """Two files of one kind as one table. The later file wins, as a later batch does."""
    earlier, later = earlier.dropna(axis="columns", how="all"), later.dropna(axis="columns", how="all")
    for fact in earlier.columns.intersection(later.columns).difference(list(TABLES[kind].columns)):
        if earlier[fact].dtype != later[fact].dtype:
            raise DataError(
                f"{name}: the fact {fact} is not of the same type (number, flag or text) as in earlier files."
            )
    both = TABLES[kind].carried(TABLES[kind].complete(pd.concat([earlier, later], ignore_index=True)))
    key = _WHOLES.get(kind, list(TABLES[kind].key))
    groups = both.groupby(key, dropna=False, observed=True, sort=False)
    numbers = groups.ngroup()
    replaced = numbers.isin(numbers[len(earlier) :]) & (both.index < len(earlier))
    if kind == "facts":
        return TABLES[kind].complete(groups.last().reset_index())
    if replaced.any() and (count := (replaced & ~both.duplicated(keep="last")).sum()):
        warn(f"{name}: it replaces rows of earlier {kind} files with other values: {count:,}.")
    return both[~replaced]
