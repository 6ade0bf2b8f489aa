"""Refuses a file in which a column that is not read would change what its rows mean, whatever its header is."""

import re
from typing import NamedTuple

import pyarrow as pa

from indices.intake.adjusted import says_adjusted
from indices.intake.codes import CURRENCIES, currency_code
from indices.intake.draft import Draft
from indices.intake.headers import is_known
from indices.intake.numbers import is_no_value
from indices.intake.pairs import pair_in, quote_in
from indices.intake.reading import quoted
from indices.intake.sheet import SURE_POINT, trimmed
from indices.intake.statuses import SHORT_DAY, VOID
from indices.intake.units import unit_of

_SAMPLE = 100_000  # rows; enough for every file but the longest histories of prices
_YES, _NO = "(true|yes|y|x|1)$", "(false|no|n|0)$"
_NOT_ONE = r"(?![01](\.0*)?$)[0-9.]+$"
_UNSURE = "(indicative|estimated?|forecast|projected|provisional)$"


class _Sign(NamedTuple):
    """A cell that must not be lost. The patterns are matched in lower case, from the start of the text."""

    kinds: str
    header: str
    cell: str
    cure: str  # our column that would act on the cell, or else advice
    unless: str = ""  # our column that, if the file has it, says the same already


_SIGNS = [
    _Sign("actions prices compositions fx rates", "", VOID, "status"),
    _Sign("actions prices", "", _UNSURE, "status"),
    _Sign("actions prices compositions", rf"(is.?)?({VOID}|{_UNSURE})", _YES, "remove those rows"),
    _Sign("actions prices", "(is.?)?(confirmed|valid)$", _NO, "remove those rows"),
    _Sign("actions", "", "(non.?)?pid$|property income", "part"),
    _Sign(
        "actions",
        r".*(?<![a-z])pid(?![a-z])",
        ".*[1-9]",
        "give that part as an amount, in a column named PID",
        "reit_amount",
    ),
    _Sign("closures", "", SHORT_DAY, "status"),
    _Sign("closures", "", "open$", "status", "status"),
    _Sign("closures", "(is.?)?closed$", _NO, "remove the days on which the exchange trades"),
    _Sign("prices", "(price.?|quote.?)(multiplier|factor|scale|divisor)$|scale$", _NOT_ONE, "give each close in full"),
    _Sign("fx", "(units?|nominal|amount|multiplier|unit.?mult|quantity)$", _NOT_ONE, "give each rate for one unit"),
    _Sign("rates", "", "(bps?|basis points)$", "put the unit in the header of the rates, as in Rate (bp)"),
]


def refuse_telling_columns(draft: Draft) -> None:
    """Refuse an unread column of currencies, statuses or multipliers, unless the sender chose to leave it out."""
    of_kind = [sign for sign in _SIGNS if draft.reading.kind in sign.kinds.split() and sign.unless not in draft.columns]
    for header, cells in draft.unused.items():
        signs = [sign for sign in of_kind if re.match(sign.header, header.lower())]
        is_figures = all(cell[:1].isdigit() for cell in cells.slice(0, 20).to_pylist())
        texts = [] if is_figures and not any(sign.header for sign in signs) else _texts(cells)
        found = [(text, sign.cure) for sign in signs for text in texts if re.match(sign.cell, text.lower())]
        if lost := next(iter(found), None) or _lost_unit(draft, header, texts) or _lost_basis(draft, header, texts):
            said, cure = lost
            cure = cure if " " in cure else f"read it with --column {quoted(f'{header}={cure}')}"
            raise draft.reading.refusal(
                f"the column {quoted(header)} says {quoted(said)}, which would be lost; {cure}, "
                f"or leave the column out with --column {quoted(f'{header}=')}"
            )


def _lost_unit(draft: Draft, header: str, texts: list[str]) -> tuple[str, str] | None:
    """Find the currency of closes or amounts, or the direction of exchange rates, in a file that gives no other."""
    kind = draft.reading.kind
    is_money = texts and all(map(_is_currency, texts))
    if kind in ("prices", "actions") and is_money and not is_known(header) and "currency" not in draft.columns:
        return texts[0], "currency"
    if kind != "fx" or "base" in draft.columns or draft.options.base or not texts:
        return None
    labels = draft.columns["currency"].distinct[1]
    if pair_in(draft.columns["per_eur"].headers[0]) or any(map(pair_in, labels)):
        return None
    for text in texts:
        if quote_in(text) or ((pair := pair_in(text)) and pair.base != "EUR"):
            return text, "say so in the header of the rates"
    return (texts[0], "base") if is_money and set(texts) != set(labels) else None


def _is_currency(text: str) -> bool:
    # A single letter is more often a flag than pence or rand.
    is_word = not (len(text) == 1 and text.isalpha()) and (unit := unit_of(text)) and unit.is_money
    return currency_code(text) in CURRENCIES or bool(is_word)


def _lost_basis(draft: Draft, header: str, texts: list[str]) -> tuple[str, str] | None:
    """Find a cell that calls the closes adjusted, or a total return."""
    name = header.lower()
    if draft.reading.kind != "prices" or draft.options.accept_adjusted or re.search("name|company|issuer", name):
        return None
    codes = "([gn]?tri?|[gn]r)$" if re.search("type|series|variant", name) else "$"
    pattern = _YES if re.fullmatch("(is.?)?adjusted", name) else codes
    said = (text for text in texts if says_adjusted(text) or re.match(pattern, text.lower()))
    return next(((text, "an index needs closes as traded, so use --accept-adjusted") for text in said), None)


def _texts(cells: pa.ChunkedArray) -> list[str]:
    different = cells.slice(0, _SAMPLE).cast(pa.string()).unique()[:2000].to_pylist()
    return [text.replace(SURE_POINT, ".") for cell in different if not is_no_value(text := trimmed(cell[:200]))]
