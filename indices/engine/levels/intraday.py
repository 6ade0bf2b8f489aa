"""A level between two closes: the day's opening basket and divisor, at the latest quotes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from indices.engine.market.series import SUBUNITS, Numbers
from indices.engine.results import Result, Snapshot


@dataclass(frozen=True, eq=False)
class OpenBasket:
    code: str
    currency: str
    quotable: list[str | None]  # None for a constituent that is frozen or suspended
    shares: Numbers
    prices: Numbers  # the last closes, adjusted for the day's actions
    fx: Numbers  # at the last close
    currencies: list[str]
    cash: float  # dividends that this index adds to the day's value
    divisor: float
    last_prices: Numbers | None = None  # as `prices`, but an insolvent constituent is not at zero

    def implausible(self, quotes: Mapping[str | None, float], limit: float) -> dict[str, float]:
        """Return the constituents quoted more than `limit` from their last price, each with that price.

        An insolvent one may fall by any amount, and a spun-off company without an estimate may have any price.
        """
        last = self.prices if self.last_prices is None else self.last_prices
        quoted = np.array([quotes.get(security, np.nan) for security in self.quotable])
        is_far = (last > 0) & ((quoted > last * (1 + limit)) | (quoted < self.prices * (1 - limit)))
        return {self.quotable[each] or "": last.item(each) for each in np.flatnonzero(is_far).tolist()}

    def level(self, quotes: Mapping[str | None, float], moves: Mapping[str, float]) -> float:
        """Return the level at the quotes. `moves` has each currency's spot rate per euro over its last closing rate."""
        prices = np.array([quotes.get(security, np.nan) for security in self.quotable])
        drift = {
            source: moves.get(self.currency, 1.0) / moves.get(SUBUNITS.get(source, source), 1.0)
            for source in set(self.currencies)
        }
        fx = self.fx * np.array([drift[source] for source in self.currencies])
        value = (self.shares * np.where(np.isnan(prices), self.prices, prices) * fx).sum()
        return float(value + self.cash) / self.divisor


def open_basket(opening: Result, snapshot: Snapshot, basket: str, currency: str) -> OpenBasket:
    """Build an index's basket from the result of `next_opening`. An insolvent constituent is at zero until quoted."""
    holdings = opening.state.baskets[basket]
    prices = holdings.prices | dict.fromkeys(holdings.insolvent, 0.0) | holdings.frozen
    return OpenBasket(
        snapshot.code,
        currency,
        [
            None if security in holdings.frozen or security in opening.suspended else security
            for security in snapshot.ids
        ],
        np.array(snapshot.shares),
        np.array([prices[security] for security in snapshot.ids]),
        np.array(snapshot.fx),
        snapshot.currencies,
        sum(each.impacts[snapshot.code].cash for each in opening.adjustments if snapshot.code in each.impacts),
        snapshot.divisor,
        np.array([holdings.prices[security] for security in snapshot.ids]),
    )
