"""The calculated days that the checks look at: one live day, or years of history."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from operator import attrgetter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indices.engine.market.actions import Action
from indices.engine.market.effects import EFFECTS
from indices.engine.market.events import IndexEvent
from indices.engine.market.market import Market
from indices.engine.results import Adjustment, Rebalance, Result
from indices.engine.rules.definitions import BasketIndex, SubIndex
from indices.engine.rules.policies import Checks
from indices.engine.state import State

OPEN, CLOSE = 0, 1
# The securities of announced reviews whose shares are yet to be fixed, with the selection day and approved figures.
Coming = Mapping[str, tuple[date, Mapping[str, float | None]]]


@dataclass(frozen=True)
class Basket:
    """A basket as it stood from one moment on, which is a row and OPEN or CLOSE."""

    since: tuple[int, int]
    shares: dict[str, float]
    frozen: frozenset[str] = frozenset()
    insolvent: frozenset[str] = frozenset()
    spun_off: Mapping[str, int] = field(default_factory=dict)  # each new company, with the row on which it joined


@dataclass(frozen=True)
class Evidence:
    """What the portal knows beyond the market that the engine was given."""

    earlier_dividends: Sequence[Action] = ()  # from before the market's first day
    replaced: Sequence[Action] = ()  # rows that a later file has changed or cancelled
    # By vendor and kind of table, the figures of a second source.
    comparisons: Mapping[str, Mapping[str, pd.DataFrame]] = field(default_factory=dict)
    coming: Coming = field(default_factory=dict)


@dataclass(frozen=True)
class Period:
    """The days of `result` that come after the state `before`."""

    market: Market
    before: State | None
    result: Result
    evidence: Evidence = Evidence()

    @cached_property
    def rows(self) -> range:
        market = self.market
        first = market.row(self.before.day) + 1 if self.before else market.row_from(market.family.base_date)
        return range(max(first, 1), market.row(self.result.state.day) + 1)

    def limits(self, row: int) -> Checks:
        return self.market.rules(row).checks

    def strictest(self, limit: str) -> float:
        """Return the lowest value that a limit has in any version, for sifting many days at once."""
        return min(getattr(rules.checks, limit) for rules in self.market.family.versions)

    @cached_property
    def held(self) -> NDArray[np.bool_]:
        """For each row and security, whether a basket holds it during the day or takes it after the close."""
        held = np.zeros_like(self.market.traded)
        for baskets in self._baskets.values():
            ends = [*(sum(each.since) for each in baskets[1:]), self.rows.stop]
            for basket, end in zip(baskets, ends, strict=True):
                if (start := max(basket.since[0], self.rows.start)) < end:
                    mask = np.zeros_like(held[0])
                    mask[self.market.data.columns_of(list(basket.shares), "the basket")] = True
                    held[start:end] |= mask
        return held

    @cached_property
    def watched(self) -> NDArray[np.bool_]:
        """As `held`, with the outsiders whose figures set the shares of a coming composition."""
        watched, market = self.held.copy(), self.market
        watched[self.rows.start : self.rows.stop, market.data.columns_of([*self.evidence.coming], "a review")] = True
        for each in market.decisions.compositions:
            if each.fixing < each.effective and (row := market.row(each.fixing)) in self.rows:
                watched[row, market.data.columns_of(each.ids, "a composition")] = True
        return watched

    def baskets(self, row: int, moment: int = OPEN) -> dict[str, Basket]:
        """Return the baskets as they stood once the day had opened, or after its close."""
        positions = {
            name: bisect_right(each, (row, moment), key=attrgetter("since")) for name, each in self._baskets.items()
        }
        return {name: self._baskets[name][position - 1] for name, position in positions.items() if position}

    def held_by(self, index: BasketIndex, row: int, shares: Mapping[str, float]) -> Mapping[str, float]:
        """Return the part of a basket's shares that an index holds during a day. A sub-index holds only some."""
        if not isinstance(index, SubIndex):
            return shares
        changes = self.result.tracks[index.code].members if index.code in self.result.tracks else {}
        members = next((each for day, each in reversed(changes.items()) if day <= self.market.dates[row]), [])
        return {security: shares[security] for security in members if security in shares}

    def weights(self, row: int, basket: str, shares: Mapping[str, float]) -> dict[str, float]:
        """Return the weights that these shares have at a day's prices."""
        market = self.market
        columns = [market.data.column[security] for security in shares]
        fx = market.fx(market.dates[row], market.rules(row).currency_of(basket))[columns]
        amounts = np.nan_to_num(np.array([*shares.values()]) * market.matrix[row, columns] * fx)
        return dict(zip(shares, (amounts / (amounts.sum() or 1.0)).tolist(), strict=True))

    def events(self) -> Iterator[tuple[int, IndexEvent]]:
        """Yield the events other than distributions that concern a constituent, each with its row."""
        for row, event in self.rare_events:
            if not event.effect.pays_cash and self.concerns(event, row):
                yield row, event

    @cached_property
    def rare_events(self) -> list[tuple[int, IndexEvent]]:
        """Every security's events other than ordinary dividends, each with its row."""
        events, ordinary = self.market.events, {name for name, effect in EFFECTS.items() if effect.ordinary}
        return [(row, event) for row in self.rows for event in events.get(row, ()) if event.kind not in ordinary]

    def concerns(self, event: IndexEvent, row: int) -> bool:
        baskets = [*self.baskets(row - 1, CLOSE).values(), *self.baskets(row).values()]
        return any(event.action.id in each.shares and event.action.id not in each.frozen for each in baskets)

    def is_frozen(self, security: str, row: int) -> bool:
        """Return True if no index uses the security's close. The close that a freeze begins with is used."""
        holders = [each for each in self.baskets(row - 1, CLOSE).values() if security in each.shares]
        return bool(holders) and all(security in each.frozen for each in holders)

    def is_insolvent(self, security: str, row: int) -> bool:
        return any(security in each.insolvent for each in self.baskets(row).values())

    def is_untraded_child(self, security: str, row: int) -> bool:
        """Return True for a spun-off company that had no close before this row."""
        traded = self.market.traded[:, self.market.data.column[security]]
        joined = (each.spun_off[security] for each in self.baskets(row).values() if security in each.spun_off)
        return any(not traded[since:row].any() for since in joined)

    def cum_price(self, security: str, row: int) -> float:
        """Return the price at which the index last valued a security, even if a later batch has contradicted it."""
        held = self.before.baskets.values() if self.before and row == self.rows.start else ()
        prices = (holdings.prices[security] for holdings in held if security in holdings.prices)
        return next(prices, self.market.price(security, row - 1))

    @cached_property
    def _baskets(self) -> dict[str, list[Basket]]:
        """Each basket's changes in order, from the state before and from the result's own account of them."""
        market, first, history = self.market, self.rows.start, dict[str, list[Basket]]()
        changes: list[Adjustment | Rebalance] = [
            each for each in self.result.adjustments if each.security and _reshapes(each)
        ]
        for change in sorted([*changes, *self.result.rebalances], key=lambda each: (each.day, _moment(each))):
            baskets, since = history.setdefault(change.basket, []), (market.row(change.day), _moment(change))
            if not baskets and self.before and change.basket in self.before.baskets and since[0] >= first:
                baskets.append(self._as_before(change.basket))
            if isinstance(change, Rebalance):
                baskets.append(Basket(since, dict(zip(change.ids, change.shares.tolist(), strict=True))))
            else:
                baskets.append(_adjusted(baskets[-1], change, since))
        unchanged = self.before.baskets.keys() - history.keys() if self.before else set()
        running = (name for name in sorted(unchanged) if market.calculated_on(name, first))
        return history | {name: [self._as_before(name)] for name in running}

    def _as_before(self, name: str) -> Basket:
        assert self.before is not None
        holdings, first = self.before.baskets[name], self.rows.start
        marks = frozenset(holdings.frozen), frozenset(holdings.insolvent), dict.fromkeys(holdings.on_probation, first)
        return Basket((first - 1, CLOSE), holdings.shares, *marks)


