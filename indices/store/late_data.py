"""Finds batches that add or change data for days that a family has already published."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from uuid import UUID

import pandas as pd
from django.db.models import Max, Q

from indices.daily.details import published_detail
from indices.models import Batch, Run
from indices.store.blocks import rows_of
from indices.store.comparison import Comparison, add_erased, compare
from indices.store.patches import Patch


@dataclass(frozen=True)
class LateBatch:
    batch: Batch
    comparison: Comparison

    @property
    def since(self) -> date:
        return min(self.comparison.days)

    @property
    def keys(self) -> pd.DataFrame:
        """The keys of the rows that are new or changed for published days."""
        return pd.concat(self.comparison.keys or [], ignore_index=True).drop_duplicates()

    def undoing(self) -> Patch:
        """Return the patch that puts those rows back as they were before the batch."""
        return Patch.back_to(self.batch.pk - 1, self.batch.kind, self.keys)


def late_batches(head: Run, *, after: int, last: int) -> list[LateBatch]:
    """Return the late batches among those numbered above `after` and up to `last`.

    A batch that covers only unpublished days is skipped without being read.
    """
    # An action other than a dividend is stored in a block without dates, and may take effect before its ex-date.
    may_reach_back = Q(first_date__lte=head.day) | Q(blocks__first_date=None)
    late = []
    batches = Batch.objects.filter(may_reach_back, pk__gt=after, pk__lte=last, rows__gt=0)
    for batch in batches.exclude(options__has_key="vendor").exclude(kind="official").distinct().order_by("pk"):
        unaware = Run.objects.published().filter(family=head.family_id, last_batch__lt=batch.pk)
        until = unaware.aggregate(last=Max("day"))["last"]
        if until and not _only_outsiders(head, batch) and (comparison := _changes(batch, batch.token, until)).days:
            late.append(LateBatch(batch, comparison))
    return late


@lru_cache(maxsize=8)  # every family asks the same
def _changes(batch: Batch, _token: UUID, until: date) -> Comparison:
    comparison = compare(batch.kind, rows_of(batch), last_batch=batch.pk - 1, until=until, with_keys=True)
    if batch.source == Batch.Source.UNDO:
        add_erased(comparison, batch.kind, _taken_out(batch), until=until)
    return comparison


def _taken_out(batch: Batch) -> pd.DataFrame:
    """Return the rows that an undoing erased, as they were before it."""
    return Patch.back_to(batch.pk - 1, batch.kind, rows_of(batch, erased=True)).rows


def _only_outsiders(head: Run, batch: Batch) -> bool:
    """Return True if the batch holds only closes from the last published day on, and none is a constituent's.

    This happens daily, when American closes arrive after a European family has published.
    """
    if batch.source == Batch.Source.UNDO:
        return False
    if batch.kind != "prices" or batch.first_date != head.day or head.day < head.family.live_from:
        return False
    held = [snapshot.ids for snapshot in published_detail(head, head.day).snapshots]
    constituents = set().union(*held, *(each.shares for each in head.state.baskets.values()))
    return constituents.isdisjoint(rows_of(batch)["id"].unique())
