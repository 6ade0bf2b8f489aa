"""Writes tables as Parquet, and merges stored blocks back into one table. It makes no query."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import lru_cache
from itertools import groupby, pairwise
from operator import attrgetter

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.models import Block, CompactedYear
from indices.store.keys import plain, shares_key

_SMALL_BLOCK = 50_000  # bytes

Stored = Block | CompactedYear


def as_parquet(rows: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(plain(rows), preserve_index=False)
    pq.write_table(table, sink, compression="zstd", row_group_size=100_000)
    return sink.getvalue().to_pybytes()


def table_of_blocks(
    kind: str, blocks: Sequence[Stored], wanted: Callable[[Stored, pa.Table], pa.Table] | None = None
) -> pd.DataFrame:
    """Merge blocks of a windowed kind, the later winning. `wanted` picks the rows to take from each."""

    def rows_in(block: Stored) -> pa.Table:
        parquet = bytes(_checked(block).parquet)
        rows = (_decoded_once if len(parquet) < _SMALL_BLOCK else decoded)(kind, parquet)
        return wanted(block, rows) if wanted else rows

    layout, frames = TABLES[kind], list[pd.DataFrame]()
    for erases, alike in groupby(blocks, attrgetter("erases")):
        rows = layout.complete(pa.concat_tables(map(rows_in, alike), promote_options="default").to_pandas())
        frames = _without(kind, frames, rows) if erases else [*frames, rows]
    if not frames:
        return layout.empty()
    table = frames[0] if len(frames) == 1 else layout.complete(pd.concat([layout.empty(), *frames]))
    return layout.carried(table).drop_duplicates(list(layout.key), keep="last") if _may_overlap(blocks) else table


def decoded(kind: str, parquet: bytes) -> pa.Table:
    coded = ["id"] if kind == "prices" else None
    file = pq.ParquetFile(pa.BufferReader(parquet), read_dictionary=coded, pre_buffer=False)
    return file.read(use_threads=len(parquet) >= _SMALL_BLOCK)  # threads only slow a small block down


# The search for early inclusions reads fifteen months of daily blocks in order, so a smaller cache would never be hit.
_decoded_once = lru_cache(maxsize=2048)(decoded)


def _checked(block: Stored) -> Stored:
    """Return the block, or raise DataError if it does not match its hash."""
    if hashlib.sha256(block.parquet).hexdigest() != block.sha256:
        what = f"The stored rows of batch {block.batch_id}" if isinstance(block, Block) else block
        raise DataError(f"{what} do not match their hash: restore a backup.")
    return block


def table_of_undated(kind: str, blocks: Sequence[Stored], start: pd.DataFrame | None = None) -> pd.DataFrame:
    """Merge undated blocks, the later winning, into the table that the earlier ones gave."""
    if start is not None and not blocks:
        return start
    frames = [] if start is None else [start]
    for erases, alike in groupby(blocks, attrgetter("erases")):
        parts = _frames(kind, alike)
        frames = _without(kind, frames, pd.concat(parts)) if erases else [*frames, *parts]
    if not frames:
        return TABLES[kind].empty()
    return TABLES[kind].complete(
        merged(kind, frames, start is not None) if len(frames) > 1 or blocks[1:] else frames[0]
    )


def _frames(kind: str, blocks: Iterable[Stored]) -> list[pd.DataFrame]:
    parts = [decoded(kind, bytes(_checked(block).parquet)) for block in blocks]
    if kind != "holders":  # their blocks stay apart, since a later one replaces an earlier register
        parts = [
            pa.concat_tables(alike).combine_chunks() for _schema, alike in groupby(parts, lambda part: part.schema)
        ]
    return [part.to_pandas() for part in parts]


def _without(kind: str, frames: list[pd.DataFrame], keys: pd.DataFrame) -> list[pd.DataFrame]:
    return [frame[~shares_key(kind, frame, keys)] for frame in frames]


def _may_overlap(blocks: Sequence[Stored]) -> bool:
    spans = sorted((block.first_date or date.min, block.last_date or date.max) for block in blocks)
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def merged(kind: str, parts: list[pd.DataFrame], first_is_merged: bool = False) -> pd.DataFrame:
    """Merge tables of one kind, the later winning."""
    key = list(TABLES[kind].key)
    if kind == "holders":  # a later register replaces the whole of an earlier one
        table = pd.concat([part.assign(part=number) for number, part in enumerate(parts)], ignore_index=True)
        return table[table["part"] == table.groupby(["date", "id"])["part"].transform("max")]
    if not TABLES[kind].has_facts:
        return pd.concat(map(TABLES[kind].complete, parts), ignore_index=True).drop_duplicates(key, keep="last")
    # An empty cell changes nothing, so each fact keeps its latest stated value.
    types = {name: part[name].dtype for part in parts for name in part.columns if part[name].notna().any()}
    table = pd.concat(parts, ignore_index=True).astype(types)
    since = table["date"][len(parts[0]) :].min() if first_is_merged and "date" in key else None
    repeats = (table if since is None else table[table["date"] >= since]).duplicated(key).any()
    return table.groupby(key, as_index=False, sort=False).last() if repeats else table