def _reshapes(adjustment: Adjustment) -> bool:
    return adjustment.shares_before != adjustment.shares_after or adjustment.treatment in ("freeze", "hold")


def _moment(change: Adjustment | Rebalance) -> int:
    return CLOSE if isinstance(change, Rebalance) or change.cause == "ineligible" else OPEN


def _adjusted(basket: Basket, adjustment: Adjustment, since: tuple[int, int]) -> Basket:
    security, treatment = adjustment.security, adjustment.treatment
    shares = basket.shares | {security: adjustment.shares_after or 0.0}
    if not shares[security]:
        del shares[security]
    return replace(
        basket,
        since=since,
        shares=shares,
        frozen=basket.frozen | {security} if treatment == "freeze" else basket.frozen,
        insolvent=basket.insolvent | {security} if treatment == "hold" else basket.insolvent,
        spun_off={**basket.spun_off, security: since[0]}
        if treatment == "add" and not adjustment.shares_before
        else basket.spun_off,
    )


def actions_between(market: Market, first: date, last: date) -> list[Action]:
    """Return the actions whose ex-dates lie from `first` to `last`."""
    actions, ex_date = market.actions, attrgetter("ex_date")
    return actions[bisect_left(actions, first, key=ex_date) : bisect_right(actions, last, key=ex_date)]


def halted_on(market: Market, day: date) -> Collection[str]:
    """Return the securities that are suspended, taken over or delisted, so that no close is expected of them."""
    return {security for security, status in market.statuses(day).items() if status.is_halted}
