"""A factsheet's figures about the basket at a close: its weights, market value, dividend yield and turnover."""

from collections import defaultdict
from datetime import date
from math import fsum, isnan, prod
from typing import TypedDict

from django.core.cache import cache

from indices.daily.details import published_detail
from indices.daily.forward_view import ForwardView
from indices.engine.calendars import add_months
from indices.engine.market.action_types import DISTRIBUTIONS, ROUTINE
from indices.engine.market.market import Market
from indices.engine.results import Snapshot
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.rules.schedule import review_dates
from indices.models import CorporateAction, Index, Level, Ruling
from indices.store.blocks import last_batch
from portal.files.adjustments import AT_THE_CLOSE
from portal.files.securities import Register, SecurityColumns

OTHERS, _UNCLASSIFIED = "Others", "Unclassified"
_ORDINARY = (DISTRIBUTIONS & ROUTINE) | {"scrip_dividend"}


class LargeConstituent(SecurityColumns):
    id: str
    country: str
    weight: float


class Breakdown(TypedDict):
    members: int  # the number of constituents
    countries: dict[str, float]
    sectors: dict[str, float]
    market_value: float | None
    market_currency: str
    dividend_yield: float | None
    turnover: float | None
    largest: list[LargeConstituent] | None  # None for a reader who may not see weights


NO_BASKET = Breakdown(
    members=0,
    countries={},
    sectors={},
    market_value=None,
    market_currency="",
    dividend_yield=None,
    turnover=None,
    largest=[],
)


def breakdown_of(index: Index, level: Level, *, with_weights: bool = False) -> Breakdown:
    """Return the figures, with countries and sectors as the rulebook classes them where it does.

    An index on another index uses the basket at the bottom. Without `with_weights`, no group is one company.
    """
    if found := cache.get(key := f"breakdown/{level.pk}/{last_batch()}/{with_weights}"):
        return found
    assert level.run.version is not None
    rules = level.run.version.rulebook
    root = index.family.indices.get(code=rules.chain(index.code)[-1].code)
    basket = published_detail(level.run, level.date).snapshot(root.code, "close")
    if basket is None or not (value := fsum((amounts := _amounts(basket)).values())):
        return NO_BASKET
    register = Register(ForwardView.of(index.family, level.date))
    market = register.market
    section = CrossSection(market, rules, index.basket, level.date, basket.ids, strict=False)

    def weights_by(name: str) -> dict[str, float]:
        labels, groups = section.labels(name), defaultdict[str, list[float]](list)
        for security, amount in amounts.items():
            groups[labels[market.data.column[security]] or _UNCLASSIFIED].append(amount / value)
        ranked = dict(sorted(groups.items(), key=lambda group: -sum(group[1])))
        return {label: sum(weights) for label, weights in (ranked if with_weights else _pooled(ranked)).items()}

    largest = register.describe(sorted(amounts, key=lambda each: -amounts[each])[:10], level.date, index.basket)
    paid = _dividends(market, basket, root.currency)
    found = Breakdown(
        members=len(amounts),
        countries=weights_by("index_country" if "index_country" in section.basket.measures else "country"),
        sectors=weights_by("sector"),
        market_value=value,
        market_currency=root.currency,
        dividend_yield=None if isnan(paid) else paid / value,
        turnover=_turnover(market, root, level.date),
        largest=[
            LargeConstituent(id=code, **each.columns(), country=each.country, weight=amounts[code] / value)
            for code, each in largest.items()
        ],
    )
    cache.set(key, found)
    return found


def _pooled(ranked: dict[str, list[float]]) -> dict[str, list[float]]:
    """Put the groups of one company together, since their totals are licensed weights. One alone joins the smallest."""
    kept = {label: weights for label, weights in ranked.items() if weights[1:]}
    pool = [weights[0] for label, weights in ranked.items() if label not in kept]
    if not pool or len(ranked) == 1:
        return ranked
    if len(pool) == 1:
        pool += kept.popitem()[1]
    return kept | {OTHERS: kept.get(OTHERS, []) + pool}


def _amounts(basket: Snapshot) -> dict[str, float]:
    return dict(zip(basket.ids, map(prod, zip(basket.shares, basket.prices, basket.fx, strict=True)), strict=True))


def _dividends(market: Market, basket: Snapshot, currency: str) -> float:
    """Return a year's gross ordinary cash dividends on the basket's shares, or NaN if an exchange rate is missing."""
    shares, day = dict(zip(basket.ids, basket.shares, strict=True)), basket.day
    year = CorporateAction.objects.filter(ex_date__gt=add_months(day, -12), ex_date__lte=day, cancelled=False)
    rows = year.filter(security__code__in=basket.ids, type__in=[*_ORDINARY, "dividend_change"])
    actions = [row.action for row in rows]
    ordinary = {(each.id, each.ex_date) for each in actions if each.type in _ORDINARY}
    total = 0.0
    for action in actions:
        ex_date = action.dividend_date if action.type == "dividend_change" else action.ex_date
        if action.amount and ex_date and (action.id, ex_date) in ordinary:
            splits = prod(by for since, by in market.share_factors(action.id) if ex_date <= since <= day)
            paid_in = action.currency or market.currency(action.id, market.row(ex_date - date.resolution))
            total += shares[action.id] * action.amount / splits * market.rate_on(paid_in, currency, day)
    return total


def _turnover(market: Market, index: Index, day: date) -> float:
    """Return the weight that was bought at the rebalances of the twelve months before this close."""
    calculated = market.family.in_force(day).index(index.code) or index  # it begins later if it was taken over
    first = max(add_months(day, -12), calculated.base_date + date.resolution)
    decided = index.family.rulings.standing().filter(kind=Ruling.Kind.COMPOSITION, effective__range=(first, day))
    scheduled = review_dates(market.family, market.calendars, first, day) if first <= day else []
    levels = Level.objects.current().filter(index=index, date__lte=day).select_related("run").order_by("date")
    bought = {}
    for effective in {*decided.values_list("effective", flat=True), *(each.effective for each in scheduled)}:
        if len(around := list(levels.filter(date__gte=effective)[:2])) == 2:
            key = f"turnover/{around[0].pk}/{around[1].pk}"
            if (weight := cache.get(key)) is None:
                cache.set(key, weight := _bought(index.code, *around), timeout=None)
            bought[around[0].date] = weight
    return fsum(bought.values())


def _bought(code: str, close: Level, following: Level) -> float:
    """Compare the weights before a rebalance with those of the next opening, less that opening's own actions."""
    closed = published_detail(close.run, close.date)
    if not any(each.cause == "rebalance" and code in each.impacts for each in closed.adjustments):
        return 0.0
    opened = published_detail(following.run, following.date)
    before, after = closed.snapshot(code, "close"), opened.snapshot(code, "open")
    if before is None or after is None:
        return 0.0
    old, new = _amounts(before), _amounts(after)
    fx = dict(zip([*after.ids, *before.ids], [*after.fx, *before.fx], strict=True))
    for each in reversed(opened.adjustments):
        if code in each.impacts and each.security in fx and each.cause not in AT_THE_CLOSE:
            new[each.security] = (each.shares_before or 0.0) * (each.price_before or 0.0) * fx[each.security]
    old_value, new_value = fsum(old.values()) or 1.0, fsum(new.values()) or 1.0
    return fsum(max(amount / new_value - old.get(each, 0.0) / old_value, 0.0) for each, amount in new.items())
