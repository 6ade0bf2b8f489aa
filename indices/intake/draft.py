"""The table while it is being read: the file's cells under our column names, and the values read from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indices.intake import limits
from indices.intake.headers import chosen_for
from indices.intake.layout import SERIES, Layout
from indices.intake.options import Options
from indices.intake.reading import Fault, Reading
from indices.intake.sheet import CODED, SURE_POINT, Body, Mask, Positions, repeated, trimmed
from indices.intake.trimming import BLANK, data_rows, matching

Problem = str | Callable[[int], str]  # the end of a fault's sentence, or a function that gives it for a position
Coded = tuple[Positions, Sequence[Any]]  # for each row a place among the values, where -1 stands for None
NOTHING: Coded = (np.zeros(1, np.int8), [None])
_DIGITS = rf"([0-9][eE][-+]?[0-9]|[-+−–()0-9.,'’\s\x{{a0}}\x{{2009}}\x{{202f}}{SURE_POINT}=\x22])+"


def distinct(cells: pa.ChunkedArray, file: str) -> tuple[Positions, list[str]]:
    """Return, for each cell, the place of its value among the different values, and those values, trimmed."""
    coded = (cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()).combine_chunks()
    limits.check_count(file, len(coded.dictionary), limits.DIFFERENT_VALUES, "different values in one column")
    return coded.indices.to_numpy(), [trimmed(text) for text in coded.dictionary.to_pylist()]


def _may_have_signs(chunk: pa.Array) -> bool:
    """Look at the bytes for anything but digits and punctuation, which is far quicker than a pattern."""
    data = (chunk.dictionary if pa.types.is_dictionary(chunk.type) else chunk).buffers()[2]
    codes = np.frombuffer(data or b"0", np.uint8)
    return bool(codes.max() > ord("9") or codes.min() <= ord("%"))


@dataclass
class Column:
    """The cells of one of our columns: a part for each column group of the layout, end to end."""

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

    @cached_property
    def signs(self) -> Coded:
        """What each cell holds besides its digits, such as £ or %."""
        if not any(map(_may_have_signs, self.cells.chunks)):
            return NOTHING
        cells = self.cells.cast(pa.string())
        if not pc.any(pc.match_substring_regex(cells, rf"[^-0-9.,{SURE_POINT}]")).as_py():
            return NOTHING
        return distinct(pc.replace_substring_regex(cells, _DIGITS, " "), self.file)

    def header(self, position: int) -> str:
        return self.headers[position // len(self.parts[0])]

    def text(self, position: int) -> str:
        part, place = divmod(position, len(self.parts[0]))
        return trimmed(self.parts[part][place].as_py()).replace(SURE_POINT, ".")


class Draft:
    """Each step of the reader changes `values`, and takes rows out of `standing` with `reject` or `leave_out`."""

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
        taken = layout.places_of(*layout.names)
        self.unused = {  # the first rows of each named column that is neither read nor left out by the sender
            header: body.columns[place].slice(0, limits.ACTIONS)
            for place, header in enumerate(layout.headers)
            if header and place not in taken and chosen_for(header, options.columns) is None
            if not (layout.is_holdings or header.startswith("Unnamed: "))
            if not layout.is_wide or place < min(layout.places_of(*SERIES.values()))  # the rest are other series
        }
        self.values: dict[str, Any] = {}  # an array for each column, as long as `rows`
        self.rows = np.tile(body.rows, len(blocks)) if len(blocks) > 1 else body.rows
        self.standing = np.tile(data_rows(body, layout, reading), len(blocks))
        beyond = f"after {layout.header(len(layout.headers) - 1)}"
        overflow = Column(reading.name, [beyond] * len(blocks), [body.columns[-1]] * len(blocks))
        slipped = np.tile(~matching(body.columns[-1], BLANK), len(blocks))
        self._reject(slipped, overflow, beyond, "has no header; look for a separator inside a number or a name")

    def __getitem__(self, name: str) -> pd.Series:
        """Return a column's values by position. They are all missing if the file has no such column."""
        return pd.Series(self.values[name] if name in self.values else np.full(len(self.rows), np.nan), copy=False)

    @property
    def remarks(self) -> dict[str, pa.ChunkedArray]:
        """The cells of the note and of each unread column, by header."""
        note = self.columns.get("note")
        return ({note.headers[0]: note.parts[0]} if note else {}) | self.unused

    def coded(self, name: str) -> Coded:
        """Return a column of text in the form that `combinations` takes."""
        return (self.values[name].codes, self.values[name].categories.tolist()) if name in self.values else NOTHING

    def combinations(self, *columns: Coded) -> tuple[Positions, list[tuple[Any, ...]]]:
        """Return the different combinations of these columns' values, and each row's place among them.

        A rule can then be worked out once for each combination, and not once for each of millions of rows.
        """
        places = np.zeros(len(self.rows), np.intp)
        found: list[tuple[Any, ...]] = [()]
        for codes, values in columns:
            if len(codes) == 1:
                found = [(*each, [*values, None][codes[0]]) for each in found]
                continue
            places *= len(values) + 1
            places += codes
            places += 1
            places, keys = pd.factorize(places)
            limits.check_count(self.reading.name, len(keys), limits.DIFFERENT_VALUES, "different values in its rows")
            padded = [None, *values]
            found = [(*found[key // len(padded)], padded[key % len(padded)]) for key in keys.tolist()]
        return places, found

    def discard(self, *names: str) -> None:
        """Forget columns that have served their purpose and are not stored."""
        for name in names:
            self.values.pop(name, None)

    def reject(self, where: Mask | pd.Series, name: str, problem: Problem) -> None:
        """Record a fault in this column for each of these rows, unless the row is already faulty or left out."""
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
        """Leave these rows out without a fault. Return those of them that had not been left out already."""
        dropped = np.asarray(where, bool) & self.standing
        self.standing ^= dropped
        return dropped
