"""Small files made in memory, and plain views of what the reader makes of them."""

import io
import zipfile
from datetime import date

import pandas as pd
import xlsxwriter

from indices.intake import Options, read_file


def read(content, kind="prices", securities=None, actions=None, name=None, **options):
    return read_file(
        name=name or f"{kind}.csv",
        content=content.encode() if isinstance(content, str) else content,
        kind=kind,
        options=Options(**options),
        securities=securities,
        actions=None if actions is None else actions.copy,
    )


def rows(reading, *columns):
    """Tuples of plain values: ISO text for dates, None for gaps. By default, of the columns that hold anything."""
    table = reading if isinstance(reading, pd.DataFrame) else reading.accept()
    table = table[list(columns)] if columns else table.dropna(axis="columns", how="all")
    return [tuple(map(_plain, row)) for row in table.itertuples(index=False)]


def _plain(value):
    if pd.isna(value):
        return None
    return value.date().isoformat() if isinstance(value, pd.Timestamp) else value


def workbook(**sheets):
    """A cell is a value, or a value and its number format."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        for title, lines in sheets.items():
            sheet = book.add_worksheet(title)
            for number, line in enumerate(lines):
                for place, cell in enumerate(line):
                    value, shown = cell if isinstance(cell, tuple) else (cell, isinstance(cell, date) and "yyyy-mm-dd")
                    sheet.write(number, place, value, book.add_format({"num_format": shown}) if shown else None)
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
