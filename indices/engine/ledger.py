"""One index's account of a day's opening: what left, what was neutral, what is to be reinvested."""

from dataclasses import dataclass, field

from indices.engine.definitions import BasketIndex
from indices.engine.errors import DataError
from indices.engine.results import Impact
from indices.engine.rounding import rounded
from indices.engine.state import Standing


@dataclass(slots=True)
class Ledger:
    index: BasketIndex
    standing: Standing
    gain: float = 0.0
    neutral: float = 0.0
    cash: float = 0.0
    # By security: what a distribution took off its price without this index's divisor making up for it.
    unadjusted: dict[str, float] = field(default_factory=dict)

    def book(self, neutral: float = 0.0, gain: float = 0.0, cash: float = 0.0) -> Impact:
        before = self.divisor
        self.neutral += neutral
        self.gain += gain
        self.cash += cash
        return Impact(before, self.divisor, neutral, gain, cash)

    @property
    def divisor(self) -> float:
        """The cum day's divisor × (V + R + N) / (V + R): the level takes the gain R and does not feel N."""
        kept = self.standing.value + self.gain
        return (
            self.standing.divisor * ((kept + self.neutral) / kept) if self.neutral and kept else self.standing.divisor
        )


def divisor_for(index: BasketIndex, exact: float, decimals: int | None, day: object) -> float:
    divisor = rounded(exact, decimals) if exact > 0 else 0.0
    if not divisor > 0:
        cause = f"rounds to zero at {decimals} decimals" if exact > 0 else "is zero: its basket is worth nothing"
        raise DataError(f"The divisor of {index.code} on {day} {cause}.")
    return divisor
