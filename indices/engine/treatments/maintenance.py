"""The opening of a day: each of its events goes to its treatment, and the divisors change once for them all."""

from collections.abc import Callable

from indices.engine.levels.agenda import Agenda
from indices.engine.levels.book import Book
from indices.engine.markets.events import CASH, Event
from indices.engine.results import Adjustment
from indices.engine.treatments import capital, departures, distributions, newcomers
from indices.engine.treatments.ledger import divisor_for
from indices.engine.treatments.opening import Opening
from indices.engine.treatments.updates import with_updates

BINARY_NOISE = 1e-15  # of the basket's value

Handler = Callable[[Opening, Event], None]

# By how the security stands in the basket, what each kind of event does. Any other does nothing.
_FOR_ANY: dict[str, Handler] = {"dividend_change": distributions.redistribute, "currency": capital.redenominate}
_FOR_OUTSIDERS: dict[str, Handler] = _FOR_ANY | {"inclusion": newcomers.include}
_FOR_FROZEN: dict[str, Handler] = _FOR_ANY | {"removal": departures.end}
_FOR_MEMBERS: dict[str, Handler] = {
    **_FOR_ANY,
    "merger": departures.merge,
    **dict.fromkeys(("delisting", "insolvency", "removal"), departures.end),
    **dict.fromkeys(CASH, distributions.distribute),
    "spin_off": newcomers.spin_off,
    **dict.fromkeys(("rights", "tender", "bonus", "split"), capital.resize),
    **dict.fromkeys(("shares", "free_float", "issue"), capital.update),
}


def take_up_version(book: Book, row: int) -> None:
    """A version that changes an index's currency, or the rounding of its rates, must not move its level."""
    day = book.market.dates[row]
    if impacts := book.keep_levels(book.revalued(), row - 1, day):
        book.result.adjustments.append(Adjustment(day, book.basket, "version", impacts))


def open_day(book: Book, agenda: Agenda, row: int) -> Opening:
    opening = Opening(book, row)
    if events := with_updates(book.market, row, agenda.updates.get(row, []), book.holdings):
        _apply(book, opening, events)
        _settle(book, opening)
    return opening


def _apply(book: Book, opening: Opening, events: list[Event]) -> None:
    only_cash = all(event.kind in CASH for event in events)
    holdings = book.priced_holdings([event.action.id for event in events] if only_cash else None)
    for event in events:
        security = event.action.id
        handlers = _FOR_MEMBERS if security in holdings.shares else _FOR_OUTSIDERS
        if handler := (_FOR_FROZEN if security in holdings.frozen else handlers).get(event.kind):
            handler(opening, event)
    if opening.reshaped:
        book.hold(holdings, opening.row)


def _settle(book: Book, opening: Opening) -> None:
    """Only the day's last divisor is rounded, and kept."""
    for ledger in opening.ledgers:
        index, standing, decimals = ledger.index, ledger.standing, book.rules.divisor_decimals
        # Value that only moves from one member to another leaves noise, which is no change of divisor.
        if abs(ledger.neutral) > BINARY_NOISE * standing.value or not book.holdings.shares:
            standing.divisor = divisor_for(
                index, ledger.divisor if book.holdings.shares else 0.0, decimals, opening.day
            )
        if opening.itemised and standing.divisor != ledger.divisor:
            impacts = opening.adjustments[-1].impacts
            impacts[index.code] = impacts[index.code]._replace(divisor_after=standing.divisor)
    book.result.adjustments += opening.adjustments
