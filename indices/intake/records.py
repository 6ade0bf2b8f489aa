"""Parquet files and JSON records. Their typed numbers and dates become text that can only be read one way."""

import json
import re
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indices.intake import limits, vocabulary
from indices.intake.dates import is_date
from indices.intake.headers import is_one_of
from indices.intake.reading import Reading, listed
from indices.intake.sheet import CODED, SURE_POINT, Body, Progress, Row, repeated, trimmed

_PANDAS_PAIR = re.compile(r"\('([^']*)', '([^']*)'\)")  # how pandas saves a header of two rows


class Records:
    """Named columns of text. A row's number is that of its record, counting from 1."""

    title = ""
    usual_decimal: str | None = "."

    def __init__(self, columns: dict[str, pa.ChunkedArray], titles: list[Row], notes: list[str]) -> None:
        self._columns, self.notes = list(columns.values()), notes
        pairs = [_PANDAS_PAIR.fullmatch(name) for name in columns]
        headers = [list(columns)]
        if any(pairs):
            headers = [
                [pair[n] if pair else name * (n - 1) for name, pair in zip(columns, pairs, strict=True)] for n in (1, 2)
            ]
        above = titles[:50] + headers
        first = zip(
            *(column.slice(0, limits.HEAD_ROWS - len(above)).to_pylist() for column in self._columns), strict=True
        )
        self.head = [[trimmed(cell) for cell in row] for row in (*above, *first)]
        self._above = len(above)

    def body(self, start: int, width: int, coded: Collection[int], progress: Progress) -> Body:
        skipped = max(start - self._above, 0)
        columns = [column.slice(skipped) for column in self._columns[:width]]
        count = len(self._columns[0]) - skipped
        columns += [repeated("", count)] * (width + 1 - len(columns))
        return Body(columns, np.arange(skipped + 1, skipped + 1 + count, dtype=np.int32))


def parquet_sheet(content: bytes, reading: Reading) -> Records:
    """Read a Parquet file. Refuse one that is damaged, or that would be over a limit once unpacked."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        limits.check_count(reading.name, rows, limits.ROWS, "rows")
        limits.check_count(reading.name, file.metadata.num_columns, limits.COLUMNS, "columns")
        limits.check_count(reading.name, rows * file.metadata.num_columns, limits.CELLS, "cells")
        limits.check_size(
            reading.name, sum(each.total_byte_size for each in groups), limits.UNZIPPED_BYTES, " unpacked"
        )
        schema = file.schema_arrow
        flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
        index = [name for name in (schema.pandas_metadata or {}).get("index_columns", ()) if name in flat]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=flat)
        columns, size = {}, 0
        for name in index + [name for name in flat if name not in index]:
            column = _as_text(file.read([name])[name], name)
            size += _length(column)
            limits.check_size(reading.name, size, limits.UNZIPPED_BYTES, " unpacked")
            columns[re.sub(r"^__index_level_(\d+)__$", r"Unnamed: \1", name)] = column
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise reading.refusal("the Parquet file is damaged or incomplete") from error
    nested = [name for name in schema.names if name not in flat]
    return Records(columns, [], ["Format: Parquet.", *[f"Columns left out: {listed(nested, 40)}."] * bool(nested)])


def _as_text(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return pc.replace_substring(column.cast(pa.string()), ".", SURE_POINT).fill_null("")
    if pa.types.is_integer(column.type) and not _names_dates(name):
        return column.cast(pa.string()).fill_null("")
    if pa.types.is_null(column.type):
        return repeated("", len(column))
    chunks = []
    for chunk in column.chunks:  # dates and names repeat, so each is turned into text only once
        coded = chunk if pa.types.is_dictionary(chunk.type) else chunk.dictionary_encode()
        texts = coded.dictionary.cast(pa.string())
        if pa.types.is_integer(coded.dictionary.type) and _names_dates(name):
            texts = pa.array(map(_timestamp, texts.to_pylist()), pa.string())
        places = coded.indices.cast(pa.int32()).fill_null(len(texts))
        chunks.append(pa.DictionaryArray.from_arrays(places, pa.concat_arrays([texts.fill_null(""), pa.array([""])])))
    return pa.chunked_array(chunks, CODED)


def _length(column: pa.ChunkedArray) -> int:
    """Count the characters that the column would have if its repeated texts were written out."""
    coded = [chunk for chunk in column.chunks if pa.types.is_dictionary(chunk.type)]
    return (
        sum(pc.sum(pc.binary_length(each.dictionary).take(each.indices)).as_py() or 0 for each in coded)
        or column.nbytes
    )


def _names_dates(name: str) -> bool:
    return is_one_of(name, vocabulary.DATE) or "date" in name.lower()


def _timestamp(text: str) -> str:
    """Write a count of seconds or milliseconds since 1970 as a time in UTC. Other text stays as it is."""
    if not re.fullmatch(r"[0-9]{9,10}([0-9]{3})?", text):
        return text
    return datetime.fromtimestamp(int(text[:-3] if len(text) > 10 else text), UTC).isoformat()


def json_sheet(content: bytes, reading: Reading) -> Records:
    """Read a list of JSON records: alone, one on each line, or inside an object whose other values become titles."""
    limits.check_size(reading.name, len(content), limits.JSON_BYTES, " as JSON")
    decoder = json.JSONDecoder(
        parse_float=lambda text: text.replace(".", SURE_POINT), parse_int=str, parse_constant=str
    )
    text, documents, end = content.decode("utf-8-sig"), [], 0
    try:
        while start := re.compile(r"\S").search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
        titles: list[Row] = []
        is_whole = len(documents) == 1 and not _is_record(documents[0])
        records = _records_in(documents[0] if is_whole else documents, titles, reading)
    except json.JSONDecodeError as error:
        raise reading.refusal(f"its JSON is broken in line {error.lineno}, at character {error.colno}") from error
    except RecursionError as error:
        raise reading.refusal("its JSON is nested too deeply to be a table") from error
    if not records:
        said = f" ({listed(': '.join(row).replace(SURE_POINT, '.') for row in titles)})" if titles else ""
        raise reading.refusal(f"it is JSON, but holds no list of records{said}")
    records = [_flat(record) for record in records]
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check_count(reading.name, len(names), limits.COLUMNS, "columns")
    limits.check_count(reading.name, len(names) * len(records), limits.JSON_CELLS, "cells")
    columns, nested = {}, []
    for name in names:
        values = [record.get(name) for record in records]
        if any(isinstance(value, list | dict) for value in values):
            nested.append(name)
        else:
            texts = map(_timestamp, map(_text, values)) if _names_dates(name) else map(_text, values)
            columns[_text(name)] = pa.chunked_array([pa.array(texts, pa.string())])
    return Records(columns, titles, ["Format: JSON.", *[f"Columns left out: {listed(nested, 40)}."] * bool(nested)])


def _is_record(document: Any) -> bool:
    is_flat = isinstance(document, dict) and not any(isinstance(each, list | dict) for each in document.values())
    return is_flat and any(map(_names_dates, document))


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Give each value of an inner object a column of its own, so that a currency or a status in it is seen."""
    inner = {name: value for name, value in record.items() if isinstance(value, dict)}
    if not inner:
        return record
    outer = {name: value for name, value in record.items() if name not in inner}
    return {f"{name}.{key}": value for name, values in inner.items() for key, value in values.items()} | outer


