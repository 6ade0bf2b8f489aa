"""Cells of text, whatever they came from: a CSV file or one sheet of a workbook."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Row = list[str]
Progress = Callable[[float], None]
Mask = NDArray[np.bool_]
Positions = NDArray[np.integer]

# Stands for the decimal point of a workbook's own numbers, which no regional convention can put in doubt.
SURE_POINT = "\u2024"
CODED = pa.dictionary(pa.int32(), pa.string())
THREADS = 2  # Arrow works outside the interpreter's lock
_SPACES = " \t\r\n\u00a0\u2009\u202f\u200b\u200e\u200f\ufeff"


def trimmed(cell: str) -> str:
    cell = cell.strip(_SPACES)
    # ="0823" and '0823 are how an export keeps a spreadsheet from changing a number.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and cell[1:2].isdigit() else cell


@dataclass
class Body:
    """The rows below the header. The last column holds whatever a row has to the right of the header."""

    columns: list[pa.ChunkedArray]
    rows: Positions  # their numbers in the file

    def row(self, position: int) -> Row:
        return [trimmed(column[position].as_py()) for column in self.columns]


class Sheet(Protocol):
    title: str
    head: list[Row]  # the first rows, trimmed
    notes: list[str]
    usual_decimal: str | None  # what a lone 1.234 means in this format, if the format says

    def body(self, start: int, width: int, coded: Collection[int], progress: Progress) -> Body:
        """Return the rows from `start` on. The `coded` columns repeat a few values, and may be kept as a dictionary."""


def repeated(text: str, count: int) -> pa.ChunkedArray:
    """Make a column that repeats one text, using one byte for each row."""
    codes, texts = np.zeros(count, np.int8), pa.array([text], pa.string())
    return pa.chunked_array([pa.DictionaryArray.from_arrays(codes, texts, safe=False)])


def columns_of(rows: Iterable[Sequence[str]], width: int) -> list[pa.ChunkedArray]:
    """Turn rows of any length into `width` columns, and one more for whatever is left over."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width + 1)]
    remaining, padding = iter(rows), [""] * width
    while batch := list(islice(remaining, 1 + 500_000 // (width + 1))):
        even = [[*row[:width], *padding[len(row) :], " ".join(row[width:]).strip()] for row in batch]
        for column, cells in zip(chunks, zip(*even, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    return [pa.chunked_array(column, pa.string()) for column in chunks]
