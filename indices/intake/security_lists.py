"""Completes a list of securities as an exchange publishes it, with names for codes and some columns missing."""

import re

import numpy as np
import pandas as pd

from indices.intake import vocabulary
from indices.intake.codes import COUNTRIES, CURRENCIES, country_code, currency_code
from indices.intake.draft import Draft
from indices.intake.exchanges import country_of, mic_of
from indices.intake.headers import rank_in
from indices.intake.numbers import is_no_value
from indices.intake.reading import listed, quoted
from indices.intake.units import unit_of
from indices.intake.values import categorical, rewrite


def complete_securities(draft: Draft) -> None:
    """Take each exchange from its name, and fill empty cells from the options. Refuse an option that is no code."""
    options, reading = draft.options, draft.reading
    rewrite(draft, "currency", _currency)
    if "mic" not in draft.values:
        _mics_from_names(draft)
    if options.currency:
        if _currency(options.currency) not in CURRENCIES:
            raise reading.refusal(f"--currency is {quoted(options.currency)}, which is not a code such as EUR or GBX")
        _fill(draft, "currency", _currency(options.currency))
    if options.exchange:
        if not (mic := mic_of(options.exchange)) and len(options.exchange) != 4:
            raise reading.refusal(f"--exchange is {quoted(options.exchange)}, which is not a MIC such as XPAR")
        _fill(draft, "mic", mic or options.exchange)
    if options.country and options.country.lower() == "isin":
        prefixes = draft["isin"].astype("str").str[:2].str.upper()
        listed_in = draft["mic"].astype("str").map(country_of)  # for an international ISIN, which begins with XS
        _fill(draft, "country", prefixes.where(prefixes.isin(COUNTRIES), listed_in))
    elif options.country:
        if country_code(options.country) not in COUNTRIES:
            raise reading.refusal(f"--country is {quoted(options.country)}, which is not a country such as FR")
        _fill(draft, "country", country_code(options.country))
    for name in ("currency", "country"):
        draft.reject(draft[name].isna(), name, f"is empty, but a value is needed; supply one with --{name}")


def _currency(text: str) -> str:
    """Return the code for a text such as "Euro" or "pence". "US cents" has no code, and must not pass for USD."""
    unit = unit_of(text)
    is_exact = unit and unit.code and not unit.power and unit.is_minor == (unit.code not in unit.currencies)
    return unit.code if unit and unit.code and is_exact else currency_code(text)


def _fill(draft: Draft, name: str, supplied: str | pd.Series) -> None:
    texts = draft[name].astype("str")
    if count := np.count_nonzero(texts.isna() & draft.standing):
        draft.values[name] = pd.Categorical(texts.fillna(supplied))
        given = quoted(supplied) if isinstance(supplied, str) else "that of their ISIN, or else of their exchange"
        draft.reading.note(f"Securities without a {name} get {given}: {count:,}.")


def _mics_from_names(draft: Draft) -> None:
    """A column such as Exchange or Market stays a fact, and also gives the MIC."""
    ranks = {
        name: rank
        for name, column in draft.columns.items()
        if (rank := rank_in(column.headers[0], vocabulary.EXCHANGE)) is not None
        and isinstance(draft.values[name], pd.Categorical)
    }
    for name in sorted(ranks, key=ranks.__getitem__):
        codes, texts = draft.coded(name)
        mics, header = [mic_of(text) for text in texts], quoted(draft.columns[name].headers[0])
        if any(mic == text for mic, text in zip(mics, texts, strict=True)):  # a column of MICs, some of them rare
            mics = [
                mic or (text if re.fullmatch("[A-Z0-9]{4}", text) else None)
                for mic, text in zip(mics, texts, strict=True)
            ]
        unknown = [text for text, mic in zip(texts, mics, strict=True) if not mic and not is_no_value(text)]
        if unknown and not draft.options.exchange:
            draft.reading.warn(f"under {header}, these are not exchanges that the reader knows: {listed(unknown)}")
        if any(mics):
            draft.values["mic"] = categorical(mics, codes)
            draft.reading.note(f"Each security's mic is taken from {header}.")
            return
