"""One basket, and the indices on it, carried from close to close."""

from itertools import pairwise

from indices.engine.levels.agenda import Agenda
from indices.engine.levels.book import Book
from indices.engine.levels.closing import Span, close_days, start_index
from indices.engine.levels.recomposition import follow_agenda, judge_children
from indices.engine.levels.snapshots import closing_snapshot, opening_snapshots
from indices.engine.treatments.maintenance import open_day, take_up_version


def run_basket(book: Book, agenda: Agenda, first: int, last: int, snapshots_from: int) -> None:
    """The days from `first` to `last`, on which the version and the set of indices are the same."""
    take_up_version(book, first)
    row = first
    while row <= last:
        # Until the next break the shares stand still, so a whole span of days is valued at once.
        end = row if row >= snapshots_from else min(last + 1, snapshots_from, agenda.next_break(row)) - 1
        if book.holdings.shares:
            end = _calculate(book, agenda, row, end, with_snapshots=row >= snapshots_from)
        if book.holdings.on_probation:
            judge_children(book, end)
        follow_agenda(book, agenda, end)
        for index in book.indices:
            if index.base_date == book.market.dates[end]:
                start_index(book, index, end)
                if end >= snapshots_from:
                    book.result.snapshots.append(closing_snapshot(book, index, end))
        row = end + 1
    book.priced_holdings()  # for the closing state


def _calculate(book: Book, agenda: Agenda, first: int, last: int, *, with_snapshots: bool) -> int:
    """As many of the days as it can value at once. Gives the last of them."""
    opening = open_day(book, agenda, first)
    if with_snapshots:
        book.result.snapshots += opening_snapshots(book, opening)
    if book.holdings.on_probation:  # a child may trade, and be judged, on any day
        last = first
    span, paydays = Span(book, first, last), [row for row in range(first + 1, last + 1) if row in book.market.events]
    for start, following in pairwise([first, *paydays, last + 1]):
        ledgers = (opening if start == first else open_day(book, agenda, start)).ledgers
        close_days(book, ledgers, span, start, following - 1)
    if with_snapshots:
        book.result.snapshots += [closing_snapshot(book, index, last) for index in book.running]
    return last
