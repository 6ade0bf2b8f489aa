"""The terms of corporate actions, judged against prices and against each other."""

from collections.abc import Iterator
from datetime import timedelta
from math import isclose, isnan

from indices.checks import effects
from indices.checks.findings import Finding, Found, Severity, fingerprint, is_jump, number
from indices.checks.period import Period, actions_between
from indices.engine.errors import DataError
from indices.engine.market.action_types import ACTION_TYPES
from indices.engine.market.actions import Action
from indices.engine.market.events import IndexEvent
from indices.engine.market.market import Market

DEEPEST_DISCOUNT = 20  # rights are never offered for less than the close divided by this


def terms(period: Period) -> Iterator[Found]:
    """Find the actions whose prices do not fit the last close, and those that are entered twice."""
    decided = {action.key for action in period.market.decisions.actions}
    for row, event in period.events():
        action = event.action
        if action.key in decided or action.suspended_since:  # the committee or the rulebook has set its terms
            continue
        try:
            doubt = _exit_price(period, row, event) if event.effect.leaves else _offer_to_holders(period, row, event)
        except DataError:  # a price or rate that the treatment does not need is missing
            doubt = None
        if doubt := doubt or _entered_twice(period, row, event):
            yield row, doubt


def _exit_price(period: Period, row: int, event: IndexEvent) -> Finding | None:
    market, action = period.market, event.action
    last = period.cum_price(action.id, row)
    traded = market.traded[row, market.data.column[action.id]]
    if event.treatment == "zero" or (event.treatment == "hold" and not traded):
        price, how, counts = 0.0, "writes it off", True
    elif event.kind == "merger" and (action.amount or action.ratio):
        price = offer_value(market, row, event)
        how, counts = f"is worth {number(price)} a share", event.treatment in ("offer", "replace")
    elif action.price is not None:
        price, how = action.price, f"has a price of {number(action.price)}"
        counts = event.treatment in (("offer",) if event.kind == "merger" else ("remove", ""))
    else:
        return None
    if isnan(price) or not last > 0 or not is_jump(last, price, period.limits(row).terms_gap):
        return None
    message = f"{_capital(action)} {how}, against a last price of {number(last)}."
    if not counts:
        return _finding("exit", period, row, action, f"{message} The rulebook does not use that price.", Severity.WARNS)
    effect = effects.of_prices(period, row, {action.id: price - last})
    return _finding("exit", period, row, action, message, effect=effect)


def offer_value(market: Market, row: int, event: IndexEvent) -> float:
    """Return what an offer pays for one share, in the target's currency and at the last close's prices."""
    action, quoted = event.action, market.currency(event.action.id, row - 1)
    value = (action.amount or 0.0) * market.rate(action.currency or quoted, quoted, row - 1, action)
    if action.ratio and action.other_id:
        rate = market.rate(market.currency(action.other_id, row - 1), quoted, row - 1, action)
        value += action.ratio * market.price_before(event, action.other_id, row) * rate
    return value


def _offer_to_holders(period: Period, row: int, event: IndexEvent) -> Finding | None:
    action, price = event.action, event.action.price
    if event.kind not in ("rights", "tender") or price is None:
        return None
    last, gap = period.market.price_before(event, action.id, row), 2 * period.limits(row).terms_gap
    is_discounted = event.kind == "rights" and last / DEEPEST_DISCOUNT <= price <= last
    if is_discounted or not last > 0 or not is_jump(last, price, gap):
        return None
    message = f"{_capital(action)} has a price of {number(price)}, against a last price of {number(last)}."
    return _finding(
        "terms", period, row, action, message, Severity.WARNS if event.treatment == "ignore" else Severity.HOLDS
    )


def _entered_twice(period: Period, row: int, event: IndexEvent) -> Finding | None:
    action, days = event.action, timedelta(days=period.limits(row).duplicate_dividend_days)
    if event.kind == "issue" and action.type == "rights":  # the engine's own entry for the new shares
        return None
    near = actions_between(period.market, action.ex_date - days, action.ex_date + days)
    if len(twins := [each for each in near if each.id == action.id and _is_same_event(action, each)]) < 2:
        return None
    entries = " and ".join(f"a {each.type.replace('_', ' ')} on {each.ex_date}" for each in twins)
    message = f"{action.id} has the same event more than once: as {entries}."
    factor = _share_factor(action) if event.effect.rescales else None
    excess = {action.id: period.market.price(action.id, row) * (1 - 1 / factor)} if factor else {}
    return _finding(
        "twice", period, row, action, message, effect=effects.of_prices(period, row, excess) if excess else {}
    )


def _is_same_event(one: Action, other: Action) -> bool:
    if (factor := _share_factor(one)) and (others := _share_factor(other)):
        return isclose(factor, others, rel_tol=0.001)
    kinds = {ACTION_TYPES[each.type].effect.name for each in (one, other)}
    if kinds == {"merger"}:
        return one.other_id == other.other_id or not (one.other_id and other.other_id)
    alike = kinds in ({"spin_off"}, {"tender"}) or kinds <= {"rights", "issue"}
    same_child = one.other_id == other.other_id or not (one.other_id and other.other_id)
    return alike and same_child and isclose(one.ratio or 0.0, other.ratio or 0.0, rel_tol=0.001)


def _share_factor(action: Action) -> float | None:
    """Return the shares for one old, if the action is a split, a bonus issue or a dividend in shares."""
    effect = ACTION_TYPES[action.type].effect
    if not action.ratio or not (effect.rescales or effect.pays_cash):
        return None
    return action.ratio if effect.name == "split" else 1 + action.ratio


def as_it_is(period: Period, security: str, row: int) -> tuple[float | None, str, str]:
    """Return no figure, a fingerprint of the security's actions of the day, and those in words."""
    actions = [event.action for event in period.market.events.get(row, ()) if event.action.id == security]
    words = f"{security} now has {' and '.join(map(_with_terms, actions)) or 'no action on this day'}"
    return None, fingerprint(period.market.dates[row], period.cum_price(security, row), actions), words


def _finding(
    check: str,
    period: Period,
    row: int,
    action: Action,
    message: str,
    severity: Severity = Severity.HOLDS,
    effect: dict[str, float] | None = None,
) -> Finding:
    context = as_it_is(period, action.id, row)[1]
    return Finding(check, "action", action.id, None, context, message, severity, effects=effect or {})


def _with_terms(action: Action) -> str:
    figures = {"amount": action.amount, "ratio": action.ratio, "price": action.price}
    stated = ", ".join(f"{name} {number(value)}" for name, value in figures.items() if value is not None)
    return f"a {action.type.replace('_', ' ')}" + (f" ({stated})" if stated else "")


def _capital(action: Action) -> str:
    return str(action).replace("the", "The", 1)
