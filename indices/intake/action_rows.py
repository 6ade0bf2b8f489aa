"""Turns the rows of a vendor's dividend or split history into actions of our types."""

import re

import pandas as pd

from indices.engine.market.action_types import ACTION_TYPES, DISTRIBUTIONS
from indices.intake.dividend_parts import PERIOD, tax_of
from indices.intake.draft import Draft
from indices.intake.headers import AMOUNTS, snake_case
from indices.intake.values import categorical, rewrite

_PAYMENT = r"(_?(cash|dividende?|dividendo|div|distribution|payment))*"
# Each of our types, with a pattern for what vendors call it.
_NAMES = {
    "dividend": rf"cd|dvca|acompte|solde|((regular|ordinary|normal|income|{PERIOD})_?)*{_PAYMENT}",
    "special_dividend": rf"sc|sonderdividende|(({PERIOD})_)?(special|extra|extraordinary|exceptional){_PAYMENT}",
    "split": "(stock|share|forward)_(stock_)?split|subdivision|sub_division",
    "reverse_split": "reverse_(stock|share)_split|(share_)?consolidation",
    "spin_off": "spinoff",
    "rights": "rights_(issue|offering)",
    "bonus": "bonus_(issue|shares)",
    "capital_return": "return_of_capital|capital_repayment",
    "nationalisation": "nationalization",
    "ticker_change": "symbol_change",
}
_SPLITS = ["split", "reverse_split", "conversion"]


def type_of(text: str) -> str:
    """Return our type of action for a vendor's word, such as dividend for "Interim". Other words stay as they are."""
    name = snake_case(text[:200])
    if not name or name in ACTION_TYPES:
        return name or text
    known = next((kind for kind, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
    if not known and (rest := _without_period(name)) != name:
        known = "special_dividend" if rest == "special" else None if rest or name.isdigit() else "dividend"
    return known or ("dividend" if tax_of(text) in ("reit", "non-pid") and "special" not in name else name)


def _without_period(name: str) -> str:
    """Drop the words that only say which payment is meant, as in "FY23 Final" or "Quarter 1 dividend"."""
    return "_".join(
        word for word in name.split("_") if not re.fullmatch(rf"{PERIOD}|quarter|(fy)?\d*|{_PAYMENT}", word)
    )


def read_types(draft: Draft) -> None:
    """Give each row one of our types, and a ratio from its old and new shares. Leave out days without an action."""
    draft.values["stated type"] = draft.values["type"]
    rewrite(draft, "type", type_of)
    if "note" in draft.values and not draft.layout.places_of("type"):
        codes, notes = draft.coded("note")
        named = [kind if (kind := type_of(note)) in DISTRIBUTIONS else None for note in notes]
        types, noted = draft["type"].astype("str"), pd.Series(categorical(named, codes)).astype("str")
        draft.values["type"] = pd.Categorical(types.mask(noted.notna() & (types == "dividend"), noted))
    if "ratio_from" in draft.values or "ratio_to" in draft.values:
        _ratio_from_two_columns(draft)
    if draft.layout.has_typed_columns:
        _leave_out_quiet_days(draft)
    if draft.options.type and draft.layout.places_of("type"):  # it fills the gaps in the file's own column
        types = draft.values["type"]
        draft.values["type"] = categorical([type_of(draft.options.type), *types.categories], types.codes + 1)


def _leave_out_quiet_days(draft: Draft) -> None:
    """A history may have a row for every day. A part of a dividend that lacks its amount stays, and becomes a fault."""
    is_single = len(draft.layout.blocks) == 1
    paid = sum(draft[name].fillna(0).abs() for name in AMOUNTS)
    is_empty = ~pd.concat([draft[name].notna() for name in (*AMOUNTS, "ratio")], axis="columns").any(axis="columns")
    is_cancelled = draft["cancelled"].isin([True])  # it need not repeat its terms
    stays = (is_cancelled | (is_empty & draft["part"].notna())) & is_single
    dropped = draft.leave_out((paid == 0) & draft["ratio"].fillna(0).isin([0, 1]) & ~stays) & is_empty.to_numpy()
    if is_single and dropped.any():
        first = draft.rows[dropped.argmax()]
        draft.reading.warn(f"rows with no amount or ratio are left out: {dropped.sum():,}, from row {first}")


def _ratio_from_two_columns(draft: Draft) -> None:
    old, new = draft["ratio_from"], draft["ratio_to"]
    given = old.notna() | new.notna()
    for name, shares in (("ratio_from", old), ("ratio_to", new)):
        draft.reject(given & ~(shares > 0), name, "is not a number of shares above zero")
    # For a bonus or a rights issue, "from 4 to 5" could mean one new share or five.
    draft.reject(given & ~draft["type"].isin(_SPLITS), "ratio_to", "is only understood for a split; give a ratio")
    ratios = new / old
    draft.reject((draft["ratio"] / ratios - 1).abs() > 1e-3, "ratio", "is not the new shares divided by the old")
    draft.values["ratio"] = ratios.fillna(draft["ratio"]).to_numpy()
    draft.discard("ratio_from", "ratio_to")
