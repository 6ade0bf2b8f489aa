import pytest

from indices.engine.errors import ReviewError
from tests.reviews.world import amended, dates, line, review

WHEN = dates("2024-01-31", "2024-01-31", "2024-02-05")
MICS = {"A": "XTKS", "E": "XPAR", "N": "XNYS"}
FACTORS = ("valuation_score", "fundamental_score", "growth_score", "momentum_score")


def company(mic, score, risk=None):
    scores = dict.fromkeys(FACTORS, float(score)) | {"risk_score": float(score if risk is None else risk)}
    return {"mic": mic, "shares": 1e6, "real_estate_ebitda": 0.9} | scores


def universe(**changes):
    """60 equal companies a region, 00 the best. Pools hold 21, 30 and 21; at equal rank N beats E, which beats A."""
    securities = {
        f"{region}{number:02}": company(mic, edge / 10 - number)
        for edge, (region, mic) in enumerate(MICS.items())
        for number in range(60)
    }
    return securities | {name: securities[name] | facts for name, facts in changes.items()}


def names(region, *bounds):
    return [f"{region}{number:02}" for number in range(*bounds)]


def run(basket, securities, when=WHEN, **options):
    return review("euronext-reitsmarket", securities, when, basket=basket, **options)


BALANCED = names("A", 10) + names("E", 10) + names("N", 20)


@pytest.mark.parametrize("basket", ["balanced", "conviction"])
@pytest.mark.parametrize(
    ("facts", "selected"),
    [
        ({"mic": "XLIS"}, False),
        ({"mic": "XLUX"}, True),
        ({"real_estate_ebitda": 0.75}, True),
        ({"real_estate_ebitda": 0.7499}, False),
        ({"volume": 250_000}, True),
        ({"volume": 249_999}, False),
        ({"growth_score": None}, False),
    ],
)
def test_6_2_1_investable(basket, facts, selected):
    assert ("E00" in run(basket, universe(E00=facts)).ids) is selected


@pytest.mark.parametrize(
    ("when", "security", "volume", "selected"),
    [
        (dates("2016-12-30", "2016-12-30", "2017-01-04"), "E00", 125_000, True),
        (dates("2016-12-30", "2016-12-30", "2017-01-04"), "E00", 124_999, False),
        (dates("2016-12-30", "2016-12-30", "2017-01-04"), "N00", 249_999, False),
        (dates("2017-01-31", "2017-01-31", "2017-02-03"), "E00", 249_999, False),
    ],
)
def test_6_2_1_europe_needed_half_the_turnover_before_2017(when, security, volume, selected):
    assert (security in run("balanced", universe(**{security: {"volume": volume}}), when).ids) is selected


def test_6_2_2_quotas_and_6_3_1_equal_weights_in_whole_shares():
    result = run("balanced", universe(A00={"close": 7.0}, A01={"close": 6.0}))
    assert result.ids == BALANCED
    assert [each.weight for each in result.lines if each.selected] == pytest.approx([1 / 40] * 40)
    assert [each.shares for each in result.lines[:3]] == [3_571_429, 4_166_667, 2_500_000]
    assert run("conviction", universe()).ids == names("A", 10) + names("E", 10) + names("N", 10)


@pytest.mark.parametrize(
    ("security", "selected"),
    [("N20", True), ("N21", False), ("E29", True), ("E30", False), ("A20", True), ("A21", False)],
)
def test_6_2_2_the_best_risk_score_counts_only_inside_the_pool(security, selected):
    assert (security in run("balanced", universe(**{security: {"risk_score": 99.0}})).ids) is selected


def test_6_2_2_a_pool_stops_before_the_first_that_would_pass_its_share():
    result = run("balanced", universe(N05={"shares": 1e8}, N59={"risk_score": 99.0}))
    assert "in the sub pool" in line(result, "N04").reason
    assert "outside the pool" in line(result, "N06").reason
    assert result.ids[20:] == [*names("N", 19), "N59"]


def test_6_2_2_sub_pools_hold_thirty_twenty_and_thirty():
    result = run("balanced", universe(A59={"shares": 1e8}, N59={"shares": 1e8}))
    in_sub_pools = [each.id for each in result.lines if "in the sub pool" in each.reason]
    assert in_sub_pools == names("A", 30) + names("E", 20) + names("N", 30)


def test_a_company_without_a_risk_score_still_takes_its_place_in_the_pool():
    result = run("balanced", universe(N00={"risk_score": None}, N21={"risk_score": 99.0}))
    assert result.ids[20:] == names("N", 1, 21)
    assert line(result, "N00").reason == "Cannot be ranked: risk_score is missing (clause 6.2.2)."


