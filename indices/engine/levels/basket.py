"""Calculates one basket, and the indices on it, from close to close."""

from bisect import bisect_right
from datetime import date
from itertools import pairwise

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.closing import Span, close_days, start_index
from indices.engine.levels.journal import note_base, note_opening, note_period
from indices.engine.levels.maintenance import apply_version, open_day
from indices.engine.levels.parents import closes_of_parent, note_for_children
from indices.engine.levels.paydays import close_paydays
from indices.engine.levels.recomposition import follow_schedule, judge_children
from indices.engine.levels.schedule import RebalanceSchedule
from indices.engine.levels.snapshots import closing_snapshot, opening_snapshots
from indices.engine.levels.sub_indices import SubIndexCalculator
from indices.engine.levels.sub_spans import SubSpan, sub_snapshots
from indices.engine.treatments.divisors import DivisorAdjustment
from indices.engine.treatments.opening import Opening


def run_basket(
    calculator: BasketCalculator, schedule: RebalanceSchedule, first: int, last: int, snapshots_from: int
) -> None:
    """Calculate the rows from `first` to `last`, which share one version and one set of indices."""
    subs = SubIndexCalculator(calculator)
    apply_version(calculator, first)
    subs.apply_version(first)
    follows = sorted(row + 1 for row in closes_of_parent(calculator))  # it may change whenever its parent does
    row = first
    while row <= last:
        # Until the next break the shares stand still, so a whole span of days is valued at once.
        stop = min(last + 1, snapshots_from, schedule.next_break(row), *follows[bisect_right(follows, row) :][:1])
        end = row if row >= snapshots_from else stop - 1
        if calculator.holdings.shares:
            end = _calculate(subs, schedule, row, end, with_snapshots=row >= snapshots_from)
            note_for_children(calculator, row)
        fixing = _after_the_close(subs, schedule, end)
        _start_indices(subs, end, fixing, with_snapshots=end >= snapshots_from)
        row = end + 1
    calculator.update_prices()  # for the closing state


def _calculate(
    subs: SubIndexCalculator, schedule: RebalanceSchedule, first: int, last: int, *, with_snapshots: bool
) -> int:
    """Calculate as many of the days as can be valued at once, and return the last of them."""
    calculator = subs.calculator
    opening, opened_subs = open_basket_day(subs, schedule, first, with_snapshots=with_snapshots)
    # On any day, a company may trade and be judged, or give a worthless sub-index a value to go on from.
    if calculator.holdings.is_being_tested or (subs.running and subs.has_only_insolvent()):
        last = first
    span = Span(calculator, first, last)
    parts = SubSpan(subs, first, span.prices) if subs.running else None
    if journal := calculator.result.journal:
        note_period(calculator, calculator.running, first, span.prices)
    paydays = [row for row in range(first + 1, last + 1) if row in calculator.market.events]
    for start, following in pairwise([first, *paydays, last + 1]):
        opened = opening if start == first else open_day(calculator, schedule, start)
        noted = note_opening(calculator, opened) if journal else ()
        if parts:
            parts.close(opened, opened_subs if start == first else parts.open(opened))
        close_days(calculator, opened.divisors, span, start, following - 1)
        for change in noted:
            change.closing = calculator.standings[change.code].divisor
        is_brief = start == first and paydays and not calculator.result.itemised
        if is_brief and close_paydays(calculator, span, following, last):
            break
    if parts:
        parts.finish()
    if with_snapshots:
        closed = [closing_snapshot(calculator, index, last) for index in calculator.running]
        calculator.result.snapshots += closed + sub_snapshots(subs, closed, [])
    return last


def open_basket_day(
    subs: SubIndexCalculator, schedule: RebalanceSchedule, row: int, *, with_snapshots: bool
) -> tuple[Opening, list[DivisorAdjustment]]:
    """Open a day for the basket and its sub-indices. Return it with those sub-indices that its adjustments concern."""
    opening = open_day(subs.calculator, schedule, row)
    opened = subs.open(opening) if subs.running else []
    if with_snapshots:
        whole = opening_snapshots(subs.calculator, opening)
        subs.calculator.result.snapshots += whole + sub_snapshots(subs, whole, opened)
    return opening, opened


def _after_the_close(subs: SubIndexCalculator, schedule: RebalanceSchedule, row: int) -> date | None:
    """Make the changes that follow a close. Return the fixing day of the composition that took effect, if one did."""
    calculator = subs.calculator
    earlier, on_probation = len(calculator.result.adjustments), list(calculator.holdings.on_probation)
    if calculator.holdings.is_being_tested:
        judge_children(calculator, row)
    composition = follow_schedule(calculator, schedule, row)
    fixing = composition.fixing if composition else None
    if subs.running:
        subs.follow(row, calculator.result.adjustments[earlier:], fixing, on_probation)
    return fixing


def _start_indices(subs: SubIndexCalculator, row: int, fixing: date | None, *, with_snapshots: bool) -> None:
    calculator, result, day = subs.calculator, subs.calculator.result, subs.calculator.market.dates[row]
    for index in (each for each in calculator.indices if each.base_date == day):
        start_index(calculator, index, row)
        if result.journal:
            note_base(calculator, [index], row)
        if with_snapshots:
            result.snapshots.append(closing_snapshot(calculator, index, row))
    if starting := [each for each in calculator.sub_indices if each.base_date == day]:
        subs.start(starting, row, fixing)
        if result.journal:
            note_base(calculator, starting, row)
        if with_snapshots:
            parts = sub_snapshots(subs, [closing_snapshot(calculator, each, row) for each in calculator.running], [])
            result.snapshots += parts[-len(starting) :]
