"""Share counts that jump, and dividends that are entered twice."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import timedelta
from math import isclose, isnan, prod
from operator import attrgetter

from indices.checks.day import Day
from indices.checks.findings import Finding, fingerprint, number
from indices.engine.market import effects
from indices.engine.market.action_types import types_with
from indices.engine.market.actions import Action
from indices.engine.market.effects import CASH
from indices.engine.market.events import kind_of
from indices.engine.market.facts import shares_outstanding
from indices.engine.market.market import Market
from indices.engine.market.repricing import NOISE
from indices.engine.results import Adjustment

# After one of these a company may well have far more or fewer shares.
_ISSUES = types_with(effects.RIGHTS, effects.ISSUE, effects.TENDER, effects.MERGER)
_EXPLAINS_FOR = timedelta(days=92)


def is_jump(before: float, after: float, limit: float) -> bool:
    """Alike in both directions: with a limit of 0.5, a rise above 1.5 times or a fall below two thirds."""
    return before > 0 and after > 0 and max(after / before, before / after) > 1 + limit + NOISE


def shares(day: Day) -> Iterator[Finding]:
    """A count is checked on its own date and again when the index takes it in. One acceptance serves for both."""
    market, cum_day, limit = day.market, day.market.dates[day.row - 1], day.limits.shares_jump
    before, after = shares_outstanding(market, cum_day).tolist(), shares_outstanding(market, day.date).tolist()
    for security in day.constituents:
        old, new = before[market.data.column[security]], after[market.data.column[security]]
        if old != new:
            old *= prod(factor for ex_date, factor in market.share_factors(security) if cum_day < ex_date <= day.date)
            if is_jump(old, new, limit) and not _issued(market, security, day.row):
                message = f"The shares of {security} go from {number(old)} to {number(new)}, and no action explains it."
                yield Finding("shares", "shares", security, new, "", message)
    for update in day.result.adjustments:
        if update.day == day.date and (doubt := doubt_about_update(market, update)):
            held = day.result.state.baskets[update.basket].outstanding.get(update.security)
            yield Finding("shares", "shares", update.security, held.value if held else update.shares_after, "", doubt)


def doubt_about_update(market: Market, update: Adjustment) -> str | None:
    if update.cause != "shares":
        return None
    old, new, row = update.shares_before or 0.0, update.shares_after or 0.0, market.row(update.day)
    if is_jump(old, new, market.rules(row).checks.shares_jump) and not _issued(market, update.security, row):
        return f"A new share count takes the holding of {update.security} from {number(old)} to {number(new)}."
    return None


def count(day: Day, security: str) -> tuple[float | None, str, str]:
    figure = shares_outstanding(day.market, day.date).item(day.market.data.column[security])
    if isnan(figure):
        return None, fingerprint(day.date), f"{security} now has no share count"
    return figure, "", f"{security} now has {number(figure)} shares"


def dividends(day: Day) -> Iterator[Finding]:
    for event in day.market.events.get(day.row, ()):
        paid = event.kind in CASH and event.action.id in day.constituents
        if paid and (twins := twins_of(day.market, event.action, day.row)):
            yield Finding("dividend", "dividend", twins[0].id, twins[0].amount, fingerprint(twins), in_words(twins))


def twins_of(market: Market, action: Action, row: int) -> list[Action]:
    """The distributions of the same amount within a few days of it, itself among them; none if it is alone."""
    rules, ex_date = market.rules(row), attrgetter("ex_date")
    days = timedelta(days=rules.checks.duplicate_dividend_days)
    first = bisect_left(market.actions, action.ex_date - days, key=ex_date)
    twins = [
        each
        for each in market.actions[first : bisect_right(market.actions, action.ex_date + days, key=ex_date)]
        if each.id == action.id
        and kind_of(each, rules) in CASH
        and isclose(each.amount or each.ratio or 0.0, action.amount or action.ratio or 0.0, rel_tol=0.01)
    ]
    return twins if len(twins) > 1 else []


def in_words(twins: list[Action]) -> str:
    entries = " and ".join(f"a {each.type.replace('_', ' ')} on {each.ex_date}" for each in twins)
    return f"{twins[0].id} pays {number(twins[0].amount or twins[0].ratio or 0.0)} more than once: as {entries}."


def payments(day: Day, security: str) -> tuple[float | None, str, str]:
    events = day.market.events.get(day.row, ())
    paid = [event.action for event in events if event.action.id == security and event.kind in CASH]
    amounts = " and ".join(number(each.amount or each.ratio or 0.0) for each in paid)
    return None, fingerprint(day.date, paid), f"{security} now pays {amounts or 'nothing'} on this day"


def _issued(market: Market, security: str, row: int) -> bool:
    day = market.dates[row]
    recent = (each for each in market.actions if each.type in _ISSUES and day - _EXPLAINS_FOR <= each.ex_date <= day)
    return any(security in (each.id, each.other_id) for each in recent)
