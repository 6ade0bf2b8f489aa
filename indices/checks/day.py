"""A calculated day, as the checks see it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import isnan, nan

import numpy as np

from indices.engine.market.market import Market
from indices.engine.results import Result
from indices.engine.rules.policies import Checks
from indices.engine.state import Holdings, State


@dataclass(frozen=True)
class Day:
    market: Market
    before: State | None
    result: Result  # with the day's snapshots

    @property
    def date(self) -> date:
        return self.result.state.day

    @cached_property
    def row(self) -> int:
        return self.market.row(self.date)

    @property
    def limits(self) -> Checks:
        return self.market.rules(self.row).checks

    @cached_property
    def baskets(self) -> list[dict[str, float]]:
        """The weights of each basket as the day opened and closed, and of each that took effect after the close."""
        weights = [
            dict(zip(new.ids, new.weights.tolist(), strict=True))
            for new in self.result.rebalances
            if new.day == self.date
        ]
        for each in self.result.snapshots:
            if each.day == self.date:
                amounts = np.array(each.shares) * each.prices * each.fx
                weights.append(dict(zip(each.ids, (amounts / amounts.sum()).tolist(), strict=True)))
        return weights

    @cached_property
    def constituents(self) -> list[str]:
        return sorted({security for basket in self.baskets for security in basket})

    @cached_property
    def frozen(self) -> set[str]:
        return {security for holdings in self._holdings for security in holdings.frozen}

    @cached_property
    def unsettled(self) -> set[str]:
        """Members whose last price says little about their next: insolvent, or spun off and yet to trade."""
        spun_off = {
            each.action.other_id or "" for each in self.market.events.get(self.row, ()) if each.kind == "spin_off"
        }
        return spun_off.union(*([*holdings.insolvent, *holdings.on_probation] for holdings in self._holdings))

    @cached_property
    def halted(self) -> set[str]:
        return halted_on(self.market, self.date)

    def has_close(self, security: str) -> bool:
        """On the day itself. The engine also takes a close from a holiday of the index just before it."""
        return not isnan(self._closes[self.market.data.column[security]])

    def cum_price(self, security: str) -> float:
        """The price at which the index last valued it, which a later batch may have contradicted."""
        held = self.before.baskets.values() if self.before else ()
        prices = (holdings.prices[security] for holdings in held if security in holdings.prices)
        return next(prices, self.market.price(security, self.row - 1))

    @cached_property
    def _closes(self) -> list[float]:
        closes = self.market.data.closes
        rows = closes.close[closes.dates == np.datetime64(self.date)]
        return rows[0].tolist() if len(rows) else [nan] * len(self.market.data.ids)

    @property
    def _holdings(self) -> list[Holdings]:
        return [*(self.before.baskets.values() if self.before else ()), *self.result.state.baskets.values()]


def halted_on(market: Market, day: date) -> set[str]:
    """The securities that are suspended, taken over or delisted, so that no close is expected of them."""
    return {security for security, status in market.statuses(day).items() if status.is_halted}
