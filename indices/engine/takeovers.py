"""The terms and the timing of an offer."""

from dataclasses import replace
from datetime import date
from math import isnan
from typing import TYPE_CHECKING

from indices.engine.actions import Action
from indices.engine.errors import MissingData
from indices.engine.repricing import NOISE

if TYPE_CHECKING:
    from indices.engine.market import Market


def is_share_offer(market: "Market", action: Action, cum_day: date) -> bool:
    """Whether shares made up the rulebook's part of the offer when it was announced (by default, on `cum_day`)."""
    if not (action.ratio and action.other_id and action.amount):
        return bool(action.ratio)
    day = min(action.announced or cum_day, cum_day)
    row = market.row(day)
    currency = market.currency(action.other_id, row)
    in_shares = action.ratio * market.price(action.other_id, row)
    if isnan(in_shares):
        raise MissingData(f"{action.other_id} has no close on or before {day} at which to value {action}.")
    in_cash = action.amount * market.rate(action.currency or market.currency(action.id, row), currency, row, action)
    return in_shares / (in_shares + in_cash) >= market.rules(market.row(cum_day)).treatment.share_offer - NOISE


def retimed(market: "Market", action: Action) -> Action:
    """The merger with the ex-date that the rulebook works out from the dates of the offer, where it has such a rule."""
    rules = market.family.in_force(action.ex_date)
    timing, calendar = rules.treatment.takeover, market.calendars.get(rules.calendar)
    if timing is None:
        return action
    last_day = None
    if timing.cash_before_offer_close is not None and action.offer_close:
        before_close = calendar.shift(action.offer_close, -timing.cash_before_offer_close)
        try:
            last_day = None if is_share_offer(market, action, before_close) else before_close
        except MissingData:
            # An offer outside the days at hand cannot be valued, and only has to be known as past or to come.
            if market.dates[0] <= before_close < market.dates[-1]:
                raise
    if last_day is None and action.unconditional:
        last_day = calendar.shift(action.unconditional, timing.after_unconditional)
    if last_day is None:
        return action
    return replace(action, ex_date=market.family.next_day(market.calendars, last_day))
