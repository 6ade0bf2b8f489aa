from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indices.engine.errors import DataError
from indices.engine.market.tables import DATE, FLAG, NUMBER, TABLES
from indices.intake import kind_of, read_file
from indices.intake.folder import name_and_content
from portal.management.base import PortalCommand
from portal.management.reading_options import add_reading_options, reading_options

_FAULTS_SHOWN = 20
_ROWS_AT_ONCE = 100_000


class Command(PortalCommand):
    help = "Print a data file as it would be loaded. How it was read goes to standard error."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a file, or a folder with one file for each security")
        parser.add_argument("--kind", choices=list(TABLES), help="by default, what the file's name begins with")
        parser.add_argument("--securities", type=Path, metavar="FILE", help="match the rows to these securities")
        add_reading_options(parser)

    def handle(self, *args: Any, file: Path, kind: str | None, **options: Any) -> None:
        name, content = name_and_content(file)
        kind = kind or kind_of(name)
        if not kind:
            raise DataError(f"The name {file.name} does not say what the file holds: give its kind with --kind.")
        securities = _securities(options["securities"]) if options.get("securities") else None
        reading = read_file(
            name=name, content=content, kind=kind, options=reading_options(options), securities=securities
        )
        for warning in reading.warnings:
            self.tell(f"Warning: {warning}")
        for fault in reading.faults[1:_FAULTS_SHOWN]:  # the refusal names the first
            self.tell(str(fault))
        table = reading.accept()
        for note in reading.notes:
            self.tell(note)
        names = [name for name in table.columns if name not in TABLES[kind].optional or table[name].notna().any()]
        self.print_table(names, _rows(table[names]))


def _securities(path: Path) -> pd.DataFrame:
    name, content = name_and_content(path)
    return read_file(name=name, content=content, kind="securities").accept()


def _rows(table: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[start : start + _ROWS_AT_ONCE]
        yield from zip(*(_texts(column) for _, column in part.items()), strict=True)


def _texts(column: pd.Series) -> list[str]:
    if column.dtype == DATE:
        texts = np.datetime_as_string(column.to_numpy(), "D").tolist()
    elif column.dtype == NUMBER:
        texts = [repr(number).removesuffix(".0") for number in column.tolist()]
    elif column.dtype == FLAG:
        texts = [str(flag).lower() for flag in column.tolist()]
    else:
        texts = column.tolist()
    return ["" if gap else text for text, gap in zip(texts, column.isna().tolist(), strict=True)]
