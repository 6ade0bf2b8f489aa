"""A rulebook and a market small enough to be worked out by hand."""

from datetime import date

import pandas as pd

from indices.engine.calculation import calculate
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook
from indices.engine.state import State
from tests.engine.worlds import market_of

HEAD = """
family = "small"
name = "Small"
version = "1"
effective_from = 2025-03-03
calendar = "weekdays"
[treatment]
dividends = "close"
rights = "subscribe"
tender = "ignore"
spin_off = "add"
merger = "offer"
delisting = "remove"
insolvency = "zero"
"""
SUPPLIED = '[[basket]]\nname = "main"\nselection = "supplied"\n'
# Reviews take effect on the month's second Friday, and select and fix two days before.
SCHEDULE = """
selection = { from = "fixing" }
fixing = { from = "effective", days = -2 }
effective = { nth = 2, weekday = "friday" }
"""
DAYS = [day.date() for day in pd.bdate_range("2025-03-03", "2025-06-30")]


def index(code, kind="price", base=DAYS[0], **terms):
    terms = ({} if "underlying" in terms else {"currency": "EUR"}) | {"base_value": 1000, "decimals": 2} | terms
    keys = "".join(f"{name} = {value!r}\n" for name, value in terms.items())
    return f'[[index]]\ncode = "{code}"\ntype = "{kind}"\nbase_date = {base}\n{keys}'


def small_market(text, securities, closes, until, *, shares=None, decided=None, later=None, head=HEAD, **tables):
    """Every close begins at 100, and stays as it is until `closes` has another for that security and day.

    `later` is the first day of a second version, with the words that it replaces.
    """
    rows = [{"id": name, "name": name, "currency": "EUR", "country": "FR"} | own for name, own in securities.items()]
    prices = []
    for name in securities:
        close = 100
        for day in DAYS:
            if (close := closes.get(name, {}).get(day, close)) and day <= until:
                prices.append({"date": day, "id": name, "close": close})
    held = [{"date": DAYS[0], "id": name, "shares": count} for name, count in (shares or {}).items()]
    held += tables.pop("compositions", [])
    tables = {"securities": rows, "prices": prices, "compositions": held} | tables
    texts = [head + text]
    if later:
        texts.append(texts[0].replace('"1"\neffective_from = 2025-03-03', f'"2"\neffective_from = {later[0]}'))
        assert later[1] in texts[1]
        texts[1] = texts[1].replace(*later[1:])
    return market_of(Family(map(parse_rulebook, texts)), tables, until, **(decided or {}))


def run(*args, **kwargs):
    return calculate(small_market(*args, **kwargs), snapshots_from=date.min)


def level(result, code, day):
    return next(each.level for each in result.levels() if (each.code, each.day) == (code, day))


def held(result, code, day):
    return next(each.ids for each in result.snapshots if (each.code, each.day, each.basis) == (code, day, "close"))


def day_by_day(market):
    """The closing state, when each day goes on from the stored state of the day before."""
    state = None
    for day in market.dates[market.row_from(market.family.base_date) :]:
        state = State.from_json(calculate(market, state, until=day).state.to_json())
    return state
