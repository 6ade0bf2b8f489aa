"""Comparisons that the noise of binary arithmetic cannot turn: 0.1 + 0.2 is not above 0.3."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from indices.engine.market.series import Numbers

NOISE = 1e-12


def exceeds(value: Any, limit: Any) -> Any:
    """Return whether a number or array is above the limit. It is False where either is NaN."""
    return value > limit + NOISE * abs(limit)


def reaches(value: Any, limit: Any) -> Any:
    return value >= limit - NOISE * abs(limit)


def highest_first(values: Numbers, columns: NDArray[np.intp]) -> NDArray[np.intp]:
    """Sort columns by falling value, gaps last. Values that differ only by noise tie, and the lower column wins."""
    order = columns[np.argsort(-values[columns], kind="stable")]
    ranked = values[order]
    steps = ~reaches(ranked[1:], ranked[:-1])
    return order[np.lexsort((order, np.cumsum(np.concatenate([[False], steps]))[: len(order)]))]
