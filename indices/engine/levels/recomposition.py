"""What happens to a basket after the close: reviews, new compositions, and the test of spun-off companies."""

import numpy as np

from indices.engine.errors import NothingToRank
from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.schedule import RebalanceSchedule
from indices.engine.market.compositions import Composition
from indices.engine.results import Adjustment, Rebalance
from indices.engine.treatments.coming import conduct_review
from indices.engine.treatments.probation import failing_their_test
from indices.engine.treatments.rebalancing import composition_of, holdings_for


def judge_children(calculator: BasketCalculator, row: int) -> None:
    """Remove each company from a spin-off or a merger that has had its first close and is not eligible."""
    _remove(calculator, failing_their_test(calculator.market, calculator.basket, calculator.update_prices(), row), row)


def note_for_children(calculator: BasketCalculator, row: int) -> None:
    """Note the constituents after this close, if other baskets are drawn from them."""
    if (noted := calculator.result.parents.get(calculator.basket)) is not None:
        held = frozenset(calculator.holdings.shares)
        noted |= {row: held} if held != next(reversed(noted.values()), None) else {}


def follow_parent(calculator: BasketCalculator, row: int) -> None:
    """Remove each constituent that the basket's parent does not hold after this close."""
    held = _held_by_parent(calculator, row)
    if held is not None and (gone := calculator.holdings.shares.keys() - held):
        _remove(calculator, sorted(gone), row)


def _held_by_parent(calculator: BasketCalculator, row: int) -> frozenset[str] | None:
    noted = calculator.result.parents.get(calculator.rules.basket(calculator.basket).parent or "", {})
    return next((held for since, held in reversed(noted.items()) if since <= row), None)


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
    composition = None
    if row in schedule.closes:
        _note_constituents(calculator, schedule, row)
        if calculator.holdings.shares or calculator.market.dates[row] == schedule.base_date:
            if composition := _composition(calculator, schedule, row):
                _rebalance(calculator, composition, row)
            _note_constituents(calculator, schedule, row)  # on the base date there were none before
    return composition


def _note_constituents(calculator: BasketCalculator, schedule: RebalanceSchedule, row: int) -> None:
    """On a selection day, remember the constituents, so that the review can tell them from newcomers."""
    holdings, day = calculator.holdings, calculator.market.dates[row]
    for effective in schedule.selections.get(row, ()):
        if holdings.shares and day < effective and effective not in holdings.under_review:
            holdings.under_review[effective] = calculator.constituents(row)


def _composition(calculator: BasketCalculator, schedule: RebalanceSchedule, row: int) -> Composition | None:
    """Return the composition that takes effect after this close: the supplied one, or else the review's."""
    holdings, supplied, dates = calculator.holdings, schedule.supplied(row), schedule.review(row)
    constituents = holdings.under_review.pop(calculator.market.dates[row], None)
    if dates is None:
        return supplied
    if constituents is None:
        constituents = calculator.constituents(row) if holdings.shares else {}
    listed, parent = supplied.ids if supplied else None, calculator.rules.basket(calculator.basket).parent
    # As on a live selection day, those count too that the parent selects and loses again before its fixing day.
    shared = (each for each in calculator.result.reviews if (each.basket, each.dates) == (parent, dates))
    within = next((frozenset(each.ids + each.first_chosen) for each in shared), _held_by_parent(calculator, row))
    try:
        review = conduct_review(
            calculator.market,
            basket=calculator.basket,
            dates=dates,
            constituents=constituents,
            supplied=listed,
            within=within,
        )
    except NothingToRank as reason:
        if not holdings.shares:
            raise
        kept = f"The basket {calculator.basket} keeps its composition at the review of {dates.effective}."
        calculator.result.warnings.append(f"{kept} {reason}")
        return None
    calculator.result.reviews.append(review)
    return composition_of(review)


def _rebalance(calculator: BasketCalculator, composition: Composition, row: int) -> None:
    market, day, old = calculator.market, calculator.market.dates[row], calculator.holdings
    held, before = calculator.amounts(row), np.zeros(len(market.data.ids))
    before[calculator.positions.columns] = held
    new = holdings_for(market, composition, calculator.currency, day, calculator.update_prices())
    calculator.hold(new, row)
    if impacts := calculator.keep_levels(calculator.running, row, day):
        calculator.result.adjustments.append(Adjustment(day, calculator.basket, "rebalance", impacts))

    positions, amounts = calculator.positions, calculator.amounts(row)
    value, old_value, turnover = amounts.sum().item(), held.sum().item(), 0.0
    weights = amounts / (value or 1.0)
    if old_value:
        turnover = np.maximum(weights - before[positions.columns] / old_value, 0.0).sum().item()
        new.scale = old.scale * value / old_value
    new.entitlements, new.under_review = old.entitlements, old.under_review
    calculator.result.rebalances.append(
        Rebalance(day, calculator.basket, positions.ids, positions.shares, weights, turnover)
    )
