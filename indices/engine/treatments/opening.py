"""A basket as a day opens: what an event sees of it, and the changes that an event can make."""

from collections.abc import Collection
from math import isnan

from indices.engine.errors import MissingData
from indices.engine.market.actions import Action
from indices.engine.market.events import IndexEvent
from indices.engine.market.market import Market
from indices.engine.results import Adjustment, Impact
from indices.engine.reviews.eligibility import Pools
from indices.engine.state import Holdings
from indices.engine.treatments.divisors import DivisorAdjustment


class Opening:
    """What a handler works on. All values are at the prices and exchange rates of the day before (the cum day)."""

    def __init__(
        self,
        market: Market,
        basket: str,
        holdings: Holdings,
        divisors: list[DivisorAdjustment],
        row: int,
        itemised: bool,
    ) -> None:
        self.market, self.basket, self.holdings, self.divisors = market, basket, holdings, divisors
        self.row, self.rules, self.itemised = row, market.rules(row), itemised
        self.day, self.cum_day = market.dates[row], market.dates[row - 1]
        self.adjustments: list[Adjustment] = []
        # Each distribution, with the value that it took off the holding and the currency of that value.
        self.distributed: list[tuple[Adjustment, float, str]] = []
        # For sub-indices. By position in `adjustments`: the other security, the value received from it, its currency.
        self.transfers: dict[int, tuple[str, float, str]] = {}
        self.heirs: dict[str, str] = {}  # each new company or line, with the constituent that it came from
        self.in_parent: Collection[str] = ()  # what the basket's parent held after the cum day's close
        self.pools: Pools = {}  # for the universe in which a company is tested
        self.redenominated: dict[str, str] = {}
        self.reshaped = False  # constituents, shares or quote currencies have changed
        self._currencies = market.currencies_on(row - 1)

    def currency(self, security: str) -> str:
        return self.redenominated.get(security) or self._currencies[self.market.data.column[security]]

    def rate(self, source: str, target: str, purpose: object) -> float:
        """Return the rate into an index's currency, rounded as the rulebook says."""
        return self.market.rate(source, target, self.row - 1, purpose, decimals=self.rules.fx_decimals)

    def price(self, security: str, event: IndexEvent) -> float:
        """Return any security's price, adjusted for those of the day's events that come before `event`."""
        if security in self.holdings.prices:
            return self.holdings.prices[security]
        self.market.data.column_of(security, event.action)
        price = self.market.price_before(event, security, self.row)
        if isnan(price):
            raise MissingData(f"{security} has no close on or before {self.cum_day}, which {event.action} needs.")
        return price

    def enter(self, action: Action, currency: str, neutral: float = 0.0, gain: float = 0.0) -> dict[str, Impact]:
        """Enter the same amounts, given in `currency`, for every index."""
        impacts = {}
        for divisor in self.divisors:
            rate = self.rate(currency, divisor.index.currency, action) if neutral or gain else 0.0
            impacts[divisor.index.code] = divisor.enter(neutral * rate, gain * rate)
        return impacts

    def record(
        self, event: IndexEvent, security: str, shares: float, price: float, impacts: dict[str, Impact] | None = None
    ) -> Adjustment:
        """Set a holding and list the adjustment. Zero shares remove it. Without `impacts` no divisor moves."""
        holdings, action = self.holdings, event.action
        held, cum_price = holdings.shares.get(security, 0.0), holdings.prices.get(security, price)
        if impacts is None:
            impacts = self.enter(action, self.currency(security))
        cause = self.day, self.basket, action.type, impacts, security, event.treatment, action.ex_date
        adjustment = Adjustment(*cause, held, shares, cum_price, price)
        self.adjustments.append(adjustment)
        self.reshaped |= shares != held
        if shares:
            holdings.shares[security], holdings.prices[security] = shares, price
        else:
            holdings.drop(security)
        return adjustment

    def change(self, event: IndexEvent, security: str, shares: float, price: float) -> None:
        """Set new shares and a new price, and adjust the divisors so that no level moves."""
        neutral = shares * price - self.holdings.shares.get(security, 0.0) * self.holdings.prices.get(security, 0.0)
        self.record(event, security, shares, price, self.enter(event.action, self.currency(security), neutral))

    def transfer(self, value: float) -> None:
        """Note that `value` passed from the last adjustment but one to the last, in whose currency it is."""
        last, (giver, taker) = len(self.adjustments) - 1, (each.security for each in self.adjustments[-2:])
        self.transfers[last - 1] = taker, -value, self.currency(taker)
        self.transfers[last] = giver, value, self.currency(taker)
