"""Securities that end: by merger, delisting, insolvency or removal."""

from indices.engine.market.events import IndexEvent
from indices.engine.market.takeovers import is_share_offer
from indices.engine.reviews.review import is_eligible
from indices.engine.state import Holdings
from indices.engine.treatments.opening import Opening


def end(opening: Opening, event: IndexEvent) -> None:
    """Apply a delisting, an insolvency or a removal."""
    if event.treatment == "freeze":
        _freeze(opening, event)
    elif event.treatment == "hold":
        if event.action.id not in opening.holdings.insolvent:
            opening.holdings.insolvent.append(event.action.id)
        _stay(opening, event)
    else:
        _leave(opening, event, at=0.0 if event.treatment == "zero" else event.action.price)


def merge(opening: Opening, event: IndexEvent) -> None:
    """Apply a merger or takeover to its target, and to an acquirer that pays in shares."""
    action, holdings = event.action, opening.holdings
    acquirer = action.other_id if action.ratio else None
    match event.treatment:
        case "freeze":
            _freeze(opening, event)
        case "replace" if acquirer and _replaces(opening, event, acquirer):
            _exchange(opening, event, acquirer)
        case "combine" if acquirer and holdings.prices.get(acquirer):
            _exchange(opening, event, acquirer)
        case "offer" if acquirer:
            _exchange(opening, event, acquirer)
        case "offer":
            _leave(opening, event, at=action.price if action.amount is None else _cash_part(opening, event))
        case _:
            _leave(opening, event)


def _replaces(opening: Opening, event: IndexEvent, acquirer: str) -> bool:
    market, day = opening.market, opening.cum_day
    return is_share_offer(market, event.action, day) and (
        acquirer in opening.holdings.shares or is_eligible(market, basket=opening.basket, security=acquirer, day=day)
    )


def _exchange(opening: Opening, event: IndexEvent, acquirer: str) -> None:
    """Remove the target, and give the acquirer shares if it is a constituent or is to replace the target."""
    action, holdings, ratio = event.action, opening.holdings, event.action.ratio or 0.0
    shares, price = holdings.shares[action.id], opening.price(acquirer, event)
    worth = price * _into_targets_currency(opening, event, opening.currency(acquirer))
    _count_new_shares(holdings, event, acquirer)
    if event.treatment == "combine":
        gained = shares * (holdings.prices[action.id] / worth)
        _leave(opening, event)
    else:
        gained = shares * ratio
        _leave(opening, event, at=_cash_part(opening, event) + ratio * worth)
    if acquirer in holdings.shares or event.treatment == "replace":
        opening.change(event, acquirer, holdings.shares.get(acquirer, 0.0) + gained, price)


def _count_new_shares(holdings: Holdings, event: IndexEvent, acquirer: str) -> None:
    """Add the shares issued for the target to the acquirer's count, so that a later update does not add them again."""
    action, counts = event.action, holdings.outstanding
    if action.id in counts and acquirer in counts:
        issued = counts[action.id].value * (action.ratio or 0.0)
        counts[acquirer] = counts[acquirer].after_action(counts[acquirer].value + issued, action.ex_date)


def _cash_part(opening: Opening, event: IndexEvent) -> float:
    action = event.action
    if not action.amount:
        return 0.0
    return action.amount * _into_targets_currency(opening, event, action.currency or opening.currency(action.id))


def _into_targets_currency(opening: Opening, event: IndexEvent, currency: str) -> float:
    return opening.market.rate(currency, opening.currency(event.action.id), opening.row - 1, event.action)


def _leave(opening: Opening, event: IndexEvent, at: float | None = None) -> None:
    """Remove a constituent at the price `at`. Only the difference from its last price moves the level."""
    security = event.action.id
    shares, last = opening.holdings.shares[security], opening.holdings.prices[security]
    price = last if at is None else at
    impacts = opening.enter(event.action, opening.currency(security), -shares * price, shares * (price - last))
    opening.record(event, security, 0.0, price, impacts)


def _freeze(opening: Opening, event: IndexEvent) -> None:
    action, holdings = event.action, opening.holdings
    close = opening.market.last_close_between(action.id, opening.cum_day, action.ex_date)
    holdings.frozen[action.id] = holdings.prices[action.id] if close is None else close
    _stay(opening, event)


def _stay(opening: Opening, event: IndexEvent) -> None:
    security, holdings = event.action.id, opening.holdings
    opening.record(event, security, holdings.shares[security], holdings.prices[security])
