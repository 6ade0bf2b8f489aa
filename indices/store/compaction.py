"""Merges the daily blocks of a finished year into one, which is read in their place. The blocks themselves stay."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from hashlib import sha256

import pandas as pd
from django.db.models import Count, Max
from django.db.models.functions import ExtractYear

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.models import Block, CompactedYear
from indices.store.blocks import WINDOWED, compacted_years, not_compacted
from indices.store.keys import plain
from indices.store.merging import Stored, as_parquet, table_of_blocks, table_of_undated

WORTHWHILE = 20  # blocks; fewer, such as late corrections to a compacted year, are quick to read as they are


def years_to_compact(today: date) -> Iterator[CompactedYear]:
    """Yield, unsaved and still without its rows, each finished year that has many blocks to read."""
    new_year = datetime(today.year, 1, 1, tzinfo=UTC)
    for kind in WINDOWED:
        finished = Block.objects.filter(kind=kind, last_date__lt=new_year.date())
        loose = not_compacted(finished, compacted_years(kind)).values(year=ExtractYear("last_date"))
        for each in loose.annotate(count=Count("pk"), last=Max("batch")).filter(count__gte=WORTHWHILE).order_by("year"):
            yield CompactedYear(kind=kind, year=each["year"], last_batch=each["last"])
    for kind in TABLES:
        done = CompactedYear.objects.filter(kind=kind, undated=True).aggregate(last=Max("last_batch"))["last"] or 0
        blocks = Block.objects.filter(kind=kind, last_date=None, batch__gt=done, batch__loaded_at__lt=new_year)
        if (found := blocks.aggregate(count=Count("pk"), last=Max("batch")))["count"] >= WORTHWHILE:
            yield CompactedYear(kind=kind, year=today.year - 1, undated=True, last_batch=found["last"])


def fill(year: CompactedYear) -> None:
    """Give an unsaved year the rows of its blocks."""
    rows = _rows_of_blocks(year)
    year.parquet = as_parquet(rows if year.undated else rows.sort_values(WINDOWED[year.kind], kind="stable"))
    year.sha256 = sha256(year.parquet).hexdigest()


def is_faithful(year: CompactedYear) -> bool:
    """Return True if a compacted year matches its hash, and has exactly the rows that its blocks give."""
    try:
        tables = _merged(year, [year]), _rows_of_blocks(year)
        ours, theirs = (plain(each).sort_values(list(TABLES[year.kind].key), ignore_index=True) for each in tables)
    except (DataError, KeyError, ValueError):
        return False
    return ours.equals(theirs)


def _rows_of_blocks(year: CompactedYear) -> pd.DataFrame:
    days = {"last_date": None} if year.undated else {"last_date__range": (year.first_date, year.last_date)}
    blocks = Block.objects.filter(kind=year.kind, batch__lte=year.last_batch, **days)
    return _merged(year, sorted(blocks, key=lambda block: block.pk))


def _merged(year: CompactedYear, blocks: Sequence[Stored]) -> pd.DataFrame:
    return table_of_undated(year.kind, blocks) if year.undated else table_of_blocks(year.kind, blocks)
