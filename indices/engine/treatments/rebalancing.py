"""Turns a composition into the holdings that take effect."""

from datetime import date
from math import isnan

import numpy as np
from numpy.typing import NDArray

from indices.engine.errors import MissingData
from indices.engine.market.compositions import Composition
from indices.engine.market.market import Market
from indices.engine.market.series import Numbers
from indices.engine.reviews.eligibility import Pools
from indices.engine.reviews.estimates import estimated_shares
from indices.engine.reviews.free_float import free_floats_on
from indices.engine.reviews.review import Review
from indices.engine.state import Count, Holdings
from indices.engine.treatments.coming import ComingBasket, respect_suspensions

NOTIONAL = 1e9


def composition_of(review: Review) -> Composition:
    dates, figures = review.dates, review.weighted
    return Composition(
        review.basket, dates.effective, dates.fixing, review.ids, figures.shares, figures.weights, figures.free_floats
    )


def holdings_for(
    market: Market,
    composition: Composition,
    currency: str,
    effective: date,
    running: Holdings | None = None,
    pools: Pools | None = None,
) -> Holdings:
    """Return the holdings after the close of `effective`. See `coming_basket`."""
    return coming_basket(market, composition, currency, effective, running, pools).holdings


def coming_basket(
    market: Market,
    composition: Composition,
    currency: str,
    day: date,
    running: Holdings | None = None,
    pools: Pools | None = None,
) -> ComingBasket:
    """Return a composition as it stands after the close of `day`, having gone through the actions since its fixing.

    `running` is the basket that it is to replace, at that day's prices. The rules on suspensions need it. `pools` has
    what the baskets that it is drawn from will hold when it takes effect.
    """
    fixing, columns = composition.fixing, market.data.columns_of(composition.ids, _named(composition))
    shares = _shares_at_fixing(market, composition, columns, currency)
    holdings = Holdings(dict(zip(composition.ids, shares.tolist(), strict=True)))
    for position in np.flatnonzero(~(shares > 0)).tolist():
        del holdings.shares[composition.ids[position]]
    _take_counts(market, composition, columns, holdings)
    rules = market.family.in_force(max(composition.effective, day))
    coming = ComingBasket(market, composition.basket, holdings, rules, pools)
    is_first = running is not None and not running.shares
    if fixing < day or (coming.is_maintained and not is_first):
        coming.follow(fixing, day)
    if running and running.shares:
        respect_suspensions(coming, running, day, currency)
    return coming


def _named(composition: Composition) -> str:
    return f"the composition of {composition.effective}"


def _shares_at_fixing(market: Market, composition: Composition, columns: NDArray[np.intp], currency: str) -> Numbers:
    if not np.isnan(composition.shares).any():
        return composition.shares
    day = composition.fixing
    prices, rates = market.prices(day)[columns], market.fx(day, currency)[columns]
    wanted = composition.weights > 0
    for position in np.flatnonzero(wanted & ~(prices * rates > 0))[:1]:
        security, purpose = composition.ids[position], _named(composition)
        if np.isnan(rates[position]):
            raise market.data.fx.missing(market.currency(security, market.row(day)), currency, day, purpose)
        raise MissingData(f"{security} has no close on or before {day}, the fixing day of {purpose}.")
    return np.divide(composition.weights * NOTIONAL, prices * rates, out=np.zeros(len(prices)), where=wanted)


def _take_counts(market: Market, composition: Composition, columns: NDArray[np.intp], holdings: Holdings) -> None:
    """Record the share counts and free floats behind the composition. Later updates are measured against them."""
    day, column = composition.fixing, market.data.column
    floats = composition.free_floats
    if any(rules.updates.free_float for rules in market.family.versions):
        known = free_floats_on(market, day=day, constituents=holdings.shares)[columns]
        floats = np.where(np.isnan(floats), known, floats)
    for position in np.flatnonzero(floats > 0):
        if composition.ids[position] in holdings.shares:
            holdings.free_floats[composition.ids[position]] = Count(floats.item(position), day)
    if any(rules.updates.shares or rules.treatment.rights_new_shares for rules in market.family.versions):
        outstanding = estimated_shares(market, day)
        for security in holdings.shares:
            if not isnan(figure := outstanding.item(column[security])):
                holdings.outstanding[security] = Count(figure, day)
