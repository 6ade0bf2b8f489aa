"""The terms and the timing of an offer."""

from dataclasses import replace
from datetime import date
from math import isnan
from typing import TYPE_CHECKING

from indices.engine.errors import MissingData
from indices.engine.market.actions import Action
from indices.engine.market.repricing import NOISE
from indices.engine.rules.family import ONE_DAY

if TYPE_CHECKING:
    from indices.engine.market.market import Market


def is_share_offer(market: "Market", action: Action, cum_day: date) -> bool:
    """Return True if enough of the offer was in shares when it was announced (by default, on `cum_day`)."""
    if not (action.ratio and action.other_id and action.amount):
        return bool(action.ratio)
    day, data = min(action.announced or cum_day, cum_day), market.data
    acquirer = data.column_of(action.other_id, action)
    in_shares, currency = action.ratio * market.prices(day).item(acquirer), market.currencies(day)[acquirer]
    if isnan(in_shares):
        raise MissingData(f"{action.other_id} has no close on or before {day} at which to value {action}.")
    paid_in = action.currency or market.currencies(day)[data.column[action.id]]
    in_cash = action.amount * market.rate_on(paid_in, currency, day)
    if isnan(in_cash):
        raise data.fx.missing(paid_in, currency, day, str(action))
    return in_shares / (in_shares + in_cash) >= market.rules(market.row(cum_day)).treatment.share_offer - NOISE


def retimed(market: "Market", action: Action) -> Action:
    """Return the merger with the ex-date that the rulebook derives from the offer's dates, if it has such a rule."""
    rules = market.family.in_force(action.ex_date)
    timing, calendar = rules.treatment.takeover, market.calendars.get(rules.calendar)
    if timing is None:
        return action
    by_rule = calendar.shift(action.unconditional, timing.after_unconditional) if action.unconditional else None
    if timing.cash_before_offer_close is not None and action.offer_close:
        for_cash = calendar.shift(action.offer_close, -timing.cash_before_offer_close)
        for_shares = by_rule or action.ex_date - ONE_DAY
        # Valued before the target could leave either way, so that no later price can move that day.
        valued = min(action.announced or date.max, for_cash, for_shares)
        action = replace(action, announced=valued)
        if not _counts_as_shares(market, action, sorted([for_cash, for_shares])):
            by_rule = for_cash
    return replace(action, ex_date=market.family.next_day(market.calendars, by_rule)) if by_rule else action


def _counts_as_shares(market: "Market", action: Action, last_days: list[date]) -> bool:
    try:
        return is_share_offer(market, action, last_days[0])
    except MissingData:
        # An offer outside the days at hand cannot be valued, and only has to be known as past or to come.
        if last_days[0] < market.dates[-1] and market.dates[0] <= last_days[-1]:
            raise
        return True
