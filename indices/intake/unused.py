"""Refuses a file in which a column that is not read would change what its rows mean, whatever its header is."""

import re

import pyarrow as pa

from indices.intake.codes import CURRENCIES, currency_code
from indices.intake.draft import Draft
from indices.intake.headers import is_known, is_one_of
from indices.intake.numbers import is_no_value
from indices.intake.reading import quoted
from indices.intake.sheet import trimmed
from indices.intake.statuses import SHORT_DAY, VOID

_SAMPLE = 100_000  # rows; enough for every file but the longest histories of prices
# For each kind, what a cell may say and the column of ours that would act on it.
_TELLTALES = {
    "actions": {"status": VOID, "part": r"(?:non.?)?pid$|property income"},
    "closures": {"status": SHORT_DAY},
    "prices": {"status": rf"{VOID}|indicative$|estimated?$"},
    "compositions": {"status": VOID},
}


def refuse_telling_columns(draft: Draft) -> None:
    """Refuse an unread column of currencies, statuses or multipliers, unless the sender chose to leave it out."""
    kind = draft.reading.kind
    for header, cells in draft.unused.items():
        texts = [] if _is_figures(cells) else _texts(cells)
        for column, pattern in _TELLTALES.get(kind, {}).items():
            if said := next((text for text in texts if re.match(pattern, text.lower())), None):
                raise _refusal(draft, header, said, f"read it with --column {quoted(f'{header}={column}')}")
        is_codes = texts and not is_known(header) and all(currency_code(text) in CURRENCIES for text in texts)
        if is_codes and kind in ("prices", "actions") and "currency" not in draft.columns:
            raise _refusal(draft, header, texts[0], f"read it with --column {quoted(f'{header}=currency')}")
        is_flag = kind == "prices" and is_one_of(header, "adjusted, is adjusted") and not draft.options.accept_adjusted
        if is_flag and (said := next((text for text in texts if text.lower() in ("true", "yes", "y")), None)):
            raise _refusal(draft, header, said, "an index needs closes as traded, so use --accept-adjusted")
        is_multiplier = kind == "fx" and is_one_of(header, "unit, units, nominal, amount, multiplier, unit mult")
        if is_multiplier and (said := next((text for text in _texts(cells) if re.fullmatch("[2-9]|10+", text)), None)):
            raise _refusal(draft, header, said, "give each rate for one unit")


def _is_figures(cells: pa.ChunkedArray) -> bool:
    return all(cell[:1].isdigit() for cell in cells.slice(0, 20).to_pylist())


def _texts(cells: pa.ChunkedArray) -> list[str]:
    different = cells.slice(0, _SAMPLE).cast(pa.string()).unique()[:2000].to_pylist()
    return [text for cell in different if not is_no_value(text := trimmed(cell[:200]))]


def _refusal(draft: Draft, header: str, said: str, cure: str) -> Exception:
    return draft.reading.refusal(
        f"the column {quoted(header)} says {quoted(said)}, which would be lost; {cure}, "
        f"or leave the column out with --column {quoted(f'{header}=')}"
    )
