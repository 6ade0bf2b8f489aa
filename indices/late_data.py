"""Batches that have news for days which a family published without knowing them."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max, Q

from indices.blocks import rows_of
from indices.comparison import Comparison, compare
from indices.details import published_detail
from indices.models import Batch, Run


@dataclass(frozen=True)
class LateBatch:
    batch: Batch
    comparison: Comparison

    @property
    def since(self) -> date:
        return min(self.comparison.days)


def late_batches(head: Run, *, after: int, last: int) -> list[LateBatch]:
    """Among the batches numbered above `after` and up to `last`. One of new days only is not even read."""
    may_reach_back = Q(first_date__lte=head.day) | Q(first_date=None) | Q(kind="actions")
    late = []
    for batch in Batch.objects.filter(may_reach_back, pk__gt=after, pk__lte=last, rows__gt=0).order_by("pk"):
        unaware = Run.objects.published().filter(family=head.family_id, last_batch__lt=batch.pk)
        if until := unaware.aggregate(last=Max("day"))["last"]:
            comparison = compare(batch.kind, rows_of(batch), last_batch=batch.pk - 1, until=until)
            if comparison.days and not _only_outsiders(head, batch, comparison):
                late.append(LateBatch(batch, comparison))
    return late


def _only_outsiders(head: Run, batch: Batch, comparison: Comparison) -> bool:
    """The everyday case of America's closes, which arrive after a European family has published the day."""
    if batch.kind != "prices" or comparison.days != {head.day} or head.day < head.family.live_from:
        return False
    held = [snapshot.ids for snapshot in published_detail(head, head.day).snapshots]
    return comparison.ids.isdisjoint(set().union(*held, *(each.shares for each in head.state.baskets.values())))
