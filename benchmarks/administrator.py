"""Builds a portal of any size on a generated market. Importing this sets Django up with its own PORTAL_HOME."""

import os
from datetime import UTC, datetime, time

import django
import numpy as np
import pandas as pd

os.environ |= {"DJANGO_SETTINGS_MODULE": "tests.settings", "TEST_DATABASE_URL": ""}
django.setup()

from governance.families.adoption import adopt  # noqa: E402
from governance.intake.loading import DataFile, load_files, read  # noqa: E402
from governance.scheduler.closing import close_due_days  # noqa: E402

CURRENCIES = {"EUR": 1.0, "USD": 1.1, "GBP": 0.85}
DAYS_A_QUARTER = 65

_HEAD = """
family = "{code}"
name = "{code}"
version = "1"
effective_from = {base}
calendar = "weekdays"
publication = {{ at = 00:00:00, timezone = "UTC" }}
governance = {{ review_approval = "none" }}

[treatment]
dividends = "open"
rights = "subscribe"
tender = "ignore"
spin_off = "add"
merger = "remove"
delisting = "remove"
insolvency = "remove"

[notice]
review = {{ count = 2, unit = "weekdays" }}
corporate_action = {{ count = 2, unit = "weekdays" }}
"""
_SUPPLIED = '[[basket]]\nname = "main"\nselection = "supplied"\n'
_BY_RULE = """
[schedule]
months = [3, 6, 9, 12]
effective = {{ nth = 3, weekday = "friday" }}
fixing = {{ from = "effective", days = -3 }}
selection = {{ from = "effective", days = -10 }}

[updates]
shares = {{ every = "week", weekday = "friday" }}

[[basket]]
name = "main"
selection = "screened"
universe = [{{ fact = "sector", equals = {sector} }}]
measures = {{ turnover = {{ kind = "turnover", currency = "EUR", months = 3 }} }}
screen = [{{ fact = "turnover", at_least = 1000 }}, {{ fact = "free_float", at_least = 0.3 }}]
weighting = {{ method = "free_float_market_cap" }}
early_inclusion = {{}}
"""
_INDEX = '[[index]]\ncode = "{}"\n{}\nbase_date = {}\nbase_value = 1000\ndecimals = 2\n'


class Market:
    """Each security pays a dividend and reports its shares once a quarter, and one in 250 splits each year."""

    def __init__(self, *, securities, sectors, days):
        random, self.days = np.random.default_rng(1), days
        self.ids = pd.Index([f"S{number:05}" for number in range(securities)])
        self.sectors = np.arange(securities) % sectors
        # Drawn from the last day back, so that a longer history ends in the same days as a shorter one.
        walk = random.normal(0, 0.01, (len(days), securities)).cumsum(axis=0)[::-1]
        self.age = np.arange(len(days))[::-1, None] + np.arange(securities)  # staggers the quarters
        self.splits = np.zeros(walk.shape, bool)
        for row in range(len(days) - 10, 0, -261 * 250 // securities):
            self.splits[row, (len(days) - row) * 7 % securities] = True
        self.size = 2.0 ** (self.splits.cumsum(axis=0) - self.splits.sum(axis=0))
        self.closes = (50 * np.exp(walk) / self.size).round(4)

    def standing_data(self):
        currencies = np.resize(list(CURRENCIES), len(self.ids))
        securities = {"id": self.ids, "name": self.ids, "currency": currencies, "country": "FR", "sector": self.sectors}
        return {"securities": pd.DataFrame(securities), "taxes": pd.DataFrame({"country": ["FR"], "percent": 25.0})}

    def arriving(self, first, last=None):
        """Return the tables of one day or several. Actions arrive five days before their ex-date."""
        rows, count = np.arange(first, (last or first) + 1), len(self.ids)

        def cells(chosen, rows):
            found, columns = np.nonzero(chosen)
            return rows[found], columns, {"id": pd.Categorical.from_codes(columns, self.ids)}

        row, column, ids = cells(np.ones((len(rows), count)), rows)
        prices = pd.DataFrame({"date": self.days[row], **ids, "close": self.closes[row, column], "volume": 1e4})
        swing = 1 + np.sin(rows - len(self.days)) / 200
        fx = [
            {"date": self.days[rows], "currency": name, "per_eur": swing * CURRENCIES[name]} for name in ("USD", "GBP")
        ]
        row, column, ids = cells((self.age[rows] % DAYS_A_QUARTER == 30) | (rows == 0)[:, None], rows)
        shares, floats = 1e6 * self.size[row, column] - self.age[row, column], (2 + column % 7) / 10
        facts = pd.DataFrame({"date": self.days[row], **ids, "shares": shares, "free_float": floats})
        ahead = rows[rows + 5 < len(self.days)] + 5
        row, column, ids = cells(self.age[ahead] % DAYS_A_QUARTER == 0, ahead)
        dividends = {"ex_date": self.days[row], **ids, "type": "dividend", "amount": self.closes[row, column] / 100}
        row, column, ids = cells(self.splits[ahead], ahead)
        splits = {"ex_date": self.days[row], **ids, "type": "split", "ratio": 2.0}
        fx, actions = (pd.concat(map(pd.DataFrame, parts), ignore_index=True) for parts in (fx, [dividends, splits]))
        return {"prices": prices, "fx": fx.assign(source="close"), "facts": facts, "actions": actions}


def evening(day):
    return datetime.combine(day, time(20), UTC)


def load(tables, now):
    files = [DataFile(f"{kind}.csv", kind, table.to_csv(index=False).encode()) for kind, table in tables.items()]
    load_files(files=files, source="command", actor=None, now=now)


def adopt_family(market, *, code, sector, by_rule, base, now, currencies=CURRENCIES, decrements=("EUR",)):
    """Adopt indices on one sector: three return types in each currency, and decrements. By default there are ten."""
    text = (_HEAD + (_BY_RULE if by_rule else _SUPPLIED)).format(code=code, base=base, sector=sector)
    for currency in currencies:
        for kind in ("price", "net", "gross"):
            text += _INDEX.format(f"{code}-{kind}-{currency}", f'type = "{kind}"\ncurrency = "{currency}"', base)
    for currency in decrements:
        terms = f'type = "decrement"\nunderlying = "{code}-net-{currency}"\nrate = 0.05'
        text += _INDEX.format(f"{code}-decrement-{currency}", terms, base)
    table, constituents = None, market.ids[market.sectors == sector]
    if not by_rule:
        days = [day for day in market.days.date if base <= day < now.date()][::DAYS_A_QUARTER]
        rows = "".join(f"{day},{constituent},{1 / len(constituents)}\n" for day in days for constituent in constituents)
        table = read(DataFile("compositions.csv", "compositions", f"date,id,weight\n{rows}".encode())).accept()
    return adopt(texts=[(f"{code}.toml", text)], compositions=table, actor=None, now=now)


def close(family, now):
    runs = list(close_due_days(family=family, clock=lambda: now))
    if not runs or runs[-1].status != "published" or runs[-1].day != now.date():
        raise RuntimeError(f"{family} did not publish {now.date()}: {[(run.status, run.message) for run in runs]}")
