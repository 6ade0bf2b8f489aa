"""From a composition to the shares that take effect."""

from bisect import bisect_left, bisect_right
from datetime import date
from math import isnan

import numpy as np

from indices.engine.compositions import Composition
from indices.engine.errors import MissingData
from indices.engine.events import LEAVING
from indices.engine.facts import shares_outstanding
from indices.engine.market import Market
from indices.engine.repricing import reprice
from indices.engine.reviews.free_float import free_floats
from indices.engine.reviews.review import Review
from indices.engine.series import Numbers
from indices.engine.state import Count, Holdings
from indices.engine.updates import issued_shares, update_dates, updated_count, updates_for

NOTIONAL = 1e9


def composition_of(review: Review) -> Composition:
    dates, figures = review.dates, review.weighted
    return Composition(
        review.basket, dates.effective, dates.fixing, review.ids, figures.shares, figures.weights, figures.free_floats
    )


def holdings_for(market: Market, composition: Composition, currency: str, effective: date) -> Holdings:
    """The new basket after the close of `effective`, less what has ended since the fixing day and scaled for the rest."""
    for security in set(composition.ids).difference(market.data.column):
        market.data.column_of(security, f"the composition of {composition.effective}")
    shares = _shares_at_fixing(market, composition, currency).tolist()
    holdings = Holdings({security: held for security, held in zip(composition.ids, shares, strict=True) if held > 0})
    _take_counts(market, composition, holdings)
    days = market.dates
    for row in range(bisect_right(days, composition.fixing), bisect_left(days, effective) + 1):
        _follow_events(market, holdings, row, composition.fixing)
    # Updates that need no notice keep coming while the composition waits.
    for dates in update_dates(market, composition.fixing, effective):
        if composition.fixing < dates.cut_off == dates.effective < effective:
            for action in updates_for(market, dates, holdings):
                holdings.shares[action.id] *= updated_count(market, action, holdings)
    return holdings


def _shares_at_fixing(market: Market, composition: Composition, currency: str) -> Numbers:
    if not np.isnan(composition.shares).any():
        return composition.shares
    day, columns = composition.fixing, [market.data.column[security] for security in composition.ids]
    prices, rates = market.prices(day)[columns], market.fx(day, currency)[columns]
    wanted = composition.weights > 0
    for position in np.flatnonzero(wanted & ~(prices * rates > 0))[:1]:
        security, purpose = composition.ids[position], f"the composition of {composition.effective}"
        if np.isnan(rates[position]):
            raise market.data.fx.missing(market.currency(security, market.row(day)), currency, day, purpose)
        raise MissingData(f"{security} has no close on or before {day}, the fixing day of {purpose}.")
    return np.divide(composition.weights * NOTIONAL, prices * rates, out=np.zeros(len(prices)), where=wanted)


def _take_counts(market: Market, composition: Composition, holdings: Holdings) -> None:
    """The share counts and free floats behind the composition, against which later updates are measured."""
    day, column = composition.fixing, market.data.column
    floats = composition.free_floats
    if any(rules.updates.free_float for rules in market.family.versions):
        known = free_floats(market, day=day, members=holdings.shares)[[column[each] for each in composition.ids]]
        floats = np.where(np.isnan(floats), known, floats)
    for position in np.flatnonzero(floats > 0):
        if composition.ids[position] in holdings.shares:
            holdings.free_floats[composition.ids[position]] = Count(floats.item(position), day)
    if any(rules.updates.shares for rules in market.family.versions):
        outstanding = shares_outstanding(market, day)
        for security in holdings.shares:
            if not isnan(figure := outstanding.item(column[security])):
                holdings.outstanding[security] = Count(figure, day)


def _follow_events(market: Market, holdings: Holdings, row: int, fixing: date) -> None:
    for event in market.events.get(row, ()):
        action, factor = event.action, 1.0
        if action.id not in holdings.shares or action.ex_date <= fixing:
            continue
        if event.kind in LEAVING:
            holdings.drop(action.id)
        elif event.kind == "issue":
            holdings.shares[action.id] *= issued_shares(market, action, holdings)
        elif event.kind in ("split", "bonus") or (event.kind, event.treatment) == ("rights", "subscribe"):
            price = next(price for each, price in market.opening_prices(row, action.id) if each is event)
            if isnan(price) and event.kind == "rights":
                raise MissingData(f"{action.id} has no close before {action.ex_date} at which to value its rights.")
            _, factor = reprice(market, event, row, price, market.currency(action.id, row - 1))
            holdings.shares[action.id] *= factor
            if action.id in holdings.outstanding:
                holdings.outstanding[action.id].value *= factor
