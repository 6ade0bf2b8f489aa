"""A family as it stands after its last published close, and the market ahead of it as far as is known."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from indices.daily.inputs import WINDOW, Inputs, may_screen
from indices.engine.calendars import Calendars
from indices.engine.errors import MissingData, Refusal
from indices.engine.market.compositions import Composition
from indices.engine.market.events import IndexEvent
from indices.engine.market.market import Market
from indices.engine.state import Constituent, State
from indices.engine.treatments.coming import ComingBasket
from indices.engine.treatments.rebalancing import coming_basket
from indices.models import Family, Run
from indices.store.blocks import calendars

# Far enough to show the removal that a suspension beginning today would lead to.
HORIZON = timedelta(days=100)


@dataclass(frozen=True)
class ForwardView:
    family: Family
    head: Run
    today: date

    @classmethod
    def of(cls, family: Family, today: date) -> "ForwardView":
        """Return the family's view. Refuses a family that has published nothing yet."""
        if (head := Run.objects.head(family)) is None:
            raise Refusal(f"{family} has no published level yet.")
        return cls(family, head, today)

    @cached_property
    def state(self) -> State:
        return self.head.state

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs.current(self.family, self._until)

    @cached_property
    def calendars(self) -> Calendars:
        return calendars(self.inputs.last_batch)

    @cached_property
    def horizon(self) -> date:
        """The last day in view. It comes sooner if the family's calendar ends, so that the days before that go on."""
        periods = self.inputs.rules.periods(self.head.day, self._until)
        ends = (last for rules, _start, end in periods if (last := self.calendars.last_day(rules.calendar)) < end)
        return min(ends, default=self._until)

    @property
    def market(self) -> Market:
        """The market ahead, with recent prices only."""
        return self.inputs.recent_market(self.state, self.horizon)

    @property
    def whole_market(self) -> Market:
        return self.inputs.whole_market(self.horizon)

    def market_from(self, first: date) -> Market:
        """Return the market for a review or a test whose earliest day is `first`."""
        return self.inputs.market_from(min(first, self.head.day), self._until)

    def market_looking_back(self, months: int) -> Market:
        return self.inputs.recent_market(self.state, self.horizon, months)

    def baskets(self, day: date) -> list[str]:
        """Return the baskets that have begun, and on which some index is still calculated after `day`."""
        market = self.market
        row = min(market.row(day) + 1, len(market.dates) - 1)
        names = (basket.name for basket in market.rules(row).baskets)  # a parent comes first
        return [name for name in names if name in self.state.baskets and market.calculated_on(name, row)]

    def amounts(self, basket: str) -> dict[str, float]:
        """Return each constituent's value at the last close, in the basket's currency."""
        holdings, market, day = self.state.baskets[basket], self.market, self.head.day
        fx = market.fx(day, market.family.in_force(day).currency_of(basket))
        if np.isnan(fx[[market.data.column[security] for security in holdings.shares]]).any():
            fx = self.whole_market.fx(day, market.family.in_force(day).currency_of(basket))
        return {
            security: shares * holdings.prices[security] * fx.item(market.data.column[security])
            for security, shares in sorted(holdings.shares.items())
        }

    def constituents(self, basket: str) -> dict[str, Constituent]:
        if basket not in self.state.baskets:
            return {}
        amounts, floats = self.amounts(basket), self.state.baskets[basket].free_floats
        total = sum(amounts.values())
        return {
            security: Constituent(amount / total, floats[security].value if security in floats else None)
            for security, amount in amounts.items()
        }

    def coming(self, composition: Composition) -> ComingBasket:
        """Return a composition, fixed by the last close, as the actions up to that close have left it."""
        day, market = self.head.day, self.market
        # Once it has taken effect, the basket that it replaced is that of the day before.
        previous = self.head.previous if composition.effective <= day else None
        running = (previous.state if previous else self.state).baskets.get(composition.basket)
        currency = market.family.in_force(day).currency_of(composition.basket)
        pools = self._pools(composition)
        with suppress(MissingData):  # what it lacks may lie before the recent prices
            is_recent = composition.fixing > market.dates[0] + 2 * WINDOW
            if is_recent and not may_screen(market, set(composition.ids), composition.fixing - WINDOW, day):
                return coming_basket(market, composition, currency, day, running, pools)
        return coming_basket(self.market_from(composition.fixing - WINDOW), composition, currency, day, running, pools)

    def _pools(self, composition: Composition) -> dict[str, list[str]]:
        """Return what the baskets that a composition is drawn from will hold by then, as far as that is decided."""
        lineage = self.inputs.rules.in_force(composition.effective).lineage(composition.basket)
        pools = {each.name: [*held.shares] for each in lineage[:-1] if (held := self.state.baskets.get(each.name))}
        for each in sorted(self.market.decisions.compositions, key=lambda each: each.effective):
            if each.basket in pools and self.head.day < each.effective <= composition.effective:
                pools[each.basket] = each.ids
        return pools

    def coming_events(self) -> list[tuple[date, IndexEvent]]:
        """Return the events of constituents and of those about to join, each with the day on which it counts."""
        market, last = self.market, self.head.day
        held = {security for name in self.baskets(last) for security in self.state.baskets[name].shares}
        # Each group of newcomers, with the day after whose close it joins.
        joining = [(each.ids, each.effective) for each in market.decisions.compositions if each.effective > last]
        included = (each for each in market.decisions.actions if each.type == "inclusion" and each.ex_date > last)
        joining += [([each.id], each.ex_date - timedelta(days=1)) for each in included]
        return [
            (market.dates[row], event)
            for row in sorted(market.events)
            for event in market.events[row]
            if market.dates[row] > last
            and (
                event.action.id in held
                or any(event.action.id in ids and after < market.dates[row] for ids, after in joining)
            )
        ]

    @property
    def _until(self) -> date:
        return max(self.today, self.head.day) + HORIZON
