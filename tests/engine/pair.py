"""A shipped family on two French companies, A and B, that each make up half of it at a price of 10.

Days are weekdays counted from the base date, a Monday: day 4 is a Friday, and day 9 the third Friday of July.
Levels are scaled to start at 100, so a euro on the price of A is five points. The tax on dividends is 25%.
"""

from datetime import date, timedelta

import numpy as np

from indices.engine.calculation import calculate
from indices.engine.calendars import Calendars
from indices.engine.market.actions import Action
from indices.engine.rules.schedule import review_dates
from tests.engine.property_market import ELIGIBLE, shipped
from tests.engine.worlds import market_of

MILLION = 1e6
GPR_2024, GPR_2025, REITSMARKET, GBS, IEIF = FAMILIES = "gpr 2024", "gpr 2025", "reitsmarket", "gbs", "ieif"
_SHIPPED = {
    GPR_2024: ("gpr-sustainable", "GPTMSREG", None),
    GPR_2025: ("gpr-sustainable", "GPTMSREG", None),
    REITSMARKET: ("euronext-reitsmarket", "ERGCN", "ERGCP"),
    GBS: ("solactive-gbs", "SOLREITN", "SOLREITP"),
    IEIF: ("euronext-ieif", "REITEN", "REITE"),
}
COMPANY = ELIGIBLE | {"currency": "EUR", "country": "FR", "main_country": "FR", "mic": "XPAR"}
INELIGIBLE = {"reit": False, "real_estate_ebitda": 0.1, "reports_in_english": False, "esg_score": 1.0}
_DATES = (
    "date",
    "ex_date",
    "fixing_date",
    "announced",
    "unconditional",
    "offer_close",
    "first_trading",
    "original_date",
    "paid_on",
)


def act(day, kind, security="A", **terms):
    return {"ex_date": day, "id": security, "type": kind, **terms}


def fact(day, security="A", **values):
    return {"date": day, "id": security, **values}


class Pair:
    """`closes` gives a security's price from each day on, or None while it does not trade. C is no member."""

    def __init__(self, family, *actions, closes=None, days=15, facts=(), c=None, rebalance=(), decided=(), **others):
        name, self.net_code, self.price_code = _SHIPPED[family]
        self.base = date(2024 if family == GPR_2024 else 2025, 7, 8 if family == GPR_2024 else 7)
        rules, steps = shipped(name, self.base), {each: {-40: 10.0} for each in "ABC"}
        steps = {each: steps[each] | (closes or {}).get(each, {}) for each in steps}
        # Supplied compositions stand in for the reviews, which two companies could not pass.
        reviews = review_dates(rules, Calendars(), self.base, self.day(days))
        halves = [
            {"date": day, "id": each, "shares": MILLION}
            for day in (0, *(r.effective for r in reviews))
            for each in "AB"
        ]
        tables = {
            "securities": [
                COMPANY | {"id": each, "name": each, "issuer": each} | (c or {} if each == "C" else {})
                for each in steps
            ],
            "prices": [
                {"date": day, "id": each, "close": close, "volume": MILLION}
                for each in steps
                for day in range(-40, days + 1)
                if (close := steps[each][max(step for step in steps[each] if step <= day)])
            ],
            "facts": [*(fact(-40, each, shares=200 * MILLION, free_float=0.5) for each in steps), *facts],
            "actions": actions,
            "compositions": [
                row | {"basket": basket.name} for row in (*halves, *rebalance) for basket in rules.versions[0].baskets
            ],
            "fx": [{"date": -40, "currency": each, "per_eur": 2.0, "source": "close"} for each in ("USD", "CAD")],
            "taxes": [{"table": each, "country": "FR", "percent": 25.0} for each in ("default", "gpr", "canada")],
            "rates": [{"date": -40, "name": "EURIBOR3M", "percent": 2.0}],
        }
        tables = {kind: [self._dated(row) for row in rows] for kind, rows in tables.items()}
        if "live_from" in others:
            others["live_from"] = self.day(others["live_from"])
        decisions = [Action(**self._dated(row)) for row in decided]
        self.market = market_of(rules, tables, self.day(days), actions=decisions, **others)
        self.result = calculate(self.market, snapshots_from=date.min)

    def day(self, number):
        """A whole number counts weekdays. 4.5 is the Saturday after day 4."""
        if isinstance(number, date):
            return number
        return np.busday_offset(self.base, int(number // 1)).item() + timedelta(days=bool(number % 1))

    def net(self, day):
        return self._level(self.net_code, day)

    def price(self, day):
        return self._level(self.price_code, day)

    def shares(self, day):
        """In millions, as the day closes."""
        key = self.day(day), self.net_code, "close"
        snapshot = next(each for each in self.result.snapshots if (each.day, each.code, each.basis) == key)
        return {each: round(held / MILLION, 9) for each, held in zip(snapshot.ids, snapshot.shares, strict=True)}

    def _level(self, code, day):
        track = self.result.tracks[code]
        return 100 * track.levels[track.days.index(self.day(day))] / track.levels[0]

    def _dated(self, row):
        return {key: self.day(value) if key in _DATES else value for key, value in row.items()}
