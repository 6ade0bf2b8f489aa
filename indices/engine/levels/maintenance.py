"""The opening of a day: each of its events goes to its treatment, and the divisors change once for them all."""

from collections.abc import Callable

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.schedule import RebalanceSchedule
from indices.engine.market.events import CASH, IndexEvent
from indices.engine.results import Adjustment
from indices.engine.treatments import capital, departures, distributions, newcomers
from indices.engine.treatments.divisors import divisor_for
from indices.engine.treatments.opening import Opening
from indices.engine.treatments.updates import with_updates

BINARY_NOISE = 1e-15  # of the basket's value

Handler = Callable[[Opening, IndexEvent], None]

# By how the security stands in the basket, what each kind of event does. Any other does nothing.
_FOR_ANY: dict[str, Handler] = {"dividend_change": distributions.redistribute, "currency": capital.redenominate}
_FOR_OUTSIDERS: dict[str, Handler] = _FOR_ANY | {"inclusion": newcomers.include}
_FOR_FROZEN: dict[str, Handler] = _FOR_ANY | {"removal": departures.end}
_FOR_CONSTITUENTS: dict[str, Handler] = {
    **_FOR_ANY,
    "merger": departures.merge,
    **dict.fromkeys(("delisting", "insolvency", "removal"), departures.end),
    **dict.fromkeys(CASH, distributions.distribute),
    "spin_off": newcomers.spin_off,
    **dict.fromkeys(("rights", "tender", "bonus", "split"), capital.resize),
    **dict.fromkeys(("shares", "free_float", "issue"), capital.update),
}


def apply_version(calculator: BasketCalculator, row: int) -> None:
    """A version that changes an index's currency, or the rounding of its rates, must not move its level."""
    day = calculator.market.dates[row]
    if impacts := calculator.keep_levels(calculator.revalued(), row - 1, day):
        calculator.result.adjustments.append(Adjustment(day, calculator.basket, "version", impacts))


def open_day(calculator: BasketCalculator, schedule: RebalanceSchedule, row: int) -> Opening:
    opening = Opening(calculator, row)
    if events := with_updates(calculator.market, row, schedule.updates.get(row, []), calculator.holdings):
        _apply(calculator, opening, events)
        _settle(calculator, opening)
    return opening


def _apply(calculator: BasketCalculator, opening: Opening, events: list[IndexEvent]) -> None:
    only_cash = all(event.kind in CASH for event in events)
    holdings = calculator.priced_holdings([event.action.id for event in events] if only_cash else None)
    for event in events:
        security = event.action.id
        handlers = _FOR_CONSTITUENTS if security in holdings.shares else _FOR_OUTSIDERS
        if handler := (_FOR_FROZEN if security in holdings.frozen else handlers).get(event.kind):
            handler(opening, event)
    if opening.reshaped:
        calculator.hold(holdings, opening.row)


def _settle(calculator: BasketCalculator, opening: Opening) -> None:
    """Only the day's last divisor is rounded, and kept."""
    for ledger in opening.ledgers:
        index, standing, decimals = ledger.index, ledger.standing, calculator.rules.divisor_decimals
        # Value that only moves from one constituent to another leaves noise, which is no change of divisor.
        if abs(ledger.neutral) > BINARY_NOISE * standing.value or not calculator.holdings.shares:
            standing.divisor = divisor_for(
                index, ledger.divisor if calculator.holdings.shares else 0.0, decimals, opening.day
            )
        if opening.itemised and standing.divisor != ledger.divisor:
            impacts = opening.adjustments[-1].impacts
            impacts[index.code] = impacts[index.code]._replace(divisor_after=standing.divisor)
    calculator.result.adjustments += opening.adjustments
