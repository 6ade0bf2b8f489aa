"""Stores clean tables as Parquet blocks, which are written once and can be read back as of any batch."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import lru_cache
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from indices.engine.calendars import Calendars
from indices.engine.errors import DataError
from indices.engine.market.market_data import MarketData, calendars_with
from indices.engine.market.tables import TABLES
from indices.models import Batch, Block
from indices.store.keys import plain, shares_key

# The kinds of which a daily run needs only the last few weeks, and their date columns.
WINDOWED = {"prices": "date", "fx": "date", "rates": "date", "actions": "ex_date"}
_SMALL_BLOCK = 50_000  # bytes


def last_batch() -> int:
    """Return the number of the newest batch, or 0 if there is none."""
    return Batch.objects.order_by("pk").values_list("pk", flat=True).last() or 0


def _newest_undated(kind: str, last: int | None) -> tuple[int, UUID] | None:
    """Return the number and the token of the newest batch that has undated rows of this kind."""
    blocks = Block.objects.filter(kind=kind, last_date=None).order_by("-batch_id")  # a join would sort them all
    blocks = blocks if last is None else blocks.filter(batch__lte=last)
    return Batch.objects.filter(pk__in=blocks.values("batch")[:1]).values_list("pk", "token").first()


def calendars(last_batch: int | None = None) -> Calendars:
    """Return the trading calendars, with every closure that staff have entered, or those up to `last_batch`."""
    return _calendars(*_newest_undated("closures", last_batch) or (0, None))


@lru_cache(maxsize=1)
def _calendars(last_batch: int, _token: UUID | None) -> Calendars:
    return calendars_with(StoredTables(last_batch)["closures"])


def market_data(last_batch: int, since: date | None = None) -> MarketData:
    """Return the market data as of `last_batch`. It is cached, so all families and runs share one copy."""
    token = Batch.objects.filter(pk__lte=last_batch).order_by("pk").values_list("token", flat=True).last()
    return (_recent_data if since else _whole_data)(last_batch, since, token)


def _market_data(last_batch: int, since: date | None, _token: UUID | None) -> MarketData:
    return MarketData(StoredTables(last_batch, since))


_whole_data, _recent_data = lru_cache(maxsize=1)(_market_data), lru_cache(maxsize=4)(_market_data)


def blocks_of(kind: str, table: pd.DataFrame) -> Iterator[Block]:
    """Split a table into unsaved blocks: one for each year, and one for the rows that are always needed."""
    dated = pd.Series(kind in WINDOWED, table.index)
    if kind == "actions":  # a split or a merger matters long after its day
        dated = table["type"] == "dividend"
    if not dated.all():
        yield _block(kind, table[~dated.to_numpy()], None)
    if dated.any():
        column = WINDOWED[kind]
        years = table[column].dt.year.where(dated.to_numpy())
        for _year, rows in table.groupby(years.to_numpy()):
            yield _block(kind, rows.sort_values(column, kind="stable"), column)


def rows_of(batch: Batch, *, erased: bool = False) -> pd.DataFrame:
    """Return the clean rows of one batch, or with `erased` the keys of the earlier rows that it takes out."""
    blocks = batch.blocks.filter(erases=erased).order_by("pk")
    parts = [_decoded(batch.kind, bytes(block.parquet)) for block in blocks]
    layout = TABLES[batch.kind]
    return layout.complete(pa.concat_tables(parts, promote_options="default").to_pandas()) if parts else layout.empty()


def _block(kind: str, rows: pd.DataFrame, column: str | None) -> Block:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(plain(rows), preserve_index=False)
    pq.write_table(table, sink, compression="zstd", row_group_size=100_000)
    parquet = sink.getvalue().to_pybytes()
    first, last = (rows[column].iloc[0].date(), rows[column].iloc[-1].date()) if column else (None, None)
    return Block(
        kind=kind, first_date=first, last_date=last, sha256=hashlib.sha256(parquet).hexdigest(), parquet=parquet
    )


class StoredTables(Mapping[str, pd.DataFrame]):
    """The tables of every kind as of a batch. Each is read on first use.

    With `since` or `until`, prices, rates and ordinary dividends outside those days are left out.
    """

    def __init__(self, last_batch: int | None = None, since: date | None = None, until: date | None = None) -> None:
        self.last_batch, self.since, self.until = last_batch, since or date.min, until or date.max
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, kind: str) -> pd.DataFrame:
        if kind not in self._read:
            self._read[kind] = self._table(kind)
        return self._read[kind]

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)

    def _table(self, kind: str) -> pd.DataFrame:
        if kind not in WINDOWED:
            return _undated_table(kind, self.last_batch).copy(deep=False)
        layout, stored = TABLES[kind], Block.objects.filter(kind=kind)
        stored = stored if self.last_batch is None else stored.filter(batch__lte=self.last_batch)
        # Two queries, since one with an OR would go through every block of the years before.
        dated = stored.filter(last_date__gte=self.since, first_date__lte=self.until)
        if not (blocks := _checked([*stored.filter(last_date=None), *dated])):
            return layout.empty()
        frames: list[pd.DataFrame] = []
        for erases, alike in groupby(blocks, attrgetter("erases")):
            rows = layout.complete(pa.concat_tables(map(self._rows, alike), promote_options="default").to_pandas())
            frames = _without(kind, frames, rows) if erases else [*frames, rows]
        table = frames[0] if len(frames) == 1 else layout.complete(pd.concat([layout.empty(), *frames]))
        return layout.carried(table).drop_duplicates(list(layout.key), keep="last") if _may_overlap(blocks) else table

    def _rows(self, block: Block) -> pa.Table:
        parquet, column = bytes(block.parquet), WINDOWED[block.kind]
        rows = (_decoded_once if len(parquet) < _SMALL_BLOCK else _decoded)(block.kind, parquet)
        if block.first_date and block.last_date and (block.first_date < self.since or block.last_date > self.until):
            days = rows[column].to_numpy().astype("datetime64[D]")  # a dated block is in order of date
            first = days.searchsorted(np.datetime64(self.since))
            return rows[first : days.searchsorted(np.datetime64(self.until), "right")]
        return rows


def _decoded(kind: str, parquet: bytes) -> pa.Table:
    coded = ["id"] if kind == "prices" else None
    file = pq.ParquetFile(pa.BufferReader(parquet), read_dictionary=coded, pre_buffer=False)
    return file.read(use_threads=len(parquet) >= _SMALL_BLOCK)  # threads only slow a small block down


# The search for early inclusions reads fifteen months of daily blocks in order, so a smaller cache would never be hit.
_decoded_once = lru_cache(maxsize=2048)(_decoded)


def _checked(blocks: Iterable[Block]) -> list[Block]:
    """Return the blocks in the order in which they were stored. Raise DataError if one does not match its hash."""
    ordered = sorted(blocks, key=lambda block: block.pk)
    for block in ordered:
        if hashlib.sha256(block.parquet).hexdigest() != block.sha256:
            raise DataError(f"The stored rows of batch {block.batch_id} do not match their hash: restore a backup.")
    return ordered


class _Merged(NamedTuple):
    """An undated table, with the latest batch that added to it."""

    batch: int
    token: UUID
    table: pd.DataFrame


_merged_before: dict[str, list[_Merged]] = {}


def _undated_table(kind: str, last_batch: int | None) -> pd.DataFrame:
    """Merge all undated blocks of a kind. There may be years of them, so start from a cached merge if possible."""
    if (latest := _newest_undated(kind, last_batch)) is None:
        return TABLES[kind].empty()
    known = _merged_before.get(kind, [])
    start = None
    for earlier in sorted(known, key=lambda each: -each.batch):
        if (earlier.batch, earlier.token) == latest:
            return earlier.table
        if earlier.batch < latest[0] and Batch.objects.filter(pk=earlier.batch, token=earlier.token).exists():
            start = earlier
            break
    stored = Block.objects.filter(kind=kind, last_date=None)
    blocks = _checked(stored.filter(batch__gt=start.batch if start else 0, batch__lte=latest[0]))
    frames = [start.table] if start else []
    for erases, alike in groupby(blocks, attrgetter("erases")):
        parts = _frames(kind, alike)
        frames = _without(kind, frames, pd.concat(parts)) if erases else [*frames, *parts]
    table = TABLES[kind].complete(merged(kind, frames, bool(start)) if start or len(blocks) > 1 else frames[0])
    _merged_before[kind] = [*known[-3:], _Merged(*latest, table)]
    return table


def _frames(kind: str, blocks: Iterable[Block]) -> list[pd.DataFrame]:
    parts = [_decoded(kind, bytes(block.parquet)) for block in blocks]
    if kind != "holders":  # their blocks stay apart, since a later one replaces an earlier register
        parts = [
            pa.concat_tables(alike).combine_chunks() for _schema, alike in groupby(parts, lambda part: part.schema)
        ]
    return [part.to_pandas() for part in parts]


def _without(kind: str, frames: list[pd.DataFrame], keys: pd.DataFrame) -> list[pd.DataFrame]:
    return [frame[~shares_key(kind, frame, keys)] for frame in frames]


def _may_overlap(blocks: list[Block]) -> bool:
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
