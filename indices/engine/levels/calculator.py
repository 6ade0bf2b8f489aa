"""One basket as it stands: its holdings, and the divisors of the indices on it."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np

from indices.engine.levels.valuation import Positions
from indices.engine.market.market import Market
from indices.engine.market.series import Numbers
from indices.engine.results import Impact, Result
from indices.engine.rules.definitions import BasketIndex, SubIndex
from indices.engine.state import Constituent, Holdings, IndexState
from indices.engine.treatments.divisors import divisor_for


class BasketCalculator:
    """Holds a basket from the day in `row` on, under that day's version, and writes what happens to `result`."""

    def __init__(self, market: Market, basket: str, result: Result, row: int) -> None:
        self.market, self.basket, self.result = market, basket, result
        self.rules = market.rules(row)
        self.currency = self.rules.currency_of(basket)
        calculated = market.calculated_on(basket, row)
        self.indices = [index for index in calculated if type(index) is BasketIndex]
        self.sub_indices = [index for index in calculated if type(index) is SubIndex]
        self.standings = result.state.standings
        self.holdings = result.state.baskets.get(basket, Holdings())
        self.positions = Positions(market, self.holdings, row - 1)
        self.prices = self._held_prices()  # the latest, in the order of the positions
        self._bases = {index.code: f"{basket} {index.currency} {self.rules.fx_decimals}" for index in self.indices}

    @property
    def running(self) -> list[BasketIndex]:
        """The indices that are past the close of their base date."""
        return [index for index in self.indices if index.code in self.standings]

    def hold(self, holdings: Holdings, row: int) -> None:
        """Take over the holdings. Call it whenever constituents, shares or quote currencies have changed."""
        self.holdings = self.result.state.baskets[self.basket] = holdings
        self.positions = Positions(self.market, holdings, row)
        self.prices = (
            self._held_prices() if len(holdings.prices) == len(holdings.shares) else self.positions.prices(row, row)[0]
        )

    def update_prices(self, only: Iterable[str] | None = None) -> Holdings:
        """Copy the latest prices into the holdings, and return those. It is too slow to do after every close."""
        holdings, ids = self.holdings, self.positions.ids
        if only is None:
            holdings.prices = dict(zip(ids, self.prices.tolist(), strict=True))
        for security in only or ():
            if security in holdings.shares:
                holdings.prices[security] = self.prices.item(bisect_left(ids, security))
        return holdings

    def opening_prices(self, adjusted: Mapping[str, float]) -> Numbers:
        """Return the latest prices, with the `adjusted` ones in their place."""
        prices = self.prices.copy()
        for security, price in adjusted.items():
            prices[bisect_left(self.positions.ids, security)] = price
        return prices

    def _held_prices(self) -> Numbers:
        return np.array([self.holdings.prices[security] for security in self.positions.ids], float)

    def amounts(self, row: int) -> Numbers:
        """Return each holding's value in the basket's currency."""
        return self.positions.amounts(self.prices[np.newaxis], self.currency, row, None)[0]

    def constituents(self, row: int) -> dict[str, Constituent]:
        amounts, floats = self.amounts(row), self.holdings.free_floats
        return {
            security: Constituent(weight, floats[security].value if security in floats else None)
            for security, weight in zip(self.positions.ids, (amounts / amounts.sum()).tolist(), strict=True)
        }

    def revalued(self) -> list[BasketIndex]:
        """Return the indices whose currency or rounding of rates has changed with the version."""
        return [index for index in self.running if self.standings[index.code].basis != self._bases[index.code]]

    def anchor(self, index: BasketIndex, level: float, row: int, day: date) -> IndexState:
        """Set the divisor at which the basket, at its last prices and the rates of `row`, gives `level`."""
        prices, rules = self.prices[np.newaxis], self.rules
        value = self.positions.amounts(prices, index.currency, row, rules.fx_decimals).sum(axis=1).item()
        divisor = divisor_for(index, value / level, rules.divisor_decimals, day)
        self.standings[index.code] = IndexState(level, divisor, value, self._bases[index.code])
        return self.standings[index.code]

    def keep_levels(self, indices: list[BasketIndex], row: int, day: date) -> dict[str, Impact]:
        """Reset the divisors so that the basket as it now stands gives the same levels."""
        impacts = {}
        for index in indices:
            before = self.standings[index.code]
            after = self.anchor(index, before.level, row, day)
            impacts[index.code] = Impact(before.divisor, after.divisor, after.value - before.value)
        return impacts
