"""Figures as the site prints them."""

from decimal import Decimal
from functools import cache
from importlib.resources import files

from django import template
from django.utils.html import format_html

from governance.clients.redaction import Reading
from governance.models import Announcement
from governance.wording.rules import parameter_in_words, value_in_words
from governance.wording.tables import TextTable
from indices.models import Index
from portal.files.basket_figures import OTHERS

register = template.Library()
register.filter(parameter_in_words)
register.filter(value_in_words)

_USUAL_STATES = {"on_time": "good", "due": "wait", "starting": "", "ended": ""}


@register.filter
def level(figure: Decimal | None) -> str:
    """Show every published digit, with those past the fourth decimal in smaller type."""
    if figure is None:
        return "–"
    whole, point, decimals = f"{figure:,f}".partition(".")
    return (
        format_html("{}{}{}<small>{}</small>", whole, point, decimals[:4], decimals[4:])
        if decimals[4:]
        else f"{figure:,f}"
    )


@register.filter
def change(fraction: float | None) -> str:
    """Show a change as a percentage with its sign, so that colour is never the only clue."""
    if fraction is None:
        return "–"
    text = f"{fraction:+,.2%}".replace("-", "−")
    if text[1:] == "0.00%":
        return text[1:]
    return format_html('<span class="{}">{}</span>', "up" if fraction > 0 else "down", text)


@register.filter
def in_millions(amount: float) -> str:
    return f"{amount / 1e6:,.0f} million" if amount >= 1e8 else f"{amount:,.0f}"


@register.filter
def identifiers(row: dict[str, str]) -> str:
    """List what tells a constituent from others, without repeating an id that is its ISIN or its ticker."""
    known = (row[name] for name in ("id", "isin", "ticker", "exchange", "country"))
    return " · ".join(dict.fromkeys(filter(None, [*known, row["sector"].replace("_", " ")])))


@register.filter
def public_summary(announcement: Announcement) -> str:
    return Reading(announcement, in_full=False).summary


@register.filter
def labelled_rows(table: TextTable) -> list[list[tuple[str, str]]]:
    """Pair each cell with its column's name, which a phone shows beside it."""
    return [list(zip(table["columns"], row, strict=False)) for row in table["rows"]]


@register.filter
def is_unusual(state: str) -> bool:
    return state not in _USUAL_STATES


@register.filter
def state_badge(state: str) -> str:
    tone = _USUAL_STATES.get(state, "bad")
    return format_html('<span class="badge {}">{}</span>', tone, state.replace("_", " ").capitalize())


@register.filter
def type_name(code: str) -> str:
    return Index.Type(code).label


@register.filter
def by_country_name(weights: dict[str, float]) -> dict[str, float]:
    return {_countries().get(code, code): weight for code, weight in weights.items()}


@cache
def _countries() -> dict[str, str]:
    """Return country names by code, from the time-zone database. Two of its names are replaced by the usual ones."""
    lines = files("tzdata.zoneinfo").joinpath("iso3166.tab").read_text("utf-8").splitlines()
    names = {line[:2]: line[3:] for line in lines if not line.startswith("#")}
    return names | {"GB": "United Kingdom", "KR": "South Korea"}


@register.filter
def largest(weights: dict[str, float], count: int = 9) -> list[tuple[str, float]]:
    """Keep the `count` largest weights and add up the rest, so that a factsheet fits on one sheet."""
    ranked = list(weights.items())
    rest = ranked[count:]
    return [*ranked[:count], (OTHERS, sum(weight for _, weight in rest))] if rest[1:] else ranked
