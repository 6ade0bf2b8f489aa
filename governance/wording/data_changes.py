"""Rows of market data in words: what they say, and who sent them."""

from typing import Any

from governance.models import DataChange
from governance.wording.actions import type_in_words
from governance.wording.people import person
from governance.wording.tables import TextTable, figure, named, table
from indices.engine.market.tables import TABLES
from indices.models import Batch
from indices.store.keys import Record

Source = Batch.Source
_DOORS = {
    Source.COMMAND: "the load command",
    Source.UPLOAD: "an upload",
    Source.API: "the API",
    Source.INBOX: "the inbox folder",
    Source.FORM: "a form",
    Source.OVERRIDE: "an override",
    Source.DEMO: "the demo's vendor",
}
_COLUMNS = {"mic": "Exchange", "reit": "REIT", "percent": "Rate (%)", "reit_percent": "Rate for REITs (%)"}
_TERMS = {"currency": "currency", "country": "country", "mic": "exchange", "reit": "REIT status"}


def sender_of(batch: Batch) -> str:
    """Say who sent a batch, and how. For confirmed rows, name the sender and the second person."""
    if batch.source == Source.CONFIRMED and (change := DataChange.objects.filter(stored_as=batch).first()):
        return f"{sender_of(change.batch)}, confirmed by {change.answered_by and person(change.answered_by)}"
    if batch.source == Source.UNDO:
        return "the undoing of an earlier batch"
    door = _DOORS.get(Source(batch.source), batch.get_source_display())
    return f"{person(batch.loaded_by)}, through {door}" if batch.loaded_by else door


def row_in_words(kind: str, row: Record) -> str:
    """Name a row by its key."""
    if kind == "actions":
        other = f", with {named(row['other_id'])}" if "other_id" in row else ""
        return f"{type_in_words(row['type'])} of {named(row['id'])} on {row['ex_date']}{other}"
    if kind == "taxes":
        return f"Withholding tax of {row['country']}" + (f" from {row['from']}" if "from" in row else "")
    if kind == "closures":
        return f"{row['mic']} is {'open' if row.get('open') else 'closed'} on {row['date']}"
    subject = named(row["id"]) if "id" in row else row.get("currency") or row["name"]
    subject += f", held by {row['holder']}" if "holder" in row else ""
    return subject + (f" on {row['date']}" if "date" in row else "")


def title_of(change: DataChange) -> str:
    row, earlier = change.rows[0], change.earlier[0] or {}
    title = row_in_words(change.kind, row)
    if change.kind in ("securities", "facts"):
        terms = (words for name, words in _TERMS.items() if name in row and row[name] != earlier.get(name))
        title = f"New {' and '.join(terms)} for {title}"
    elif change.kind == "actions" and (earlier or row.get("cancelled")):
        title += " is cancelled" if row.get("cancelled") else " has new terms"
    more = len(change.rows) - 1
    return title + (f", and {more} more {'row' if more == 1 else 'rows'}" if more else "")


def rows_table(change: DataChange) -> list[TextTable]:
    return table("The rows", ["Row", "Term", "Was", "Becomes"], lines_of(change.kind, change.rows, change.earlier))


def lines_of(kind: str, rows: list[Record], stored: list[Record | None]) -> list[list[str]]:
    """List each cell that the rows state or clear, beside what was stored: the row, the term, and both values."""
    layout, lines = TABLES[kind], []
    for row, earlier in zip(rows, stored, strict=True):
        before = earlier or {}
        # In the securities and the facts, an empty cell changes nothing.
        names = [name for name in (row if layout.has_facts else before | row) if name not in layout.key]
        cells = [
            [_COLUMNS.get(name, type_in_words(name)), _cell(before.get(name)), _cell(row.get(name))]
            for name in names
            if not layout.has_facts or before.get(name) != row[name]
        ]
        words = row_in_words(kind, row) + (f" (table {row['table']})" if kind == "taxes" else "")
        lines += [[words, *each] for each in cells or [["", "", "Entered"]]]
    return lines


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return figure(value) if isinstance(value, int | float) else value or ""
