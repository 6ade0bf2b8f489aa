"""From closing prices to levels."""

from indices.engine.data.series import Numbers
from indices.engine.levels.book import Book
from indices.engine.levels.rounding import DOUBLE_DECIMALS, exact_level
from indices.engine.results import Adjustment, Impact
from indices.engine.rules.definitions import BasketIndex
from indices.engine.treatments.ledger import Ledger, divisor_for


class Span:
    """The basket's prices, and its value in each index's currency, on days on which its shares stay the same."""

    def __init__(self, book: Book, first: int, last: int) -> None:
        self.first, self.prices = first, book.positions.prices(first, last)
        # No dot product: BLAS may sum differently from one machine to the next.
        self.values: dict[str, list[float]] = {
            currency: book.positions.amounts(self.prices, currency, first, book.rules.fx_decimals).sum(axis=1).tolist()
            for currency in sorted({index.currency for index in book.running})
        }


def close_days(book: Book, ledgers: list[Ledger], span: Span, first: int, last: int) -> None:
    """The levels of some days of a span. The cash of the first day's opening is added to its close, then reinvested."""
    days, rules, part = (
        book.market.dates[first : last + 1],
        book.rules,
        slice(first - span.first, last + 1 - span.first),
    )
    reinvested = {}
    for ledger in ledgers:
        index, standing = ledger.index, ledger.standing
        worth = span.values[index.currency][part]
        level = (worth[0] + ledger.cash) / standing.divisor
        if ledger.cash:
            divisor = divisor_for(index, worth[0] / level if level else 0.0, rules.divisor_decimals, days[0])
            reinvested[index.code], standing.divisor = Impact(standing.divisor, divisor), divisor
        levels = [level] + [value / standing.divisor for value in worth[1:]]
        standing.level, standing.value = levels[-1], worth[-1]
        book.result.track(index.code).extend(days, levels, index.decimals)
        if index.decimals > DOUBLE_DECIMALS:
            _publish_exactly(book, index, first, span.prices[part])
    if reinvested and book.result.itemised:
        book.result.adjustments.append(Adjustment(days[0], book.basket, "reinvestment", reinvested))
    book.prices = span.prices[last - span.first]


def start_index(book: Book, index: BasketIndex, row: int) -> None:
    book.anchor(index, index.base_value, row, index.base_date)
    book.result.track(index.code).extend([index.base_date], [index.base_value], index.decimals)


def _publish_exactly(book: Book, index: BasketIndex, first: int, prices: Numbers) -> None:
    """More decimals than a double holds are worked out from the figures of the closing snapshot."""
    last, exact = first + len(prices) - 1, book.result.track(index.code).exact
    shares, divisor = book.positions.shares.tolist(), book.standings[index.code].divisor
    rates = book.positions.fx(index.currency, first, last, book.rules.fx_decimals)
    for day, closes, fx in zip(book.market.dates[first : last + 1], prices.tolist(), rates.tolist(), strict=True):
        exact[day] = exact_level(zip(shares, closes, fx, strict=True), divisor, index.decimals)
