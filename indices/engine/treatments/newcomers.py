"""Securities that join between reviews: spun-off children, and large new listings."""

from math import fsum

from indices.engine.market.events import IndexEvent
from indices.engine.market.repricing import reprice
from indices.engine.reviews.inclusion import early_inclusion
from indices.engine.state import Count
from indices.engine.treatments.opening import Opening
from indices.engine.treatments.rebalancing import shares_on_joining


def spin_off(opening: Opening, event: IndexEvent) -> None:
    """Take the new company's value off its parent, and add the new company if the treatment says so."""
    action, holdings = event.action, opening.holdings
    parent, child = action.id, action.other_id
    shares, cum_price = holdings.shares[parent], holdings.prices[parent]
    if not cum_price:  # written off, or yet to trade: there is no value to split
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
    opening.record(event, parent, shares, price)
    opening.record(event, child, held + received, estimate)


def include(opening: Opening, event: IndexEvent) -> None:
    """Add a newcomer to the basket that its decision names, or else to each that allows early inclusion."""
    action, basket = event.action, opening.basket
    if not (action.basket == basket if action.basket else opening.rules.basket(basket).early_inclusion):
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


def _basket_value(opening: Opening, event: IndexEvent) -> float:
    holdings, currency = opening.holdings, opening.rules.currency_of(opening.basket)
    return fsum(
        shares * holdings.prices[constituent] * opening.rate(opening.currency(constituent), currency, event.action)
        for constituent, shares in holdings.shares.items()
    )
