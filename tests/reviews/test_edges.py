"""Limits met exactly, mostly under settings that no shipped rulebook has."""

import pytest

from tests.reviews import test_reitsmarket as reitsmarket
from tests.reviews.test_ieif import REIT, SEPTEMBER, include, universe
from tests.reviews.world import amended, crowd, line, review

FLOAT_SCREEN = '{ fact = "free_float", at_least = 0.20,'


@pytest.mark.parametrize(
    ("comparison", "debt", "selected"),
    [("below", 0.4999, True), ("below", 0.5, False), ("at_most", 0.5, True), ("at_most", 0.5001, False)],
)
def test_an_upper_limit_in_a_screen(comparison, debt, selected):
    family = amended("euronext-ieif", FLOAT_SCREEN, f'{{ fact = "debt", {comparison} = 0.5 }}, {FLOAT_SCREEN}')
    securities = crowd(10, REIT | {"debt": 0.1}) | {"X": REIT | {"debt": debt}}
    assert line(review(family, securities, SEPTEMBER), "X").selected is selected


@pytest.mark.parametrize(("free_float", "band"), [(0.28, 0.28), (0.2801, 0.29)])
def test_a_free_float_on_a_step_is_not_rounded_up(free_float, band):
    """In binary, 0.28 / 0.01 is a little more than 28."""
    family = amended("euronext-ieif", "step = 0.05", "step = 0.01")
    assert line(review(family, universe(free_float=free_float), SEPTEMBER), "X").free_float == band


def test_an_early_inclusion_gets_the_lower_cap_of_a_concentration_rule():
    rule = "concentration = { large = 0.05, at_most = 0.10, large_total = 0.40"
    joiner = include(universe(size=0.5), 9.5e7, amended("euronext-ieif", "cap = { at_most = 0.15", rule))
    assert (joiner.weight, joiner.shares) == pytest.approx((0.05, 5e5))  # 5 million of 100, at a price of 10


def test_half_a_share_rounds_up():
    """Each of 40 gets 25 million, which buys 12.5 shares at 2 million."""
    securities = reitsmarket.universe(E00={"close": 2e6, "shares": 5})
    assert line(reitsmarket.run("balanced", securities), "E00").shares == 13


def test_the_limit_on_replacements_is_rounded_down():
    """22% of 40 is 8.8. Nine of the 40 constituents are outranked."""
    family = amended("euronext-reitsmarket", "replace_at_most = 0.2", "replace_at_most = 0.22")
    held = reitsmarket.BALANCED[:31] + reitsmarket.names("N", 40, 49)
    result = review(family, reitsmarket.universe(), reitsmarket.WHEN, basket="balanced", constituents=held)
    assert len(result.deletions) == 8
