from datetime import date

import pytest

from indices.engine.errors import ReviewError
from indices.engine.reviews.eligibility import is_eligible
from indices.engine.reviews.inclusion import early_inclusion, early_inclusion_candidates
from indices.engine.state import Constituent
from tests.reviews.world import crowd, dates, line, market, review

SEPTEMBER = dates("2024-08-23", "2024-09-17", "2024-09-20")
MARCH = dates("2025-02-21", "2025-03-18", "2025-03-21")
REIT = {"reit": True, "free_float": 1.0, "shares": 1e6, "volume": 1e6}


def universe(size=0.05, traded=0.05, **facts):
    """X with those shares of the universe, and ten equal companies with the rest."""
    rest = REIT | {"shares": (1 - size) * 1e6, "volume": (1 - traded) * 1e6}
    return crowd(10, rest) | {"X": REIT | {"shares": size * 1e7, "volume": traded * 1e7} | facts}


def x(securities, when=SEPTEMBER, **options):
    return line(review("euronext-ieif", securities, when, **options), "X")


@pytest.mark.parametrize(
    ("facts", "selected"),
    [
        ({"reit": False}, False),
        ({"mic": "XNYS"}, False),
        ({"mic": "ALXP"}, False),
        ({"mic": "XLON"}, True),
        ({"mic": "XSWX"}, True),
        ({"mic": "XOSL"}, True),
        ({"size": 0.004}, False),
        ({"size": 0.004001}, True),
        ({"free_float": 0.2}, True),
        ({"free_float": 0.1999}, False),
        ({"traded": 0.002}, True),
        ({"traded": 0.001999}, False),
    ],
)
def test_5_2_entry(facts, selected):
    found = x(universe(**facts))
    assert found.selected is selected
    assert "clause 5.2" in found.reason


@pytest.mark.parametrize(
    ("facts", "stays"),
    [
        ({"size": 0.0032}, True),
        ({"size": 0.003199}, False),
        ({"free_float": 0.1}, True),
        ({"free_float": 0.0999}, False),
        ({"traded": 0.0016}, True),
        ({"traded": 0.001599}, False),
        ({"reit": False}, False),
    ],
)
def test_5_2_exit(facts, stays):
    assert x(universe(**facts), constituents=["X"]).selected is stays


@pytest.mark.parametrize(("fell", "stays"), [("2024-05-23", False), ("2024-05-24", True)])
def test_5_2_a_member_must_fail_three_months_earlier_too(fell, stays):
    assert x(universe(), constituents=["X"], facts=[{"date": fell, "id": "X", "free_float": 0.05}]).selected is stays


def test_5_2_failing_a_different_test_each_time_is_no_exit():
    recovered = {"date": "2024-07-01", "id": "X", "free_float": 0.5, "shares": 1000.0}
    assert x(universe(free_float=0.05), constituents=["X"], facts=[recovered]).selected


def test_5_2_totals_leave_out_what_is_not_in_the_universe():
    giant = REIT | {"shares": 1e12}
    others = {
        "G1": giant | {"reit": False},
        "G2": giant | {"mic": "XNYS"},
        "G3": giant | {"issuer": "x", "volume": 1.0},
    }
    assert x(universe(size=0.0041, issuer="x") | others).selected


@pytest.mark.parametrize(("other", "volume", "selected"), [("Y", 500_001, False), ("Y", 5e5, True), ("A", 5e5, False)])
def test_5_2_one_line_is_the_most_traded_and_ties_go_to_the_lower_id(other, volume, selected):
    found = x(universe(issuer="x") | {other: REIT | {"issuer": "x", "volume": volume}})
    assert found.selected is selected
    assert selected or f"{other} stands for the same issuer" in found.reason


@pytest.mark.parametrize(("day", "selected"), [("2023-08-23", False), ("2023-08-24", True), ("2024-08-26", False)])
def test_5_2_the_turnover_window_leaves_out_its_first_day(day, selected):
    burst = {"date": day, "id": "X", "close": 10.0, "volume": 1e9}
    assert x(universe(traded=0.001), prices=[burst]).selected is selected


@pytest.mark.parametrize(("supplied", "band"), [(0.55, 0.55), (0.5501, 0.6), (0.35, 0.35), (0.7, 0.7), (0.96, 1.0)])
def test_5_3_free_float_is_rounded_up(supplied, band):
    found = x(universe(free_float=supplied))
    assert (found.free_float, found.shares) == (band, pytest.approx(5e5 * band))


