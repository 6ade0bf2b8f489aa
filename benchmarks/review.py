"""Times one review of each shipped basket on generated data: python -m benchmarks.review [SECURITIES]"""

import sys
from datetime import date
from time import perf_counter

import numpy as np
import pandas as pd

from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.market.tables import TABLES
from indices.engine.reviews.review import review_basket
from indices.engine.rules.schedule import review_dates
from indices.engine.state import Constituent
from indices.rulebooks import load_family

TARGET_SECONDS = 2
LISTINGS = [("EUR", "FR", "XPAR"), ("GBX", "GB", "XLON"), ("USD", "US", "XNYS"), ("JPY", "JP", "XTKS")]
REVIEWS = [
    ("gpr-sustainable", "main", date(2024, 12, 1)),
    ("gpr-sustainable", "main", date(2025, 3, 1)),
    ("euronext-reitsmarket", "conviction", date(2025, 3, 1)),
    ("euronext-reitsmarket", "balanced", date(2025, 3, 1)),
    ("solactive-gbs", "main", date(2025, 2, 1)),
    ("euronext-ieif", "main", date(2025, 3, 1)),
]


def generated(count: int) -> dict[str, pd.DataFrame]:
    random, days = np.random.default_rng(1), pd.bdate_range("2023-09-01", "2025-03-31")
    ids = [f"S{number:04}" for number in range(count)]
    securities = pd.DataFrame(LISTINGS * count, columns=["currency", "country", "mic"])[:count]
    securities = securities.assign(id=ids, name=ids, issuer=ids, reit=True)
    shares = random.lognormal(18, 1.2, count)
    facts = pd.DataFrame({"date": days[0], "id": ids, "shares": shares, "gpr250_weight": shares / shares.sum()})
    for name in ("valuation_score", "fundamental_score", "growth_score", "momentum_score", "risk_score"):
        facts[name] = random.normal(size=count)
    facts = facts.assign(
        free_float=random.uniform(0.1, 1, count), esg_score=random.uniform(10, 100, count), gresb_score=80.0,
        gresb_disclosure="A", green_star=True, green_revenue=0.5, policy_compliant=True, gpr250_developed=True,
        foreign_ownership_restricted=False, investment_revenue=0.9, development_revenue=0.1, main_sector="office",
        main_sector_share=0.7, operator=False, main_country=securities["country"], main_country_share=0.9,
        reports_in_english=True, real_estate_ebitda=0.9, gbs_member=True, industry="Real Estate Development",
        share_type="common",
    )  # fmt: skip
    closes = np.where(securities["currency"].isin(["GBX", "JPY"]), 2000, 20) * random.lognormal(
        0, 0.01, (len(days), count)
    )
    prices = pd.DataFrame({"date": days.repeat(count), "id": ids * len(days), "close": closes.ravel()})
    prices["volume"] = np.tile(shares / 100, len(days))
    fx = pd.DataFrame(
        {"date": days[0], "currency": ["GBP", "USD", "JPY"], "per_eur": [0.85, 1.1, 160], "source": "close"}
    )
    tables = {"securities": securities, "facts": facts, "prices": prices, "fx": fx}
    return {kind: TABLES[kind].complete(table) for kind, table in tables.items()}


def main(count: int) -> int:
    tables, slowest = generated(count), 0.0
    print("family,version,basket,selected,first_seconds,again_seconds,again_without_reasons")
    for name, basket, month in REVIEWS:
        family, data = load_family(name), MarketData(tables)
        dates = review_dates(family, data.calendars, month, month.replace(day=28))[0]
        market, constituents, seconds = Market(family, data, dates.effective), {}, []
        for with_reasons in (True, True, False):
            start = perf_counter()
            review = review_basket(market, basket=basket, dates=dates, constituents=constituents)
            if with_reasons:
                constituents = {
                    line.id: Constituent(line.weight, line.free_float) for line in review.lines if line.selected
                }
            seconds.append(perf_counter() - start)
        slowest = max(slowest, *seconds)
        version = family.in_force(dates.effective).version
        print(name, version, basket, len(constituents), *(f"{each:.3f}" for each in seconds), sep=",")
    return int(slowest >= TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 3000))
