import pytest

from indices.engine.errors import DataError, MissingData, ReviewError
from indices.engine.state import Constituent
from tests.reviews.world import dates, line, review

WHEN = dates("2024-01-10", "2024-01-10", "2024-02-07")
GOOD = {
    "gbs_member": True,
    "industry": "Real Estate Investment Trusts",
    "share_type": "common",
    "shares": 2e8,
    "free_float": 0.5,
}


def gbs(facts_of_x, **options):
    return review("solactive-gbs", {"A": GOOD, "X": GOOD | facts_of_x}, WHEN, **options)


@pytest.mark.parametrize(
    ("facts", "selected", "words"),
    [
        ({}, True, "market_cap is 2,000,000,000"),
        ({"gbs_member": False}, False, "gbs_member is false and must be true (clause 4)"),
        ({"industry": "Real Estate Development"}, True, "Real Estate Development"),
        ({"industry": "Homebuilding"}, False, "industry is Homebuilding"),
        ({"share_type": "preferred"}, False, "other than preferred"),
        ({"share_type": None}, False, "share_type is missing"),
        ({"shares": 1e8, "free_float": 0.01}, True, "clause 2.1"),
        ({"shares": 1e8 - 0.01}, False, "market_cap is 999,999,999.9 "),
        ({"shares": None}, False, "for want of shares"),
        ({"currency": "USD"}, True, "market_cap is 1,000,000,000"),
        ({"currency": "USD", "close": 9.99}, False, "999,000,000"),
        ({"currency": "GBX", "close": 250.0}, True, "market_cap is 1,000,000,000"),
        ({"currency": "GBX", "close": 249.0}, False, "996,000,000"),
        ({"close": None}, False, "no close on or before 2024-01-10"),
    ],
)
def test_2_1_screens(facts, selected, words):
    found = line(gbs(facts), "X")
    assert found.selected is selected
    assert words in found.reason


def test_1_5_weights_by_free_float_and_holds_the_float_shares():
    result = gbs({"shares": 6e8, "free_float": 0.25, "close": 20.0})
    assert [each.weight for each in result.lines] == pytest.approx([1 / 4, 3 / 4])
    assert [(each.shares, each.free_float, each.outstanding) for each in result.lines] == [
        (1e8, 0.5, 2e8),
        (1.5e8, 0.25, 6e8),
    ]


@pytest.mark.parametrize(("day", "selected"), [("2024-01-10", False), ("2024-01-11", True)])
def test_a_review_sees_facts_and_endings_only_up_to_its_day(day, selected):
    assert line(gbs({}, facts=[{"date": day, "id": "X", "shares": 1.0}]), "X").selected is selected
    assert line(gbs({}, actions=[{"ex_date": day, "id": "X", "type": "delisting"}]), "X").selected is selected


@pytest.mark.parametrize(("counted", "shares"), [("2024-01-02", 6e8), ("2024-01-03", 2e8)])
def test_a_share_count_from_before_a_split_is_scaled(counted, shares):
    split = {"ex_date": "2024-01-03", "id": "X", "type": "split", "ratio": 3.0}
    result = gbs({}, facts=[{"date": counted, "id": "X", "shares": 2e8}], actions=[split])
    assert line(result, "X").outstanding == shares


def test_the_summary_gives_additions_deletions_and_turnover():
    securities = {"A": GOOD, "B": GOOD | {"gbs_member": False}, "C": GOOD}
    result = review(
        "solactive-gbs", securities, WHEN, constituents={"A": Constituent(0.7, None), "B": Constituent(0.3, None)}
    )
    assert (result.additions, result.deletions, result.turnover) == (["C"], ["B"], pytest.approx(0.5))
    assert review("solactive-gbs", securities, WHEN).turnover is None


def test_a_fact_that_no_security_has_stops_the_review():
    with pytest.raises(ReviewError, match=r"No security has the fact industry .* \(clause 2.1\)"):
        review("solactive-gbs", {"A": GOOD | {"industry": None}}, WHEN)


def test_a_fact_needed_for_a_weight_stops_the_review():
    with pytest.raises(ReviewError, match=r"free_float of X is missing .* weighting \(clause 1.5\)"):
        gbs({"free_float": None})


def test_an_empty_selection_stops_the_review():
    with pytest.raises(ReviewError, match=r"Too few companies .* \(clause 2.1\) needs at least 1, not 0; .*market_cap"):
        review("solactive-gbs", {"A": GOOD | {"shares": 1.0}}, WHEN)


def test_a_missing_exchange_rate_stops_the_review_only_inside_the_universe():
    with pytest.raises(MissingData, match=r"no exchange rate for JPY .* for X"):
        gbs({"currency": "JPY"})
    assert gbs({"currency": "JPY", "gbs_member": False}).ids == ["A"]


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"free_float": 50.0}, "free_float of X .* not a fraction"),
        ({"shares": "many"}, "shares of X is 'many', but the rulebook needs a number"),
        ({"gbs_member": "maybe"}, "gbs_member of X is 'maybe', but the rulebook needs true or false"),
    ],
)
def test_a_fact_of_the_wrong_kind_is_named(facts, words):
    with pytest.raises(DataError, match=words):
        gbs(facts)


def test_a_supplied_list_may_leave_out_but_not_add():
    assert gbs({}, supplied=["X"]).ids == ["X"]
    with pytest.raises(ReviewError, match="may not hold X: share_type is preferred"):
        gbs({"share_type": "preferred"}, supplied=["A", "X"])
