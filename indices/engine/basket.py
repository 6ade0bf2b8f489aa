"""One basket, and the indices on it, carried from close to close."""

from bisect import bisect_right
from datetime import date

import numpy as np

from indices.engine.actions import in_order
from indices.engine.agenda import Agenda
from indices.engine.compositions import Composition, Member
from indices.engine.definitions import BasketIndex
from indices.engine.events import event_of
from indices.engine.ledger import Ledger, divisor_for
from indices.engine.market import Market
from indices.engine.opening import Opening
from indices.engine.rebalancing import holdings_for
from indices.engine.results import Adjustment, Impact, Rebalance, Result, Snapshot
from indices.engine.reviews.review import is_eligible
from indices.engine.rounding import DOUBLE_DECIMALS, exact_level
from indices.engine.series import Numbers
from indices.engine.state import Holdings, Standing
from indices.engine.updates import updates_for
from indices.engine.valuation import Positions


class BasketRun:
    def __init__(self, market: Market, name: str, result: Result, first: int, snapshots_from: int) -> None:
        self.market, self.name, self.result, self.snapshots_from = market, name, result, snapshots_from
        self.standings = result.state.standings
        self.holdings = result.state.baskets.get(name, Holdings())
        self.agenda = agenda = Agenda(market, name, first)
        self.positions = Positions(market, self.holdings, first - 1)
        self.indices: list[BasketIndex] = []
        # Between these rows shares and divisors stand still, so whole spans of days are valued at once.
        closing = {*agenda.compositions, *agenda.reviews, *agenda.selections}
        self._breaks = sorted({snapshots_from, *market.events, *agenda.updates, *(row + 1 for row in closing)})

    def run(self, first: int, last: int) -> None:
        """The days from `first` to `last`, on which the version and the set of indices are the same."""
        self.rules = self.market.rules(first)
        self.indices = self.market.calculated_on(self.name, first)
        row = first
        while row <= last:
            following = self._breaks[bisect_right(self._breaks, row) :][:1]
            daily = row >= self.snapshots_from or self.holdings.on_probation
            end = row if daily else min([last + 1, *following]) - 1
            if self.holdings.shares:
                ledgers = self.open(row)
                end = row if self.holdings.on_probation else end
                self._close(row, end, ledgers)
            self._after_close(end)
            row = end + 1

    def open(self, row: int) -> list[Ledger]:
        market, holdings = self.market, self.holdings
        running = [index for index in self.indices if index.code in self.standings]
        rebased = [index for index in running if self.standings[index.code].basis != self._basis(index)]
        if rebased:  # a new version has changed the basket, the currency or the rounding
            self._reset(rebased, self._last_prices(), row - 1, "version", market.dates[row])
        ledgers = [Ledger(index, self.standings[index.code]) for index in running]
        events = market.events.get(row, [])
        if row in self.agenda.updates:
            updates = [action for dates in self.agenda.updates[row] for action in updates_for(market, dates, holdings)]
            events = [*events, *(event_of(action, market.family.in_force(action.announced)) for action in updates)]
            events.sort(key=lambda event: in_order(event.action))
        if events:
            opening = Opening(market, self.name, holdings, ledgers, row)
            opening.apply(events)
            if opening.reshaped:
                self.positions = Positions(market, holdings, row)
            self._settle(ledgers, opening.adjustments, market.dates[row])
        if row >= self.snapshots_from:
            self._snapshot_open(row, ledgers)
        return ledgers

    def _settle(self, ledgers: list[Ledger], adjustments: list[Adjustment], day: date) -> None:
        """The divisor changes, and is rounded, once for all of the day's actions."""
        for ledger in ledgers:
            code = ledger.index.code
            if ledger.neutral or not self.holdings.shares:
                exact = ledger.divisor if self.holdings.shares else 0.0
                ledger.standing.divisor = divisor_for(ledger.index, exact, self.rules.divisor_decimals, day)
                impacts = adjustments[-1].impacts
                impacts[code] = impacts[code]._replace(divisor_after=ledger.standing.divisor)
        self.result.adjustments += adjustments

    def _close(self, first: int, last: int, ledgers: list[Ledger]) -> None:
        days, rules, positions = self.market.dates[first : last + 1], self.rules, self.positions
        prices = positions.prices(first, last)
        values = {
            currency: positions.values(prices, currency, first, rules.fx_decimals).tolist()
            for currency in sorted({ledger.index.currency for ledger in ledgers})
        }
        reinvested = {}
        for ledger in ledgers:
            index, standing, worth = ledger.index, ledger.standing, values[ledger.index.currency]
            level = (worth[0] + ledger.cash) / standing.divisor
            if ledger.cash:
                divisor = divisor_for(index, worth[0] / level, rules.divisor_decimals, days[0])
                reinvested[index.code], standing.divisor = Impact(standing.divisor, divisor), divisor
            levels = [level, *(value / standing.divisor for value in worth[1:])]
            standing.level, standing.value = levels[-1], worth[-1]
            self._publish(index, first, prices, levels)
        if reinvested:
            self.result.adjustments.append(Adjustment(days[0], self.name, "reinvestment", reinvested))
        self.holdings.prices = dict(zip(positions.ids, prices[-1].tolist(), strict=True))

    def _publish(self, index: BasketIndex, first: int, prices: Numbers, levels: list[float]) -> None:
        days, track = self.market.dates[first : first + len(levels)], self.result.track(index.code)
        track.extend(days, levels, index.decimals)
        exact = index.decimals > DOUBLE_DECIMALS and days[0] != index.base_date
        if not (exact or first >= self.snapshots_from):
            return
        shares, divisor = self.positions.shares.tolist(), self.standings[index.code].divisor
        rates = self.positions.fx(index.currency, first, first + len(levels) - 1, self.rules.fx_decimals).tolist()
        for day, closes, fx in zip(days, prices.tolist(), rates, strict=True):
            if exact:
                track.exact[day] = exact_level(zip(shares, closes, fx, strict=True), divisor, index.decimals)
        if first >= self.snapshots_from:
            self._snapshot(index, first, "close", prices[0].tolist(), rates[0], levels[0])

    def _after_close(self, row: int) -> None:
        day, holdings = self.market.dates[row], self.holdings
        if holdings.on_probation:
            self._judge_children(row)
        for effective in self.agenda.selections.get(row, ()):
            if holdings.shares:
                holdings.under_review[effective] = self.members(row)
        if day == self.agenda.base_date or (
            holdings.shares and (row in self.agenda.compositions or row in self.agenda.reviews)
        ):
            self._recompose(row)
            for effective in self.agenda.selections.get(row, ()):
                self.holdings.under_review.setdefault(effective, self.members(row))
        for index in self.indices:
            if index.base_date == day:
                self._start(index, row)

    def members(self, row: int) -> dict[str, Member]:
        floats = self.holdings.free_floats
        return {
            security: Member(weight, floats[security].value if security in floats else None)
            for security, weight in zip(self.positions.ids, self._weights(row).tolist(), strict=True)
        }

    def _judge_children(self, row: int) -> None:
        """A spun-off child that fails the basket's rule leaves after its first close."""
        market, holdings, day = self.market, self.holdings, self.market.dates[row]
        for child in [each for each in holdings.on_probation if market.traded[row, market.data.column[each]]]:
            holdings.on_probation.remove(child)
            if not is_eligible(market, basket=self.name, security=child, day=day):
                shares, price = holdings.shares[child], holdings.prices[child]
                holdings.drop(child)
                self.positions = Positions(market, holdings, row)
                self._reset(self.indices, self._last_prices(), row, "ineligible", day)
                self.result.adjustments[-1] = self.result.adjustments[-1]._replace(
                    security=child, shares_before=shares, shares_after=0.0, price_before=price, price_after=price
                )

    def _recompose(self, row: int) -> None:
        day, old = self.market.dates[row], self.holdings
        dates = self.agenda.reviews.get(row)
        if old.shares and (dates is None or dates.effective not in old.under_review):
            supplied = self.agenda.compositions.get(row)
            if dates or (supplied and supplied.is_list):
                old.under_review[dates.effective if dates else day] = self.members(row)
        composition, review = self.agenda.composition(row, old.under_review)
        old.under_review = {effective: members for effective, members in old.under_review.items() if effective > day}
        if review:
            self.result.reviews.append(review)
        if composition:
            self._rebalance(composition, row)

    def _rebalance(self, composition: Composition, row: int) -> None:
        market, day, old = self.market, self.market.dates[row], self.holdings
        currency = self.rules.currency_of(self.name)
        before = dict(zip(self.positions.ids, self._amounts(row).tolist(), strict=True))
        self.holdings = self.result.state.baskets[self.name] = new = holdings_for(market, composition, currency, day)
        self.positions = positions = Positions(market, new, row)
        prices = positions.prices(row, row)
        new.prices = dict(zip(positions.ids, prices[0].tolist(), strict=True))
        value, old_value = positions.values(prices, currency, row, None).item(), sum(before.values())
        new.entitlements, new.under_review = old.entitlements, old.under_review
        new.scale = old.scale * value / old_value if old_value else 1.0
        self._reset(self.indices, prices, row, "rebalance", day)

        weights = self._weights(row).tolist()
        bought = (
            sum(
                max(weight - before.get(security, 0.0) / old_value, 0.0)
                for security, weight in zip(positions.ids, weights, strict=True)
            )
            if old_value
            else 0.0
        )
        self.result.rebalances.append(
            Rebalance(day, self.name, positions.ids, positions.shares.tolist(), weights, bought)
        )

    def _start(self, index: BasketIndex, row: int) -> None:
        prices, rules = self._last_prices(), self.rules
        value = self.positions.values(prices, index.currency, row, rules.fx_decimals).item()
        divisor = divisor_for(index, value / index.base_value, rules.divisor_decimals, index.base_date)
        self.standings[index.code] = Standing(index.base_value, divisor, value, self._basis(index))
        self._publish(index, row, prices, [index.base_value])

    def _reset(self, indices: list[BasketIndex], prices: Numbers, row: int, cause: str, day: date) -> None:
        """New divisors, so that the basket as it now stands gives the same levels."""
        impacts = {}
        for index in indices:
            if standing := self.standings.get(index.code):
                value = self.positions.values(prices, index.currency, row, self.rules.fx_decimals).item()
                divisor = divisor_for(index, value / standing.level, self.rules.divisor_decimals, day)
                impacts[index.code] = Impact(standing.divisor, divisor, value - standing.value)
                self.standings[index.code] = Standing(standing.level, divisor, value, self._basis(index))
        if impacts:
            self.result.adjustments.append(Adjustment(day, self.name, cause, impacts))

    def _basis(self, index: BasketIndex) -> str:
        return f"{self.name} {index.currency} {self.rules.fx_decimals}"

    def _last_prices(self) -> Numbers:
        return np.array([[self.holdings.prices[security] for security in self.positions.ids]])

    def _amounts(self, row: int) -> Numbers:
        fx = self.positions.fx(self.rules.currency_of(self.name), row, row, None)
        return (self.positions.shares * self._last_prices() * fx)[0]

    def _weights(self, row: int) -> Numbers:
        amounts = self._amounts(row)
        return amounts / amounts.sum()

    def _snapshot_open(self, row: int, ledgers: list[Ledger]) -> None:
        """Each index shows the prices that its own divisor was adjusted to, so they give its last close."""
        positions = self.positions
        for ledger in ledgers:
            index, prices = ledger.index, self._last_prices()[0].tolist()
            fx = positions.fx(index.currency, row - 1, row - 1, self.rules.fx_decimals)[0].tolist()
            for security, value in ledger.unadjusted.items():
                if security in self.holdings.shares:
                    position = positions.ids.index(security)
                    prices[position] += value / (self.holdings.shares[security] * fx[position])
            level = ledger.standing.level * (1 + ledger.gain / ledger.standing.value)
            self._snapshot(index, row, "open", prices, fx, level)

    def _snapshot(
        self, index: BasketIndex, row: int, basis: str, prices: list[float], fx: list[float], level: float
    ) -> None:
        positions = self.positions
        self.result.snapshots.append(
            Snapshot(
                self.market.dates[row],
                index.code,
                basis,
                positions.ids,
                positions.shares.tolist(),
                prices,
                positions.currencies,
                fx,
                positions.carried(row if basis == "close" else row - 1),
                self.standings[index.code].divisor,
                level,
            )
        )
