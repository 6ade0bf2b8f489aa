"""Works out which way round each exchange rate is quoted, and turns it into units for one euro."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from indices.intake.codes import CURRENCIES, currency_code
from indices.intake.conversion import header_units
from indices.intake.draft import NOTHING, Draft
from indices.intake.matching import apply_id
from indices.intake.pairs import Pair, base_in, pair_in, pair_in_name, quote_in, quoted_currency
from indices.intake.reading import listed, quoted
from indices.intake.units import NO_UNIT, Unit, unit_of
from indices.intake.values import categorical


class _Stated(NamedTuple):
    """What a file says of all its rates at once."""

    pair: Pair | None  # from the titles or the file's name, for a file with one currency
    base: str | None
    quote: str | None = None  # every rate is in this currency, for one unit of its own


def to_rates_per_euro(draft: Draft) -> None:
    """Invert the rates that are euros for one unit, and cross the rest with the file's own euro rate of that day.

    A rate that cannot be linked to the euro is rejected. The file is refused if its name and its header disagree.
    """
    given = draft.options.id
    labels = draft["currency"][draft.standing].dropna().unique().tolist()
    if given and len(labels) == 1 and not pair_in(labels[0]) and currency_code(labels[0]) not in CURRENCIES:
        draft.reading.note(f"{quoted(labels[0])} is loaded as {quoted(given)}.")
        draft.layout.titles.append(labels)  # it may still name the base, as "Rate per USD" does
        draft.values["currency"], labels = categorical([given], np.zeros(len(draft.rows), np.int8)), [given]
    stated = _stated(draft, labels)
    columns = (draft.coded("currency"), draft.coded("base"), draft.columns["per_eur"].signs)
    names_both = pair_in(draft.columns["per_eur"].headers[0])  # its last word is then no unit
    places, found = draft.combinations(
        *columns, (NOTHING[0], [NO_UNIT]) if names_both else header_units(draft, "per_eur")
    )
    pairs = [_pair_of(draft, stated, *each) for each in found]
    bases = categorical([pair.base for pair in pairs], places)
    draft.values["currency"] = categorical([pair.quote or None for pair in pairs], places)
    draft.values["per_eur"] = draft.values["per_eur"] / np.array([pair.units for pair in pairs], float)[places]
    draft.reject(~bases.isin(list(CURRENCIES)), "base", "is not a currency code such as EUR or USD")
    draft.reject(draft.values["per_eur"] <= 0, "per_eur", "is not above zero")
    draft.discard("base")
    if (draft.standing & (bases != "EUR")).any():
        _link_to_euro(draft, pd.Series(bases).astype("str"))
    if given:
        wanted = quoted_currency(given)
        apply_id(draft, stated.base if wanted == "EUR" and stated.base else wanted)


def _stated(draft: Draft, labels: list[str]) -> _Stated:
    reading, header = draft.reading, draft.columns["per_eur"].headers[0]
    if draft.options.base:
        if currency_code(draft.options.base) not in CURRENCIES:
            raise reading.refusal(f"--base is {quoted(draft.options.base)}, which is not a currency code such as USD")
        return _Stated(None, currency_code(draft.options.base))
    titles = [" ".join(filter(None, row)) for row in draft.layout.titles]
    if len(labels) == 1 and (pairs := {pair for text in [header, *titles] if (pair := pair_in(text))}):
        return _Stated(pairs.pop() if len(pairs) == 1 else None, None)
    if bases := [base for text in [header, *titles] if (base := base_in(text))]:
        return _Stated(None, bases[0])
    if quotes := [quote for text in [header, *titles] if (quote := quote_in(text))]:
        return _Stated(None, None, quotes[0])
    if re.search("(?i)invers|reciproc|[€£$] ?/ ?[€£$]", header):
        raise reading.refusal(
            f"the header {quoted(header)} leaves open which way round its rates are; "
            "give --base EUR if they are units per euro, or else the currency of which they price one unit"
        )
    if len(labels) > 1:
        return _Stated(None, _currency_worth_one(draft) or _base_by_name(draft, labels))
    pair = pair_in_name(reading.path)
    if pair and labels and draft.layout.is_wide and header == pair.base != "EUR":
        raise reading.refusal(
            f"its name says {pair}, but its header says that the figures are {header}; "
            f"give --base EUR if they are {header} per euro, or --base {header} if they are euros"
        )
    return _Stated(pair, None)


def _base_by_name(draft: Draft, labels: list[str]) -> str | None:
    """Return the base that the file's name gives. Refuse a name such as `usd_rates.csv`, which only hints at one."""
    words = re.sub(r"[\W_]+", " ", draft.reading.path).upper()
    hinted = {"USD", "GBP", "CHF", "JPY", "AUD", "CAD"}.intersection(words.split()) - set(map(currency_code, labels))
    says_nothing = "base" not in draft.values and not any(map(pair_in, labels)) and "EUR" not in words.split()
    if not (base := base_in(words)) and hinted and says_nothing:
        raise draft.reading.refusal(
            f"its name mentions {min(hinted)}, which may be the base of its rates; "
            f"give --base {min(hinted)}, or --base EUR if they are units per euro"
        )
    return base


