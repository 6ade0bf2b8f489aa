"""Files on disk, and a data folder as a whole."""

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from indices.engine.errors import DataError
from indices.engine.tables import TABLES
from indices.intake import limits
from indices.intake.options import Options
from indices.intake.reader import read_file

_FILE_NAME = re.compile(rf"({'|'.join(TABLES)})(?![a-z]).*\.(csv|tsv|txt|xlsx|xlsm|xls|ods|zip|gz)")
_REQUIRED = ("securities", "prices")


def kind_of(name: str) -> str | None:
    """The kind of data that a file's name begins with, as in `Prices_2024-03.xlsx`."""
    match = _FILE_NAME.fullmatch(re.split(r"[/\\]", name)[-1].lower())
    return match[1] if match else None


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
        files = sorted(file for file in path.iterdir() if not file.is_dir())
    except OSError as error:
        raise DataError(f"The data folder {path} cannot be read: {error.strerror}.") from error
    return [(kind, file) for kind in TABLES for file in files if kind_of(file.name) == kind]


def read_folder(
    path: Path, options: Options = Options(), warn: Callable[[str], None] = lambda warning: None
) -> dict[str, pd.DataFrame]:
    """Every kind of table, empty where the folder has no file of that kind."""
    files = folder_files(path)
    for kind in _REQUIRED:
        if kind not in dict(files):
            raise DataError(f"The data folder {path} has no {kind}.csv.")
    tables: dict[str, pd.DataFrame] = {}
    for kind, file in files:
        securities = None if kind == "securities" else tables["securities"]
        reading = read_file(name=file.name, content=read_path(file), kind=kind, options=options, securities=securities)
        for warning in reading.warnings:
            warn(warning)
        tables[kind] = reading.accept()
    return {kind: tables[kind] if kind in tables else table.empty() for kind, table in TABLES.items()}
