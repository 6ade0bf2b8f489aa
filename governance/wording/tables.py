"""The figures and tables of announcements, as text."""

from collections.abc import Iterable, Sequence
from typing import Any

from indices.daily.forward_view import ForwardView
from indices.models import Security

TextTable = dict[str, Any]


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> list[TextTable]:
    """Return a list that holds the one table, or an empty list if it has no rows.

    An announcement's table is public unless `governance.clients.redaction` knows its columns.
    """
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    return [{"title": title, "columns": list(columns), "rows": cells}] if cells else []


def as_text(table: TextTable) -> str:
    """Write a table for a plain e-mail, with one line for each row."""
    lines = (" | ".join(" ".join(cell.split()) for cell in row) for row in [table["columns"], *table["rows"]])
    return "\n".join([table["title"], *lines])


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:,.6f}".rstrip("0").rstrip(".")


def percent(fraction: float | None) -> str:
    return "" if fraction is None else f"{fraction:.2%}"


def names_of(securities: Iterable[str]) -> dict[str, str]:
    wanted = set(securities)
    return dict.fromkeys(wanted, "") | dict(Security.objects.filter(code__in=wanted).values_list("code", "name"))


def named(security: str) -> str:
    return str(Security.objects.filter(code=security).first() or security)


def basket_named(view: ForwardView, basket: str) -> str:
    """Return the family's name, with the basket's if it has several."""
    return f"{view.family} ({basket})" if len(view.state.baskets) > 1 else str(view.family)
