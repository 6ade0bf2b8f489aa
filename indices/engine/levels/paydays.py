"""Closes a span's dividend days in one step, when the adjustments need not be listed.

Nearly every day of a long history has a dividend, and opening each such day would take most of a backtest's time. The
sums here are those of `distribute` and `close_days`, in the same order, so the levels are the same to the last bit.
"""

import numpy as np
from numpy.typing import NDArray

from indices.engine.errors import DataError
from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.closing import Span
from indices.engine.levels.maintenance import BINARY_NOISE
from indices.engine.market.actions import Action
from indices.engine.market.series import Numbers
from indices.engine.rounding import DOUBLE_DECIMALS
from indices.engine.rules.definitions import BasketIndex
from indices.engine.state import Entitlement
from indices.engine.treatments.divisors import divisor_for


def close_paydays(calculator: BasketCalculator, span: Span, first: int, last: int) -> bool:
    """Close days of a span after its first. Return False, and change nothing, unless all their dividends are plain."""
    market, holdings, positions = calculator.market, calculator.holdings, calculator.positions
    place = {security: position for position, security in enumerate(positions.ids) if security not in holdings.frozen}
    rows, actions = list[int](), list[Action]()
    for row in range(first, last + 1):
        for event in market.events.get(row, ()):
            if (action := event.action).id in place:
                has_parts = action.reit_amount is not None or action.exempt_amount is not None
                if action.type != "dividend" or action.treatment or not action.amount or has_parts:
                    return False
                rows.append(row)
                actions.append(action)
    if any(index.decimals > DOUBLE_DECIMALS for index in calculator.running):
        return False
    dividends = _Dividends(calculator, np.array(rows, np.intp), actions, [place[each.id] for each in actions])
    try:
        received = [dividends.received_by(index, first, last) for index in calculator.running]
    except DataError:  # a tax rate is missing; the days before that may have a fault of their own
        return False
    if not dividends.are_below(span) or np.isnan(received).any():
        return False
    for index, amounts in zip(calculator.running, received, strict=True):
        _close(calculator, index, first, span.values[index.currency][first - span.first :], amounts.tolist())
    for action, units, currency in zip(actions, dividends.units, dividends.currencies.tolist(), strict=True):
        entitlement = Entitlement(action.ex_date, "dividend", units, currency, None, action.amount)
        holdings.entitlements.setdefault(action.id, []).append(entitlement)
    calculator.prices = span.prices[-1]
    return True


class _Dividends:
    """The constituents' dividends as arrays, in the order in which they apply."""

    def __init__(
        self, calculator: BasketCalculator, rows: NDArray[np.intp], actions: list[Action], places: list[int]
    ) -> None:
        self.market, self.rules, self.rows, self.actions = calculator.market, calculator.rules, rows, actions
        self.places = np.array(places, np.intp)
        self.shares = calculator.positions.shares[self.places]
        self.units: list[float] = (self.shares / calculator.holdings.scale).tolist()
        self.gross = np.array([each.amount for each in actions], float)
        self.quoted = np.array(calculator.positions.currencies, object)[self.places]
        paid_in = [each.currency or own for each, own in zip(actions, self.quoted.tolist(), strict=True)]
        self.currencies = np.array(paid_in, object)

    def are_below(self, span: Span) -> bool:
        """Return True if what each constituent pays on a day is clearly less than its last price."""
        worth = self.gross.copy()
        for source, target in set(zip(self.currencies.tolist(), self.quoted.tolist(), strict=True)):
            own = (self.currencies == source) & (self.quoted == target)
            worth[own] *= self.market.rates(source, target)[self.rows[own] - 1]
        cells = (self.rows - 1 - span.first) * span.prices.shape[1] + self.places
        cells, same = np.unique(cells, return_inverse=True)
        return bool((np.bincount(same, worth, len(cells)) < 0.9 * span.prices.ravel()[cells]).all())

    def received_by(self, index: BasketIndex, first: int, last: int) -> Numbers:
        """Return what an index receives on each day, in its currency. It is NaN where an exchange rate is missing."""
        if index.type == "price":
            return np.zeros(last + 1 - first)
        treatment, amounts = self.rules.treatment, self.shares * self.gross
        reference, decimals = treatment.dividend_fx == "reference", self.rules.fx_decimals
        for source in set(self.currencies.tolist()) - {index.currency}:
            rates = self.market.rates(source, index.currency, reference=reference, decimals=decimals)
            own = self.currencies == source
            amounts[own] *= rates[self.rows[own] - (treatment.dividends != "returns")]
        if index.type == "net":
            withholding, table = self.market.data.withholding, index.tax_table
            amounts *= 1 - np.array([withholding(table, each, each.ex_date) for each in self.actions], float)
        return np.bincount(self.rows - first, amounts, last + 1 - first).astype(float)


def _close(
    calculator: BasketCalculator, index: BasketIndex, first: int, values: list[float], received: list[float]
) -> None:
    """Reinvest each day's dividends, at the open or at the close, and note the index's levels."""
    state, decimals, levels = calculator.standings[index.code], calculator.rules.divisor_decimals, []
    days, at_open = calculator.market.dates[first : first + len(values)], calculator.rules.treatment.dividends == "open"
    divisor, before = state.divisor, state.value
    for day, value, amount in zip(days, values, received, strict=True):
        if at_open and amount > BINARY_NOISE * before:
            divisor = divisor_for(index, divisor * ((before - amount) / before), decimals, day)
        levels.append(level := (value if at_open else value + amount) / divisor)
        if amount and not at_open:
            divisor = divisor_for(index, value / level, decimals, day)
        before = value
    state.level, state.divisor, state.value = levels[-1], divisor, before
    calculator.result.track(index.code).extend(days, levels, index.decimals)
