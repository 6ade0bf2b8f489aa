"""Decimal rounding, half up, of figures that were calculated in binary."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from functools import cache

import numpy as np
from numpy.typing import NDArray

# Up to here a double holds every published digit of any plausible level.
DOUBLE_DECIMALS = 10

_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)


def half_up(number: float, decimals: int) -> Decimal:
    """Round half up. Binary noise is removed first, so 1000.005 calculated as 1000.0049999999999 still rounds up."""
    spare_digits = abs(number) < 10.0 ** (13 - decimals)
    return _quantized(Decimal(f"{number:.15g}" if spare_digits else repr(number)), decimals)


def rounded(number: float, decimals: int | None) -> float:
    return number if decimals is None else float(half_up(number, decimals))


def rounded_array(numbers: NDArray[np.float64], decimals: int | None) -> NDArray[np.float64]:
    """Round numbers that are not negative half up. NumPy's own rounding takes a half to the even digit."""
    if decimals is None:
        return numbers
    scaled = numbers * 10.0**decimals
    noise = np.minimum(scaled * 4e-16, 0.01)
    return np.where(scaled < 2**52, np.floor(scaled + noise + 0.5) / 10.0**decimals, numbers)


def exact_level(positions: Iterable[tuple[float, float, float]], divisor: float, decimals: int) -> Decimal:
    """Return Σ shares × price × fx / divisor in decimal arithmetic, from the figures as a client reads them."""
    with localcontext(_WIDE):
        value = sum(Decimal(repr(shares)) * Decimal(repr(price)) * Decimal(repr(fx)) for shares, price, fx in positions)
        return _quantized(value / Decimal(repr(divisor)), decimals)


def _quantized(number: Decimal, decimals: int) -> Decimal:
    return _WIDE.quantize(number, _last_digit(decimals))


@cache
def _last_digit(decimals: int) -> Decimal:
    return Decimal(1).scaleb(-decimals)
