"""Which securities' old prices a review, or the test of a company, can depend on.

The rules measure over a few months. An older close counts only where it is still a security's last, or where an action
is valued by it. A security's prices never depend on those of another, unless one action names both. So with the whole
history of those securities, and the recent prices of all, a calculation gives what it gives with every price.
"""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta

import pandas as pd

from indices.engine.market.action_types import DISTRIBUTIONS
from indices.engine.market.actions import Action

# A security needs no earlier close if it has a few in this time before the first day that the rules look at.
LEAD_IN, ENOUGH_CLOSES = timedelta(days=31), 5
# These types of action are never valued by an old price. A type that is not listed is taken to be.
_NEED_NO_PRICE = DISTRIBUTIONS | {"split", "reverse_split", "bonus", "shares", "free_float", "ticker_change"}


def needed_in_full(lead_in: Mapping[str, pd.DataFrame], end: date, decided: Iterable[Action]) -> frozenset[str]:
    """Return the securities to read from their first close. `lead_in` has the tables, with prices up to `end`."""
    prices = lead_in["prices"]
    closes = prices["id"][prices["date"].between(pd.Timestamp(end - LEAD_IN), pd.Timestamp(end))].value_counts()
    quiet = set(lead_in["securities"]["id"]).difference(closes.index[closes >= ENOUGH_CLOSES])
    actions = lead_in["actions"]
    valued = actions[~actions["type"].isin(_NEED_NO_PRICE)]
    named = [name for each in decided if each.type not in _NEED_NO_PRICE for name in (each.id, each.other_id) if name]
    return frozenset([*quiet, *valued["id"], *valued["other_id"].dropna(), *named])
