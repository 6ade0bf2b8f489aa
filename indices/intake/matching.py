"""Works out which security, currency or rate each row is about."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from indices.engine.market.market_data import actions_in
from indices.engine.market.tables import TABLES
from indices.intake import vocabulary
from indices.intake.codes import COUNTRIES, CURRENCIES, country_code
from indices.intake.draft import NOTHING, Coded, Draft
from indices.intake.exchanges import country_of_suffix, mic_of
from indices.intake.headers import is_one_of
from indices.intake.layout import SUBJECTS
from indices.intake.reading import listed, quoted
from indices.intake.register import CHANGES, Listing, Register
from indices.intake.units import unit_of
from indices.intake.values import categorical


def apply_id(draft: Draft, wanted: str | None = None) -> None:
    """Keep only the series that the `id` option names, or give that name to the file's only series."""
    name, wanted, reading = SUBJECTS.get(draft.reading.kind), wanted or draft.options.id, draft.reading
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
            if name == "id":
                reading.warn(f"the file names {quoted(label)}, which is loaded as {quoted(wanted)}")
        draft.values[name] = categorical([wanted], np.zeros(len(draft.rows), np.int8))


def match_securities(draft: Draft, securities: Register | pd.DataFrame | None) -> None:
    """Replace each name of a security with its id. Reject a name that fits no known security, or several.

    Without known securities the names stay as written, and only one name for two companies is rejected.
    """
    register = Register(securities) if isinstance(securities, pd.DataFrame) else securities
    if register:
        if "second id" in draft.values:
            _fall_back_on_tickers(draft, register)
        if draft.reading.kind == "actions":
            _learn_own_changes(draft, register)
        for name in ("id", "other_id", "holder_id"):
            if name in draft.values and name in TABLES[draft.reading.kind].columns:
                _match(draft, name, register)
    elif draft.layout.is_holdings:
        _reject_shared_tickers(draft)
    draft.discard("second id")
    if draft.layout.is_holdings or draft.reading.kind == "prices":
        draft.discard("country", "mic", *["currency"] * draft.layout.is_holdings)


def _listings(draft: Draft) -> Coded:
    """Return the country, exchange and currency that each row of prices or holdings gives its security."""
    names = [name for name in Listing._fields if name in draft.values]
    if not names or not (draft.layout.is_holdings or draft.reading.kind == "prices"):
        return NOTHING
    # Beside a country or an exchange, one currency for every holding is the fund's own.
    if draft.layout.is_holdings and names[1:] and draft["currency"][draft.standing].nunique() == 1:
        names.remove("currency")
    places, found = draft.combinations(*(draft.coded(name) if name in names else NOTHING for name in Listing._fields))
    return places, [
        Listing(
            _country(country) or _market(exchange),
            mic_of(exchange or ""),
            unit.code if (unit := unit_of(currency or "")) else None,
        )
        for country, exchange, currency in found
    ]


def _country(text: str | None) -> str | None:
    return code if (code := country_code(text or "")) in COUNTRIES else None


def _market(exchange: str | None) -> str | None:
    """Return the country of an exchange that is given as a country's name, or as a vendor's code of two letters."""
    if not exchange or mic_of(exchange):
        return None
    return country_of_suffix(exchange) if len(exchange) == 2 else _country(exchange)


def _reject_shared_tickers(draft: Draft) -> None:
    codes, listings = _listings(draft)
    rows = pd.DataFrame({"id": draft["id"], "date": draft["date"], "at": np.broadcast_to(codes, len(draft.rows))})
    first = rows[draft.standing].groupby(["id", "date"], observed=True)["at"].transform("first").reindex(rows.index)
    draft.reject(
        first.notna() & (first != rows["at"]),
        "id",
        lambda position: (
            f"names one company in {listings[int(first[position])]} and another in {listings[codes[position]]}; "
            "only the known securities can tell them apart, so give `inspect` those with --securities"
        ),
    )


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


def _is_by_ticker(draft: Draft, name: str) -> bool:
    return is_one_of(draft.columns[name].headers[0], vocabulary.TICKER)


def _learn_own_changes(draft: Draft, register: Register) -> None:
    """Tell the register of the file's own changes of ticker, since its later rows may use the new ones."""
    positions = np.flatnonzero(draft.standing & draft["type"].isin(CHANGES) & draft["ex_date"].notna())
    if len(positions):
        changes = actions_in(pd.DataFrame({name: values[positions] for name, values in draft.values.items()}))
        for change in sorted(changes, key=lambda change: change.ex_date):
            cum_day = change.ex_date - timedelta(days=1)
            found = register.find(change.id or "", cum_day, is_ticker=_is_by_ticker(draft, "id"))
            register.learn(replace(change, id=each) for each in found if len(found) == 1)


def _match(draft: Draft, name: str, register: Register) -> None:
    is_ticker = _is_by_ticker(draft, name)
    # The row that changes a ticker or ends a listing names the security as it was called the day before.
    earlier = draft["type"].isin(CHANGES).to_numpy() if draft.reading.kind == "actions" and name == "id" else False
    days, listings = register.days_of(draft, name, earlier), _listings(draft)
    if days is NOTHING and listings is NOTHING:  # the usual case, which spares a pass over millions of rows
        places, texts = draft.coded(name)
        found = [(text, None, None) for text in texts]
    else:
        places, found = draft.combinations(draft.coded(name), days, listings)

    def candidates(text: str, day: date | None, stated: Listing | None) -> list[str]:
        named = register.find(text, day, is_ticker=is_ticker)
        if not stated or not any(stated) or register.is_isin(text):
            return named
        if not draft.layout.is_holdings and len(named) == 1:
            # A close in another currency is a fault of its own, and an id needs no country to confirm it.
            stated = stated._replace(currency=None) if is_ticker else Listing()
        for group in (named, register.namesakes(text, day)):
            if fitting := [each for each in group if register.fits(each, stated, day)]:
                return [
                    each for each in fitting if stated.mic and register.listing(each, day).mic == stated.mic
                ] or fitting
        return []

    matches = [candidates(*each) if each[0] else [None] for each in found]
    counts = np.array([*map(len, matches), 1], np.int32)

    def why_unknown(position: int) -> str:
        text, day, stated = found[places[position]]
        cure = "; add it there, or leave such rows out with --skip-unknown" if name == "id" else ""
        if others := register.find(text, day):
            ours = register.listing(others[0], day)
            return f"in {stated} is not among the securities, where {others[0]} is in {ours}{cure}"
        if others := register.former_holders(text):
            return f"is not among the securities on that day, when {others[0]} had another ticker{cure}"
        return f"is not among the securities{cure}"

    if (counts != 1).any():
        unknown = (counts == 0)[places]
        if draft.options.skip_unknown and name == "id" and (skipped := draft.leave_out(unknown)).any():
            rows = [found[place] for place in np.unique(places[skipped])]
            names = [f"{text} ({stated})" if register.find(text, day) else text for text, day, stated in rows]
            # Those that share a name with a known security come first, since they most need a look.
            names = sorted(dict.fromkeys(names), key=lambda text: not text.endswith(")"))
            draft.reading.warn(f"securities that are not known are left out: {listed(names)}")
        draft.reject(unknown, name, why_unknown)
        draft.reject(
            (counts > 1)[places],
            name,
            lambda position: f"could be any of {listed(matches[places[position]])}; use the id",
        )
    if any(match != [each[0]] for match, each in zip(matches, found, strict=True)):
        draft.values[name] = categorical([match[0] if match else None for match in matches], places)
