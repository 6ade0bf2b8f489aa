"""Which securities' old prices a review, or the test of a company, can depend on.

The rules measure over a few months. An older close counts only where it is still a listed security's last, or where an
action is valued by it. A security's prices never depend on those of another, unless one action names both. So with the
whole history of those securities, and the recent prices of all, a calculation gives what it gives with every price.
"""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta

import pandas as pd

from indices.engine.market.action_types import DISTRIBUTIONS, MERGERS, types_with
from indices.engine.market.actions import Action
from indices.engine.market.effects import DELISTING

# A security needs no earlier close if it has a few in this time before the first day that the rules look at.
LEAD_IN, ENOUGH_CLOSES = timedelta(days=31), 5
# These types of action are never valued by an old price. A type that is not listed is taken to be.
_NEED_NO_PRICE = DISTRIBUTIONS | {"split", "reverse_split", "bonus", "shares", "free_float", "ticker_change"}
_DATES = ("ex_date", "announced", "original_date", "unconditional", "offer_close")
_ENDINGS = MERGERS | types_with(DELISTING)


def needed_in_full(lead_in: Mapping[str, pd.DataFrame], since: date, decided: Iterable[Action]) -> frozenset[str]:
    """Return the securities to read from their first close. `lead_in` has the tables with the prices from `since`."""
    prices, actions, start = lead_in["prices"], lead_in["actions"], pd.Timestamp(since)
    closes = prices["id"][prices["date"].between(start, start + LEAD_IN)].value_counts()
    quiet = set(lead_in["securities"]["id"]).difference(closes.index[closes >= ENOUGH_CLOSES])

    actions = actions[~actions["type"].isin(_NEED_NO_PRICE) & ~actions["cancelled"].fillna(False)]
    is_over = actions["type"].isin(_ENDINGS) & actions["remaining_float"].isna()
    is_over &= actions[["ex_date", "unconditional", "offer_close"]].max(axis=1) < start
    # A later action is valued by the prices at hand, though perhaps by those of some days before its first date.
    is_early = actions[list(_DATES)].min(axis=1) < start + 2 * LEAD_IN
    over, valued = actions[is_over], actions[is_early & ~is_over]
    # A company that has ended is in no universe until it trades again, so its old prices do not matter.
    # An offer of both cash and shares is valued by the buyer's price.
    buyers = over["other_id"][over["amount"].notna()]
    named = [name for each in decided if each.type not in _NEED_NO_PRICE for name in (each.id, each.other_id) if name]
    involved = pd.concat([valued["id"], valued["other_id"], buyers]).dropna()
    return frozenset([*quiet.difference(over["id"]), *involved, *named])
