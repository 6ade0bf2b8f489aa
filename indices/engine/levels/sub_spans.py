"""The levels and baskets of a basket's sub-indices, on days on which its shares stay the same."""

import numpy as np

from indices.engine.levels.closing import publish_exactly
from indices.engine.levels.snapshots import adjusted_prices, part_of, summed
from indices.engine.levels.sub_indices import NOTHING, SubIndexCalculator
from indices.engine.market.series import Numbers
from indices.engine.results import Adjustment, DivisorChange, Impact, Snapshot
from indices.engine.rounding import DOUBLE_DECIMALS
from indices.engine.treatments.divisors import DivisorAdjustment, divisor_for
from indices.engine.treatments.opening import Opening


class SubSpan:
    """All the sub-indices are valued at once, and a payday costs only as much as those that it concerns."""

    def __init__(self, subs: SubIndexCalculator, first: int, prices: Numbers) -> None:
        self.subs, self.calculator, self.first, self.prices = subs, subs.calculator, first, prices
        self.states = [subs.standings[code] for code in subs.running]
        self.column = {code: column for column, code in enumerate(subs.running)}
        self.values = subs.values(prices, first)
        self.divisors = np.tile([each.divisor for each in self.states], (len(prices), 1))  # after each close
        self.paid: dict[tuple[int, int], float] = {}  # the levels of the days on which cash was added
        self._standing = np.tile([each.level for each in self.states], (len(prices), 1))  # where there is no divisor

    def open(self, opening: Opening) -> list[DivisorAdjustment]:
        """Open a payday after the span's first day."""
        before = opening.row - 1 - self.first
        for code in self.subs.concerned_by(opening):
            state = self.states[column := self.column[code]]
            state.value = self.values.item(before, column)
            if state.divisor:
                state.level = self.paid.get((before, column)) or state.value / state.divisor or NOTHING
        return self.subs.open(opening)

    def close(self, opening: Opening, opened: list[DivisorAdjustment]) -> None:
        """Add the day's cash to its close, and reinvest it."""
        calculator, offset, reinvested = self.calculator, opening.row - self.first, {}
        notes = self._note(opening, opened) if calculator.result.journal else []
        for each in opened:
            state = self.states[column := self.column[each.index.code]]
            if each.cash and state.divisor:
                value, decimals = self.values.item(offset, column), calculator.rules.divisor_decimals
                level = self.paid[offset, column] = max((value + each.cash) / state.divisor, NOTHING)
                # With nothing to reinvest the cash in, the level stands still.
                divisor = divisor_for(each.index, value / level, decimals, opening.day) if value else 0.0
                if not value:
                    self._standing[offset:, column] = level
                reinvested[each.index.code], state.divisor = Impact(state.divisor, divisor), divisor
            self.divisors[offset:, column] = state.divisor
        for change in notes:
            change.closing = self.subs.standings[change.code].divisor
        if reinvested:
            calculator.result.adjustments.append(Adjustment(opening.day, calculator.basket, "reinvestment", reinvested))

    def finish(self) -> None:
        """Write the levels of all the days, and leave each sub-index as it stands after the last."""
        calculator, levels = self.calculator, self._standing
        np.divide(self.values, self.divisors, out=levels, where=self.divisors > 0)
        for cell, level in self.paid.items():
            levels[cell] = level
        days, values = calculator.market.dates[self.first : self.first + len(levels)], self.values[-1].tolist()
        series = np.where(levels > 0, levels, NOTHING).T.tolist()
        for index, state, own, value in zip(self.subs.running.values(), self.states, series, values, strict=True):
            track, state.level, state.value = calculator.result.track(index.code), own[-1], value
            track.extend(days, own, index.decimals)
            if state.members != next(reversed(track.members.values()), None):
                track.members[days[0]] = state.members or []
            if index.decimals > DOUBLE_DECIMALS and state.divisor:
                divisors = self.divisors[:, self.column[index.code]].tolist()
                publish_exactly(calculator, index, self.first, self.prices, divisors, state.members)

    def _note(self, opening: Opening, opened: list[DivisorAdjustment]) -> list[DivisorChange]:
        """Note in the journal the sub-indices that the day concerns or, as the span begins, all of them."""
        subs, journal, changes = self.subs, self.calculator.result.journal, []
        assert journal is not None
        concerned = [each.index.code for each in opened]
        if opening.row == self.first:
            journal.periods[-1].indices |= {code: index.currency for code, index in subs.running.items()}
            journal.periods[-1].members = dict(zip(subs.running, subs.positions(), strict=True))
        parents = {each.index.code: adjusted_prices(opening, each) for each in opening.divisors}
        for code in subs.running if opening.row == self.first else concerned:
            state, (prices, is_moved) = subs.standings[code], parents[subs.running[code].parent]
            own = {each: prices[each] for each in subs.members(code) if each in prices}
            level = None if is_moved and code in concerned and state.divisor else state.level
            changes.append(DivisorChange(opening.day, code, state.divisor, state.divisor, level, own))
        journal.divisors += changes
        return changes


def sub_snapshots(subs: SubIndexCalculator, parents: list[Snapshot], opened: list[DivisorAdjustment]) -> list[Snapshot]:
    """Cut each sub-index's basket from its parent's. `opened` has those that the day's adjustments concern."""
    whole, concerned, found = {each.code: each for each in parents}, {each.index.code for each in opened}, []
    for (code, index), positions in zip(subs.running.items(), subs.positions(), strict=True):
        state, parent = subs.standings[code], whole[index.parent]
        part = part_of(parent, positions)._replace(code=code, divisor=state.divisor, level=state.level)
        is_moved = code in concerned and state.divisor and parent.level != subs.standings[index.parent].level
        found.append(summed(part) if is_moved else part)
    return found
