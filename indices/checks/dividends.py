"""Dividends that are entered twice, are far from the company's usual, or were changed by a later file."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from math import isclose, isnan, prod
from statistics import median

from indices.checks import effects
from indices.checks.findings import Finding, Found, Severity, fingerprint, is_jump, number
from indices.checks.period import Period, actions_between
from indices.engine.market.action_types import DISTRIBUTIONS
from indices.engine.market.actions import Action
from indices.engine.market.effects import CASH
from indices.engine.market.events import IndexEvent, event_of, kind_of
from indices.engine.market.market import Market

LOOK_BACK = timedelta(days=740)  # two yearly dividends
USUAL_COUNT = 4
SAME = 0.01  # two amounts this close are taken for one
# Of the price. A first dividend outside this range has no past to vouch for it.
SMALLEST_YIELD, LARGEST_YIELD = 0.0003, 0.08


def dividends(period: Period) -> Iterator[Found]:
    """Judge each distribution of a constituent. One that simply continues a series is passed at a glance."""
    market, paid = period.market, dict[str, list[Action]]()
    for action in period.evidence.earlier_dividends:
        paid.setdefault(action.id, []).append(action)
    days = timedelta(days=max(rules.checks.duplicate_dividend_days for rules in market.family.versions))
    factor, suspects = 1 + min(period.strictest("dividend_jump"), 0.5), []
    first, last_day = market.dates[period.rows.start - 1], market.dates[period.rows.stop - 1]
    paying = {action.id for action in actions_between(market, first, last_day)}
    for action in market.actions:
        if action.id in paying and action.type in DISTRIBUTIONS:
            earlier, amount = paid.setdefault(action.id, []), action.amount or 0.0
            last = earlier[-1] if earlier else None
            continues = last and amount / factor < (last.amount or 0.0) < amount * factor
            if last and action.ex_date - last.ex_date <= days:
                suspects += [last, action]
            elif not (last and continues and last.currency == action.currency):
                suspects.append(action)
            earlier.append(action)
    for action in dict.fromkeys(suspects):
        row = market.row_from(action.ex_date)
        event = cash_event(period, action, row) if row in period.rows else None
        if event and (doubt := _duplicate(period, row, event) or _unusual(period, row, event, paid[action.id])):
            yield row, doubt


def cash_event(period: Period, action: Action, row: int) -> IndexEvent | None:
    """Return the event by which an index receives the distribution, if any does."""
    event = next((each for each in period.market.events.get(row, ()) if each.action is action), None)
    return event if event and event.effect.pays_cash and period.concerns(event, row) else None


def _duplicate(period: Period, row: int, event: IndexEvent) -> Finding | None:
    market, action, rules = period.market, event.action, period.market.rules(row)
    days = timedelta(days=rules.checks.duplicate_dividend_days)
    twins = [
        each
        for each in actions_between(market, action.ex_date - days, action.ex_date + days)
        if each.id == action.id and kind_of(each, rules) in CASH and isclose(_size(each), _size(action), rel_tol=SAME)
    ]
    if len(twins) < 2:
        return None
    entries = " and ".join(f"a {each.type.replace('_', ' ')} on {each.ex_date}" for each in twins)
    message = f"{action.id} pays {number(_size(twins[0]))} more than once: as {entries}."
    effect = effects.of_distribution(period, row, event, in_own_currency(market, action, row))
    return Finding("dividend", "dividend", action.id, twins[0].amount, fingerprint(twins), message, effects=effect)


def _unusual(period: Period, row: int, event: IndexEvent, paid: list[Action]) -> Finding | None:
    """Doubt an ordinary dividend that is far from both the last one and the median of the last few."""
    market, action = period.market, event.action
    if not (event.effect.ordinary and action.amount):  # the close shows whether any other is right
        return None
    earlier = [
        in_own_currency(market, each, row) / _split_since(market, each, action)
        for each in paid
        if action.ex_date - LOOK_BACK <= each.ex_date < action.ex_date
        and each.amount
        and _is_ordinary(market, each, row)
    ][-USUAL_COUNT:]
    amount, limit = in_own_currency(market, action, row), period.limits(row).dividend_jump
    pays, price = f"{action.id} pays {number(amount)}", period.cum_price(action.id, row)
    if earlier := [each for each in earlier if not isnan(each)]:
        usual = median(earlier)
        if not (is_jump(usual, amount, limit) and is_jump(earlier[-1], amount, limit)):
            return None
        message, severity = f"{pays}, against a usual dividend of {number(usual)}.", Severity.HOLDS
    elif price > 0 and not SMALLEST_YIELD <= amount / price <= LARGEST_YIELD:
        is_high = LARGEST_YIELD < amount / price <= 2 * LARGEST_YIELD  # high, but a yearly dividend can be
        usual, severity = 0.0, Severity.WARNS if is_high else Severity.HOLDS
        message = f"{pays}, which is {amount / price:.3%} of its price, and has no earlier dividend to compare with."
    else:
        return None
    effect = effects.of_distribution(period, row, event, amount - usual)
    return Finding(
        "amount", "dividend", action.id, None, as_it_is(period, action.id, row)[1], message, severity, effects=effect
    )


def amended(period: Period) -> Iterator[Found]:
    """Find the distributions whose amount a later file has changed, or that it has cancelled."""
    market = period.market
    for old in period.evidence.replaced:
        row = market.row_from(old.ex_date)
        if old.type not in DISTRIBUTIONS or old.cancelled or row not in period.rows:
            continue
        new = next((each for each in actions_between(market, old.ex_date, old.ex_date) if each.key == old.key), None)
        context, what = as_it_is(period, old.id, row)[1], f"A later file has changed {old}"
        if new is None and period.held[row, market.data.column[old.id]]:
            message = f"A later file has cancelled {old}, which was {number(_size(old))}."
            yield row, Finding("amended", "dividend", old.id, None, context, message, Severity.WARNS)
        elif new and (event := cash_event(period, new, row)):
            was, now = (in_own_currency(market, each, row) for each in (old, new))
            if not isclose(was, now, rel_tol=SAME):
                message, effect = (
                    f"{what} from {number(was)} to {number(now)}.",
                    effects.of_distribution(period, row, event, now - was),
                )
                yield row, Finding("amended", "dividend", old.id, None, context, message, effects=effect)


def changes(period: Period) -> Iterator[Found]:
    """Find the changes to a past distribution that take away more than it paid, or multiply it."""
    market = period.market
    for row, event in period.events():
        if (change := event.action).type != "dividend_change" or not (day := change.dividend_date):
            continue
        known = [*period.evidence.earlier_dividends, *actions_between(market, day, day)]
        paid = [each for each in known if (each.id, each.ex_date) == (change.id, day) and each.type in DISTRIBUTIONS]
        if not paid:
            continue
        was = sum(in_own_currency(market, each, row) for each in paid)
        difference = in_own_currency(market, replace(change, currency=change.currency or paid[0].currency), row)
        if not -was * (1 + SAME) <= difference <= was * period.limits(row).dividend_jump:
            message = f"{change.id} changes its dividend of {day}, which was {number(was)}, by {number(difference)}."
            effect = effects.of_distribution(period, row, event_of(paid[0], market.rules(row)), difference)
            yield row, Finding("amount", "dividend", change.id, None, fingerprint(change), message, effects=effect)


def in_own_currency(market: Market, action: Action, row: int) -> float:
    """Return a distribution's value a share in the security's currency, at the last close's prices and rates."""
    if action.amount is None:
        return market.price(action.id, row - 1) * _size(action) / (1 + _size(action))
    quoted = market.currency(action.id, row - 1)
    return action.amount * market.rate_on(action.currency or quoted, quoted, market.dates[row - 1])


def as_it_is(period: Period, security: str, row: int) -> tuple[float | None, str, str]:
    """Return no figure, a fingerprint of the security's distributions of the day, and those in words."""
    events = period.market.events.get(row, ())
    paid = [event.action for event in events if event.action.id == security and event.effect.pays_cash]
    amounts = " and ".join(number(_size(each)) for each in paid)
    return None, fingerprint(period.market.dates[row], paid), f"{security} now pays {amounts or 'nothing'} on this day"


def _is_ordinary(market: Market, action: Action, row: int) -> bool:
    return kind_of(action, market.rules(row)) == "dividend"


def _split_since(market: Market, earlier: Action, later: Action) -> float:
    """Return the shares for one old between two dividends. A dividend is paid before a split of the same day."""
    return prod(factor for day, factor in market.share_factors(later.id) if earlier.ex_date <= day < later.ex_date)


def _size(action: Action) -> float:
    return action.amount or action.ratio or 0.0
