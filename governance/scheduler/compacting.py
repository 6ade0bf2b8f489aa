"""Compacts the market data of finished years, so that reading them stays quick."""

from datetime import datetime

from django.db import transaction

from governance.messages.duties import item
from governance.record.seals import seal
from indices.locks import advisory_lock
from indices.models import CompactedYear
from indices.store.compaction import fill, years_to_compact


def compact_finished_years(*, now: datetime) -> None:
    """Store and seal each year that is worth compacting. It is safe to repeat, and holds no lock while it reads."""
    for year in years_to_compact(now.date()):
        with item([year.kind, year.undated, year.year], f"compact the {year.kind} of {year.year}"):
            _compact(year, now)


def _compact(year: CompactedYear, now: datetime) -> None:
    fill(year)
    same = {name: getattr(year, name) for name in ("kind", "undated", "year", "last_batch")}
    with transaction.atomic():
        advisory_lock("audit")
        if not CompactedYear.objects.filter(**same).exists():
            year.save()
            seal("record.year_compacted", year, actor=None, now=now)
