"""What happens to a basket after the close: reviews, new compositions, and the verdict on spun-off children."""

import numpy as np

from indices.engine.compositions import Composition
from indices.engine.levels.agenda import Agenda
from indices.engine.levels.book import Book
from indices.engine.levels.rebalancing import composition_of, holdings_for
from indices.engine.results import Adjustment, Rebalance
from indices.engine.reviews.review import is_eligible, run_review


def judge_children(book: Book, row: int) -> None:
    """A spun-off child that fails the basket's rule leaves after its first close."""
    market, holdings, day = book.market, book.priced_holdings(), book.market.dates[row]
    for child in [each for each in holdings.on_probation if market.traded[row, market.data.column[each]]]:
        holdings.on_probation.remove(child)
        if not is_eligible(market, basket=book.basket, security=child, day=day, spun_off=True):
            shares, price = holdings.shares[child], holdings.prices[child]
            holdings.drop(child)
            book.hold(holdings, row)
            impacts = book.keep_levels(book.running, row, day)
            book.result.adjustments.append(
                Adjustment(day, book.basket, "ineligible", impacts, child, "", None, shares, 0.0, price, price)
            )


def follow_agenda(book: Book, agenda: Agenda, row: int) -> None:
    if row in agenda.closes:
        _note_members(book, agenda, row)
        if book.holdings.shares or book.market.dates[row] == agenda.base_date:
            if composition := _composition(book, agenda, row):
                _rebalance(book, composition, row)
            _note_members(book, agenda, row)  # on the base date there were none before


def _note_members(book: Book, agenda: Agenda, row: int) -> None:
    """A review tells members from newcomers by the basket of its selection day."""
    for effective in agenda.selections.get(row, ()):
        if book.holdings.shares and book.market.dates[row] < effective and effective not in book.holdings.under_review:
            book.holdings.under_review[effective] = book.members(row)


def _composition(book: Book, agenda: Agenda, row: int) -> Composition | None:
    """What takes effect after this close: as supplied, or else as reviewed."""
    holdings, supplied, dates = book.holdings, agenda.supplied(row), agenda.review(row)
    members = holdings.under_review.pop(book.market.dates[row], None)
    if dates is None:
        return supplied
    if members is None:
        members = book.members(row) if holdings.shares else {}
    listed = supplied.ids if supplied else None
    review = run_review(book.market, basket=book.basket, dates=dates, members=members, supplied=listed)
    book.result.reviews.append(review)
    return composition_of(review)


def _rebalance(book: Book, composition: Composition, row: int) -> None:
    market, day, old = book.market, book.market.dates[row], book.holdings
    held, before = book.amounts(row), np.zeros(len(market.data.ids))
    before[book.positions.columns] = held
    new = holdings_for(market, composition, book.currency, day)
    book.hold(new, row)
    if impacts := book.keep_levels(book.running, row, day):
        book.result.adjustments.append(Adjustment(day, book.basket, "rebalance", impacts))

    positions, amounts = book.positions, book.amounts(row)
    value, old_value, turnover = amounts.sum().item(), held.sum().item(), 0.0
    weights = amounts / (value or 1.0)
    if old_value:
        turnover = np.maximum(weights - before[positions.columns] / old_value, 0.0).sum().item()
        new.scale = old.scale * value / old_value
    new.entitlements, new.under_review = old.entitlements, old.under_review
    book.result.rebalances.append(Rebalance(day, book.basket, positions.ids, positions.shares, weights, turnover))
