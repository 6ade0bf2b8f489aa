"""Seeded markets in which everything happens at once: gaps, holidays, every action, two baskets and two versions."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from random import Random

import pandas as pd

from indices.engine.market.compositions import supplied_compositions
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.market.tables import TABLES
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import Rulebook

TREATMENTS = {
    "dividends": ["open", "close", "returns"],
    "dividend_fx": ["close", "reference"],
    "rights": ["subscribe", "value"],
    "tender": ["above_close", "premium", "ignore"],
    "spin_off": ["add", "drop"],
    "merger": ["remove", "replace", "combine", "offer", "freeze"],
    "delisting": ["remove", "freeze"],
    "insolvency": ["remove", "zero", "hold"],
}
KINDS = ["dividend"] * 4 + ["special_dividend", "capital_return", "spin_off", "rights", "tender", "bonus", "split"]
PER_EUR = {"EUR": 1.0, "USD": 1.1, "GBP": 0.85, "GBX": 85.0, "JPY": 160.0}
WEEKDAYS = [day.date() for day in pd.bdate_range("2024-03-11", "2024-05-10")]
HOLIDAYS = [date(2024, 3, 29), date(2024, 4, 1), date(2024, 5, 1)]  # of Euronext Paris
BASE = WEEKDAYS[3]


def market_of(family, tables, until, **decided):
    data = MarketData({kind: TABLES[kind].complete(pd.DataFrame(rows)) for kind, rows in tables.items()})
    return Market(family, data, until, Decisions(supplied_compositions(data.table("compositions"), family), **decided))


def known_on(tables, day):
    """The rows dated up to a day."""
    return {
        kind: [row for row in rows if next((row[key] for key in ("date", "ex_date", "from") if key in row), day) <= day]
        for kind, rows in tables.items()
    }


@dataclass(frozen=True)
class World:
    versions: list
    tables: dict
    days: list

    def version_on(self, day):
        return self.versions[day >= self.versions[1]["effective_from"]]

    def market(self, until=WEEKDAYS[-1], **decided):
        return market_of(Family(map(Rulebook.model_validate, self.versions)), self.tables, until, **decided)

    def with_tables(self, tables):
        return replace(self, tables=self.tables | tables)


@cache
def world(seed):
    random = Random(seed)
    calendar = random.choice(["XPAR", "XPAR", "weekdays"])
    days = [day for day in WEEKDAYS if calendar == "weekdays" or day not in HOLIDAYS]
    companies = _Companies(random)
    for day in WEEKDAYS:
        companies.live_through(day)
    tables = companies.tables | {"compositions": _compositions(random, companies, days)} | _rates(random)
    return World(_versions(random, calendar, days), tables, days)


def _versions(random, calendar, days):
    def index(code, kind, start=BASE, **terms):
        return {"code": code, "type": kind, "base_date": start, "base_value": 1000.0, "decimals": 2, **terms}

    control = {"target": 0.1, "windows": [3, 6], "lag": random.choice([1, 2]), "cash_rate": "CASH"}
    indices = [
        *(index(kind, kind, basket="one", currency="EUR") for kind in ("price", "net", "gross")),
        index("pounds", "net", days[8], basket="one", currency="GBP"),
        index("dollars", "gross", days[5], basket="two", currency="USD"),
        index("control", "risk_control", days[12], underlying="net", **control),
        index("decrement", "decrement", days[12], underlying="control", rate=0.05),
    ]
    common = {
        "family": "seeded",
        "name": "Seeded",
        "calendar": calendar,
        "basket": [{"name": name, "selection": "supplied"} for name in ("one", "two")],
        "index": indices,
    }
    return [
        common
        | {"version": str(start), "effective_from": start, "divisor_decimals": random.choice([None, 2, 6])}
        | {"treatment": {key: random.choice(choices) for key, choices in TREATMENTS.items()}}
        for start in (BASE, WEEKDAYS[10] + timedelta(days=random.randrange(35)))
    ]


class _Companies:
    def __init__(self, random):
        self.random, self.prices, self.currencies, self.ended, self.listed = random, {}, {}, {}, {}
        self.tables = {"securities": [], "prices": [], "actions": []}
        for _ in range(18):
            self.listed[self.found()] = WEEKDAYS[0]

    def found(self, worth=None):
        name, currency = f"S{len(self.prices):02}", self.random.choice(["EUR", "USD", "GBX", "JPY"])
        self.prices[name] = round((worth or self.random.uniform(10, 90)) * PER_EUR[currency], 4)
        self.currencies[name] = currency
        facts = {"country": self.random.choice(["FR", "US"]), "reit": self.random.random() < 0.5}
        self.tables["securities"].append({"id": name, "name": name, "currency": currency, **facts})
        return name

    def euros(self, name):
        return self.prices[name] / PER_EUR[self.currencies[name]]

    def live_through(self, day):
        random = self.random
        settled = [name for name, since in self.listed.items() if since < day - timedelta(days=6)]
        active = [name for name in settled if name not in self.ended]
        for name in random.sample(settled, min(len(settled), 4 if day in HOLIDAYS else 2)):
            for kind in sorted(set(random.choices(KINDS, k=2)) if random.random() < 0.4 else [random.choice(KINDS)]):
                self.act(day, name, kind)
        # The first four never end, so that no basket runs empty.
        if len(active) > 5 and random.random() < (0.7 if day in HOLIDAYS else 0.25):
            self.end(day, random.choice(active[4:]), active)
        for name in self.prices:
            self.prices[name] = round(self.prices[name] * random.lognormvariate(0, 0.015), 4)
            if day == WEEKDAYS[0] or random.random() < (0.4 if name in self.ended else 0.75):
                self.tables["prices"].append({"date": day, "id": name, "close": self.prices[name]})
                self.listed.setdefault(name, day)

    def cash(self, name, part):
        currency = self.random.choice([None, None, "USD", "GBP"])
        amount = round(self.euros(name) * part * PER_EUR[currency or self.currencies[name]], 4)
        return {"amount": amount, "currency": currency}

    def act(self, day, name, kind):
        random, price = self.random, self.prices[name]
        terms, left = {"ratio": random.choice([0.1, 0.25, 0.3])}, 1.0
        if kind in ("dividend", "special_dividend", "capital_return"):
            terms, left = self.cash(name, 0.03), 0.97
        elif kind == "spin_off":
            child, left = self.found(self.euros(name) / 2), 1 - terms["ratio"] / 2
            terms |= {"other_id": child, "price": self.prices[child] if random.random() < 0.7 else 0.0}
        elif kind in ("rights", "tender"):
            terms["price"] = round(price * random.uniform(0.7, 1.4), 4)
        else:
            terms["ratio"] = random.choice([0.5, 2.0, 3.0]) if kind == "split" else terms["ratio"]
            left = 1 / (terms["ratio"] + (kind == "bonus"))
        self.prices[name] *= left
        self.tables["actions"].append({"ex_date": day, "id": name, "type": kind, **terms})

    def end(self, day, name, active):
        random, terms = self.random, {}
        kind = random.choice(["merger", "merger", "merger", "delisting", "insolvency"])
        if kind == "merger":
            acquirer = random.choice([each for each in active if each != name])
            in_shares = random.choice([0, 0.5, 0.75, 0.75, 0.9, 1])
            if in_shares:
                terms = {
                    "other_id": acquirer,
                    "ratio": round(1.1 * in_shares * self.euros(name) / self.euros(acquirer), 6),
                }
            if in_shares < 1:
                terms |= self.cash(name, 1.1 * (1 - in_shares))
            if random.random() < 0.5:
                terms["announced"] = day - timedelta(days=random.choice([5, 6]))
        elif random.random() < 0.5:
            terms["price"] = round(self.prices[name] * random.random(), 4)
        self.ended[name] = day
        self.tables["actions"].append({"ex_date": day, "id": name, "type": kind, **terms})


def _compositions(random, companies, days):
    rows = []
    for basket, start in (("one", BASE), ("two", days[5])):
        for day in [start, *random.sample(days[9:], 3)]:
            fixing = WEEKDAYS[WEEKDAYS.index(day) - random.randrange(4 if day == start else 7)]
            alive = [
                name
                for name, since in companies.listed.items()
                if since <= fixing - timedelta(days=6) or since == WEEKDAYS[0]
            ]
            alive = [name for name in alive if companies.ended.get(name, date.max) > fixing]
            sizes = {name: random.randint(1, 9) for name in alive if name <= "S01" or random.random() < 0.75}
            by_weight = random.random() < 0.7
            for name, size in sizes.items():
                figure = {"weight": size / sum(sizes.values())} if by_weight else {"shares": size * 100_000.0}
                rows.append({"date": day, "basket": basket, "id": name, "fixing_date": fixing, **figure})
    return rows


def _rates(random):
    fx = [
        {
            "date": day,
            "currency": currency,
            "source": source,
            "per_eur": round(PER_EUR[currency] * random.uniform(0.98, 1.02), 5),
        }
        for day in WEEKDAYS
        for currency in ("USD", "GBP", "JPY")
        for source in ("close", "reference")
        if day == WEEKDAYS[0] or random.random() < 0.8
    ]
    taxes = [
        {"table": "default", "country": country, "from": day, "percent": random.randint(0, 35), "reit_percent": 12.5}
        for country in ("FR", "US")
        for day in (WEEKDAYS[0], date(2024, 4, 1))
    ]
    rates = [{"date": day, "name": "CASH", "percent": round(random.uniform(-1, 4), 3)} for day in WEEKDAYS[::2]]
    return {"fx": fx, "taxes": taxes, "rates": rates}
