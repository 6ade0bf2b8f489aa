"""The known securities: which of them a file's name for one means on a day, and what it is quoted in."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from indices.engine.market.action_types import ENDINGS
from indices.engine.market.actions import Action
from indices.engine.market.market_data import actions_in
from indices.intake.draft import NOTHING, Coded, Draft
from indices.intake.exchanges import country_of, country_of_suffix
from indices.intake.units import main_currency
from indices.intake.values import categorical

# The types of action that change what a security is called or quoted in.
CHANGES = sorted(ENDINGS | {"ticker_change", "redenomination", "listing_change"})
_WITH_MARKET = re.compile(r"(?P<ticker>\S+?)(?P<suffix> \w\w|\.\w\w?)?(?P<equity> equity)?", re.IGNORECASE)
_DAY = timedelta(days=1)
# A company that is registered in one of these is nearly always listed and managed somewhere else.
_OFFSHORE = {"BM", "CW", "GG", "GI", "IM", "JE", "KY", "LU", "MH", "VG"}


class Listing(NamedTuple):
    """Where a security trades, as far as that is known."""

    country: str | None = None
    mic: str | None = None
    currency: str | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, self))


def _split_market(text: str) -> tuple[str, str | None] | None:
    """Split "COL SM Equity" or "COL.MC" into the ticker and the country of its market. Return None for other text."""
    match = _WITH_MARKET.fullmatch(text[:100])
    if not match:
        return None
    if country := country_of_suffix(match["suffix"] or ""):
        return match["ticker"].upper(), country
    return (text.split()[0].upper(), None) if match["equity"] else None


class Register:
    def __init__(self, securities: pd.DataFrame, actions: pd.DataFrame | None = None) -> None:
        def column(name: str) -> dict[str, str]:
            texts = securities[name].tolist() if name in securities else []
            return {security: text for security, text in zip(ids, texts, strict=False) if isinstance(text, str)}

        ids: list[str] = securities["id"].tolist()
        self._listed = {name: column(name) for name in ("id", "isin", "ticker", "country", "mic", "currency")}
        self._by: dict[str, dict[str, list[str]]] = {name: defaultdict(list) for name in ("id", "isin", "ticker")}
        for name, found in self._by.items():
            for security, text in self._listed[name].items():
                found[text.upper()].append(security)
        self.with_isin = set(self._listed["isin"])
        self._changes: dict[str, dict[tuple[date, str], Action]] = {}  # by security, then by ex-date and type
        if actions is not None and len(actions) and (is_change := actions["type"].isin(CHANGES)).any():
            self.learn(actions_in(actions[is_change]))

    def learn(self, changes: Iterable[Action]) -> None:
        """Take in changes of ticker, exchange or currency, and ends of listings. A cancelled one is forgotten."""
        for change in changes:
            known = self._changes.setdefault(change.id, {})
            known.pop((change.ex_date, change.type), None)
            if not change.cancelled and not change.remaining_float:
                known[change.ex_date, change.type] = change
                if change.type == "ticker_change" and change.ticker:
                    holders = self._by["ticker"][change.ticker.upper()]
                    holders += [change.id] * (change.id not in holders)

    def find(self, text: str, day: date | None = None, *, is_ticker: bool = False) -> list[str]:
        """Return the securities that a text may mean on a day: by id, or else by ISIN, or else by ticker.

        With `is_ticker`, an id that was once the security's ticker gives way to the company that has that ticker now.
        """
        if text in self._listed["id"] and not (is_ticker and day and self._has_given_up(text, day)):
            return [text]
        for key in self._spellings(text):
            named = self._by["id"].get(key) or self._by["isin"].get(key) or []
            holders = self._holders(key, day)
            if (market := _split_market(text)) and market[0] == key:  # COL AU is never the Spanish COL
                stated = Listing(country=market[1])
                named, holders = ([one for one in each if self.fits(one, stated, day)] for each in (named, holders))
            if holders and is_ticker and day and all(self._has_given_up(each, day) for each in named):
                return holders
            if named or holders:
                return named or holders
        return []

    def namesakes(self, text: str, day: date | None = None) -> list[str]:
        """Return every security whose id or ticker is this text, for choosing among them by their listings."""
        keys, market = self._spellings(text), _split_market(text)
        found = dict.fromkeys(each for key in keys for each in self._by["id"].get(key, []) + self._holders(key, day))
        return [each for each in found if not market or self.fits(each, Listing(country=market[1]), day)]

    def is_isin(self, text: str) -> bool:
        return text.upper() in self._by["isin"]

    def listing(self, security: str, day: date | None = None) -> Listing:
        mic, currency = (self._listed[name].get(security) for name in ("mic", "currency"))
        for change in self._history(security, "redenomination", "listing_change"):
            if day and change.ex_date <= day:
                mic, currency = change.mic or mic, change.currency or currency
        return Listing(self._listed["country"].get(security), mic, currency)

    def fits(self, security: str, stated: Listing, day: date | None = None) -> bool:
        """Say whether a row's exchange, country and currency can be this security's.

        Exchanges are compared by their countries. Where both are known they settle the place, because a fund gives the
        country in which a company does business, and that need not be the one in which it is registered.
        """
        own = self.listing(security, day)
        if stated.currency and own.currency and main_currency(stated.currency) != main_currency(own.currency):
            return False
        theirs, ours = country_of(stated.mic), country_of(own.mic)
        if theirs and ours:
            return theirs == ours
        places = {own.country, ours, self._listed["isin"].get(security, "")[:2]} - {None, ""}
        return not (stated.country or theirs) or places <= _OFFSHORE or bool(places & {stated.country, theirs})

    def former_holders(self, text: str) -> list[str]:
        return self._by["ticker"].get(text.upper(), [])

    def days_of(self, draft: Draft, name: str, earlier: np.ndarray | bool = False) -> Coded:
        """Return, for each row, a day on which its security had the same ticker and listing as on the row's date.

        Rows between the same two changes share one day. Rows marked `earlier` count as of the day before their date.
        """
        dates = draft.values.get("date", draft.values.get("ex_date"))
        if not self._changes or dates is None:
            return NOTHING
        codes, texts = draft.coded(name)
        keys = [self._spellings(text) for text in texts]
        named = [[each for key in spelt for by in self._by.values() for each in by.get(key, ())] for spelt in keys]
        is_dated = np.array([*(any(each in self._changes for each in found) for found in named), False])
        changed = {day for found in named for each in found for day, _ in self._changes.get(each, ())}
        if not changed:
            return NOTHING
        days = sorted({date(1800, 1, 1), *changed, *(day + _DAY for day in changed)})
        places = np.array(days, dates.dtype).searchsorted(dates - np.timedelta64(1, "D") * earlier, "right") - 1
        return np.where(is_dated[codes], places, 0), days

    def quote_currencies(self, draft: Draft, name: str) -> pd.Series:
        """Return the currency in which each row's security is quoted. An action's terms are in that of its cum day."""
        days = self.days_of(draft, name, earlier=draft.reading.kind == "actions")
        places, found = draft.combinations(draft.coded(name), days)
        return pd.Series(categorical([self.listing(*each).currency for each in found], places))

    def _spellings(self, text: str) -> list[str]:
        market = _split_market(text)
        return list(
            dict.fromkeys([text.upper(), text.upper().removesuffix(" EQUITY"), *(market[:1] if market else ())])
        )

    def _history(self, security: str, *types: str) -> list[Action]:
        return [change for (_, kind), change in sorted(self._changes.get(security, {}).items()) if kind in types]

    def _tickers(self, security: str) -> list[tuple[date, str]]:
        """Return the security's tickers, each with its first day. The listed ticker may be the old or the new."""
        changes = [(each.ex_date, (each.ticker or "").upper()) for each in self._history(security, "ticker_change")]
        listed = self._listed["ticker"].get(security, "").upper()
        return [(date.min, "" if listed in (ticker for _, ticker in changes) else listed), *changes]

    def _ticker(self, security: str, day: date) -> str:
        return next(ticker for start, ticker in reversed(self._tickers(security)) if start <= day)

    def _end(self, security: str) -> date:
        return next((each.ex_date for each in self._history(security, *ENDINGS)), date.max)

    def _has_given_up(self, security: str, day: date) -> bool:
        """Say whether a security whose id is a ticker has changed that ticker, or left its exchange, by this day."""
        changed = any(date.min < start <= day for start, _ in self._tickers(security))
        return self._end(security) <= day or (changed and self._ticker(security, day) != security.upper())

    def _holders(self, ticker: str, day: date | None) -> list[str]:
        ever = self._by["ticker"].get(ticker, [])
        if day is None:
            return ever
        holders = [each for each in ever if self._ticker(each, day) == ticker]
        if len(holders) > 1 and (live := [each for each in holders if self._end(each) > day]):
            # On one market a ticker has one holder at a time, so it is with the company that leaves first.
            markets = {country_of(at.mic) or at.country for at in map(self.listing, live)}
            first = min(map(self._end, live))
            return [each for each in live if len(markets) > 1 or self._end(each) == first]
        # Vendors put a whole history under today's ticker, and may still use the old one on the day of the change.
        return holders or [
            each
            for each in ever
            if self._ticker(each, day - _DAY) == ticker
            or any(start > day and later == ticker for start, later in self._tickers(each))
        ]
