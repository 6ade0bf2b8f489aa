"""Sub-indices. Each holds a part of its parent's basket at the same shares, and has a divisor of its own.

No action is applied twice: a sub-index takes what each adjustment did to its parent, for the securities that it holds.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from functools import cached_property

import numpy as np

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.maintenance import BINARY_NOISE
from indices.engine.levels.parents import held_by_ancestors
from indices.engine.market.action_types import MERGERS
from indices.engine.market.series import Numbers
from indices.engine.results import Adjustment, Impact
from indices.engine.reviews.classification import Classifier
from indices.engine.rules.definitions import SubIndex
from indices.engine.state import IndexState
from indices.engine.treatments.divisors import DivisorAdjustment, divisor_for
from indices.engine.treatments.opening import Opening

# The level of a sub-index whose constituents are all worth nothing. It is published as zero, and the family goes on.
NOTHING = 1e-12


class SubIndexCalculator:
    """The constituents and divisors of a basket's sub-indices. One without constituents keeps its last level."""

    def __init__(self, calculator: BasketCalculator) -> None:
        self.calculator, self.standings = calculator, calculator.standings
        self.running = {each.code: each for each in calculator.sub_indices if each.code in self.standings}
        self.codes: dict[str, list[str]] = defaultdict(list)  # of the sub-indices that hold each security
        for code in self.running:
            for security in self.members(code):
                self.codes[security].append(code)

    def members(self, code: str) -> list[str]:
        return self.standings[code].members or []

    def positions(self) -> list[list[int]]:
        """Return where the constituents of each running sub-index stand among the basket's."""
        position = {security: each for each, security in enumerate(self.calculator.positions.ids)}
        return [[position[security] for security in self.members(code)] for code in self.running]

    def values(self, prices: Numbers, first: int) -> Numbers:
        """Return the value of each running sub-index, with one row for each day of `prices` from row `first` on."""
        calculator, positions = self.calculator, self.positions()
        values, currencies = np.zeros((len(prices), len(positions))), [each.currency for each in self.running.values()]
        for currency in set(currencies):
            if own := [each for each, held in enumerate(positions) if held and currencies[each] == currency]:
                amounts = calculator.positions.amounts(prices, currency, first, calculator.rules.fx_decimals)
                starts = np.cumsum([0, *(len(positions[each]) for each in own[:-1])])
                gathered = amounts.take([position for each in own for position in positions[each]], axis=1)
                values[:, own] = np.add.reduceat(gathered, starts, axis=1)
        return values

    def has_only_insolvent(self) -> bool:
        """Return True if some sub-index may be worth nothing on one day, and something on the next."""
        insolvent = set(self.calculator.holdings.insolvent)
        parts = (self.members(code) for security in insolvent for code in self.codes.get(security, ()))
        return any(insolvent.issuperset(members) for members in parts)

    # At the open

    def apply_version(self, row: int) -> None:
        """Keep the level of each sub-index whose currency or rounding has changed, and sort anew for a new filter."""
        if changed := [each for code, each in self.running.items() if self.standings[code].basis != self._basis(each)]:
            day, cum_day = self.calculator.market.dates[row], self.calculator.market.dates[row - 1]
            refiltered = [each for each in changed if not self.standings[each.code].basis.endswith(self._filter(each))]
            self._sort(refiltered, cum_day, cum_day)
            impacts = self._keep_levels([each.code for each in changed], row - 1)
            self.calculator.result.adjustments.append(Adjustment(day, self.calculator.basket, "version", impacts))

    def concerned_by(self, opening: Opening) -> list[str]:
        """Give the day's newcomers their sub-indices, and return those that any adjustment concerns."""
        for security in (each.security for each in opening.adjustments if each.security not in self.codes):
            if security in opening.heirs:
                self.codes[security] = list(self.codes.get(opening.heirs[security], ()))
            else:
                self.codes |= self._classifier(self.running.values(), opening.cum_day).on([security], opening.cum_day)
        return list({code: None for each in opening.adjustments for code in self.codes[each.security]})

    def open(self, opening: Opening) -> list[DivisorAdjustment]:
        """Take the day's adjustments into the sub-indices that they concern, and set their divisors."""
        opened = {
            code: DivisorAdjustment(self.running[code], self.standings[code]) for code in self.concerned_by(opening)
        }
        last: dict[str, Adjustment] = {}
        for position, adjustment in enumerate(opening.adjustments):
            other, value, currency = opening.transfers.get(position, ("", 0.0, ""))
            for code in self.codes[adjustment.security]:
                index, divisor = self.running[code], opened[code]
                _, _, neutral, gain, cash, payment = adjustment.impacts[index.parent]
                if value and code not in self.codes[other]:  # it stays within the parent, but not within this part
                    neutral += value * opening.rate(currency, index.currency, adjustment.security)
                is_paid_out = payment and adjustment.cause in MERGERS
                impact = divisor.enter(neutral, 0.0 if is_paid_out else gain, cash, payment)
                divisor.paid_out += cash if is_paid_out else 0.0
                adjustment.impacts[code], last[code] = impact._replace(gain=gain) if is_paid_out else impact, adjustment
        touched = {each.security for each in opening.adjustments}
        if opening.reshaped or not opening.holdings.shares.keys() >= touched:
            self._assign({each: self.codes[each] if each in opening.holdings.shares else [] for each in touched})
        for code, divisor in opened.items():
            self._settle(divisor, opening.day)
            if (impact := last[code].impacts[code]).divisor_after != divisor.state.divisor:
                last[code].impacts[code] = impact._replace(divisor_after=divisor.state.divisor)
        return list(opened.values())

    def _settle(self, divisor: DivisorAdjustment, day: date) -> None:
        state, exact = divisor.state, divisor.adjusted
        is_paid_out = divisor.neutral < 0 and divisor.invested <= NOTHING * state.value
        if not state.members or is_paid_out:  # it ends with what its last constituents of any worth brought
            state.level = (
                max((divisor.cash - divisor.neutral) / state.divisor, NOTHING) if state.divisor else state.level
            )
            state.divisor = 0.0
            return
        if state.value + divisor.gain <= BINARY_NOISE * state.value:  # whatever it held is worth nothing
            if divisor.neutral <= 0:
                return
            state.level = NOTHING if state.divisor else state.level
            exact = divisor.neutral / state.level
        elif abs(divisor.neutral) <= BINARY_NOISE * state.value:
            return
        state.divisor = divisor_for(divisor.index, exact, self.calculator.rules.divisor_decimals, day)

    # After the close

    def follow(self, row: int, adjustments: list[Adjustment], fixing: date | None, on_probation: list[str]) -> None:
        """Follow the `adjustments` after a close. With `fixing` they include a new composition.

        A company that was `on_probation` stayed with its parent. Once it has traded, its own facts place it.
        """
        calculator, holdings, day = self.calculator, self.calculator.holdings, self.calculator.market.dates[row]
        traded = [each for each in on_probation if each in holdings.shares and each not in holdings.on_probation]
        causes = {code: each for each in adjustments for code in self.codes.get(each.security, ())}
        if fixing:
            self._sort(self.running.values(), fixing, day)
            causes = dict.fromkeys(self.running, next(each for each in adjustments if each.cause == "rebalance"))
        placed = self._classifier(self.running.values(), day).on(traded, day, otherwise=self.codes) if traded else {}
        gone = {each.security for each in adjustments if each.security and each.security not in holdings.shares}
        changed = self._assign({each: [] for each in sorted(gone)} | placed)
        woken = [code for code in self.running if self.members(code) and not self.standings[code].divisor]
        moved = Adjustment(day, calculator.basket, "reclassification", {})
        for code, impact in self._keep_levels([*causes, *changed, *woken], row).items():
            if impact.divisor_before != impact.divisor_after or code in causes:
                causes.get(code, moved).impacts[code] = impact
        calculator.result.adjustments += [moved] if moved.impacts else []

    def start(self, indices: list[SubIndex], row: int, fixing: date | None) -> None:
        """Begin sub-indices at the close of their base date."""
        result, day = self.calculator.result, self.calculator.market.dates[row]
        for index in indices:
            self.running[index.code], self.standings[index.code] = index, IndexState(index.base_value, 0.0, 0.0, "", [])
            result.track(index.code).extend([day], [index.base_value], index.decimals)
        self._sort(indices, fixing or day, day)
        self._keep_levels([index.code for index in indices], row)
        if empty := [index.code for index in indices if not self.members(index.code)]:
            result.warnings.append(
                f"These have no constituent on {day}, and stand still until one joins: {', '.join(empty)}."
            )

    def _sort(self, indices: Collection[SubIndex], fixing: date, day: date) -> None:
        own, holdings = {each.code for each in indices}, self.calculator.holdings
        found = self._classifier(indices, day).at_rebalance(holdings.shares, fixing, day, holdings.on_probation)
        others = {security: [code for code in codes if code not in own] for security, codes in self.codes.items()}
        self._assign({each: others.get(each, []) + found.get(each, []) for each in {**others, **found}})

    def _assign(self, codes: dict[str, list[str]]) -> list[str]:
        """Put each security into the given sub-indices alone, and return those whose constituents change."""
        concerned: dict[str, list[str]] = {code: [] for each in codes for code in self.codes.get(each, ())}
        for security, own in codes.items():
            self.codes[security] = own
            if security not in self.calculator.holdings.shares:
                del self.codes[security]
            for code in own:
                concerned.setdefault(code, []).append(security)
        changed = []
        for code, joining in concerned.items():
            members = sorted([*(each for each in self.members(code) if each not in codes), *joining])
            if members != self.members(code):
                self.standings[code].members = members
                changed.append(code)
        return changed

    def _keep_levels(self, codes: list[str], row: int) -> dict[str, Impact]:
        calculator, impacts = self.calculator, {}
        values = (
            dict(zip(self.running, self.values(calculator.prices[np.newaxis], row)[0].tolist(), strict=True))
            if codes
            else {}
        )
        for code in dict.fromkeys(codes):
            index, state, value = self.running[code], self.standings[code], values[code]
            decimals, day = calculator.rules.divisor_decimals, calculator.market.dates[row]
            divisor = divisor_for(index, value / state.level, decimals, day) if value else 0.0
            impacts[code] = Impact(state.divisor, divisor, value - state.value)
            state.divisor, state.value, state.basis = divisor, value, self._basis(index)
        return impacts

    def _classifier(self, indices: Collection[SubIndex], day: date) -> Classifier:
        calculator = self.calculator
        pools = held_by_ancestors(calculator, calculator.market.row(day))
        return Classifier(calculator.market, calculator.rules, indices, calculator.result.warnings, pools)

    @cached_property
    def _filters(self) -> dict[str, str]:
        return Classifier(self.calculator.market, self.calculator.rules, self.calculator.sub_indices).filters()

    def _filter(self, index: SubIndex) -> str:
        return f" | {self._filters[index.code]}"

    def _basis(self, index: SubIndex) -> str:
        return self.standings[index.parent].basis + self._filter(index)
