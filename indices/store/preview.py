"""What loading a file would do, before it is loaded."""

from datetime import date
from typing import TypedDict, cast

from django.db.models import Max, Min

from indices.intake import Reading
from indices.models import Batch, Run
from indices.store.batches import check_loadable, fact_types
from indices.store.comparison import cell_text, compare

SHOWN = 10


class FaultyRow(TypedDict):
    file: str
    row: int
    column: str
    value: str
    problem: str
    message: str


Replacement = TypedDict("Replacement", {"row": str, "column": str, "was": str, "is": str})
PublishedDays = TypedDict("PublishedDays", {"family": str, "name": str, "from": str, "to": str})


class Preview(TypedDict):
    file: str
    kind: str
    rows: int
    notes: list[str]
    warnings: list[str]
    fault_count: int
    faults: list[FaultyRow]
    columns: list[str]
    first_rows: list[list[str]]
    new: int
    unchanged: int
    changed: int
    changes: list[Replacement]
    published_days: list[PublishedDays]
    earlier_batch: int | None


def preview_of(reading: Reading, earlier: Batch | None) -> Preview:
    """Describe what loading the file would add and change, without storing anything.

    `earlier` is the batch that already holds the same file. Raise DataError for compositions, or for a fact whose type
    differs from that in earlier files.
    """
    kind, table = reading.kind, reading.table
    check_loadable(reading.name, kind)
    fact_types(reading.name, kind, table)
    comparison, head = compare(kind, table), table.head(SHOWN).dropna(axis="columns", how="all")
    return {
        "file": reading.name,
        "kind": kind,
        "rows": len(table),
        "notes": reading.notes,
        "warnings": reading.warnings,
        "fault_count": reading.fault_count,
        "faults": [cast(FaultyRow, vars(fault) | {"message": str(fault)}) for fault in reading.faults],
        "columns": list(map(str, head.columns)),
        "first_rows": [list(map(cell_text, row)) for row in head.itertuples(index=False)],
        "new": comparison.new,
        "unchanged": comparison.same,
        "changed": comparison.changed,
        "changes": [{"row": row, "column": name, "was": old, "is": new} for row, name, old, new in comparison.examples],
        "published_days": _published_among(comparison.days),
        "earlier_batch": earlier.pk if earlier else None,
    }


def _published_among(days: set[date]) -> list[PublishedDays]:
    """Return, for each family, the first and last published day that the file affects."""
    spans = Run.objects.published().values_list("family__code", "family__name").annotate(Min("first_day"), Max("day"))
    return [
        {
            "family": code,
            "name": name,
            "from": str(max(min(touched), first)),
            "to": str(last if date.min in touched else max(*touched, first)),
        }
        for code, name, first, last in spans.order_by("family__name")
        if (touched := [day for day in days if day <= last])
    ]
