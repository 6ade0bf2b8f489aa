"""Calculates one basket, and the indices on it, from close to close."""

from itertools import pairwise

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.closing import Span, close_days, start_index
from indices.engine.levels.journal import note_base, note_opening, note_period
from indices.engine.levels.maintenance import apply_version, open_day
from indices.engine.levels.recomposition import follow_schedule, judge_children
from indices.engine.levels.schedule import RebalanceSchedule
from indices.engine.levels.snapshots import closing_snapshot, opening_snapshots


def run_basket(
    calculator: BasketCalculator, schedule: RebalanceSchedule, first: int, last: int, snapshots_from: int
) -> None:
    """Calculate the rows from `first` to `last`, which share one version and one set of indices."""
    apply_version(calculator, first)
    row = first
    while row <= last:
        # Until the next break the shares stand still, so a whole span of days is valued at once.
        end = row if row >= snapshots_from else min(last + 1, snapshots_from, schedule.next_break(row)) - 1
        if calculator.holdings.shares:
            end = _calculate(calculator, schedule, row, end, with_snapshots=row >= snapshots_from)
        if calculator.holdings.is_being_tested:
            judge_children(calculator, end)
        follow_schedule(calculator, schedule, end)
        for index in calculator.indices:
            if index.base_date == calculator.market.dates[end]:
                start_index(calculator, index, end)
                if calculator.result.journal:
                    note_base(calculator, index, end)
                if end >= snapshots_from:
                    calculator.result.snapshots.append(closing_snapshot(calculator, index, end))
        row = end + 1
    calculator.update_prices()  # for the closing state


def _calculate(
    calculator: BasketCalculator, schedule: RebalanceSchedule, first: int, last: int, *, with_snapshots: bool
) -> int:
    """Calculate as many of the days as can be valued at once, and return the last of them."""
    opening = open_day(calculator, schedule, first)
    if with_snapshots:
        calculator.result.snapshots += opening_snapshots(calculator, opening)
    if calculator.holdings.is_being_tested:  # it may trade, and be judged, on any day
        last = first
    span = Span(calculator, first, last)
    if journal := calculator.result.journal:
        note_period(calculator, calculator.running, first, span.prices)
    paydays = [row for row in range(first + 1, last + 1) if row in calculator.market.events]
    for start, following in pairwise([first, *paydays, last + 1]):
        opened = opening if start == first else open_day(calculator, schedule, start)
        noted = note_opening(calculator, opened) if journal else ()
        close_days(calculator, opened.divisors, span, start, following - 1)
        for change in noted:
            change.closing = calculator.standings[change.code].divisor
    if with_snapshots:
        calculator.result.snapshots += [closing_snapshot(calculator, index, last) for index in calculator.running]
    return last
