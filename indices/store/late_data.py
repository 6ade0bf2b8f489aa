"""Batches that have news for days which a family published without knowing them."""

from dataclasses import dataclass
from datetime import date

import pandas as pd
from django.db.models import Max, Q

from indices.daily.details import published_detail
from indices.models import Batch, Run
from indices.store.blocks import rows_of
from indices.store.comparison import Comparison, compare


@dataclass(frozen=True)
class LateBatch:
    batch: Batch
    comparison: Comparison

    @property
    def since(self) -> date:
        return min(self.comparison.days)


def late_batches(head: Run, *, after: int, last: int) -> list[LateBatch]:
    """Among the batches numbered above `after` and up to `last`. One of new days only is not even read."""
    # An action other than a dividend lies in a block without dates, and may count from before its ex-date.
    may_reach_back = Q(first_date__lte=head.day) | Q(blocks__first_date=None)
    late = []
    for batch in Batch.objects.filter(may_reach_back, pk__gt=after, pk__lte=last, rows__gt=0).distinct().order_by("pk"):
        unaware = Run.objects.published().filter(family=head.family_id, last_batch__lt=batch.pk)
        until = unaware.aggregate(last=Max("day"))["last"]
        if until is None or _only_outsiders(head, batch, rows := rows_of(batch)):
            continue
        if (comparison := compare(batch.kind, rows, last_batch=batch.pk - 1, until=until)).days:
            late.append(LateBatch(batch, comparison))
    return late


def _only_outsiders(head: Run, batch: Batch, rows: pd.DataFrame) -> bool:
    """The everyday case of America's closes, which arrive after a European family has published the day."""
    if batch.kind != "prices" or batch.first_date != head.day or head.day < head.family.live_from:
        return False
    held = [snapshot.ids for snapshot in published_detail(head, head.day).snapshots]
    return set().union(*held, *(each.shares for each in head.state.baskets.values())).isdisjoint(rows["id"].unique())
