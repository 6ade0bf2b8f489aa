"""What happens to a basket after the close: reviews, new compositions, and the test of spun-off companies."""

import numpy as np

from indices.engine.errors import DataError, NothingToRank
from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.parents import held_by_ancestors, held_by_parent, note_for_children, take_parents_choice
from indices.engine.levels.schedule import RebalanceSchedule
from indices.engine.market.compositions import Composition
from indices.engine.results import Adjustment, Rebalance
from indices.engine.reviews.review import Review
from indices.engine.state import Pool
from indices.engine.treatments.coming import conduct_review
from indices.engine.treatments.probation import failing_their_test
from indices.engine.treatments.rebalancing import composition_of, holdings_for


def judge_children(calculator: BasketCalculator, row: int) -> None:
    """Remove each company from a spin-off or a merger that has had its first close and is not eligible."""
    holdings, pools = calculator.update_prices(), held_by_ancestors(calculator, row)
    _remove(calculator, failing_their_test(calculator.market, calculator.basket, holdings, row, pools), row)


def _follow_parent(calculator: BasketCalculator, row: int) -> None:
    """Remove each constituent that the basket's parent does not hold after this close."""
    held = held_by_parent(calculator, row)
    if held is not None and (gone := calculator.holdings.shares.keys() - held):
        if len(gone) == len(calculator.holdings.shares):
            raise DataError(
                f"The basket {calculator.basket} would be empty after the close of {calculator.market.dates[row]}, "
                "since its parent holds none of its constituents: supply a composition for that day."
            )
        _remove(calculator, sorted(gone), row)


def _remove(calculator: BasketCalculator, securities: list[str], row: int) -> None:
    holdings, day = calculator.update_prices(), calculator.market.dates[row]
    for security in securities:
        shares, price, value = holdings.shares[security], holdings.prices[security], calculator.amounts(row).sum()
        holdings.drop(security)
        calculator.hold(holdings, row)
        impacts = calculator.keep_levels(calculator.running, row, day)
        if calculator.rules.treatment.dividend_changes == "points":
            holdings.scale *= (calculator.amounts(row).sum() / value).item()
        calculator.result.adjustments.append(
            Adjustment(day, calculator.basket, "ineligible", impacts, security, "", None, shares, 0.0, price, price)
        )


def follow_schedule(calculator: BasketCalculator, schedule: RebalanceSchedule, row: int) -> Composition | None:
    """Run the review, or bring in the composition, that is due after this close. Return what has taken effect."""
    composition, review, day = None, None, calculator.market.dates[row]
    take_parents_choice(calculator, row)
    if row in schedule.closes:
        _note_constituents(calculator, schedule, row)
        if calculator.holdings.shares or day == schedule.base_date:
            composition, review = _composition(calculator, schedule, row)
            if composition:
                _rebalance(calculator, composition, row)
            _note_constituents(calculator, schedule, row)  # on the base date there were none before
    _follow_parent(calculator, row)
    if composition and review:
        note_for_children(calculator, row, review.first_chosen, review.dates.selection)
    else:
        note_for_children(calculator, row, composition.ids if composition else None)
    return composition


def _note_constituents(calculator: BasketCalculator, schedule: RebalanceSchedule, row: int) -> None:
    """On a selection day, remember the constituents, so that the review can tell them from newcomers."""
    holdings, day = calculator.holdings, calculator.market.dates[row]
    for dates in schedule.selections.get(row, ()):
        if holdings.shares and day < dates.effective and dates.effective not in holdings.under_review:
            holdings.under_review[dates.effective] = calculator.constituents(row)
            if (held := held_by_parent(calculator, row)) is not None:
                holdings.drawn_from[dates.effective] = Pool(dates.selection, sorted(held))


def _composition(
    calculator: BasketCalculator, schedule: RebalanceSchedule, row: int
) -> tuple[Composition | None, Review | None]:
    """Return the composition that takes effect after this close: the supplied one, or else that of the review."""
    holdings, supplied, dates = calculator.holdings, schedule.supplied(row), schedule.review(row)
    day = calculator.market.dates[row]
    constituents, pool = holdings.under_review.pop(day, None), holdings.drawn_from.pop(day, None)
    if dates is None:
        return supplied, None
    if constituents is None:
        constituents = calculator.constituents(row) if holdings.shares else {}
    try:
        review = conduct_review(
            calculator.market,
            basket=calculator.basket,
            dates=dates,
            constituents=constituents,
            supplied=supplied.ids if supplied else None,
            within=frozenset(pool.ids) if pool else held_by_parent(calculator, row),
        )
    except NothingToRank as reason:
        if not holdings.shares:
            raise
        kept = f"The basket {calculator.basket} keeps its composition at the review of {dates.effective}."
        calculator.result.warnings.append(f"{kept} {reason}")
        return None, None
    calculator.result.reviews.append(review)
    return composition_of(review), review


def _rebalance(calculator: BasketCalculator, composition: Composition, row: int) -> None:
    market, day, old = calculator.market, calculator.market.dates[row], calculator.holdings
    held, before = calculator.amounts(row), np.zeros(len(market.data.ids))
    before[calculator.positions.columns] = held
    pools = held_by_ancestors(calculator, row)
    new = holdings_for(market, composition, calculator.currency, day, calculator.update_prices(), pools)
    calculator.hold(new, row)
    if impacts := calculator.keep_levels(calculator.running, row, day):
        calculator.result.adjustments.append(Adjustment(day, calculator.basket, "rebalance", impacts))

    positions, amounts = calculator.positions, calculator.amounts(row)
    value, old_value, turnover = amounts.sum().item(), held.sum().item(), 0.0
    weights = amounts / (value or 1.0)
    if old_value:
        turnover = np.maximum(weights - before[positions.columns] / old_value, 0.0).sum().item()
        new.scale = old.scale * value / old_value
    new.entitlements, new.under_review, new.drawn_from = old.entitlements, old.under_review, old.drawn_from
    calculator.result.rebalances.append(
        Rebalance(day, calculator.basket, positions.ids, positions.shares, weights, turnover)
    )
