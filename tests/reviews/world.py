"""Small markets for reviews. Unless a test says otherwise, a share costs EUR 10 and a euro buys two dollars."""

from datetime import date
from functools import cache

import pandas as pd

from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.market.tables import TABLES
from indices.engine.reviews.review import review_basket
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook
from indices.engine.rules.schedule import ReviewDates
from indices.engine.state import Constituent
from indices.rulebooks import load_family, rulebook_texts

shipped = cache(load_family)
USUAL = {"currency": "EUR", "country": "FR", "mic": "XPAR", "close": 10.0, "volume": 1e6}


def dates(*days):
    return ReviewDates(*map(date.fromisoformat, days))


def amended(family, old, new):
    """A shipped family with one passage of its files replaced."""
    texts = [text for _, text in rulebook_texts(family)]
    assert any(old in text for text in texts)
    return Family(parse_rulebook(text.replace(old, new)) for text in texts)


def table(kind, rows):
    return TABLES[kind].complete(pd.DataFrame(rows))


def market(family, securities, until, *, prices=(), **tables):
    """`securities` gives each id's undated facts. Each trades at its `close` on the 10th of every month."""
    rows = [{"id": name, "name": name} | USUAL | facts for name, facts in securities.items()]
    days = [date(until.year - 2 + month // 12, month % 12 + 1, 10) for month in range(36)]
    quotes = [
        {"date": day, "id": row["id"], "close": row["close"], "volume": row["volume"]}
        for row in rows
        for day in days
        if day <= until and row["close"]
    ]
    tables.setdefault(
        "fx",
        [
            {"date": days[0], "currency": currency, "per_eur": rate, "source": "close"}
            for currency, rate in {"USD": 2.0, "GBP": 0.5}.items()
        ],
    )
    tables |= {"securities": rows, "prices": [*quotes, *prices]}
    data = MarketData({kind: table(kind, rows) for kind, rows in tables.items()})
    return Market(shipped(family) if isinstance(family, str) else family, data, until, since=days[0])


def review(family, securities, when, *, basket="main", constituents=(), supplied=None, selected=None, **tables):
    if not isinstance(constituents, dict):
        constituents = dict.fromkeys(constituents, Constituent(None, None))
    world = market(family, securities, when.effective, **tables)
    return review_basket(
        world, basket=basket, dates=when, constituents=constituents, supplied=supplied, selected=selected
    )


def line(result, security):
    return next(each for each in result.lines if each.id == security)


def crowd(count, facts, prefix="S"):
    return {f"{prefix}{number:02}": facts for number in range(count)}
