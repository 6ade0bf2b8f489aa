"""Opens a day: each event goes to its handler, and then the divisors change once for them all."""

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.parents import held_by_ancestors, held_by_parent
from indices.engine.levels.schedule import RebalanceSchedule
from indices.engine.market.effects import CASH
from indices.engine.market.events import IndexEvent
from indices.engine.results import Adjustment
from indices.engine.treatments.divisors import DivisorAdjustment, divisor_for
from indices.engine.treatments.handlers import handle
from indices.engine.treatments.opening import Opening
from indices.engine.treatments.updates import with_updates

BINARY_NOISE = 1e-15  # of the basket's value


def apply_version(calculator: BasketCalculator, row: int) -> None:
    """Keep the level of each index whose currency, or rounding of rates, changes with the version."""
    day = calculator.market.dates[row]
    if impacts := calculator.keep_levels(calculator.revalued(), row - 1, day):
        calculator.result.adjustments.append(Adjustment(day, calculator.basket, "version", impacts))


def open_day(calculator: BasketCalculator, schedule: RebalanceSchedule, row: int) -> Opening:
    """Apply the day's events and scheduled updates to the basket, and set the new divisors."""
    divisors = [DivisorAdjustment(index, calculator.standings[index.code]) for index in calculator.running]
    opening = Opening(
        calculator.market, calculator.basket, calculator.holdings, divisors, row, calculator.result.itemised
    )
    if events := with_updates(calculator.market, row, schedule.updates.get(row, []), calculator.holdings):
        if calculator.result.parents:
            opening.in_parent = held_by_parent(calculator, row - 1) or ()
            opening.pools = held_by_ancestors(calculator, row - 1)
        _apply(calculator, opening, events)
        _settle(calculator, opening)
    return opening


def _apply(calculator: BasketCalculator, opening: Opening, events: list[IndexEvent]) -> None:
    only_cash = all(event.kind in CASH for event in events)
    holdings = calculator.update_prices([event.action.id for event in events] if only_cash else None)
    in_points = not only_cash and opening.divisors and opening.rules.treatment.dividend_changes == "points"
    for event in events:
        if in_points and event.kind not in CASH and event.kind != "dividend_change":
            _handle_and_rescale(opening, event)
        else:
            handle(opening, event)
    if opening.reshaped:
        calculator.hold(holdings, opening.row)


def _handle_and_rescale(opening: Opening, event: IndexEvent) -> None:
    """Note how far the event resizes the basket, so that a past dividend stays worth the same index points."""
    divisor = opening.divisors[0]
    neutral, paid_out = divisor.neutral, divisor.paid_out
    handle(opening, event)
    added = divisor.neutral - neutral
    if (before := divisor.invested - added) > 0 and (after := divisor.invested - (divisor.paid_out - paid_out)) > 0:
        opening.holdings.scale *= after / before


def _settle(calculator: BasketCalculator, opening: Opening) -> None:
    """Round and store each divisor once, after the last of the day's events."""
    is_empty, decimals = not calculator.holdings.shares, calculator.rules.divisor_decimals
    for divisor in opening.divisors:
        index, state = divisor.index, divisor.state
        # Value that only moves from one constituent to another leaves noise, which is no change of divisor.
        if abs(divisor.neutral) > BINARY_NOISE * state.value or is_empty:
            state.divisor = divisor_for(index, 0.0 if is_empty else divisor.adjusted, decimals, opening.day)
        if opening.itemised and state.divisor != divisor.adjusted:
            impacts = opening.adjustments[-1].impacts
            impacts[index.code] = impacts[index.code]._replace(divisor_after=state.divisor)
    calculator.result.adjustments += opening.adjustments