@pytest.mark.parametrize(
    ("when", "now", "band"),
    [(MARCH, 0.6, 0.55), (MARCH, 0.601, 0.65), (MARCH, 0.451, 0.55), (MARCH, 0.45, 0.45), (SEPTEMBER, 0.6, 0.6)],
)
def test_5_3_in_march_a_band_moves_only_by_more_than_one(when, now, band):
    assert x(universe(free_float=now), when, constituents={"X": Constituent(None, 0.55)}).free_float == band


@pytest.mark.parametrize("approved", [None, list(universe())])
def test_5_3_bands_come_from_the_selection_day_and_shares_from_the_fixing_day(approved):
    later = {"date": "2024-09-17", "id": "X", "free_float": 0.9, "shares": 8e5}
    found = x(universe(free_float=0.5), facts=[later], selected=approved)
    assert (found.free_float, found.shares) == (0.5, 4e5)


def test_an_approved_selection_is_not_screened_again():
    assert x(universe(reit=False), selected=list(universe())).selected
    assert not x(universe(), selected=list(crowd(10, {}))).selected


def test_5_3_the_cap_scales_down_only_what_exceeds_it():
    assert review("euronext-ieif", universe(size=0.15), SEPTEMBER).binding == []
    result = review("euronext-ieif", universe(size=0.4), SEPTEMBER)
    assert [each.weight for each in result.lines] == pytest.approx([0.085] * 10 + [0.15])
    assert [each.shares for each in result.lines] == pytest.approx([6e5] * 10 + [6e6 * 15 / 85])
    assert result.binding == ["Held down by the cap of 15% (clause 5.3): X."]


def test_5_3_the_cap_needs_seven_companies():
    assert len(review("euronext-ieif", crowd(7, REIT), SEPTEMBER).ids) == 7
    with pytest.raises(ReviewError, match=r"weight limits .* cap of 15% \(clause 5.3\).* at most 90%"):
        review("euronext-ieif", crowd(6, REIT), SEPTEMBER)


@pytest.mark.parametrize(("day", "weight"), [("2024-09-17", 0), ("2024-09-18", 0.05)])
def test_what_ends_by_the_fixing_day_is_dropped_before_weighting(day, weight):
    result = review("euronext-ieif", universe(), SEPTEMBER, actions=[{"ex_date": day, "id": "X", "type": "insolvency"}])
    assert line(result, "X").weight == pytest.approx(weight)
    assert sum(each.weight for each in result.lines) == pytest.approx(1)


DAY = date(2024, 6, 12)


def include(securities, value, family="euronext-ieif"):
    return early_inclusion(market(family, securities, DAY), basket="main", security="X", day=DAY, basket_value=value)


def test_6_4_early_inclusion_is_banded_and_capped():
    assert include(universe(size=0.02, free_float=0.42), 1e8).shares == pytest.approx(2e5 * 0.45)
    capped = include(universe(size=0.5), 8.5e7)
    assert (capped.shares, capped.weight) == pytest.approx((1.5e6, 0.15))


@pytest.mark.parametrize("facts", [{"size": 0.0199}, {"free_float": 0.19}, {"reit": False}])
def test_6_4_early_inclusion_needs_size_and_every_entry_test(facts):
    with pytest.raises(ReviewError, match=r"X does not qualify for early inclusion \(clause 6.4\)"):
        include(universe(**facts), 1e8)


def test_other_rulebooks_have_no_early_inclusion():
    with pytest.raises(ReviewError, match="has no early inclusion"):
        include(universe(), 1e8, "solactive-gbs")


@pytest.mark.parametrize(("size", "found"), [(0.02, [("X", pytest.approx(0.02))]), (0.0199, [])])
def test_6_4_candidates(size, found):
    world, members = market("euronext-ieif", universe(size), DAY), crowd(10, Constituent(0.1, 1.0))
    candidates = early_inclusion_candidates(world, basket="main", day=DAY, constituents=members)
    assert [(each.id, each.weight) for each in candidates] == found


@pytest.mark.parametrize(
    ("facts", "ex_date", "eligible"),
    [
        ({"size": 0.001}, "2024-06-12", True),
        ({"size": 0.001}, "2024-06-10", False),
        ({"reit": False}, "2024-06-12", False),
        ({}, "2024-06-10", True),
    ],
)
def test_6_3_a_new_spin_off_needs_only_to_be_a_reit(facts, ex_date, eligible):
    spin_off = {"ex_date": ex_date, "id": "S00", "type": "spin_off", "ratio": 1.0, "other_id": "X"}
    world = market("euronext-ieif", universe(**facts), DAY, actions=[spin_off])
    assert is_eligible(world, basket="main", security="X", day=DAY) is eligible
