"""What a security has paid lately, as a share of its price."""

from bisect import bisect_right
from datetime import date
from math import isnan, prod
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.calendars import add_months
from indices.engine.market.events import event_of
from indices.engine.market.series import Numbers
from indices.engine.reviews.turnover import Unconverted

if TYPE_CHECKING:
    from indices.engine.market.market import Market


def dividend_yields(market: "Market", *, day: date, months: int) -> tuple[Numbers, Unconverted]:
    """Return the gross ordinary dividends that went ex in the months up to `day`, over that day's price.

    They are counted in the shares of `day`, and at its exchange rates. A later change to a dividend counts with it.
    The yield is NaN if a rate is missing.
    """
    after, rules = add_months(day, -months), market.family.in_force(day)
    first, last = (bisect_right(market.actions, each, key=attrgetter("ex_date")) for each in (after, day))
    paid, quoted = np.zeros(len(market.data.ids)), market.currencies(day)
    counted: set[tuple[str, date]] = set()
    unconverted: Unconverted = {}
    for action in market.actions[first:last]:
        ex_date = action.dividend_date or action.ex_date
        is_ordinary = (
            (action.id, ex_date) in counted if action.dividend_date else event_of(action, rules).effect.ordinary
        )
        if action.amount and is_ordinary:
            counted.add((action.id, ex_date))
            column = market.data.column[action.id]
            currency = action.currency or market.currency(action.id, max(market.row_from(ex_date) - 1, 0))
            splits = prod(factor for on, factor in market.share_factors(action.id) if ex_date <= on <= day)
            if isnan(rate := market.rate_on(currency, quoted[column], day)):
                unconverted[column] = currency, day
            paid[column] += action.amount / splits * rate
    prices = market.prices(day)
    return np.divide(paid.round(12), prices, out=np.full(len(paid), np.nan), where=prices > 0), unconverted
