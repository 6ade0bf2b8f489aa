"""Brings each figure from the unit that its file states to the unit in which it is stored.

A unit can stand in the cell, in the header, in a column of currencies or in the file's titles. Closes and the prices of
actions are stored in the security's quote currency, amounts in any currency, counts in ones, and shares of a whole as
fractions.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from indices.engine.market.action_types import DISTRIBUTIONS, MERGERS
from indices.engine.market.tables import TABLES
from indices.intake.draft import NOTHING, Coded, Draft
from indices.intake.headers import AMOUNTS, COUNTS, MONEY, says_percent
from indices.intake.numbers import Floats
from indices.intake.reading import listed, quoted
from indices.intake.register import Register
from indices.intake.sheet import Mask
from indices.intake.units import NO_UNIT, Unit, currency_in_titles, magnitude_in_titles, main_currency, unit_of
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
    if name in COUNTS and (by_title := magnitude_in_titles(layout.titles)) != NO_UNIT:
        units = [by_title if unit == NO_UNIT else unit for unit in units]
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
        _convert_closes(draft, register)
    elif draft.reading.kind == "actions":
        _convert_actions(draft, register)


def _states_currency(draft: Draft, *names: str) -> bool:
    """Say whether anything but a column of currencies gives these figures a unit."""
    return _default_unit(draft) != NO_UNIT or not all(_is_bare(draft, name) for name in names if name in draft.columns)


def _convert_closes(draft: Draft, register: Register | None) -> None:
    if "currency" in draft.values or _states_currency(draft, "close"):
        quotes = register.quote_currencies(draft, "id") if register else None
        currencies = _convert(draft, "close", draft.standing, draft["currency"], quotes, must_match=True)
        if not register and currencies.count():
            draft.reading.note(
                f"The closes are in {listed(currencies.dropna().unique())}. "
                "On loading they are checked against each security's currency, and pounds become pence."
            )
    draft.discard("currency")


def _convert_actions(draft: Draft, register: Register | None) -> None:
    has_priced_currency = "price" in draft.values and draft.values.keys() & {"currency", "price_currency"}
    if not _states_currency(draft, *AMOUNTS, "price") and not has_priced_currency:
        draft.discard("price_currency")
        return
    stated = currencies = draft["currency"].astype("str")
    quotes = register.quote_currencies(draft, "id").astype("str") if register else stated.mask(stated.notna())
    has_amount = np.zeros(len(draft.rows), bool)
    for name in filter(draft.columns.__contains__, AMOUNTS):
        rows = ((draft[name].fillna(0) != 0) & ~draft["type"].isin(_COUNTED_IN_SHARES)).to_numpy()
        # The first amount of a row settles its currency. The dividend's other parts are put into that currency too.
        _convert(draft, name, rows & has_amount, stated, currencies.fillna(quotes), must_match=True)
        found = _convert(draft, name, rows & ~has_amount, stated, quotes, must_match=False)
        currencies, has_amount = found.astype("str").fillna(currencies), has_amount | rows
    if "price" in draft.columns:
        if register and "other_id" in draft.values:  # a spun-off share is priced in its own currency
            of_child = draft["type"].isin(["spin_off", "demerger"]) & draft["other_id"].notna()
            quotes = quotes.mask(of_child, register.quote_currencies(draft, "other_id").astype("str"))
        # A row's currency is that of its amount, or the new currency of a listing. Otherwise it is the price's.
        is_for_price = ~has_amount & ~draft["type"].isin(["redenomination", "listing_change"])
        has_price, own = draft["price"].notna(), draft["price_currency"].astype("str")
        is_doubtful = has_price & has_amount & ~draft["type"].isin(MERGERS | DISTRIBUTIONS) & (stated != quotes)
        draft.reject(
            is_doubtful & stated.notna() & quotes.notna() & own.isna(),
            "currency",
            "could be that of the amount or of the price; leave out the one that this action does not need",
        )
        own = own.fillna(stated.where(is_for_price))
        found = _convert(draft, "price", has_price.to_numpy(), own, quotes, must_match=True)
        currencies = found.astype("str").where(is_for_price).fillna(currencies)
    draft.values["currency"] = pd.Categorical(currencies)
    draft.discard("price_currency")


def _coded(texts: pd.Series | None) -> Coded:
    if texts is None or not texts.count():
        return NOTHING
    coded = texts.astype("category").cat
    return coded.codes.to_numpy(), coded.categories.tolist()


def _default_unit(draft: Draft) -> Unit:
    """Return the currency of figures that state none: the sender's, or else the one in the file's titles."""
    if not (given := draft.options.currency):
        return currency_in_titles(draft.layout.titles)
    if not (unit := unit_of(given)) or not unit.is_money:
        raise draft.reading.refusal(f"--currency is {quoted(given)}, which is not a currency code such as EUR or GBX")
    return unit


def _convert(
    draft: Draft, name: str, rows: Mask, stated: pd.Series, targets: pd.Series | None, *, must_match: bool
) -> pd.Series:
    """Convert these rows of a column, and return the currency that each is then in.

    `stated` is each row's own currency. With `must_match` a figure ends up in its row's currency among `targets`.
    Without it, that currency only says which dollars or cents are meant.
    """
    default, units = _default_unit(draft), (draft.columns[name].signs, header_units(draft, name))
    places, found = draft.combinations(*units, _coded(stated), _coded(targets))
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
    return pd.Series(categorical([each.currency for each in outcomes], np.where(rows, places, -1)))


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
        return _Outcome(problem=f"is not in {target}, and its unit fits several currencies; name one with --currency")
    currency = target if target and must_match else unit.code
    to_minor = bool(currency and main_currency(currency) != currency)
    return _Outcome(unit.power + 2 * to_minor - 2 * unit.is_minor, currency)