def _currency_worth_one(draft: Draft) -> str | None:
    """Find the base of a table that lists the euro as a rate, and its own base as 1 on every day."""
    rows = pd.DataFrame({"currency": draft["currency"].astype("str").str.upper(), "one": draft["per_eur"] == 1})
    always = rows[draft.standing].groupby("currency")["one"].all()
    ones = always.index[always].tolist()
    return ones[0] if len(ones) == 1 and "EUR" in always.index and ones[0] in CURRENCIES else None


def _pair_of(draft: Draft, stated: _Stated, label: str | None, base: str | None, sign: str | None, above: Unit) -> Pair:
    if pair := pair_in(label or ""):
        if base := base or draft.options.base:  # it settles which way round the two are meant
            return Pair(pair.quote, pair.base) if currency_code(base) == pair.quote else pair
        return pair
    currency = currency_code(label or "")
    if base:
        return Pair(currency_code(base), currency)
    shown_in = (unit_of(sign or "") or above).code or stated.quote
    if shown_in and shown_in != currency and not stated.base:  # "Close (EUR)" for USD is euros for one dollar
        return Pair(currency, shown_in)
    if stated.pair and currency in stated.pair:
        return stated.pair
    if stated.pair and currency in CURRENCIES:
        raise draft.reading.refusal(
            f"its name or title says {stated.pair}, but it is read as {currency}; if it is {currency} per euro, say so "
            "with --base EUR"
        )
    if stated.base == currency and draft["currency"].nunique() == 1:
        return Pair(currency, "EUR")
    return Pair(stated.base or "EUR", currency)


def _link_to_euro(draft: Draft, bases: pd.Series) -> None:
    quotes, rates = draft["currency"].astype("str"), draft["per_eur"].copy()
    days = pd.DataFrame({"date": draft["date"], "source": draft["source"].astype("str").fillna("")})
    draft.reject((bases == quotes) & (rates != 1), "per_eur", "is not 1, though it is the rate of the base itself")
    draft.leave_out((bases == quotes) & (bases != "EUR"))
    others = draft.standing & (bases != "EUR")
    described = listed(
        f"{quote} per {base}" for base, quote in dict.fromkeys(zip(bases[others], quotes[others], strict=True))
    )
    inverted = others & (quotes == "EUR")
    currencies, per_eur = quotes.mask(inverted, bases), rates.mask(inverted, 1 / rates)
    waiting = others & ~inverted
    while waiting.any():
        known = days.assign(currency=currencies, rate=per_eur)[draft.standing & ~waiting]
        known = known.drop_duplicates(["date", "source", "currency"])
        of_base, of_quote = (days.assign(currency=side).merge(known, how="left")["rate"] for side in (bases, quotes))
        if not (linked := waiting & (of_base.notna() | of_quote.notna())).any():
            break
        if draft.leave_out(linked & of_base.notna() & of_quote.notna()).any():
            draft.reading.note("Cross rates are not needed where the file has both currencies against the euro.")
        currencies = currencies.mask(linked & of_base.isna(), bases)
        per_eur = per_eur.mask(linked, (rates * of_base).fillna(of_quote / rates))
        waiting &= ~linked
    draft.reject(
        waiting,
        "per_eur",
        lambda at: f"is {quotes[at]} per {bases[at]}, and the file has neither of them per euro on that day",
    )
    draft.values["currency"], draft.values["per_eur"] = pd.Categorical(currencies), per_eur.to_numpy()
    if described:
        draft.reading.warn(f"rates that are quoted as {described} are converted to units per euro")
