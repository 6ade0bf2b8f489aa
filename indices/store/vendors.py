"""Rows that the engine never reads: those of a second source, and those that a later batch has replaced."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from uuid import UUID

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from django.db.models import Q

from indices.checks.vendors import COMPARABLE
from indices.engine.market.tables import TABLES
from indices.models import Block
from indices.store.blocks import WINDOWED, token_of

COMPARED = "compared-"  # before the kind of a second source's blocks, so that no run reads them


def comparison_tables(first: date, last: date, last_batch: int) -> dict[str, dict[str, pd.DataFrame]]:
    """Return each second source's latest figures for those days, by vendor and kind."""
    blocks = Block.objects.filter(_covering(first, last), kind__in=[COMPARED + kind for kind in COMPARABLE])
    groups: dict[tuple[str, str], list[Block]] = {}
    for block in blocks.filter(batch__lte=last_batch).select_related("batch").order_by("pk"):
        groups.setdefault((block.batch.options["vendor"], block.batch.kind), []).append(block)
    tables: dict[str, dict[str, pd.DataFrame]] = {}
    for (vendor, kind), own in groups.items():
        rows = _rows(kind, own, first, last)
        tables.setdefault(vendor, {})[kind] = rows.drop_duplicates(list(TABLES[kind].key), keep="last")
    return tables


def replaced_actions(first: date, last: date, last_batch: int) -> pd.DataFrame:
    """Return the actions with those ex-dates that a later batch has stated again, as they were before."""
    return _replaced_actions(first, last, last_batch, token_of(last_batch))


@lru_cache(maxsize=4)  # every family asks the same
def _replaced_actions(first: date, last: date, last_batch: int, _token: UUID | None) -> pd.DataFrame:
    batches = {"batch__lte": last_batch, "batch__first_date__lte": last, "batch__last_date__gte": first}
    blocks = Block.objects.filter(_covering(first, last), kind="actions", erases=False, **batches).order_by("pk")
    rows = _rows("actions", blocks, first, last)
    return rows[rows.duplicated(list(TABLES["actions"].key), keep="last")]


def _covering(first: date, last: date) -> Q:
    return Q(last_date=None) | Q(last_date__gte=first, first_date__lte=last)


def _rows(kind: str, blocks: Iterable[Block], first: date, last: date) -> pd.DataFrame:
    if not (parts := [pq.ParquetFile(pa.BufferReader(bytes(block.parquet))).read() for block in blocks]):
        return TABLES[kind].empty()
    rows = TABLES[kind].complete(pa.concat_tables(parts, promote_options="default").to_pandas())
    return rows[rows[WINDOWED[kind]].between(pd.Timestamp(first), pd.Timestamp(last))]
