"""Stores clean tables as Parquet blocks, which are written once and can be read back as of any batch."""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property, lru_cache, reduce
from operator import attrgetter, or_
from typing import NamedTuple
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from django.db.models import Q, QuerySet

from indices.engine.calendars import Calendars
from indices.engine.market.market_data import MarketData, calendars_with
from indices.engine.market.tables import TABLES
from indices.models import Batch, Block, CompactedYear
from indices.prepared import prepared
from indices.store.merging import Stored, as_parquet, decoded, table_of_blocks, table_of_undated

# The kinds of which a daily run needs only the last few weeks, and their date columns.
WINDOWED = {"prices": "date", "fx": "date", "rates": "date", "actions": "ex_date"}


def last_batch() -> int:
    """Return the number of the newest batch, or 0 if there is none."""
    return next((batch.pk for batch in _newest_batch(None)), 0)


def token_of(last_batch: int) -> UUID | None:
    """Return what a cache of the data as of a batch needs in its key, since a rollback frees a batch's number."""
    return next((batch.token for batch in _newest_batch(last_batch)), None)


@prepared
def _newest_batch(last: int | None) -> QuerySet[Batch]:
    batches = Batch.objects.all() if last is None else Batch.objects.filter(pk__lte=last)
    return batches.only("token").order_by("-pk")[:1]


def has_prices_before(day: date) -> bool:
    return Block.objects.filter(kind="prices", first_date__lt=day).exists()


def _newest_undated(kind: str, last: int | None) -> tuple[int, UUID] | None:
    """Return the number and the token of the newest batch that has undated rows of this kind."""
    return next(((batch.pk, batch.token) for batch in _newest_with_undated(kind, last)), None)


@prepared
def _newest_with_undated(kind: str, last: int | None) -> QuerySet[Batch]:
    blocks = Block.objects.filter(kind=kind, last_date=None).order_by("-batch_id")  # a join would sort them all
    blocks = blocks if last is None else blocks.filter(batch__lte=last)
    return Batch.objects.filter(pk__in=blocks.values("batch")[:1]).only("token").order_by()


def calendars(last_batch: int | None = None) -> Calendars:
    """Return the trading calendars, with every closure that staff have entered, or those up to `last_batch`."""
    return _calendars(*_newest_undated("closures", last_batch) or (0, None))


@lru_cache(maxsize=1)
def _calendars(last_batch: int, _token: UUID | None) -> Calendars:
    return calendars_with(StoredTables(last_batch)["closures"])


def market_data(last_batch: int, since: date | None = None, in_full: frozenset[str] | None = None) -> MarketData:
    """Return the market data as of `last_batch`. It is cached, so all families and runs share one copy."""
    read = _whole_data if since is None else _recent_data if in_full is None else _abridged_data
    return read(last_batch, since, in_full, token_of(last_batch))


def _market_data(
    last_batch: int, since: date | None, in_full: frozenset[str] | None, _token: UUID | None
) -> MarketData:
    return MarketData(StoredTables(last_batch, since, in_full=in_full))


# Each family looks back to a day of its own, so there is room for several, except of the whole history.
_whole_data, _recent_data, _abridged_data = (lru_cache(maxsize=size)(_market_data) for size in (1, 4, 4))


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
    parts = [decoded(batch.kind, bytes(block.parquet)) for block in blocks]
    layout = TABLES[batch.kind]
    return layout.complete(pa.concat_tables(parts, promote_options="default").to_pandas()) if parts else layout.empty()


def _block(kind: str, rows: pd.DataFrame, column: str | None) -> Block:
    parquet = as_parquet(rows)
    first, last = (rows[column].iloc[0].date(), rows[column].iloc[-1].date()) if column else (None, None)
    return Block(
        kind=kind, first_date=first, last_date=last, sha256=hashlib.sha256(parquet).hexdigest(), parquet=parquet
    )


