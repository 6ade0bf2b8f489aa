"""Files on disk, and a data folder as a whole."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

import pandas as pd

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import limits
from indices.intake.archives import bundle
from indices.intake.file_names import is_data_file, kind_of
from indices.intake.joining import check_fact_types
from indices.intake.options import DEFAULTS, Options
from indices.intake.reader import read_file
from indices.intake.reading import listed

# The other files name securities, and may use a ticker or a currency that an action brought in.
READING_ORDER = list(dict.fromkeys(["securities", "actions", *TABLES]))
_REQUIRED = ("securities", "prices")
# A later file replaces a register of holders or a composition as a whole, not row by row.
_WHOLES = {"holders": ["date", "id"], "compositions": ["basket", "date"]}
_Pending = Callable[[], pd.DataFrame]  # waits for a table that is being read


def read_path(path: Path) -> bytes:
    """Return a file's content. Refuse what is not a file, cannot be read, or is over the size limit."""
    try:
        if path.exists() and not path.is_file():
            raise DataError(f"{path} is not a file.")
        limits.check_size(path.name, path.stat().st_size, limits.FILE_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}.") from error


def name_and_content(path: Path) -> tuple[str, bytes]:
    """Read a file. A folder, such as one with a file for each security, is read as a zip of its files."""
    if not path.is_dir():
        return path.name, read_path(path)
    entries = _entries(path)
    if not any(is_data_file(entry.name) for entry in entries):
        raise DataError(f"{path} holds no CSV, Excel, Parquet or JSON file.")
    # What is not read keeps only its name, so that the reader can say what it left out.
    files = ((each.name, read_path(each) if is_data_file(each.name) else b"") for each in entries)
    return f"{path.resolve().name}.zip", bundle((name.encode(errors="replace").decode(), data) for name, data in files)


def _entries(path: Path) -> list[Path]:
    try:
        entries = [entry for entry in path.iterdir() if not entry.name.startswith((".", "~"))]
    except OSError as error:
        raise DataError(f"The data folder {path} cannot be read: {error.strerror}.") from error
    return sorted(entries, key=lambda entry: (entry.stem.lower(), entry))


def folder_files(path: Path) -> list[tuple[str, Path]]:
    """List a data folder's files with their kinds, in reading order. A subfolder such as `prices/` counts as a file."""
    kinds = {
        entry: (entry.name.lower() if _holds_data(entry) else None) if entry.is_dir() else kind_of(entry.name)
        for entry in _entries(path)
    }
    return [(kind, entry) for kind in READING_ORDER for entry in kinds if kinds[entry] == kind]


def _holds_data(entry: Path) -> bool:
    return any(is_data_file(each.name) for each in entry.glob("*")) if entry.is_dir() else is_data_file(entry.name)


def passed_over(path: Path, read: Collection[Path]) -> str | None:
    """Return a warning that names the folder's data files and subfolders that are not among those read."""
    others = [entry.name for entry in _entries(path) if entry not in read and _holds_data(entry)]
    if not others:
        return None
    return f"Files left out: {listed(others, 40)}. A file is read if its name begins with its kind, as in actions.csv."


def read_folder(
    path: Path, options: Options = DEFAULTS, warn: Callable[[str], None] = lambda warning: None
) -> dict[str, pd.DataFrame]:
    """Read a data folder into one table of each kind, which is empty if the folder has no file of that kind.

    Raises `DataError` if the securities or the prices are missing, or if any file is refused or has a faulty row.
    """
    files = folder_files(path)
    for kind in _REQUIRED:
        if kind not in dict(files):
            raise DataError(f"The data folder {path} has no {kind}.csv.")
    warnings: dict[str, list[str]] = {kind: [] for kind in READING_ORDER}

    def read(kind: str, securities: _Pending | None = None, actions: _Pending | None = None) -> pd.DataFrame:
        """Read every file of a kind. Without `actions`, the rows read so far serve as the known actions."""
        table = empty = TABLES[kind].empty()
        for name, content in (name_and_content(file) for each, file in files if each == kind):
            known = actions or table.copy
            reading = read_file(
                name=name,
                content=content,
                kind=kind,
                options=options.in_folder(kind),
                securities=securities,
                actions=known,
            )
            warnings[kind] += reading.warnings
            later = reading.accept()
            table = later if table is empty else _corrected(table, later, kind, name, warnings[kind].append)
        return table

    try:
        # The prices are mostly Arrow's work, so the other files are read beside them, one after another.
        with ThreadPoolExecutor(1) as for_prices, ThreadPoolExecutor(1) as pool:
            pending = {"securities": pool.submit(read, "securities")}
            securities = pending["securities"].result
            pending["actions"] = pool.submit(read, "actions", securities)
            for kind in READING_ORDER[2:]:
                reader = for_prices if kind == "prices" else pool
                pending[kind] = reader.submit(read, kind, securities, pending["actions"].result)
            tables = {kind: each.result() for kind, each in pending.items()}
    finally:
        for warning in filter(None, [*chain(*warnings.values()), passed_over(path, {file for _, file in files})]):
            warn(warning)
    return {kind: tables[kind] for kind in TABLES}


def _corrected(
    earlier: pd.DataFrame, later: pd.DataFrame, kind: str, name: str, warn: Callable[[str], None]
) -> pd.DataFrame:
    """Merge two files of one kind. The later file wins, as a later batch does."""
    earlier, later = earlier.dropna(axis="columns", how="all"), later.dropna(axis="columns", how="all")
    check_fact_types(earlier, later, kind, name)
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
