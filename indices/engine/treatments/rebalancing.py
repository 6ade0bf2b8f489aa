"""Turns a composition into the holdings that take effect."""

from bisect import bisect_right
from datetime import date
from math import isnan

import numpy as np
from numpy.typing import NDArray

from indices.engine.errors import MissingData
from indices.engine.market.action_types import in_order
from indices.engine.market.actions import Action
from indices.engine.market.compositions import Composition
from indices.engine.market.effects import LEAVING, RESCALING
from indices.engine.market.events import IndexEvent
from indices.engine.market.facts import shares_outstanding
from indices.engine.market.market import Market
from indices.engine.market.repricing import reprice
from indices.engine.market.series import Numbers
from indices.engine.reviews.free_float import free_floats_on
from indices.engine.reviews.review import Review
from indices.engine.state import Count, Holdings
from indices.engine.treatments.updates import recount, take_update, update_dates, with_updates

NOTIONAL = 1e9


def composition_of(review: Review) -> Composition:
    dates, figures = review.dates, review.weighted
    return Composition(
        review.basket, dates.effective, dates.fixing, review.ids, figures.shares, figures.weights, figures.free_floats
    )


def holdings_for(market: Market, composition: Composition, currency: str, effective: date) -> Holdings:
    """Return the holdings after the close of `effective`, adjusted for the actions since the fixing day."""
    fixing, columns = composition.fixing, market.data.columns_of(composition.ids, _named(composition))
    shares = _shares_at_fixing(market, composition, columns, currency)
    holdings = Holdings(dict(zip(composition.ids, shares.tolist(), strict=True)))
    for position in np.flatnonzero(~(shares > 0)).tolist():
        del holdings.shares[composition.ids[position]]
    _take_counts(market, composition, columns, holdings)
    if fixing < effective:
        _follow_until(market, holdings, fixing, effective)
    return holdings


def shares_on_joining(market: Market, inclusion: Action, row: int) -> float:
    """Return a newcomer's shares, adjusted for the actions since they were set on the day `announced`."""
    assert inclusion.announced is not None
    security, holdings = inclusion.id, Holdings({inclusion.id: inclusion.shares or 0.0})
    for earlier in range(bisect_right(market.dates, inclusion.announced), row + 1):
        for event in market.events.get(earlier, ()):
            between = inclusion.announced < event.action.ex_date and in_order(event.action) < in_order(inclusion)
            if between and event.action.id in holdings.shares:
                _follow(market, holdings, event, earlier)
    return holdings.shares.get(security, 0.0)


def _follow_until(market: Market, holdings: Holdings, fixing: date, effective: date) -> None:
    # Updates that need no notice keep coming while the composition waits.
    updates = [each for each in update_dates(market, fixing, effective) if fixing < each.cut_off == each.effective]
    for row in range(bisect_right(market.dates, fixing), min(market.row_from(effective) + 1, len(market.dates))):
        due = [each for each in updates if market.row(each.effective) + 1 == row]
        for event in with_updates(market, row, due, holdings):
            if event.action.id in holdings.shares and event.action.ex_date > fixing:
                _follow(market, holdings, event, row)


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
    if any(rules.updates.shares for rules in market.family.versions):
        outstanding = shares_outstanding(market, day)
        for security in holdings.shares:
            if not isnan(figure := outstanding.item(column[security])):
                holdings.outstanding[security] = Count(figure, day)


def _follow(market: Market, holdings: Holdings, event: IndexEvent, row: int) -> None:
    action = event.action
    if event.kind in LEAVING:
        holdings.drop(action.id)
    elif event.kind in ("shares", "free_float", "issue"):
        holdings.shares[action.id] *= take_update(market, event, holdings)
    elif event.kind in RESCALING or (event.kind, event.treatment) == ("rights", "subscribe"):
        price = market.price_before(event, action.id, row) if event.kind == "rights" else 1.0
        if isnan(price):
            raise MissingData(f"{action.id} has no close before {action.ex_date} at which to value its rights.")
        _, factor = reprice(market, event, row, price, market.currency(action.id, row - 1))
        holdings.shares[action.id] *= factor
        recount(holdings, event, factor)