def test_ties_go_to_the_lower_id():
    assert run("balanced", universe(E09={"risk_score": -9.5}, E10={"risk_score": -9.5})).ids == BALANCED


def test_6_2_2_conviction_takes_three_from_a_weak_region():
    result = run("conviction", universe(**{name: {"risk_score": -100.0} for name in names("A", 60)}))
    assert result.ids == names("A", 3) + names("E", 13) + names("N", 14)
    assert result.binding == ["The regional quotas (clause 6.2.2) bring in A00, A01, A02."]


def test_6_2_2_conviction_needs_twenty_from_the_sub_pools():
    giant = {"shares": 1e9}
    assert len(run("conviction", universe(A07=giant, E07=giant, N06=giant)).ids) == 30
    with pytest.raises(ReviewError, match=r"\(clause 6.2.2\) needs at least 20 from them, not 19"):
        run("conviction", universe(A07=giant, E06=giant, N06=giant))


def test_a_region_with_too_few_companies_stops_the_review():
    assert len(run("balanced", universe(**{name: {"volume": 1.0} for name in names("A", 10, 60)})).ids) == 40
    with pytest.raises(ReviewError, match=r"Too few .* at least 10 from asia_pacific, not 9"):
        run("balanced", universe(**{name: {"volume": 1.0} for name in names("A", 9, 60)}))


def test_6_2_2_a_fifth_of_the_members_is_replaced_worst_first():
    assert run("balanced", universe(), constituents=BALANCED[:32] + names("N", 40, 48)).ids == BALANCED
    result = run("balanced", universe(), constituents=BALANCED[:31] + names("N", 40, 49))
    assert (result.deletions, result.additions) == (names("N", 41, 49), names("N", 11, 19))
    assert line(result, "N40").reason.startswith("Kept by the limit on replacements")
    assert line(result, "N19").reason.startswith("Left out by the limit on replacements")


def test_members_that_are_not_investable_go_beyond_the_limit():
    result = run("balanced", universe(N40={"volume": 1.0}), constituents=BALANCED[:31] + names("N", 40, 49))
    assert result.ids == BALANCED


def test_the_quotas_win_over_the_limit():
    assert run("balanced", universe(), constituents=names("N", 40)).ids == BALANCED
    result = run("conviction", universe(), constituents=names("N", 30, 60))
    assert (len(result.additions), result.ids[-10:]) == (20, names("N", 30, 40))


def test_a_committee_may_set_another_limit():
    family = amended("euronext-reitsmarket", "replace_at_most = 0.2", "replace_at_most = 0.05")
    result = review(family, universe(), WHEN, basket="balanced", constituents=BALANCED[:31] + names("N", 40, 49))
    assert result.deletions == ["N47", "N48"]


def unscored():
    return {name: {"mic": each["mic"], "real_estate_ebitda": 0.9} for name, each in universe().items()}


def test_a_supervisors_list_needs_no_scores():
    chosen = names("A", 50, 60) + BALANCED[10:]
    result = run("balanced", unscored(), supplied=chosen)
    assert (result.ids, line(result, "A50").weight) == (chosen, pytest.approx(0.025))
    with pytest.raises(ReviewError, match="No security has the fact risk_score"):
        run("balanced", unscored())


@pytest.mark.parametrize(
    ("basket", "chosen", "words"),
    [
        ("balanced", [*BALANCED[:-1], "E20"], "at least 20 from north_america, not 19"),
        ("balanced", [*BALANCED, "E20"], "at most 10 from europe, not 11"),
        ("balanced", [*BALANCED[:-1], "N59"], "may not hold N59: .*turnover is 20 "),
        ("balanced", [*BALANCED[:-1], "N00"], "names N00 twice"),
        ("balanced", [*BALANCED[:-1], "Z"], "names Z, which is not among the securities"),
        ("conviction", BALANCED[:29], "needs 30, not 29"),
        ("conviction", BALANCED[8:38], "at least 3 from asia_pacific, not 2"),
    ],
)
def test_a_supervisors_list_is_checked(basket, chosen, words):
    with pytest.raises(ReviewError, match=words):
        run(basket, universe(N59={"volume": 1.0}), supplied=chosen)


@pytest.mark.parametrize(("replaced", "warned"), [(8, False), (9, True)])
def test_a_list_that_replaces_too_many_is_flagged(replaced, warned):
    members = BALANCED[:-replaced] + names("N", 40, 40 + replaced)
    warnings = run("balanced", unscored(), supplied=BALANCED, constituents=members).warnings
    assert any("replaces" in warning for warning in warnings) is warned