def _text(value: object) -> str:
    text = "" if value is None else str(value)
    return text if text.isascii() else text.encode(errors="replace").decode()  # JSON can spell half a character


def _records_in(document: Any, titles: list[Row], reading: Reading) -> list[dict[str, Any]]:
    if isinstance(document, list):
        if all(isinstance(each, list) for each in document):  # rows, of which the first is the header
            return [dict(zip(map(str, document[0]), row, strict=False)) for row in document[1:]]
        return document if all(isinstance(each, dict) for each in document) else []
    if not isinstance(document, dict) or not document:
        return []
    names, rows = (
        next((document[key] for key in keys if key in document), None)
        for keys in (("columns", "column_names"), ["data"])
    )
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        index = document.get("index")
        if isinstance(index, list) and len(index) == len(rows) and is_date(_timestamp(_text((index or [""])[0]))):
            names, rows = ["date", *names], [[day, *row] for day, row in zip(index, rows, strict=True)]
        return _records_in([names, *rows], titles, reading)
    if all(isinstance(each, dict) and is_date(_timestamp(key)) for key, each in document.items()):
        return [{"date": key} | each for key, each in document.items()]
    if records := _keyed_records(document):
        return records
    tables = {}
    for key, value in document.items():
        if key == "schema":
            continue
        if not isinstance(value, list | dict):
            titles.append([_text(key), _text(value)])
        elif records := _records_in(value, titles, reading):
            tables[key] = records
    if len(tables) > 1 and all(key == key.upper() for key in tables):  # a list for each ticker
        return [{"symbol": key} | record for key, records in tables.items() for record in records]
    if len(tables) > 1:
        raise reading.refusal(f"its JSON holds several lists of records ({listed(tables)}); save the one that you need")
    return next(iter(tables.values()), [])


def _keyed_records(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Read the two forms in which pandas saves a table as an object: by row and by column."""
    values = list(document.values())
    if not all(isinstance(each, dict) and each and each.keys() == values[0].keys() for each in values):
        return []
    if all(is_date(_timestamp(key)) for key in values[0]) and not isinstance(next(iter(values[0].values())), dict):
        return [{"date": key} | {name: cells[key] for name, cells in document.items()} for key in values[0]]
    if all(key.isdigit() for key in values[0]):
        return [{name: cells[key] for name, cells in document.items()} for key in values[0]]
    return values if list(document) == list(map(str, range(len(values)))) else []
