"""How a day's events change one index's divisor."""

from datetime import date

from indices.engine.errors import DataError
from indices.engine.results import Impact, Payment
from indices.engine.rounding import rounded
from indices.engine.rules.definitions import BasketIndex
from indices.engine.state import IndexState


class DivisorAdjustment:
    """Adds up three amounts for one index as a day opens, all in the index's currency.

    `neutral` is value that comes or goes without moving the level. `gain` comes from leaving at another price than the
    last, and does move it. `cash` is added to the day's closing value and then reinvested.
    """

    def __init__(self, index: BasketIndex, state: IndexState) -> None:
        self.index, self.state = index, state
        self._cum_divisor, self._cum_value = state.divisor, state.value
        self.neutral = self.gain = self.cash = 0.0
        self.paid_out = 0.0  # the part of `cash` that targets brought in place of their shares

    @property
    def adjusted(self) -> float:
        """The old divisor × (value + gain + neutral) / (value + gain)."""
        kept = self._cum_value + self.gain
        return self._cum_divisor * ((kept + self.neutral) / kept if kept else 1.0)

    def enter(
        self, neutral: float = 0.0, gain: float = 0.0, cash: float = 0.0, payment: Payment | None = None
    ) -> Impact:
        """Add the amounts, and return what they did to the divisor."""
        before = self.adjusted
        self.neutral += neutral
        self.gain += gain
        self.cash += cash
        return Impact(before, self.adjusted, neutral, gain, cash, payment)

    def pay_out(self, payment: Payment, gain: float) -> Impact:
        """Add the cash for a target to the closing value. That brings its `gain` too, so the divisor stays as it is."""
        cash = payment.shares * payment.amount * payment.fx
        self.paid_out += cash
        return self.enter(cash=cash, payment=payment)._replace(gain=gain)

    @property
    def invested(self) -> float:
        """The value of the constituents, after the amounts so far."""
        return self._cum_value + self.gain + self.neutral


def divisor_for(index: BasketIndex, exact: float, decimals: int | None, day: date) -> float:
    """Round a divisor as the rulebook says. Raises `DataError` if it comes to zero."""
    divisor = rounded(exact, decimals) if exact > 0 else 0.0
    if not divisor > 0:
        cause = f"rounds to zero at {decimals} decimals" if exact > 0 else "is zero: its basket is worth nothing"
        raise DataError(f"The divisor of {index.code} on {day} {cause}.")
    return divisor
