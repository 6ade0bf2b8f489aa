"""What a basket that is drawn from another knows of its parent, which is always calculated first."""

from collections.abc import Iterable
from datetime import date

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.results import ParentClose


def note_for_children(
    calculator: BasketCalculator, row: int, chosen: Iterable[str] | None = None, chosen_on: date = date.min
) -> None:
    """Note the constituents after this close, if other baskets are drawn from them.

    If a new composition has taken effect, `chosen` has its securities as they were known from the day `chosen_on`.
    """
    if (noted := calculator.result.parents.get(calculator.basket)) is not None:
        close = ParentClose(
            frozenset(calculator.holdings.shares), None if chosen is None else sorted(chosen), chosen_on
        )
        noted |= {row: close} if close != next(reversed(noted.values()), None) else {}


def closes_of_parent(calculator: BasketCalculator) -> dict[int, ParentClose]:
    return calculator.result.parents.get(calculator.rules.basket(calculator.basket).parent or "", {})


def held_by_parent(calculator: BasketCalculator, row: int) -> frozenset[str] | None:
    """Return the parent's constituents after a close, or None if the basket has no parent."""
    return _held(closes_of_parent(calculator), row)


def held_by_ancestors(calculator: BasketCalculator, row: int) -> dict[str, frozenset[str]]:
    """Return the constituents after a close of each basket that this one is drawn from, directly or not."""
    noted = calculator.result.parents
    names = [each.name for each in calculator.rules.lineage(calculator.basket)[:-1]] if noted else []
    return {name: held for name in names if (held := _held(noted.get(name, {}), row)) is not None}


def _held(closes: dict[int, ParentClose], row: int) -> frozenset[str] | None:
    return next((each.held for since, each in reversed(closes.items()) if since <= row), None)


def take_parents_choice(calculator: BasketCalculator, row: int) -> None:
    """Let each review under way select from the parent's new composition, if that was known on its selection day."""
    close, pools = closes_of_parent(calculator).get(row), calculator.holdings.drawn_from
    if close and close.chosen is not None:
        for pool in (each for each in pools.values() if close.chosen_on <= each.selection):
            pool.ids = close.chosen