class StoredTables(Mapping[str, pd.DataFrame]):
    """The tables of every kind as of a batch. Each is read on first use.

    With `since` or `until`, prices, rates and ordinary dividends outside those days are left out. With
    `in_full`, the days before `since` are kept for those securities, and for all exchange and interest rates.
    """

    def __init__(
        self,
        last_batch: int | None = None,
        since: date | None = None,
        until: date | None = None,
        in_full: frozenset[str] | None = None,
    ) -> None:
        self.in_full = in_full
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
        # With `in_full`, every year is read: rates as they are, and prices and dividends for those securities.
        is_whole = self.in_full is not None and kind in ("fx", "rates")
        first = date.min if is_whole or self.in_full else self.since
        stored = Block.objects.filter(kind=kind)
        stored = stored if self.last_batch is None else stored.filter(batch__lte=self.last_batch)
        years = compacted_years(kind, self.last_batch, first, self.until)
        dated = not_compacted(stored.filter(last_date__gte=first, first_date__lte=self.until), years)
        blocks = sorted(dated, key=attrgetter("pk"))
        compacted = CompactedYear.objects.filter(pk__in=[key for key, _ in years.values()]).order_by("year")
        table = table_of_blocks(kind, [*compacted, *blocks], None if is_whole else self._wanted)
        if kind == "actions" and len(lasting := _undated_table(kind, self.last_batch)):  # all but ordinary dividends
            return pd.concat([lasting, table], ignore_index=True) if len(table) else lasting.copy(deep=False)
        return table

    def _wanted(self, block: Stored, rows: pa.Table) -> pa.Table:
        if not (
            block.first_date and block.last_date and (block.first_date < self.since or block.last_date > self.until)
        ):
            return rows
        days = rows[WINDOWED[block.kind]].to_numpy().astype("datetime64[D]")  # a dated block is in order of date
        first, end = days.searchsorted(np.datetime64(self.since)), days.searchsorted(np.datetime64(self.until), "right")
        if not (self.in_full and first):
            return rows[first:end]
        earlier = rows[:first]
        return pa.concat_tables([earlier.filter(pc.is_in(earlier["id"], self._ids_in_full)), rows[first:end]])

    @cached_property
    def _ids_in_full(self) -> pa.Array:
        return pa.array(sorted(self.in_full or ()), pa.string())


def compacted_years(
    kind: str, last_batch: int | None = None, first: date = date.min, last: date = date.max
) -> dict[int, tuple[int, int]]:
    """Return, by year, the id and the last batch of the newest compaction that has nothing from after `last_batch`."""
    years = CompactedYear.objects.filter(kind=kind, undated=False, year__range=(first.year, last.year)).order_by(
        "last_batch"
    )
    years = years if last_batch is None else years.filter(last_batch__lte=last_batch)
    return {year: (key, batch) for year, key, batch in years.values_list("year", "pk", "last_batch")}


def not_compacted(blocks: QuerySet[Block], years: dict[int, tuple[int, int]]) -> QuerySet[Block]:
    covered = [
        Q(last_date__range=(date(year, 1, 1), date(year, 12, 31)), batch__lte=last_batch)
        for year, (_, last_batch) in years.items()
    ]
    return blocks.exclude(reduce(or_, covered)) if covered else blocks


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
    after, table = (start.batch, start.table) if start else _compacted_start(kind, latest[0])
    blocks = Block.objects.filter(kind=kind, last_date=None, batch__gt=after, batch__lte=latest[0])
    table = table_of_undated(kind, sorted(blocks, key=attrgetter("pk")), table)
    _merged_before[kind] = [*known[-3:], _Merged(*latest, table)]
    return table


def _compacted_start(kind: str, last_batch: int) -> tuple[int, pd.DataFrame | None]:
    years = CompactedYear.objects.filter(kind=kind, undated=True, last_batch__lte=last_batch)
    year = years.order_by("last_batch").last()
    return (year.last_batch, table_of_undated(kind, [year])) if year else (0, None)
