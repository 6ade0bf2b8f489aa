"""A seeded market of any size for the benchmarks, as clean tables."""

import numpy as np
import pandas as pd

from indices.engine.calculation import calculate
from indices.engine.market.compositions import supplied_compositions
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.market.tables import TABLES
from indices.engine.results import Result
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook

FIRST_DAY = "1990-01-02"
DAYS_A_YEAR, DAYS_A_QUARTER = 261, 65

_HEAD = f"""
family = "benchmark"
name = "Benchmark"
version = "1"
effective_from = {FIRST_DAY}
calendar = "weekdays"
basket = [{{ name = "main", selection = "supplied" }}]

[treatment]
dividends = "open"
rights = "subscribe"
tender = "ignore"
spin_off = "add"
merger = "remove"
delisting = "remove"
insolvency = "remove"
"""
_INDEX = f"""
[[index]]
code = "{{type}}"
type = "{{type}}"
currency = "EUR"
base_date = {FIRST_DAY}
base_value = 1000
decimals = 2
"""


def rulebook(*types: str) -> str:
    return _HEAD + "".join(_INDEX.format(type=each) for each in types)


def family(*types: str) -> Family:
    return Family([parse_rulebook(rulebook(*types))])


def closes(securities: int, years: int) -> pd.DataFrame:
    """Return the closes, with one row for each weekday and one column for each security."""
    days = pd.bdate_range(FIRST_DAY, periods=years * DAYS_A_YEAR)
    steps = np.random.default_rng(1).normal(0.0002, 0.012, (len(days), securities))
    return pd.DataFrame((50 * np.exp(steps.cumsum(axis=0))).round(4), days, [f"S{n:05}" for n in range(securities)])


def first_days(days: pd.Index, months: int) -> pd.Index:
    """Return the first day of every `months`th month."""
    return days[~pd.DatetimeIndex(days).to_period("M").duplicated()][::months]


def tables(wide: pd.DataFrame, *, rebalance_months: int, dividends: bool) -> dict[str, pd.DataFrame]:
    """Equal weights. Each security pays 1% a quarter on a day of its own, so nearly every day has dividends."""
    days, ids, count = wide.index, wide.columns, len(wide.columns)

    def each_id_on(dates: pd.Index) -> pd.DataFrame:
        codes = np.tile(np.arange(count), len(dates))
        return pd.DataFrame({"date": dates.repeat(count), "id": pd.Categorical.from_codes(codes, ids)})

    made = {
        "securities": pd.DataFrame({"id": ids, "name": ids, "currency": "EUR", "country": "FR"}),
        "prices": each_id_on(days).assign(close=wide.to_numpy().ravel()),
        "compositions": each_id_on(first_days(days, rebalance_months)).assign(weight=1 / count),
    }
    if dividends:
        rows, columns = np.nonzero((np.arange(1, len(days))[:, None] - np.arange(count)) % DAYS_A_QUARTER == 0)
        amounts = (wide.to_numpy()[rows, columns] / 100).round(4)
        made["actions"] = pd.DataFrame(
            {"ex_date": days[rows + 1], "id": ids[columns], "type": "dividend", "amount": amounts}
        )
        made["taxes"] = pd.DataFrame({"country": ["FR"], "percent": 25.0, "table": "default"})
    return made


def clean(made: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {kind: TABLES[kind].complete(table) for kind, table in made.items()}


def levels(rules: Family, data: MarketData) -> Result:
    decisions = Decisions(supplied_compositions(data.table("compositions"), rules))
    return calculate(Market(rules, data, data.last_close or rules.base_date, decisions))
