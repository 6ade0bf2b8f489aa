"""A basket's shares, prices and exchange rates as arrays, for days on which nothing else happens to it."""

import numpy as np

from indices.engine.errors import MissingData
from indices.engine.market import Market
from indices.engine.series import Numbers
from indices.engine.state import Holdings


class Positions:
    """The holdings in order of id, which fixes the order of every sum."""

    def __init__(self, market: Market, holdings: Holdings, row: int) -> None:
        self.market, self.holdings = market, holdings
        self.ids = sorted(holdings.shares)
        self.shares = np.array([holdings.shares[security] for security in self.ids])
        self.columns = np.array([market.data.column_of(security, "the basket") for security in self.ids], int)
        self.currencies: list[str] = market.currencies_on(row)[self.columns].tolist()
        self._quoted = sorted(set(self.currencies))
        self._quoted_in = np.array([self._quoted.index(currency) for currency in self.currencies], int)

    def prices(self, first: int, last: int) -> Numbers:
        """One row for each day from `first` to `last`."""
        market, rows = self.market, slice(first, last + 1)
        prices = market.matrix[rows].take(self.columns, axis=1)
        for security in self.holdings.insolvent:
            position = self.ids.index(security)
            prices[~market.traded[rows, self.columns[position]], position] = 0.0
        for security, price in self.holdings.frozen.items():
            prices[:, self.ids.index(security)] = price
        decimals = market.rules(first).price_decimals
        return prices if decimals is None else prices.round(decimals)

    def fx(self, currency: str, first: int, last: int, decimals: int | None) -> Numbers:
        rates = np.empty((last + 1 - first, len(self._quoted)))
        for position, quoted in enumerate(self._quoted):
            rates[:, position] = self.market.rates(quoted, currency, decimals=decimals)[first : last + 1]
        return rates.take(self._quoted_in, axis=1)

    def values(self, prices: Numbers, currency: str, first: int, decimals: int | None) -> Numbers:
        """Σ shares × price × fx for each row of `prices`. No dot product: BLAS may sum differently between machines."""
        amounts = self.shares * prices
        if self._quoted != [currency]:
            amounts *= self.fx(currency, first, first + len(prices) - 1, decimals)
        values = amounts.sum(axis=1)
        if np.isnan(values).any():
            offset, position = np.argwhere(np.isnan(amounts))[0]
            security, day = self.ids[position], self.market.dates[first + offset]
            if np.isnan(prices[offset, position]):
                raise MissingData(f"{security} is in the basket on {day}, but has no close on or before that day.")
            raise self.market.data.fx.missing(self.currencies[position], currency, day, security)
        return values

    def carried(self, row: int) -> list[bool]:
        traded = self.market.traded[row, self.columns].tolist()
        return [not fresh or security in self.holdings.frozen for security, fresh in zip(self.ids, traded, strict=True)]
