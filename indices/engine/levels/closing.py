"""From closing prices to levels."""

from bisect import bisect_left

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.market.series import Numbers
from indices.engine.results import Adjustment, Impact
from indices.engine.rounding import DOUBLE_DECIMALS, exact_level
from indices.engine.rules.definitions import BasketIndex
from indices.engine.treatments.divisors import DivisorAdjustment, divisor_for


class Span:
    """The basket's prices, and its value in each index's currency, on days on which its shares stay the same."""

    def __init__(self, calculator: BasketCalculator, first: int, last: int) -> None:
        positions, decimals = calculator.positions, calculator.rules.fx_decimals
        self.first, self.prices = first, positions.prices(first, last)
        # No dot product: BLAS may sum differently from one machine to the next.
        self.values: dict[str, list[float]] = {
            currency: positions.amounts(self.prices, currency, first, decimals).sum(axis=1).tolist()
            for currency in sorted({index.currency for index in calculator.running})
        }


def close_days(
    calculator: BasketCalculator, divisors: list[DivisorAdjustment], span: Span, first: int, last: int
) -> None:
    """Close some days of a span. The first day's dividends are added to its close, then reinvested."""
    days, decimals = calculator.market.dates[first : last + 1], calculator.rules.divisor_decimals
    part, reinvested = slice(first - span.first, last + 1 - span.first), {}
    for opened in divisors:
        index, state = opened.index, opened.state
        worth = span.values[index.currency][part]
        level = (worth[0] + opened.cash) / state.divisor
        if opened.cash:
            divisor = divisor_for(index, worth[0] / level if level else 0.0, decimals, days[0])
            reinvested[index.code], state.divisor = Impact(state.divisor, divisor), divisor
        levels = [level] + [value / state.divisor for value in worth[1:]]
        state.level, state.value = levels[-1], worth[-1]
        calculator.result.track(index.code).extend(days, levels, index.decimals)
        if index.decimals > DOUBLE_DECIMALS:
            publish_exactly(calculator, index, first, span.prices[part], [state.divisor] * len(days))
    if reinvested and calculator.result.itemised:
        calculator.result.adjustments.append(Adjustment(days[0], calculator.basket, "reinvestment", reinvested))
    calculator.prices = span.prices[last - span.first]


def start_index(calculator: BasketCalculator, index: BasketIndex, row: int) -> None:
    calculator.anchor(index, index.base_value, row, index.base_date)
    calculator.result.track(index.code).extend([index.base_date], [index.base_value], index.decimals)


def publish_exactly(
    calculator: BasketCalculator,
    index: BasketIndex,
    first: int,
    prices: Numbers,
    divisors: list[float],
    members: list[str] | None = None,
) -> None:
    """Work out levels with more decimals than a double holds, from the figures of the closing snapshot."""
    positions, last, exact = calculator.positions, first + len(prices) - 1, calculator.result.track(index.code).exact
    own = slice(None) if members is None else [bisect_left(positions.ids, each) for each in members]
    shares, rates = (
        positions.shares[own].tolist(),
        positions.fx(index.currency, first, last, calculator.rules.fx_decimals),
    )
    figures = zip(prices[:, own].tolist(), rates[:, own].tolist(), divisors, strict=True)
    for day, (closes, fx, divisor) in zip(calculator.market.dates[first : last + 1], figures, strict=True):
        exact[day] = exact_level(zip(shares, closes, fx, strict=True), divisor, index.decimals)
