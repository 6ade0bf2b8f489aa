"""The currency in which each security is quoted, through time."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class Quoted:
    """From the day in `from_row` on. `positions` points each security at its currency in `names`."""

    def __init__(self, from_row: int, currencies: NDArray[np.object_]) -> None:
        self.from_row, self.currencies = from_row, currencies
        self.positions, names = pd.factorize(currencies)
        self.names: list[str] = names.tolist()

    def changed(self, from_row: int, column: int, currency: str | None) -> "Quoted":
        currencies = self.currencies.copy()
        currencies[column] = currency
        return Quoted(from_row, currencies)
