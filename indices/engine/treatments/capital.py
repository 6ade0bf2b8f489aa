"""Changes to a constituent's share capital: its number of shares, its free float, its currency."""

from indices.engine.market.effects import RESCALING
from indices.engine.market.events import IndexEvent
from indices.engine.market.repricing import reprice
from indices.engine.rules.family import ONE_DAY
from indices.engine.treatments.opening import Opening
from indices.engine.treatments.updates import keeps_its_weight, recount, take_update


def resize(opening: Opening, event: IndexEvent) -> None:
    """Apply rights, a tender, a bonus issue or a split."""
    security, holdings = event.action.id, opening.holdings
    shares, cum_price = holdings.shares[security], holdings.prices[security]
    price, factor = reprice(opening.market, event, opening.row, cum_price, opening.currency(security))
    if event.kind in RESCALING:
        opening.record(event, security, shares * factor, price)
    elif (price, factor) != (cum_price, 1):
        opening.change(event, security, shares * factor, price)
    recount(holdings, event, factor)


def update(opening: Opening, event: IndexEvent) -> None:
    """Apply a new share count or free float, or newly issued shares."""
    security, holdings = event.action.id, opening.holdings
    if keeps_its_weight(opening.market, security, event.action.ex_date - ONE_DAY):
        return
    if (factor := take_update(opening.market, event, holdings)) != 1:
        opening.change(event, security, holdings.shares[security] * factor, holdings.prices[security])


def redenominate(opening: Opening, event: IndexEvent) -> None:
    """Move a security to a new quote currency. If a fixed rate differs from the market's, the divisor absorbs it."""
    action, holdings, old = event.action, opening.holdings, opening.currency(event.action.id)
    new = opening.redenominated[action.id] = action.currency or old
    if action.id not in holdings.shares:
        return
    shares, cum_price = holdings.shares[action.id], holdings.prices[action.id]
    conversion, _ = reprice(opening.market, event, opening.row, 1.0, old)
    impacts = {}
    for divisor in opening.divisors:
        target = divisor.index.currency
        difference = conversion * opening.rate(new, target, action) - opening.rate(old, target, action)
        impacts[divisor.index.code] = divisor.enter(shares * cum_price * difference)
    if action.id in holdings.frozen:
        holdings.frozen[action.id] *= conversion
    opening.record(event, action.id, shares, cum_price * conversion, impacts)
    opening.reshaped = True


def ignore(opening: Opening, event: IndexEvent) -> None:
    """Leave the basket as it is."""
