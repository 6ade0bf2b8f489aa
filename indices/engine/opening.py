"""A basket's opening: the day's actions, applied at the cum day's prices and exchange rates."""

from collections.abc import Iterable
from datetime import timedelta
from math import isnan

from indices.engine.actions import Action
from indices.engine.distributions import distribute, redistribute
from indices.engine.errors import MissingData
from indices.engine.events import CASH, Event
from indices.engine.ledger import Ledger
from indices.engine.market import Market
from indices.engine.repricing import reprice
from indices.engine.results import Adjustment, Impact
from indices.engine.reviews.inclusion import early_inclusion
from indices.engine.reviews.review import is_eligible
from indices.engine.state import Count, Holdings
from indices.engine.takeovers import is_share_offer
from indices.engine.updates import issued_shares, updated_count


class Opening:
    def __init__(self, market: Market, basket: str, holdings: Holdings, ledgers: list[Ledger], row: int) -> None:
        self.market, self.basket, self.holdings, self.ledgers, self.row = market, basket, holdings, ledgers, row
        self.rules = market.rules(row)
        self.day, self.cum_day = market.dates[row], market.dates[row - 1]
        self.adjustments: list[Adjustment] = []
        self.reshaped = False  # members or shares have changed
        self._currencies = market.currencies_on(row - 1)
        self._redenominated: dict[str, str] = {}

    def apply(self, events: Iterable[Event]) -> None:
        holdings = self.holdings
        for event in events:
            security, kind = event.action.id, event.kind
            if kind == "dividend_change":
                redistribute(self, event)
            elif security not in holdings.shares:
                if kind == "inclusion":
                    self._include(event)
            elif security in holdings.frozen and kind not in ("removal", "currency"):
                continue
            elif kind in CASH:
                distribute(self, event)
            elif kind == "merger":
                self._merge(event)
            elif kind in ("delisting", "insolvency", "removal"):
                self._end(event)
            elif kind == "spin_off":
                self._spin_off(event)
            elif kind in ("shares", "free_float", "issue"):
                self._update(event)
            elif kind == "currency":
                self._redenominate(event)
            elif kind != "inclusion":
                self._resize(event)

    # What the events see

    def currency(self, security: str) -> str:
        return self._redenominated.get(security) or self._currencies[self.market.data.column[security]]

    def rate(self, source: str, target: str, purpose: object) -> float:
        return self.market.rate(source, target, self.row - 1, purpose, decimals=self.rules.fx_decimals)

    def _price(self, security: str, event: Event) -> float:
        """The cum price of a security, member or not, after those of its events that come before `event`."""
        if security in self.holdings.prices:
            return self.holdings.prices[security]
        self.market.data.column_of(security, event.action)
        price = self.market.price(security, self.row - 1)
        for earlier in self.market.events[self.row]:
            if earlier is event:
                break
            if earlier.action.id == security:
                price, _ = reprice(self.market, earlier, self.row, price, self.currency(security))
        if isnan(price):
            raise MissingData(f"{security} has no close on or before {self.cum_day}, which {event.action} needs.")
        return price

    # What the events do

    def record(self, event: Event, security: str, shares: float, price: float, impacts: dict[str, Impact]) -> None:
        """Sets a holding, which leaves at zero shares, and notes the change."""
        holdings, action = self.holdings, event.action
        before = holdings.shares.get(security, 0.0)
        self.adjustments.append(
            Adjustment(
                self.day,
                self.basket,
                action.type,
                impacts,
                security,
                event.treatment,
                action.ex_date,
                before,
                shares,
                holdings.prices.get(security, price),
                price,
            )
        )
        self.reshaped |= shares != before
        if shares:
            holdings.shares[security], holdings.prices[security] = shares, price
        else:
            holdings.drop(security)

    def _book(self, action: Action, currency: str, neutral: float = 0.0, gain: float = 0.0) -> dict[str, Impact]:
        impacts = {}
        for ledger in self.ledgers:
            rate = self.rate(currency, ledger.index.currency, action) if neutral or gain else 0.0
            impacts[ledger.index.code] = ledger.book(neutral * rate, gain * rate)
        return impacts

    def _change(self, event: Event, security: str, shares: float, price: float) -> None:
        """A new number of shares and a new price, whose difference in value is neutral."""
        held = self.holdings.shares.get(security, 0.0) * self.holdings.prices.get(security, 0.0)
        neutral = 0.0 if event.kind in ("split", "bonus") else shares * price - held
        self.record(event, security, shares, price, self._book(event.action, self.currency(security), neutral))

    def _leave(self, event: Event, at: float | None) -> None:
        security = event.action.id
        shares, last = self.holdings.shares[security], self.holdings.prices[security]
        price = last if at is None else at
        impacts = self._book(event.action, self.currency(security), -shares * price, shares * (price - last))
        self.record(event, security, 0.0, price, impacts)

    def _keep(self, event: Event) -> None:
        action, holdings = event.action, self.holdings
        price = holdings.prices[action.id]
        if event.treatment == "freeze":
            close = self.market.last_close_between(action.id, self.cum_day, action.ex_date)
            holdings.frozen[action.id] = price if close is None else close
        elif action.id not in holdings.insolvent:
            holdings.insolvent.append(action.id)
        self._change(event, action.id, holdings.shares[action.id], price)

    def _end(self, event: Event) -> None:
        if event.treatment in ("freeze", "hold"):
            self._keep(event)
        else:
            self._leave(event, 0.0 if event.treatment == "zero" else event.action.price)

    def _merge(self, event: Event) -> None:
        action, holdings, treatment = event.action, self.holdings, event.treatment
        acquirer = action.other_id if action.ratio else None
        if treatment == "freeze":
            return self._keep(event)
        if treatment == "replace" and not (
            acquirer and is_share_offer(self.market, action, self.cum_day) and self._may_join(acquirer)
        ):
            treatment = "remove"
        if treatment == "remove" or (treatment == "combine" and not holdings.prices.get(acquirer or "")):
            return self._leave(event, None)

        shares, currency = holdings.shares[action.id], self.currency(action.id)
        counted = holdings.outstanding.get(action.id)
        offer = (
            (action.amount or 0.0) * self.rate(action.currency or currency, currency, action) if action.amount else 0
        )
        if acquirer is None:
            return self._leave(event, action.price if action.amount is None else offer)
        price = self._price(acquirer, event)
        worth = price * self.rate(self.currency(acquirer), currency, action)  # one share, in the target's currency
        ratio = action.ratio or 0.0
        gained = shares * (holdings.prices[action.id] / worth if treatment == "combine" else ratio)
        self._leave(event, None if treatment == "combine" else offer + ratio * worth)
        if acquirer in holdings.shares or treatment == "replace":
            self._change(event, acquirer, holdings.shares.get(acquirer, 0.0) + gained, price)
        if counted and acquirer in holdings.outstanding:
            self._recount(acquirer, holdings.outstanding[acquirer].value + counted.value * ratio, action)

    def _may_join(self, security: str) -> bool:
        return security in self.holdings.shares or is_eligible(
            self.market, basket=self.basket, security=security, day=self.cum_day
        )

    def _spin_off(self, event: Event) -> None:
        action, holdings = event.action, self.holdings
        shares, cum_price, currency = holdings.shares[action.id], holdings.prices[action.id], self.currency(action.id)
        price, _ = reprice(self.market, event, self.row, cum_price, currency)
        child = action.other_id
        if event.treatment == "drop" or child is None:
            return self._change(event, action.id, shares, price)
        self.market.data.column_of(child, action)
        if child not in holdings.shares:
            holdings.on_probation.append(child)
        held, received = holdings.shares.get(child, 0.0), shares * (action.ratio or 0.0)
        # A child that is a member already has its old and its new shares at one mean price, so no value is lost.
        mean = (held * holdings.prices.get(child, 0.0) + received * (action.price or 0.0)) / (held + received)
        self.record(event, action.id, shares, price, self._book(action, currency))
        self.record(event, child, held + received, mean if held else action.price or 0.0, self._book(action, currency))

    def _resize(self, event: Event) -> None:
        """Rights, tenders, bonus issues and splits."""
        security, holdings = event.action.id, self.holdings
        cum_price = holdings.prices[security]
        price, factor = reprice(self.market, event, self.row, cum_price, self.currency(security))
        if (price, factor) == (cum_price, 1):
            return
        self._change(event, security, holdings.shares[security] * factor, price)
        if count := holdings.outstanding.get(security):
            if event.kind in ("split", "bonus"):
                count.value *= factor
            elif factor != 1:
                self._recount(security, count.value * factor, event.action)

    def _recount(self, security: str, outstanding: float, action: Action) -> None:
        """From here on, only a share count from the ex-date or later is news."""
        self.holdings.outstanding[security] = Count(outstanding, action.ex_date - timedelta(days=1))

    def _update(self, event: Event) -> None:
        security, holdings = event.action.id, self.holdings
        if event.kind == "issue":
            factor = issued_shares(self.market, event.action, holdings)
        else:
            factor = updated_count(self.market, event.action, holdings)
        if factor != 1:
            self._change(event, security, holdings.shares[security] * factor, holdings.prices[security])

    def _redenominate(self, event: Event) -> None:
        """A fixed conversion rate may differ from the market's. The difference is neutral."""
        action, holdings, old = event.action, self.holdings, self.currency(event.action.id)
        new, shares, cum_price = action.currency or old, holdings.shares[action.id], holdings.prices[action.id]
        conversion, _ = reprice(self.market, event, self.row, 1.0, old)
        impacts = {}
        for ledger in self.ledgers:
            target = ledger.index.currency
            difference = conversion * self.rate(new, target, action) - self.rate(old, target, action)
            impacts[ledger.index.code] = ledger.book(shares * cum_price * difference)
        if action.id in holdings.frozen:
            holdings.frozen[action.id] *= conversion
        self._redenominated[action.id] = new
        self.record(event, action.id, shares, cum_price * conversion, impacts)
        self.reshaped = True

    def _include(self, event: Event) -> None:
        action, holdings = event.action, self.holdings
        # A decision names its basket. Market data speaks to every basket whose rules allow early inclusion.
        if action.treatment != self.basket and (action.treatment or not self.rules.basket(self.basket).early_inclusion):
            return
        shares, free_float = action.amount, action.ratio
        if shares is None:
            currency = self.rules.currency_of(self.basket)
            value = sum(
                held * holdings.prices[member] * self.rate(self.currency(member), currency, action)
                for member, held in sorted(holdings.shares.items())
            )
            line = early_inclusion(
                self.market, basket=self.basket, security=action.id, day=self.cum_day, basket_value=value
            )
            shares, free_float = line.shares, line.free_float
        self._change(event, action.id, shares, self._price(action.id, event))
        if free_float is not None:
            holdings.free_floats[action.id] = Count(free_float, self.cum_day)
