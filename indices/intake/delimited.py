"""Text with a separator between its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from indices.intake import limits
from indices.intake.dates import is_date
from indices.intake.headers import is_known
from indices.intake.reading import Reading
from indices.intake.sheet import CODED, THREADS, Body, Progress, Row, columns_of, repeated, trimmed

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "vertical bar", ",": "comma"}
_BLOCK_BYTES = 4 * limits.MB


def _count(content: bytes, byte: bytes, start: int = 0, end: int | None = None) -> int:
    """Count a byte as `bytes.count` does, but several times faster."""
    if content.find(byte, start, end) < 0:
        return 0
    codes = np.frombuffer(content, np.uint8)[start:end]
    return sum(int(np.count_nonzero(codes[at : at + 2**18] == byte[0])) for at in range(0, len(codes), 2**18))


class Delimited:
    title = ""

    def __init__(self, content: bytes, reading: Reading) -> None:
        self._content, self._reading = content, reading
        self._begin = len(codecs.BOM_UTF8) if content.startswith(codecs.BOM_UTF8) else 0
        self._line_count = max(_count(content, b"\n"), _count(content, b"\r")) + 1
        limits.check_count(reading.name, self._line_count - 2, limits.ROWS, "rows")
        start = io.BytesIO(content[self._begin : self._begin + _BLOCK_BYTES])
        self._lines = list(islice(io.TextIOWrapper(start, "utf-8", "ignore", newline=""), 2 * limits.HEAD_ROWS))
        self._separator = self._find_separator()
        try:
            records = list(islice(self._records(self._separator), limits.HEAD_ROWS))
        except csv.Error as error:
            raise reading.refusal("a cell near the top is far too long; look for an unclosed quotation mark") from error
        self._ends = [0] + [end for _, end in records]
        self.head = [[trimmed(cell) for cell in row] for row, _ in records]
        self.notes = [f"Separator: {_SEPARATORS.get(self._separator, 'space')}."]
        self.usual_decimal = "." if self._separator == "," else None

    def _records(self, separator: str) -> Iterator[tuple[Row, int]]:
        """Yield each of the first rows, with the number of the line on which it ends."""
        reader = csv.reader(self._lines, delimiter=separator, skipinitialspace=True)
        return ((row, reader.line_num) for row in reader)

    def _find_separator(self) -> str:
        """Choose the separator that yields the most header names and dates. Decimal commas would mislead a count."""

        def merit(separator: str) -> tuple[int, int]:
            try:
                rows = [row[:30] for row, _ in islice(self._records(separator), limits.HEAD_ROWS) if len(row) > 1]
            except csv.Error:
                return 0, 0
            names = max((sum(map(is_known, row)) for row in rows), default=0)
            return names + sum(any(is_date(trimmed(cell)) for cell in row) for row in rows), len(rows)

        merits = {separator: merit(separator) for separator in _SEPARATORS}
        best = max(merits, key=merits.__getitem__)
        return best if merits[best][0] or merit(" ")[0] < 2 else " "

    def body(self, start: int, width: int, coded: Collection[int], progress: Progress) -> Body:
        limits.check_count(self._reading.name, self._line_count * width, limits.CELLS, "cells")
        offset = self._begin + sum(len(line.encode()) for line in self._lines[: self._ends[start]])
        # Arrow's parser takes a quotation mark after a space for part of the text.
        mark = re.escape(self._separator)
        padded = self._separator == " " or re.search(f'{mark} +"[^{mark}\r\n]', "".join(self._lines))
        try:
            if padded or offset >= len(self._content):
                stream = io.BytesIO(self._content)
                stream.seek(offset)
                lines = io.TextIOWrapper(stream, "utf-8", "replace", newline="")
                columns = columns_of(csv.reader(lines, delimiter=self._separator, skipinitialspace=True), width)
            else:
                columns = self._read_columns(start, offset, width, coded, progress)
        except (pa.ArrowInvalid, csv.Error) as error:
            raise self._reading.refusal("a row is far too long; look for an unclosed quotation mark") from error
        count = len(columns[0])
        body = Body(columns, np.arange(start + 1, start + 1 + count, dtype=np.int32))
        swallowed = count and any(re.search("[\r\n]", cell) for cell in body.row(count - 1))
        if swallowed and _count(self._content, b'"', offset) % 2:
            raise self._reading.refusal(f"row {start + count} opens a quotation mark that is never closed")
        return body

    def _read_columns(
        self, start: int, offset: int, width: int, coded: Collection[int], progress: Progress
    ) -> list[pa.ChunkedArray]:
        """Arrow reads the rows of the usual length. The others are read one by one and put back in their places."""
        lengths = Counter(len(row) for row in self.head[start:] if len(row) > 1)
        usual = lengths.most_common(1)[0][0] if lengths else width
        limits.check_count(self._reading.name, usual, limits.COLUMNS, "columns")
        types = {str(place): CODED if place in coded else pa.string() for place in range(usual)}
        tables, uneven, count = [], {}, 0
        pool = ThreadPoolExecutor(THREADS)
        try:
            for table, aside in pool.map(partial(self._read_block, types), self._blocks(offset)):
                uneven.update({count + place: text for place, text in aside.items()})
                tables.append(table)
                count += len(table) + len(aside)
                limits.check_count(self._reading.name, len(uneven), limits.UNEVEN_ROWS, "rows of uneven length")
                limits.check_count(self._reading.name, count, limits.ROWS, "rows")
                progress(min(count / self._line_count, 1))
        finally:
            pool.shutdown(cancel_futures=True)
        read, count = pa.concat_tables(tables).columns, count - len(uneven)
        columns = read[:width] + [repeated("", count)] * (width - usual)
        columns.append(pc.binary_join_element_wise(*read[width:], "") if usual > width else repeated("", count))
        return self._with_uneven_rows(columns, uneven) if uneven else columns

    def _blocks(self, start: int) -> Iterator[pa.Buffer]:
        """Cut the text into blocks of whole rows. A line break inside quotation marks does not end a row."""
        content, end, quotes = self._content, start, 0
        while end < len(content):
            cut = content.find(b"\n", end + _BLOCK_BYTES) + 1 or len(content)
            quotes += _count(content, b'"', end, cut)
            end = cut
            if quotes % 2 == 0 or end == len(content):
                yield pa.py_buffer(content)[start:end]
                start = end

    def _read_block(self, types: dict[str, pa.DataType], block: pa.Buffer) -> tuple[pa.Table, dict[int, str]]:
        aside: dict[int, str] = {}

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            aside[row.number - 1] = row.text
            return "skip" if len(aside) <= limits.UNEVEN_ROWS else "error"

        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(column_names=list(types), use_threads=False, block_size=2 * _BLOCK_BYTES),
                arrow_csv.ParseOptions(
                    delimiter=self._separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
            )
        finally:
            limits.check_count(self._reading.name, len(aside), limits.UNEVEN_ROWS, "rows of uneven length")
        return table, aside

    def _with_uneven_rows(self, columns: list[pa.ChunkedArray], uneven: dict[int, str]) -> list[pa.ChunkedArray]:
        rows = (next(csv.reader([text], delimiter=self._separator), []) for text in uneven.values())
        late = np.zeros(len(columns[0]) + len(uneven), bool)
        late[list(uneven)] = True
        order = np.argsort(np.argsort(late, kind="stable")) if min(uneven) < len(columns[0]) else None
        whole = []
        for column, extra in zip(columns, columns_of(rows, len(columns) - 1), strict=True):
            if pa.types.is_dictionary(column.type):
                column, extra = column.cast(CODED), extra.dictionary_encode()
            joined = pa.chunked_array(column.chunks + extra.chunks)
            whole.append(joined if order is None else joined.take(order))
        return whole
