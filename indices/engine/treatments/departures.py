"""Securities that end: by merger, delisting, insolvency or removal."""

from datetime import date
from math import isnan

from indices.engine.market.effects import REPRICING
from indices.engine.market.events import IndexEvent, is_timed_out, price_on_leaving
from indices.engine.market.takeovers import is_share_offer
from indices.engine.results import Payment
from indices.engine.reviews.eligibility import is_eligible
from indices.engine.rules.family import ONE_DAY
from indices.engine.treatments.opening import Opening
from indices.engine.treatments.updates import count_merger


def end(opening: Opening, event: IndexEvent) -> None:
    """Apply a delisting, an insolvency or a removal."""
    security, holdings = event.action.id, opening.holdings
    if event.treatment == "freeze":
        _freeze(opening, event)
    elif event.treatment == "hold":
        if security not in holdings.insolvent:
            holdings.insolvent.append(security)
        _stay(opening, event)
    elif not (is_timed_out(event.action) and security in holdings.frozen):
        _leave(opening, event, at=0.0 if event.treatment == "zero" else _stated_price(opening, event))


def _stated_price(opening: Opening, event: IndexEvent) -> float | None:
    """Return the action's own price, or else the one at which a suspension before it would have ended."""
    action, market, rule = event.action, opening.market, opening.rules.treatment.suspension
    if action.price is None and rule and rule.sets_exit_price and not is_timed_out(action):
        suspension = market.status(action.id, action.ex_date).suspension
        if suspension and suspension.ex_date < action.ex_date:
            return price_on_leaving(suspension, rule, action.ex_date, market.decisions.live_from)
    return action.price


def merge(opening: Opening, event: IndexEvent) -> None:
    """Apply a merger or takeover to its target, and to an acquirer that pays in shares."""
    action, holdings, is_tested = event.action, opening.holdings, opening.rules.treatment.tested_after_merger
    if action.id not in holdings.shares:
        if is_tested and action.other_id in holdings.shares:
            holdings.to_retest[action.other_id] = event.kind
        return
    acquirer = action.other_id if action.ratio else None
    match event.treatment:
        case "freeze":
            _freeze(opening, event)
        case "replace" if acquirer and _replaces(opening, event, acquirer):
            _exchange(opening, event, acquirer)
        case "combine" if acquirer and holdings.prices.get(acquirer):
            _exchange(opening, event, acquirer)
        case "offer" if acquirer:
            joins = acquirer in holdings.shares or (is_tested and _may_join(opening, acquirer, action.ex_date))
            _exchange(opening, event, acquirer, joins=joins)
        case "offer":
            _pay_out(opening, event, at=action.price if action.amount is None else _cash_part(opening, event))
        case _:
            _pay_out(opening, event)


def convert(opening: Opening, event: IndexEvent) -> None:
    """Exchange a constituent for another line of the same company."""
    action, holdings, line = event.action, opening.holdings, event.action.other_id or ""
    opening.market.data.column_of(line, action)
    if line in holdings.shares or not isnan(opening.market.price(line, opening.row - 1)):
        _exchange(opening, event, line)
        return
    # The new line has yet to trade, so it is worth what the old one was.
    rate, ratio = _into_targets_currency(opening, event, opening.currency(line)), action.ratio or 1.0
    shares, price = holdings.shares[action.id] * ratio, holdings.prices[action.id] / ratio / rate
    _leave(opening, event)
    opening.change(event, line, shares, price)
    opening.heirs[line] = action.id


def _replaces(opening: Opening, event: IndexEvent, acquirer: str) -> bool:
    return is_share_offer(opening.market, event.action, opening.cum_day) and (
        acquirer in opening.holdings.shares or _may_join(opening, acquirer)
    )


def _may_join(opening: Opening, acquirer: str, facts_on: date | None = None) -> bool:
    """Test an acquirer at the last prices. Unless the basket's parent holds it, it must be able to join that too."""
    baskets = opening.rules.lineage(opening.basket)
    return all(
        is_eligible(
            opening.market,
            basket=each.name,
            security=acquirer,
            day=opening.cum_day,
            facts_on=facts_on,
            pools=opening.pools,
        )
        for each in (baskets[-1:] if acquirer in opening.in_parent else baskets)
    )


def _exchange(opening: Opening, event: IndexEvent, acquirer: str, *, joins: bool = True) -> None:
    """Remove the target. If the acquirer `joins`, or is a constituent, it gains the shares that were offered."""
    action, holdings, ratio = event.action, opening.holdings, event.action.ratio or 0.0
    shares, price = holdings.shares[action.id], opening.price(acquirer, event)
    worth = price * _into_targets_currency(opening, event, opening.currency(acquirer))
    held, cash = holdings.shares.get(acquirer, 0.0), _cash_part(opening, event)
    if event.treatment == "combine":
        gained, offer, cash = shares * (holdings.prices[action.id] / worth), None, 0.0
    else:
        gained, offer = shares * ratio, cash + ratio * worth
    if held:
        count_merger(holdings, action, growth=(held + gained) / held)
    if not joins:
        _pay_out(opening, event, at=offer)
    elif cash and opening.rules.treatment.target_leaves == "close":
        _pay_out(opening, event, at=offer, in_cash=cash)
        opening.record(event, acquirer, held + gained, price)
        opening.transfer(gained * price)
    else:
        _leave(opening, event, at=offer)
        opening.change(event, acquirer, held + gained, price)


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


def _pay_out(opening: Opening, event: IndexEvent, at: float | None = None, in_cash: float | None = None) -> None:
    """Remove a target at the price `at`, of which `in_cash` (by default all) leaves the basket.

    Where targets leave at the close, that cash is added to the day's closing value, so it earns nothing on that day.
    """
    if opening.rules.treatment.target_leaves == "open":
        _leave(opening, event, at)
        return
    action, currency = event.action, opening.currency(event.action.id)
    shares, last = opening.holdings.shares[action.id], opening.holdings.prices[action.id]
    price, impacts = last if at is None else at, {}
    for divisor in opening.divisors:
        rate = opening.rate(currency, divisor.index.currency, action)
        payment = Payment(shares, price if in_cash is None else in_cash, currency, rate, 0.0)
        impacts[divisor.index.code] = divisor.pay_out(payment, gain=shares * (price - last) * rate)
    opening.record(event, action.id, 0.0, price, impacts)


def _freeze(opening: Opening, event: IndexEvent) -> None:
    """Fix the price at the last close up to the ex-date. An insolvent constituent stays at zero without a close."""
    action, holdings, market = event.action, opening.holdings, opening.market
    if action.id not in holdings.insolvent:
        own = (each for each in market.events[opening.row] if each.action.id == action.id and each.order < event.order)
        repriced = [each.action.ex_date - ONE_DAY for each in own if each.kind in REPRICING]
        close = market.last_close_between(action.id, max([opening.cum_day, *repriced]), action.ex_date)
        holdings.frozen[action.id] = holdings.prices[action.id] if close is None else close
    _stay(opening, event)


def _stay(opening: Opening, event: IndexEvent) -> None:
    security, holdings = event.action.id, opening.holdings
    opening.record(event, security, holdings.shares[security], holdings.prices[security])
