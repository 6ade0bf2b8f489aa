"""Brings each figure from the unit that its file states to the unit in which it is stored.

A unit can stand in the cell, in the header, in a column of currencies or in the file's titles. Closes and the prices of
actions are stored in the security's quote currency, amounts in any currency, counts in ones, and shares of a whole as
fractions.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from indices.engine.market.tables import TABLES
from indices.intake.draft import NOTHING, Coded, Draft
from indices.intake.headers import AMOUNTS, COUNTS, MONEY, says_percent
from indices.intake.numbers import Floats
from indices.intake.reading import listed, quoted
from indices.intake.register import Register
from indices.intake.sheet import Mask
from indices.intake.units import NO_UNIT, Unit, currency_in_titles, main_currency, unit_of
from indices.intake.values import categorical

_PERCENTAGES = {"percent", "reit_percent"}
_COUNTED_IN_SHARES = ["shares", "inclusion"]  # the types of action whose amount is not money


def shifted(values: Floats, powers: np.ndarray | int) -> Floats:
    """Multiply by powers of ten without the noise of binary arithmetic: 8.8 pounds are exactly 880 pence."""
    with np.errstate(all="ignore"):
        rough = values * 10.0**powers
        scale = 10.0 ** np.clip(14 - np.floor(np.log10(np.abs(rough))), 0, 22)
        return np.where(powers == 0, values, np.round(rough * scale) / scale)


def from_percent(percentages: Floats) -> Floats:
    return shifted(percentages, -2)


def header_units(draft: Draft, name: str) -> Coded:
    """Return the unit that the header above each cell of a column gives it."""
    layout = draft.layout
    units = [layout.units.get(block.places.get(name, -1), NO_UNIT) for block in layout.blocks]
    different = list(dict.fromkeys(units))
    places = np.array(list(map(different.index, units)), np.int16)
    return (places[:1] if len(different) == 1 else places.repeat(len(draft.rows) // len(units))), different


def _is_bare(draft: Draft, name: str) -> bool:
    return draft.columns[name].signs is NOTHING and header_units(draft, name)[1] == [NO_UNIT]


def scale_figures(draft: Draft) -> None:
    """Apply thousands, millions, percent signs and basis points. Reject a currency on a figure that is not money."""
    for name, values in list(draft.values.items()):
        if isinstance(values, np.ndarray) and values.dtype == float and name not in MONEY | {"per_eur"}:
            header = draft.columns[name].headers[0]
            if not _is_bare(draft, name) or says_percent(header):
                places, found = draft.combinations(draft.columns[name].signs, header_units(draft, name))
                units = [(unit_of(sign or "") or NO_UNIT, above) for sign, above in found]
                _scale(draft, name, places, units)
                _check_not_money(draft, name, places, [cell for cell, _ in units])


def _is_fact(draft: Draft, name: str) -> bool:
    return (
        TABLES[draft.reading.kind].has_facts and name not in ("shares", "free_float") and not draft.layout.is_holdings
    )


def _scale(draft: Draft, name: str, places: np.ndarray, units: list[tuple[Unit, Unit]]) -> None:
    header = draft.columns[name].headers[0]

    def power(cell: Unit, above: Unit) -> int:
        if _is_fact(draft, name):  # its name keeps the header's unit, as in market_cap_eur_m
            above = NO_UNIT
        is_percent = cell.is_percent or above.is_percent or says_percent(header)
        to_fraction = is_percent and name not in _PERCENTAGES | COUNTS
        # The M of 1.2M has been read with the number, and a cell's own unit wins over the header's.
        return (0 if cell.power or cell.is_percent else above.power) - 2 * to_fraction

    powers = np.array([power(*each) for each in units], np.int8)
    if powers.any():
        draft.values[name] = shifted(draft.values[name], powers[places])
        if name in _PERCENTAGES | COUNTS:
            draft.reading.note(f"The figures in {quoted(header)} are multiplied by {10.0 ** max(powers, key=abs):,g}.")
        else:
            draft.reading.note(f"The percentages in {quoted(header)} become fractions.")


def _check_not_money(draft: Draft, name: str, places: np.ndarray, cells: list[Unit]) -> None:
    money = [(unit.currencies, unit.is_minor) if unit.is_money else None for unit in cells]
    in_money = np.array([*map(bool, money)], bool)[places] & draft.standing
    if not in_money.any():
        return
    header = draft.columns[name].header(int(in_money.argmax()))
    if name == "volume":
        draft.values[name] = np.where(in_money, np.nan, draft.values[name])
        draft.reading.warn(f"the volumes in {quoted(header)} are money, not numbers of shares, and are left out")
    elif _is_fact(draft, name):
        first = money[places[in_money.argmax()]]
        other = np.array([each not in (None, first) for each in money])[places]
        draft.reject(other, name, f"is in another currency than the rows above (to keep it, use --text-fact {name})")
        draft.reading.note(f"The fact {name} is kept without its currency.")
    else:
        draft.reject(in_money, name, "is an amount of money, which this column does not hold")


class _Outcome(NamedTuple):
    power: int = 0  # of ten, by which to multiply the figure
    currency: str | None = None  # that it is then in, if that is known
    problem: str = ""


def convert_currencies(draft: Draft, register: Register | None) -> None:
    """Convert between a currency and its minor unit. Reject a close or a price that is in another currency."""
    if draft.reading.kind == "prices":
        if "currency" in draft.values or not _is_bare(draft, "close") or _default_unit(draft) != NO_UNIT:
            quotes = register.quote_currencies(draft, "id") if register else NOTHING
            currencies = _convert(draft, "close", draft.standing, draft.coded("currency"), quotes, must_match=True)
            if not register and len(currencies.categories):
                draft.reading.note(
                    f"The closes are in {listed(currencies.categories)}. "
                    "On loading they are checked against each security's currency, and pounds become pence."
                )
        draft.discard("currency")
    elif draft.reading.kind == "actions":
        _convert_actions(draft, register)


def _convert_actions(draft: Draft, register: Register | None) -> None:
    names = [name for name in (*AMOUNTS, "price") if name in draft.columns]
    is_stated = _default_unit(draft) != NO_UNIT or not all(_is_bare(draft, name) for name in names)
    if not is_stated and not ("currency" in draft.values and "price" in names):
        return
    quotes = register.quote_currencies(draft, "id") if register else NOTHING
    column, paid_in = draft.coded("currency"), _texts(draft["currency"])
    has_amount = pd.Series(False, paid_in.index)
    for name in (name for name in names if name != "price"):
        rows = draft[name].notna() & ~draft["type"].isin(_COUNTED_IN_SHARES)
        # The first amount of a row settles its currency, and its other amounts must be in that currency too.
        for these, settled in ((rows & ~has_amount, False), (rows & has_amount, True)):
            if these.any():
                target = _coded(paid_in.fillna(_texts(pd.Series(_expanded(draft, quotes))))) if settled else quotes
                found = _convert(draft, name, these.to_numpy(), column, target, must_match=settled)
                paid_in = paid_in if settled else _texts(pd.Series(found)).fillna(paid_in)
        has_amount |= rows
    if "price" in names:
        # A row's currency is that of its amount, or the new currency of a listing. Otherwise it is the price's.
        is_prices = ~has_amount & ~draft["type"].isin(["redenomination", "listing_change"])
        if register and "other_id" in draft.values:  # a spun-off share is priced in its own currency
            of_child = draft["type"].isin(["spin_off", "demerger"]) & draft["other_id"].notna()
            child, parent = _expanded(draft, register.quote_currencies(draft, "other_id")), _expanded(draft, quotes)
            quotes = _coded(_texts(pd.Series(child)).where(of_child, _texts(pd.Series(parent))))
        own = (np.where(is_prices, column[0], -1), column[1])
        found = _convert(draft, "price", draft["price"].notna().to_numpy(), own, quotes, must_match=True)
        paid_in = _texts(pd.Series(found)).where(is_prices).fillna(paid_in)
    draft.values["currency"] = pd.Categorical(paid_in)


def _texts(column: pd.Series) -> pd.Series:
    return column.astype("str")


def _coded(texts: pd.Series) -> Coded:
    codes, values = pd.factorize(texts)
    return codes, values.tolist()


def _expanded(draft: Draft, column: Coded) -> pd.Categorical:
    return categorical(list(column[1]), np.broadcast_to(column[0], len(draft.rows)))


def _default_unit(draft: Draft) -> Unit:
    """Return the currency of figures that state none: the sender's, or else the one in the file's titles."""
    if not (given := draft.options.currency):
        return currency_in_titles(draft.layout.titles)
    if not (unit := unit_of(given)) or not unit.is_money:
        raise draft.reading.refusal(f"--currency is {quoted(given)}, which is not a currency code such as EUR or GBX")
    return unit


def _convert(draft: Draft, name: str, rows: Mask, column: Coded, targets: Coded, *, must_match: bool) -> pd.Categorical:
    """Convert these rows of a column, and return the currency that each is then in."""
    default = _default_unit(draft)
    places, found = draft.combinations(draft.columns[name].signs, header_units(draft, name), column, targets)
    outcomes = [_outcome(sign, above, beside, target, default, must_match) for sign, above, beside, target in found]
    if any(each.problem for each in outcomes):
        wrong = np.array([bool(each.problem) for each in outcomes])[places] & rows
        draft.reject(wrong, name, lambda position: outcomes[places[position]].problem)
    rows = rows & draft.standing
    powers = np.array([each.power for each in outcomes], np.int8)[places] * rows
    if count := np.count_nonzero(powers):
        draft.values[name] = shifted(draft.values[name], powers)
        first = int(np.flatnonzero(powers)[0])
        draft.reading.warn(
            f"figures are converted from the unit that the file states: {count:,}, as in row {draft.rows[first]}, "
            f"where {quoted(draft.columns[name].text(first))} becomes {draft.values[name][first]:.15g} "
            f"{outcomes[places[first]].currency or 'in the main unit'}"
        )
    return categorical([each.currency for each in outcomes], np.where(rows, places, -1)).remove_unused_categories()


def _outcome(
    sign: str | None, above: Unit, beside: str | None, target: str | None, default: Unit, must_match: bool
) -> _Outcome:
    """Settle one figure's currency from its cell, its header and its row's currency, in that order of authority."""
    unit = NO_UNIT
    for text, stated in ((sign, unit_of(sign or "")), ("", above), (beside, unit_of(beside or ""))):
        if text and not (stated and stated.is_money):
            return _Outcome(problem=f"is in {quoted(text)}, which is not a currency such as EUR or GBX")
        stated = stated or NO_UNIT
        # 4.5p in a row that says GBP is pence. £0.12 in a row that says GBX is a contradiction.
        both = None if unit.currencies and not unit.is_minor and stated.is_minor else unit.with_(stated)
        if not both:
            return _Outcome(problem="is not in the currency that its row or its header gives")
        unit = both
    if not unit.is_money:
        unit = unit.with_(default) or unit
    elif not unit.code:
        unit = unit.with_(Unit(default.currencies)) or unit
    if not unit.is_money:
        return _Outcome(unit.power)
    if target and (narrowed := unit.with_(Unit(frozenset([main_currency(target)])))):
        unit = narrowed
    elif target and must_match:
        stated_as = unit.code or "another currency"
        return _Outcome(
            problem=f"is in {stated_as}, but it must be in {target}; correct it, or the security's currency"
        )
    elif target and not unit.code:
        return _Outcome(problem=f"is not in {target}, and its sign fits several currencies; name one with --currency")
    currency = target if target and must_match else unit.code
    to_minor = bool(currency and main_currency(currency) != currency)
    return _Outcome(unit.power + 2 * to_minor - 2 * unit.is_minor, currency)
