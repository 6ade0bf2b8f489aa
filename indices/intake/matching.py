"""Whose rows these are: the `id` option, and the known securities by id, then ISIN, then ticker."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from indices.engine.market.tables import TABLES
from indices.intake.codes import CURRENCIES, currency_code
from indices.intake.draft import Draft
from indices.intake.layout import SUBJECTS
from indices.intake.reading import listed, quoted
from indices.intake.values import categorical, rewrite

_BLOOMBERG = re.compile(r"(\S+)( \w\w)? equity", re.IGNORECASE)
# EUR/USD and EURUSD=X are dollars per euro, and so is the series D.USD.EUR of the ECB and the Bundesbank.
_PER_EURO = re.compile(
    r"EUR[ /_-]?([A-Z]{3})(?:=X| CURNCY)?|(?:.*\.)?[DWMQA]\.([A-Z]{3})\.EUR\b.*|([A-Z]{3}) PER EURO?"
)
_PAIR = re.compile(r"\b([A-Z]{3})[ /_-]?([A-Z]{3})\b")


def quoted_currency(text: str) -> str:
    match = _PER_EURO.fullmatch(text[:200].upper())
    return next(filter(None, match.groups())) if match else currency_code(text)


def apply_id(draft: Draft) -> None:
    """The option picks one of several series, or names the only one."""
    name, wanted, reading = SUBJECTS.get(draft.reading.kind), draft.options.id, draft.reading
    if reading.kind == "fx":
        rewrite(draft, "currency", quoted_currency)
        wanted = wanted and quoted_currency(wanted)
    if not wanted or not name:
        return
    present = draft[name][draft.standing].dropna().unique().tolist()
    if wanted in present:
        if draft.leave_out(draft[name].notna() & (draft[name] != wanted)).any():
            reading.warn(f"only the rows of {quoted(wanted)} are read")
    elif len(present) > 1 or (reading.kind == "fx" and CURRENCIES.intersection(present)):
        raise reading.refusal(f"--id is {quoted(wanted)}, but the file holds {listed(present)}")
    else:
        for label in present:
            reading.note(f"{quoted(label)} is loaded as {quoted(wanted)}.")
            pair = _PAIR.search(label.upper()) if reading.kind == "fx" else None
            if pair and CURRENCIES.issuperset(pair.groups()):
                reading.warn(f"{quoted(label)} is taken as {wanted} per euro; check that it is quoted that way")
            elif name == "id":
                reading.warn(f"the file names {quoted(label)}, which is loaded as {quoted(wanted)}")
        draft.values[name] = categorical([wanted], np.zeros(len(draft.rows), np.int8))


class Register:
    def __init__(self, securities: pd.DataFrame) -> None:
        self._ids = set(securities["id"].tolist())
        self._by: list[dict[str, list[str]]] = []
        for column in ("id", "isin", "ticker"):
            found = defaultdict(list)
            if column in securities:
                for security, text in zip(securities["id"].tolist(), securities[column].tolist(), strict=True):
                    if isinstance(text, str):
                        found[text.upper()].append(security)
            self._by.append(found)
        self.with_isin = {security for group in self._by[1].values() for security in group}

    def find(self, text: str) -> list[str]:
        if text in self._ids:
            return [text]
        spellings = [text]
        if bloomberg := _BLOOMBERG.fullmatch(text):
            spellings += [text.rpartition(" ")[0], bloomberg[1]]
        return next((by[key] for key in map(str.upper, spellings) for by in self._by if key in by), [])


def match_securities(draft: Draft, securities: pd.DataFrame) -> None:
    register = Register(securities)
    if "second id" in draft.values:
        _fall_back_on_tickers(draft, register)
    for name in ("id", "other_id", "holder_id"):
        if name in draft.values and name in TABLES[draft.reading.kind].columns:
            _match(draft, name, register)


def _fall_back_on_tickers(draft: Draft, register: Register) -> None:
    isins, tickers = draft.values["id"], draft.values["second id"]
    unknown = np.array([*(not register.find(isin) for isin in isins.categories), True])
    # A security with another ISIN is another security, whatever its ticker.
    matches = [register.find(ticker) for ticker in tickers.categories]
    usable = np.array([*(bool(found) and not register.with_isin.intersection(found) for found in matches), False])
    codes = np.where(
        unknown[isins.codes] & usable[tickers.codes],
        tickers.codes.astype(np.int32) + len(isins.categories),
        isins.codes,
    )
    draft.values["id"] = categorical([*isins.categories, *tickers.categories], codes)


def _match(draft: Draft, name: str, register: Register) -> None:
    texts = draft.values[name]
    matches = [register.find(text) for text in texts.categories]
    counts = np.array([*map(len, matches), 1])
    if (counts != 1).any():
        unknown = (counts == 0)[texts.codes]
        if draft.options.skip_unknown and name == "id" and (skipped := draft.leave_out(unknown)).any():
            names = texts.categories[np.unique(texts.codes[skipped])]
            draft.reading.warn(f"securities that are not known are left out: {listed(names)}")
        cure = "; add it there, or leave such rows out with --skip-unknown" if name == "id" else ""
        draft.reject(unknown, name, f"is not among the securities{cure}")
        draft.reject(
            (counts > 1)[texts.codes],
            name,
            lambda position: f"could be any of {listed(matches[texts.codes[position]])}; use the id",
        )
    if any(found != [text] for found, text in zip(matches, texts.categories, strict=True)):
        draft.values[name] = categorical([found[0] if found else None for found in matches], texts.codes)
