"""Securities that join between reviews: spun-off children, and large new listings."""

from bisect import bisect_right
from math import fsum, isnan

from indices.engine.errors import MissingData
from indices.engine.market.action_types import in_order
from indices.engine.market.actions import Action
from indices.engine.market.effects import LEAVING, RESCALING
from indices.engine.market.events import IndexEvent
from indices.engine.market.market import Market
from indices.engine.market.repricing import reprice
from indices.engine.reviews.eligibility import fails_a_screen
from indices.engine.reviews.inclusion import early_inclusion
from indices.engine.state import Count
from indices.engine.treatments.opening import Opening


def spin_off(opening: Opening, event: IndexEvent) -> None:
    """Take the new company's value off its parent, and add the new company if the treatment says so."""
    action, holdings = event.action, opening.holdings
    parent, child = action.id, action.other_id
    shares, cum_price = holdings.shares[parent], holdings.prices[parent]
    if not cum_price:  # written off, or yet to trade: there is no value to split
        return
    adds = event.treatment == "add"
    if (
        adds
        and opening.rules.treatment.tested_after_spin_off == "both_in_advance"
        and _every_part_fails(opening, event)
    ):
        opening.change(event, parent, 0.0, cum_price)
        return
    price, _ = reprice(opening.market, event, opening.row, cum_price, opening.currency(parent))
    if event.treatment == "drop" or child is None:
        opening.change(event, parent, shares, price)
        return
    opening.market.data.column_of(child, action)
    received, estimate = shares * (action.ratio or 0.0), action.price or 0.0
    if held := holdings.shares.get(child, 0.0):  # old and new shares at one mean price, so that no value is lost
        estimate = (held * holdings.prices[child] + received * estimate) / (held + received)
    else:
        holdings.on_probation.append(child)
        opening.heirs[child] = parent
    if opening.rules.treatment.tested_after_spin_off != "child":
        holdings.to_retest[parent] = event.kind
    opening.record(event, parent, shares, price)
    opening.record(event, child, held + received, estimate)
    opening.transfer(received * (action.price or 0.0))


def _every_part_fails(opening: Opening, event: IndexEvent) -> bool:
    """Return True if the parent, and each company that it spins off on this day, is known to fail a screen."""
    market, action = opening.market, event.action
    same_day = (each.action for each in market.events[opening.row] if each.kind == "spin_off")
    parts = [action.id, *(each.other_id for each in same_day if each.id == action.id and each.other_id)]
    return all(
        fails_a_screen(
            market,
            basket=opening.basket,
            security=part,
            day=opening.cum_day,
            spun_off=True,
            facts_on=action.ex_date,
            pools=opening.pools,
        )
        for part in parts
    )


def include(opening: Opening, event: IndexEvent) -> None:
    """Add a newcomer to the basket that its decision names, or else to each that allows early inclusion."""
    action, basket = event.action, opening.basket
    if not (action.basket == basket if action.basket else opening.rules.basket(basket).early_inclusion):
        return
    rule = opening.rules.treatment.suspension
    if rule and not rule.may_join and opening.market.status(action.id, action.ex_date).suspension:
        return
    shares, free_float = action.shares, action.free_float
    if shares is None:
        value = _basket_value(opening, event)
        line = early_inclusion(
            opening.market, basket=basket, security=action.id, day=opening.cum_day, basket_value=value
        )
        shares, free_float = line.shares, line.free_float
    elif action.announced and not (shares := shares_on_joining(opening.market, action, opening.row)):
        return
    opening.change(event, action.id, shares, opening.price(action.id, event))
    if shares and free_float is not None:
        opening.holdings.free_floats[action.id] = Count(free_float, opening.cum_day)


def shares_on_joining(market: Market, inclusion: Action, row: int) -> float:
    """Return a newcomer's shares, scaled for the actions since they were set on the day `announced`."""
    assert inclusion.announced is not None
    shares = inclusion.shares or 0.0
    for earlier in range(bisect_right(market.dates, inclusion.announced), row + 1):
        for event in market.events.get(earlier, ()):
            action = event.action
            if action.id != inclusion.id or not (
                inclusion.announced < action.ex_date and in_order(action) < in_order(inclusion)
            ):
                continue
            if event.kind in LEAVING:
                return 0.0
            if event.kind in RESCALING or (event.kind, event.treatment) == ("rights", "subscribe"):
                price = market.price_before(event, action.id, earlier) if event.kind == "rights" else 1.0
                if isnan(price):
                    raise MissingData(f"{action.id} has no close before {action.ex_date} at which to value its rights.")
                shares *= reprice(market, event, earlier, price, market.currency(action.id, earlier - 1))[1]
    return shares


def _basket_value(opening: Opening, event: IndexEvent) -> float:
    holdings, currency = opening.holdings, opening.rules.currency_of(opening.basket)
    return fsum(
        shares * holdings.prices[constituent] * opening.rate(opening.currency(constituent), currency, event.action)
        for constituent, shares in holdings.shares.items()
    )
