"""A seeded market with every fact that the shipped families ask for, across GPR's change of version."""

from datetime import date, timedelta
from functools import cache
from random import Random

import pandas as pd

from indices.engine.calendars import Calendars
from indices.rulebooks import load_family
from tests.engine.worlds import PER_EUR, market_of

FAMILIES = ["gpr-sustainable", "euronext-reitsmarket", "solactive-gbs", "euronext-ieif"]
DAYS = [day.date() for day in pd.bdate_range("2024-09-02", "2025-04-25")]
BASE = date(2024, 11, 1)
LISTINGS = (
    [("USD", "US", "XNYS")] * 3 + [("EUR", "FR", "XPAR")] * 2 + [("GBX", "GB", "XLON")] + [("JPY", "JP", "XTKS")] * 2
)
ELIGIBLE = {
    "reit": True, "gbs_member": True, "industry": "Real Estate Development", "share_type": "common",
    "real_estate_ebitda": 0.9, "policy_compliant": True, "esg_score": 60.0, "gresb_score": 80.0,
    "gresb_disclosure": "A", "green_star": True, "green_revenue": 0.5, "gpr250_developed": True, "gpr250_weight": 0.016,
    "foreign_ownership_restricted": False, "investment_revenue": 0.9, "development_revenue": 0.1,
    "main_sector": "office", "main_sector_share": 0.7, "operator": False, "main_country_share": 0.5,
    "reports_in_english": True,
}  # fmt: skip
SCORES = [f"{name}_score" for name in ("valuation", "fundamental", "growth", "momentum", "risk")]


@cache
def shipped(name, start):
    return load_family(name).rebased(Calendars(), start)


def property_market(name, until=DAYS[-1], rows=None, **decided):
    return market_of(shipped(name, BASE), rows or tables(), until, **decided)


@cache
def tables():
    random, securities, prices, facts = Random(1), [], [], []
    actions = _actions(random)
    for number in range(66):
        name, (currency, country, mic) = f"S{number:02}", LISTINGS[number % 8 if number < 64 else 3]
        listing = {"currency": currency, "country": country, "main_country": country, "mic": mic}
        securities.append({"id": name, "name": name, "issuer": name, **listing, **ELIGIBLE})
        price, shares, own = 20 * PER_EUR[currency], 2e8, [action for action in actions if action["id"] == name]
        for position, day in enumerate(DAYS):
            for action in (each for each in own if each["ex_date"] == day):
                factor = action["ratio"] if action["type"] == "split" else 1
                price, shares = price / factor, shares * factor
            price *= random.lognormvariate(0, 0.008)
            if position == 0 or random.random() < 0.02:
                shares *= random.uniform(0.98, 1.05)
                scores = {score: random.random() for score in SCORES}
                facts.append(
                    {"date": day, "id": name, "shares": shares, "free_float": random.uniform(0.7, 1), **scores}
                )
            if _trades(name, day) and (position == 0 or random.random() < 0.95):
                prices.append({"date": day, "id": name, "close": round(price, 4), "volume": 2e6})
    securities[-1] |= {"reit": False, "gbs_member": False, "real_estate_ebitda": 0.1, "reports_in_english": False}
    fx = [
        {
            "date": day,
            "currency": currency,
            "source": "close",
            "per_eur": PER_EUR.get(currency, 1.5) * random.uniform(0.99, 1.01),
        }
        for day in DAYS
        for currency in ("USD", "GBP", "JPY", "CAD")
    ]
    taxes = [
        {"table": table, "country": country, "percent": 15.0}
        for table in ("default", "gpr", "canada")
        for country in ("US", "FR", "GB", "JP")
    ]
    rates = [{"date": DAYS[0], "name": "EURIBOR3M", "percent": 3.0}]
    kinds = {"securities": securities, "prices": prices, "facts": facts, "actions": actions}
    return kinds | {"fx": fx, "taxes": taxes, "rates": rates}


def _trades(name, day):
    if name in ("S64", "S65"):  # spun off
        return day >= date(2025, 1, 16)
    return not (name == "S04" and day >= date(2024, 11, 18))


def _actions(random):
    def action(day, security, kind, **terms):
        return {"ex_date": date.fromisoformat(day), "id": security, "type": kind, **terms}

    offer = {"unconditional": date(2025, 2, 10), "offer_close": date(2025, 2, 21)}
    actions = [
        action("2024-11-18", "S04", "suspension"),
        action("2024-11-20", "S11", "rights", ratio=0.2, price=12.0, underwritten=True),
        action("2024-12-10", "S12", "rights", ratio=0.2, price=12.0, first_trading=date(2024, 12, 30)),
        action("2024-12-19", "S19", "split", ratio=2.0),
        action("2025-01-14", "S20", "demerger", ratio=0.1, other_id="S64", price=20.0),
        action("2025-01-15", "S27", "demerger", ratio=0.1, other_id="S65"),
        action("2025-02-24", "S28", "takeover", ratio=0.75, amount=5.0, other_id="S35", **offer),
        action("2025-02-24", "S36", "takeover", amount=22.0, **offer),
        action("2025-03-05", "S43", "dividend", amount=0.5),
        action("2025-03-12", "S08", "merger", ratio=1.0, other_id="S09"),
        action("2025-03-20", "S44", "split", ratio=3.0),
        action("2025-03-26", "S43", "dividend_change", amount=-0.5, original_date=date(2025, 3, 5)),
        action("2025-04-02", "S51", "insolvency"),
        action("2025-04-18", "S52", "special_dividend", amount=1.0),
    ]
    for number in range(40):
        day = DAYS[40] + timedelta(days=random.randrange(180))
        actions.append(action(str(day), f"S{number:02}", "dividend", amount=0.2, currency="EUR"))
    return actions
