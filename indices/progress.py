"""How a long check tells its caller how far it has come."""

from collections.abc import Callable, Iterable
from typing import Any

# It is given the items, their number and a name for them, and passes the items on.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


def silently(items: Iterable[Any], total: int, what: str) -> Iterable[Any]:
    return items
