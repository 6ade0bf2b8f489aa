"""A table on its way in: the file's cells under our column names, their values, and the rows still standing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from indices.intake import limits
from indices.intake.layout import Layout
from indices.intake.options import Options
from indices.intake.reading import Fault, Reading
from indices.intake.sheet import CODED, SURE_POINT, Body, Mask, Positions, repeated, trimmed
from indices.intake.trimming import BLANK, data_rows, matching

Problem = str | Callable[[int], str]  # the end of a sentence, or what gives it for a position


def distinct(cells: pa.ChunkedArray, file: str) -> tuple[Positions, list[str]]:
    """The different values, trimmed, and for each cell the place of its value among them."""
    coded = (cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()).combine_chunks()
    limits.check_count(file, len(coded.dictionary), limits.DIFFERENT_VALUES, "different values in one column")
    return coded.indices.to_numpy(), [trimmed(text) for text in coded.dictionary.to_pylist()]


@dataclass
class Column:
    """One of our columns as written: a part for each block of the layout, end to end."""

    file: str
    headers: list[str]
    parts: list[pa.ChunkedArray]

    @cached_property
    def cells(self) -> pa.ChunkedArray:
        kind = CODED if all(pa.types.is_dictionary(part.type) for part in self.parts) else pa.string()
        return pa.chunked_array([chunk for part in self.parts for chunk in part.cast(kind).chunks], kind)

    @cached_property
    def distinct(self) -> tuple[Positions, list[str]]:
        return distinct(self.cells, self.file)

    def header(self, position: int) -> str:
        return self.headers[position // len(self.parts[0])]

    def text(self, position: int) -> str:
        part, place = divmod(position, len(self.parts[0]))
        return trimmed(self.parts[part][place].as_py()).replace(SURE_POINT, ".")


class Draft:
    def __init__(self, body: Body, layout: Layout, reading: Reading, options: Options) -> None:
        self.layout, self.reading, self.options = layout, reading, options
        count, blocks = len(body.rows), layout.blocks
        limits.check_count(reading.name, count * len(blocks), 2 * limits.ROWS, "cells")
        self.columns = {
            name: Column(
                reading.name,
                [layout.header(block.places[name]) if name in block.places else name for block in blocks],
                [
                    body.columns[block.places[name]]
                    if name in block.places
                    else repeated(block.constants.get(name, ""), count)
                    for block in blocks
                ],
            )
            for name in layout.names
        }
        self.values: dict[str, Any] = {}  # an array for each column, as long as `rows`
        self.rows = np.tile(body.rows, len(blocks)) if len(blocks) > 1 else body.rows
        self.standing = np.tile(data_rows(body, layout, reading), len(blocks))
        beyond = f"after {layout.header(len(layout.headers) - 1)}"
        overflow = Column(reading.name, [beyond] * len(blocks), [body.columns[-1]] * len(blocks))
        slipped = np.tile(~matching(body.columns[-1], BLANK), len(blocks))
        self._reject(slipped, overflow, beyond, "has no header; look for a separator inside a number or a name")

    def __getitem__(self, name: str) -> pd.Series:
        """A column's values by position; gaps throughout if the file has no such column."""
        return pd.Series(self.values[name] if name in self.values else np.full(len(self.rows), np.nan), copy=False)

    def reject(self, where: Mask | pd.Series, name: str, problem: Problem) -> None:
        """Make a fault of each of these rows. A row that has fallen is not looked at again."""
        self._reject(where, self.columns.get(name), name, problem)

    def _reject(self, where: Mask | pd.Series, column: Column | None, name: str, problem: Problem) -> None:
        positions = np.flatnonzero(self.leave_out(where))
        if len(positions) > limits.FAULTS_LISTED and len(self.layout.blocks) > 1:
            positions = positions[np.argsort(self.rows[positions], kind="stable")]
        faults = [
            Fault(
                self.reading.name,
                int(self.rows[position]),
                column.header(position) if column else name,
                column.text(position) if column else "",
                problem if isinstance(problem, str) else problem(position),
            )
            for position in positions[: limits.FAULTS_LISTED].tolist()
        ]
        unique = list(dict.fromkeys(faults))  # a wide row's date is read once for each series
        self.reading.add_faults(unique, len(positions) - len(faults) + len(unique))

    def leave_out(self, where: Mask | pd.Series) -> Mask:
        """Drop rows without blame. Gives those of them that were still standing."""
        dropped = np.asarray(where, bool) & self.standing
        self.standing ^= dropped
        return dropped
