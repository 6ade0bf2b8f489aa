"""Recognises the columns that the vocabulary cannot settle, by the form of a header or by the cells below it."""

import re
from collections.abc import Callable

from indices.engine.market.action_types import ACTION_TYPES
from indices.intake import vocabulary
from indices.intake.action_rows import type_of
from indices.intake.adjusted import says_as_traded
from indices.intake.codes import COUNTRIES, CURRENCIES, country_code
from indices.intake.dividend_parts import tax_of
from indices.intake.exchanges import mic_of
from indices.intake.headers import candidates, chosen_for, is_known, is_one_of, names_for
from indices.intake.numbers import is_no_value
from indices.intake.options import Options
from indices.intake.pairs import names_rate
from indices.intake.sheet import Row
from indices.intake.units import NO_UNIT, unit_of
from indices.intake.values import flag_of

# For each kind, our columns that can be told by their cells, with a test of one cell.
_BY_CELLS: dict[str, dict[str, Callable[[str], object]]] = {
    "actions": {"part": tax_of, "note": lambda cell: type_of(cell) in ACTION_TYPES},
    "holdings": {
        "mic": mic_of,
        "currency": lambda cell: cell in CURRENCIES,
        "country": lambda cell: country_code(cell) in COUNTRIES,
    },
}
_MOST_CELLS = 0.8  # a fund also holds cash and futures, which have no country or exchange
_OF_THE_FUND = re.compile("(?i)fund|base|report|portfolio")
_RECORD_KEY = 30  # characters; no security's id is as long


def implied_columns(headers: Row, rows: list[Row], kind: str, options: Options) -> dict[str, str]:
    """Map headers to our columns, as the option `columns` does. What the sender has chosen is left alone."""
    free = [header for header in headers if header and chosen_for(header, options.columns) is None]
    implied = {header: to for header, to in _by_form(free, kind).items() if to not in options.columns.values()}
    if kind not in _BY_CELLS:
        return implied
    named = candidates(headers, kind, implied | options.columns)
    taken = {place: column for column, places in named.items() for place in places}
    for place, header in enumerate(headers):
        cells = [row[place] for row in rows if place < len(row) and not is_no_value(row[place])]
        if not cells or header not in free:
            continue
        if taken.get(place) == "reit_amount" and all(flag_of(cell) is not None for cell in cells):
            implied[header] = "part"  # Yes or No under PID
        elif taken.get(place) == "id" and "ticker" in named and min(map(len, cells)) > _RECORD_KEY:
            implied[headers[named["ticker"][0]]] = "id"
        elif place not in taken and (column := _by_cells(header, cells, kind, {*named, *implied.values()})):
            implied[header] = column
    return implied


def _by_cells(header: str, cells: Row, kind: str, present: set[str]) -> str | None:
    if kind == "holdings" and (is_known(header) or _OF_THE_FUND.search(header)):
        return None
    if kind == "actions" and "type" in present and not any(tax_of(cell) in ("reit", "non-pid") for cell in cells):
        return None
    for column, fits in _BY_CELLS[kind].items():
        is_plain = column == "part" and all(tax_of(cell) == "ordinary" for cell in cells)  # a type, and no part
        if column not in present and not is_plain and sum(map(bool, map(fits, cells))) >= _MOST_CELLS * len(cells):
            return column
    return None


def _by_form(headers: Row, kind: str) -> dict[str, str]:
    if kind == "prices" and not any(is_one_of(header, vocabulary.AS_TRADED) for header in headers):
        return {header: "close" for header in headers if says_as_traded(header)}
    return _rates(headers) if kind == "fx" else _amounts(headers) if kind == "actions" else {}


def _rates(headers: Row) -> dict[str, str]:
    """A header such as "Units per USD" is the rate. Beside "Quote currency", a plain "Currency" is the base."""
    named = candidates(headers, "fx", {})
    found = {} if "per_eur" in named else dict.fromkeys([each for each in headers if names_rate(each)][:1], "per_eur")
    if "base" not in named and any(is_one_of(header, vocabulary.QUOTE_CURRENCY) for header in headers):
        found |= {header: "base" for header in headers if is_one_of(header, vocabulary.CURRENCY)}
    return found


def _amounts(headers: Row) -> dict[str, str]:
    """A header such as "Pence per share" is the amount. Beside "PID", "Ordinary" is the rest and not the whole."""
    names = names_for("actions")
    if any(is_one_of(header, names["reit_amount"]) for header in headers):
        return {header: "ordinary_amount" for header in headers if is_one_of(header, vocabulary.ORDINARY)}
    if any(is_one_of(header, names["amount"]) for header in headers):
        return {}
    return {header: "amount" for header in headers if "per" in header.lower() and (unit_of(header) or NO_UNIT).is_money}
