"""From closing prices to levels."""

from indices.engine.book import Book
from indices.engine.definitions import BasketIndex
from indices.engine.ledger import Ledger, divisor_for
from indices.engine.results import Adjustment, Impact
from indices.engine.rounding import DOUBLE_DECIMALS, exact_level
from indices.engine.series import Numbers


def close_days(book: Book, ledgers: list[Ledger], first: int, last: int) -> None:
    """The levels of a span of days. The cash of the first day's opening is added to its close, then reinvested."""
    days, rules, positions = book.market.dates[first : last + 1], book.rules, book.positions
    prices = positions.prices(first, last)
    values: dict[str, list[float]] = {}
    reinvested = {}
    for ledger in ledgers:
        index, standing = ledger.index, ledger.standing
        if index.currency not in values:
            amounts = positions.amounts(prices, index.currency, first, rules.fx_decimals)
            values[index.currency] = amounts.sum(axis=1).tolist()  # no dot product: BLAS differs between machines
        worth = values[index.currency]
        level = (worth[0] + ledger.cash) / standing.divisor
        if ledger.cash:
            divisor = divisor_for(index, worth[0] / level if level else 0.0, rules.divisor_decimals, days[0])
            reinvested[index.code], standing.divisor = Impact(standing.divisor, divisor), divisor
        levels = [level] + [value / standing.divisor for value in worth[1:]]
        standing.level, standing.value = levels[-1], worth[-1]
        book.result.track(index.code).extend(days, levels, index.decimals)
        if index.decimals > DOUBLE_DECIMALS:
            _publish_exactly(book, index, first, prices)
    if reinvested:
        book.result.adjustments.append(Adjustment(days[0], book.basket, "reinvestment", reinvested))
    book.prices = prices[-1]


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
