"""Who is in a basket on a past day, as a backtest finds it. It is for a review that is run on its own."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from math import isnan, nan, prod
from typing import Any

from indices.engine.calculation import calculate
from indices.engine.errors import Refusal
from indices.engine.levels.calculator import BasketCalculator
from indices.engine.market.compositions import Composition
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.results import Result
from indices.engine.rules.definitions import BasketIndex
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import Rulebook
from indices.engine.state import Constituent


def constituents_on(
    market: Market, basket: str, day: date, supplied: Sequence[Composition]
) -> tuple[dict[str, Constituent], list[str]]:
    """Return a basket's constituents after the close of `day`, and any warnings.

    They come from a backtest that starts at the last of the `supplied` compositions, or else at the base date if the
    prices reach back to it. Where that backtest cannot be run, they are that composition's, less those that have ended.
    """
    every_basket, supplied = supplied, [each for each in supplied if each.basket == basket]
    last = max((each for each in supplied if not each.is_list), key=lambda each: each.effective, default=None)
    start = last.effective if last else min(each.base_date for each in market.family.in_force(day).indices_on(basket))
    first_close = market.data.closes.dates[:1].tolist()
    warnings = []
    if first_close and first_close[0] <= start <= day:
        try:
            return _by_backtest(market, basket, start, day, every_basket), []
        except Refusal as refusal:
            taken = "those of the last supplied composition" if supplied else "none"
            warnings = [f"The constituents are taken to be {taken}, since a backtest from {start} stops: {refusal}"]
    latest = max(supplied, key=lambda each: each.effective, default=None)
    return _as_supplied(market, latest, day) if latest else {}, warnings


def _by_backtest(
    market: Market, basket: str, start: date, day: date, supplied: Sequence[Composition]
) -> dict[str, Constituent]:
    start = market.dates[market.row_from(start)]
    versions = (rules for rules in market.family.versions if any(each.name == basket for each in rules.baskets))
    family = Family(_one_price_index(rules, basket, start) for rules in versions)
    own = Market(family, market.data, max(day, start), Decisions(supplied))
    calculator = BasketCalculator(own, basket, Result(calculate(own, itemised=False).state), len(own.dates) - 1)
    calculator.hold(calculator.holdings, len(own.dates) - 1)
    return calculator.constituents(len(own.dates) - 1)


def _one_price_index(rules: Rulebook, basket: str, start: date) -> Rulebook:
    """Return the version with this basket and its parents alone, and indices that need no taxes or interest rates."""
    baskets = rules.lineage(basket)
    terms: dict[str, Any] = {"type": "price", "base_date": start, "base_value": 1.0, "decimals": 2}
    indices = [
        BasketIndex(code=each.name, basket=each.name, currency=rules.currency_of(each.name), **terms)
        for each in baskets
    ]
    return rules.model_copy(
        update={"indices": indices, "sub_indices": [], "baskets": baskets, "divisor_decimals": None}
    )


def _as_supplied(market: Market, composition: Composition, day: date) -> dict[str, Constituent]:
    """Return the constituents that are still listed on `day`, with their drifted weights if there are prices."""
    ended, constituents, values = market.ended(day), composition.constituents(), {}
    currency = market.family.in_force(day).currency_of(composition.basket)
    now, then = (market.prices(each) * market.fx(each, currency) for each in (day, composition.fixing))
    for security, shares, weight in zip(composition.ids, composition.shares, composition.weights, strict=True):
        column = market.data.column_of(security, f"the composition of {composition.effective}")
        if security not in ended:
            splits = prod(by for ex_date, by in market.share_factors(security) if composition.fixing < ex_date <= day)
            held = weight / (then.item(column) or nan) if isnan(shares) else shares
            values[security] = float(held * splits * now[column])
    if not (total := sum(values.values())) > 0:
        return {security: constituents[security] for security in values}
    return {security: replace(constituents[security], weight=value / total) for security, value in values.items()}
