"""Keeps rows that change constituents or terms out of their batch, and asks a second person about them."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import pandas as pd

from governance.intake.reach import KINDS, WATCHED_TYPES, Reach, changes_something, is_about_terms, last_day_of
from governance.messages import alerts
from governance.models import DataChange
from governance.record import audit
from governance.wording.data_changes import sender_of, title_of
from indices.models import Batch, Family
from indices.store.blocks import StoredTables
from indices.store.comparison import beside
from indices.store.keys import Record, records_of, shares_key

Status = DataChange.Status
_RECENT = timedelta(days=14)  # a family may still have to publish these days


@dataclass
class Sorted:
    """A file's rows: those that count at once, and those that wait for a second person."""

    counting: pd.DataFrame
    waiting: int = 0
    changes: list[DataChange] = field(default_factory=list)  # not saved yet

    @property
    def warning(self) -> str:
        rows = "1 row changes" if self.waiting == 1 else f"{self.waiting:,} rows change"
        return f"{rows} constituents or terms, and will not count without the confirmation of another member of staff."


def sort_rows(kind: str, table: pd.DataFrame, now: datetime) -> Sorted:
    """Pick the rows that need a second person, and those that will if their security joins an index.

    A row that repeats one that is waiting is left out, and nobody is asked twice. One that contradicts it waits too.
    """
    if kind not in KINDS or not (kind in ("actions", "closures") or Family.objects.exists()):
        return Sorted(table)
    table = table.reset_index(drop=True)
    rows = table[table["type"].isin(WATCHED_TYPES)] if kind == "actions" else table
    if rows.empty:
        return Sorted(table)
    stored = StoredTables(since=date.max)[kind]  # without the ordinary dividends
    asked = [each.table for each in DataChange.objects.filter(status=Status.OPEN, batch__kind=kind, counts=False)]
    repeats, contradicts = pd.Series(False, rows.index), pd.Series(False, rows.index)
    for waiting in asked:
        _old, new, differs = beside(kind, rows, waiting)
        repeats |= ~new & ~differs.any(axis=1)
        # A file of all the securities or facts repeats what counts today, which says nothing about a change.
        contradicts |= shares_key(kind, rows, waiting) & (kind in ("actions", "closures"))
    changing = changes_something(kind, rows, stored)
    repeats &= changing | contradicts
    rows = rows[(changing | contradicts) & ~repeats]
    reaches = Reach.of_all(now) if len(rows) else []
    old, new, _differs = beside(kind, rows, stored)
    groups: dict[tuple[str, str], list[tuple[Record, Record | None]]] = defaultdict(list)
    withheld = repeats.index[repeats].tolist()
    for position, row, earlier, is_new in zip(rows.index, records_of(rows), records_of(old), new, strict=True):
        if contradicts[position] or any(each.is_guarded and each.needs_from(kind, row) for each in reaches):
            status = Status.OPEN
            withheld.append(position)
        elif _may_come_to_matter(kind, row, bool(reaches), now):
            status = Status.DORMANT
        else:
            continue
        groups[status, row.get("id") or row.get("mic", "")].append((row, None if is_new else earlier))
    changes = [
        DataChange(
            status=status,
            subject=subject,
            rows=[row for row, _earlier in pairs],
            earlier=[earlier for _row, earlier in pairs],
            counts=status == Status.DORMANT,
        )
        for (status, subject), pairs in groups.items()
    ]
    return Sorted(table.drop(withheld), len(withheld), changes)


def _may_come_to_matter(kind: str, row: Record, any_family_runs: bool, now: datetime) -> bool:
    if kind == "taxes" or row.get("cancelled"):
        return False
    if is_about_terms(kind, row):
        return any_family_runs
    return last_day_of(row) >= now.date() - _RECENT


def file_changes(batch: Batch, changes: list[DataChange], now: datetime) -> None:
    """Save the changes that `sort_rows` found in a batch, and ask staff about those that wait."""
    for change in changes:
        change.batch = batch
    DataChange.objects.bulk_create(each for each in changes if each.status == Status.DORMANT)
    for change in (each for each in changes if each.status == Status.OPEN):
        ask(change, now)


def ask(change: DataChange, now: datetime) -> None:
    """Open the change, and tell operators and publishers by an alert and by mail."""
    change.status, change.asked_at, change.title = Status.OPEN, now, title_of(change)[:300]
    change.save()
    audit.record(
        "data_change.asked", change, actor=None, now=now, after={"batch": change.batch_id, "rows": change.rows}
    )
    message = f"To confirm: {change.title}. It came from {sender_of(change.batch)}, and needs a second person."
    alerts.raise_alert(f"data-change/{change.pk}/open", message, family=None, about=change, now=now)
