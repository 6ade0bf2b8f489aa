"""Notes how a basket was valued while it is calculated, and gives any day's baskets back from those notes."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date

import numpy as np

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.snapshots import adjusted_prices, part_of, summed
from indices.engine.market.market_data import MarketData
from indices.engine.market.series import Numbers
from indices.engine.results import DivisorChange, HoldingPeriod, Journal, Snapshot
from indices.engine.rules.definitions import BasketIndex
from indices.engine.treatments.opening import Opening


def note_period(calculator: BasketCalculator, indices: Sequence[BasketIndex], first: int, prices: Numbers) -> None:
    """Note the holdings of the days from row `first` on. `prices` has one row for each of those days.

    The period begins with the day before, at the prices that the calculator holds as `first` opens.
    """
    market, positions, decimals = calculator.market, calculator.positions, calculator.rules.fx_decimals
    rows, prices = slice(first - 1, first + len(prices)), np.vstack([calculator.prices, prices])
    unusual = np.flatnonzero(prices != _closes(market.data, market.dates[rows], positions.ids))
    assert calculator.result.journal is not None
    period = HoldingPeriod(
        days=market.dates[rows],
        indices={index.code: index.currency for index in indices},
        ids=positions.ids,
        shares=positions.shares.tolist(),
        currencies=positions.currencies,
        rates={
            target: {
                source: np.nan_to_num(market.rates(source, target, decimals=decimals)[rows]).tolist()
                for source in sorted(set(positions.currencies))
            }
            for target in sorted({index.currency for index in indices})
        },
        other_prices=dict(zip(unusual.tolist(), prices.ravel()[unusual].tolist(), strict=True)),
        carried=np.flatnonzero(positions.carried_between(first - 1, rows.stop - 1)).tolist(),
    )
    calculator.result.journal.periods.append(period)


def note_opening(calculator: BasketCalculator, opening: Opening) -> list[DivisorChange]:
    """Note each index as the day opens, and return the notes so that the caller can add the closing divisors."""
    changes = []
    for divisor in opening.divisors:
        state, (prices, is_moved) = divisor.state, adjusted_prices(opening, divisor)
        level = None if is_moved else state.level
        changes.append(DivisorChange(opening.day, divisor.index.code, state.divisor, state.divisor, level, prices))
    assert calculator.result.journal is not None
    calculator.result.journal.divisors += changes
    return changes


def note_base(calculator: BasketCalculator, indices: Sequence[BasketIndex], row: int) -> None:
    """Note indices at the close of their base date, which has no opening."""
    journal, ids = calculator.result.journal, calculator.positions.ids
    assert journal is not None
    note_period(calculator, indices, row, calculator.prices[np.newaxis])
    for index in indices:
        state = calculator.standings[index.code]
        journal.divisors.append(DivisorChange(index.base_date, index.code, None, state.divisor))
        if state.members is not None:
            journal.periods[-1].members[index.code] = [bisect_left(ids, each) for each in state.members]


def snapshots_on(journal: Journal, data: MarketData, day: date, levels: dict[str, dict[date, float]]) -> list[Snapshot]:
    """Return each index's opening and closing basket on `day`. It only looks figures up, and applies no rule."""
    found, changes = [], {each.code: each for each in journal.divisors if each.day <= day}
    for period in (each for each in journal.periods if day in each.days[1:]):
        row = period.days.index(day)
        for code in period.indices:
            if (change := changes[code]).day < day:
                last = levels[code][period.days[row - 1]]
                change = DivisorChange(day, code, change.closing, change.closing, last)
            if change.opening is not None:
                opened = _snapshot(period, data, row - 1, code, change.opening, change.level or 0.0)
                prices = [change.prices.get(*held) for held in zip(opened.ids, opened.prices, strict=True)]
                opened = opened._replace(day=day, basis="open", prices=prices)
                found.append(summed(opened) if change.level is None else opened)
            found.append(_snapshot(period, data, row, code, change.closing, levels[code][day]))
    return found


def _snapshot(period: HoldingPeriod, data: MarketData, row: int, code: str, divisor: float, level: float) -> Snapshot:
    day, rates, carried = period.days[row], period.rates[period.indices[code]], set(period.carried)
    cells = range(row * len(period.ids), (row + 1) * len(period.ids))
    closes = _closes(data, [day], period.ids)[0].tolist()
    whole = Snapshot(
        day=day,
        code=code,
        basis="close",
        ids=period.ids,
        shares=period.shares,
        prices=[period.other_prices.get(cell, close) for cell, close in zip(cells, closes, strict=True)],
        currencies=period.currencies,
        fx=[rates[currency][row] for currency in period.currencies],
        carried=[cell in carried for cell in cells],
        divisor=divisor,
        level=level,
    )
    return part_of(whole, period.members[code]) if code in period.members else whole


def _closes(data: MarketData, days: list[date], ids: list[str]) -> Numbers:
    """Return the closes as they were loaded, with NaN for a gap."""
    closes, wanted = data.closes, np.array(days, "datetime64[D]")
    rows = np.minimum(closes.dates.searchsorted(wanted), len(closes.dates) - 1)
    found = closes.close[np.ix_(rows, data.columns_of(ids, "the basket"))]
    found[closes.dates[rows] != wanted] = np.nan
    return found
