"""A basket's shares, prices and exchange rates as arrays, for days on which nothing else happens to it."""

import numpy as np

from indices.engine.errors import MissingData
from indices.engine.market.facts import Mask
from indices.engine.market.market import Market
from indices.engine.market.series import Numbers
from indices.engine.rounding import rounded_array
from indices.engine.state import Holdings


class Positions:
    """The holdings in order of id, which fixes the order of every sum."""

    def __init__(self, market: Market, holdings: Holdings, row: int) -> None:
        self.market, self.holdings = market, holdings
        self.ids = list(holdings.shares)
        self.shares = np.fromiter(holdings.shares.values(), float, len(self.ids))
        if (in_order := sorted(self.ids)) != self.ids:
            self.ids, self.shares = in_order, np.array([holdings.shares[security] for security in in_order], float)
        self.columns = market.data.columns_of(self.ids, "the basket")
        self._quoted = market.quoted_on(row)

    @property
    def currencies(self) -> list[str]:
        return self._quoted.currencies[self.columns].tolist()

    def prices(self, first: int, last: int) -> Numbers:
        """Return the constituents' prices, with one row for each day from `first` to `last`."""
        market, holdings, rows = self.market, self.holdings, slice(first, last + 1)
        prices = market.matrix[rows].take(self.columns, axis=1)
        estimates = {child: holdings.prices[child] for child in holdings.on_probation}
        for security, without_a_close in (estimates | dict.fromkeys(holdings.insolvent, 0.0)).items():
            position = self.ids.index(security)
            prices[~market.traded[rows, self.columns[position]], position] = without_a_close
        for security, price in holdings.frozen.items():
            prices[:, self.ids.index(security)] = price
        return rounded_array(prices, market.rules(first).price_decimals)

    def fx(self, currency: str, first: int, last: int, decimals: int | None) -> Numbers:
        rates = np.empty((last + 1 - first, len(self._quoted.names)))
        for position, quoted in enumerate(self._quoted.names):
            rates[:, position] = self.market.rates(quoted, currency, decimals=decimals)[first : last + 1]
        return rates.take(self._quoted.positions[self.columns], axis=1)

    def amounts(self, prices: Numbers, currency: str, first: int, decimals: int | None) -> Numbers:
        """Return shares × price × fx for each day from `first` on.

        Raises `MissingData` if a price or rate is lacking.
        """
        amounts = self.shares * prices
        if self._quoted.names != [currency]:
            amounts *= self.fx(currency, first, first + len(prices) - 1, decimals)
        if np.isnan(amounts).any():
            offset, position = np.argwhere(np.isnan(amounts))[0].tolist()
            security, day = self.ids[position], self.market.dates[first + offset]
            if np.isnan(prices[offset, position]):
                if cause := self.market.unpriced.get((security, first + offset)):
                    raise cause
                raise MissingData(f"{security} is in the basket on {day}, but has no close on or before that day.")
            raise self.market.data.fx.missing(self.currencies[position], currency, day, security)
        return amounts

    def carried(self, row: int) -> list[bool]:
        return self.carried_between(row, row)[0].tolist()

    def carried_between(self, first: int, last: int) -> Mask:
        """Return, for each day and constituent, whether its price is other than a close of that day."""
        carried = ~self.market.traded[first : last + 1].take(self.columns, axis=1)
        for security in self.holdings.frozen:
            carried[:, self.ids.index(security)] = True
        return carried
