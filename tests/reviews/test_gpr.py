from datetime import date

import pytest

from indices.engine.errors import ReviewError
from indices.engine.reviews.eligibility import is_eligible
from tests.reviews.world import amended, crowd, dates, line, market, review

IN_2024 = dates("2024-08-16", "2024-09-18", "2024-09-20")
IN_2025 = dates("2025-09-01", "2025-09-17", "2025-09-19")
GOOD = {
    "shares": 1e8, "free_float": 1.0, "volume": 1e7, "gpr250_weight": 0.025, "policy_compliant": True,
    "esg_score": 60.0, "gresb_score": 80.0, "gresb_disclosure": "A", "green_star": False, "green_revenue": 0.5,
    "gpr250_developed": True, "foreign_ownership_restricted": False, "investment_revenue": 1.0,
    "development_revenue": 0.0, "main_sector": "office", "main_sector_share": 1.0, "operator": False,
    "main_country": "FR", "main_country_share": 1.0, "reports_in_english": True,
}  # fmt: skip
BRITISH = {"mic": "XLON", "main_country": "GB"}


def x(when, facts_of_x, **options):
    return line(review("gpr-sustainable", crowd(39, GOOD) | {"X": GOOD | facts_of_x}, when, **options), "X")


def sized(weight, parent=None, **facts):
    return GOOD | {"shares": weight * 1e10, "gpr250_weight": parent or weight} | facts


def weights(securities, when=IN_2025, family="gpr-sustainable"):
    return {each.id: each.weight for each in review(family, securities, when).lines}


@pytest.mark.parametrize("when", [IN_2024, IN_2025])
@pytest.mark.parametrize(
    ("facts", "selected"),
    [
        ({"gpr250_weight": 0.0}, False),
        ({"gpr250_weight": 1e-6}, True),
        ({"policy_compliant": False}, False),
        ({"esg_score": 20.0}, True),
        ({"esg_score": 19.99}, False),
        ({"esg_score": None}, False),
        ({"gresb_score": 50.0}, True),
        ({"gresb_score": 49.99}, False),
        ({"gresb_disclosure": "B"}, False),
        ({"gresb_disclosure": "B", "green_star": True}, True),
        ({"gresb_disclosure": None, "green_star": True}, True),
        ({"green_revenue": 0.0}, False),
        ({"green_revenue": 0.001}, True),
    ],
)
def test_the_sustainability_screens_apply_to_members_too(when, facts, selected):
    assert x(when, facts, constituents=["X"]).selected is selected


@pytest.mark.parametrize(
    ("facts", "failed"),
    [
        ({"gpr250_developed": False}, "2.3"),
        ({"foreign_ownership_restricted": True}, "2.4"),
        ({"mic": "XLUX"}, "2.4, 10"),
        ({"mic": "XNZE"}, None),
        ({"shares": 2_500_000}, "2.5"),
        ({"shares": 2_500_001}, None),
        ({"free_float": 0.15}, None),
        ({"free_float": 0.1499}, "2.5"),
        ({"investment_revenue": 0.75, "development_revenue": None}, None),
        ({"investment_revenue": 0.7499}, "2.7"),
        ({"investment_revenue": 0.25, "development_revenue": 0.5}, None),
        ({"investment_revenue": 0.25, "development_revenue": 0.4999}, "2.7"),
        ({"investment_revenue": 0.2499, "development_revenue": 0.75}, "2.7"),
        ({"investment_revenue": None, "investment_assets": 0.75}, None),
        ({"investment_revenue": None, "investment_assets": 0.74}, "2.7"),
        ({"investment_revenue": 0.5, "investment_assets": 1.0}, "2.7"),
        ({"main_sector": "towers", "main_sector_share": 0.6}, "2.9"),
        ({"main_sector": "towers", "main_sector_share": 0.5999}, None),
        ({"main_sector": "hotel"}, None),
        ({"main_sector": "hotel", "operator": True}, "2.9"),
        ({"main_sector": "healthcare", "operator": None}, "2.9"),
        ({"operator": True}, None),
        ({"reports_in_english": False}, "2.14"),
    ],
)
def test_the_eligibility_rules_of_2024(facts, failed):
    found = x(IN_2024, facts)
    assert found.selected is (failed is None)
    assert failed is None or found.reason.endswith(f"(clause {failed}).")
    assert x(IN_2025, facts).selected


@pytest.mark.parametrize(("grew", "selected"), [("2024-07-16", True), ("2024-07-17", False)])
def test_2_5_size_must_hold_for_two_months(grew, selected):
    assert x(IN_2024, {"shares": 1e6}, facts=[{"date": grew, "id": "X", "shares": 1e8}]).selected is selected


def test_5_5_only_the_primary_listing_counts():
    lines = {"X": GOOD | {"issuer": "x"}, "Y": GOOD | {"issuer": "x", "volume": 2e7}}
    assert review("gpr-sustainable", crowd(39, GOOD) | lines, IN_2024).ids[-2:] == ["S38", "Y"]


@pytest.mark.parametrize(("facts", "eligible"), [({"esg_score": None}, True), ({"free_float": 0.1}, False)])
def test_5_9_a_demerged_company_is_spared_only_2_3(facts, eligible):
    day = date(2024, 10, 1)
    demerger = {"ex_date": day, "id": "A", "type": "demerger", "ratio": 1.0, "other_id": "X"}
    securities = {"A": GOOD, "X": GOOD | facts | {"close": None}}
    world = market(
        "gpr-sustainable", securities, day, actions=[demerger], prices=[{"date": day, "id": "X", "close": 9}]
    )
    assert is_eligible(world, basket="main", security="X", day=day) is eligible


@pytest.mark.parametrize(("parent", "weight"), [(0.035, 0.025), (0.036, 0.026), (0.015, 0.025), (0.014, 0.024)])
def test_the_band_is_one_point_around_the_parent(parent, weight):
    assert x(IN_2025, {"gpr250_weight": parent}).weight == pytest.approx(weight)


def test_the_band_uses_the_parent_weight_of_the_fixing_day():
    assert x(IN_2025, {}, facts=[{"date": "2025-09-17", "id": "X", "gpr250_weight": 0.04}]).weight == pytest.approx(
        0.03
    )


def test_a_committee_may_read_the_band_as_relative():
    family = amended("gpr-sustainable", "within = 0.01,", "within = 0.01, relative = true,")
    securities = crowd(39, GOOD) | {"X": GOOD | {"gpr250_weight": 0.03}}
    assert weights(securities, family=family)["X"] == pytest.approx(0.0297)


@pytest.mark.parametrize("when", [IN_2024, IN_2025])
def test_no_weight_exceeds_ten_percent(when):
    found = weights({"X": sized(0.105)} | crowd(20, sized(0.04475)), when)
    assert (found["X"], found["S00"]) == pytest.approx((0.1, 0.045))


def test_the_large_weights_may_add_up_to_exactly_forty_percent():
    found = weights(crowd(5, sized(0.08), "L") | crowd(12, sized(0.05)))
    assert list(found.values()) == pytest.approx([0.08] * 5 + [0.05] * 12)


def test_past_forty_percent_the_smallest_large_weight_drops_to_five():
    # L4 gives up 0.6 points, which the 94.4 of the others share.
    found = weights(crowd(4, sized(0.088), "L") | {"L4": sized(0.056)} | crowd(16, sized(0.037)))
    assert list(found.values()) == pytest.approx([0.088 * 95 / 94.4] * 4 + [0.05] + [0.037 * 95 / 94.4] * 16)


@pytest.mark.parametrize(
    ("securities", "words"),
    [
        ({"X": sized(0.12)} | crowd(20, sized(0.044)), r"band .* at least 11% for X, but the 5/10/40 rule"),
        (crowd(10, sized(0.02)), "add up to at most 30%"),
        (crowd(40, sized(0.04)), "floors of the band .* add up to 120%"),
        (crowd(5, sized(0.09), "L") | crowd(11, sized(0.05)), "above 5% add up to 45%, and with one fewer"),
    ],
)
def test_limits_in_conflict_stop_the_review(securities, words):
    with pytest.raises(ReviewError, match=f"The weight limits cannot all be met: .*{words}"):
        weights(securities)


@pytest.mark.parametrize(("count", "each"), [(8, 0.025), (10, 0.02), (16, 0.0125)])
def test_8_2_the_british_cap_wins_over_the_floor(count, each):
    securities = crowd(count, GOOD | BRITISH, "B") | crowd(40 - count, GOOD)
    found = weights(securities, IN_2024)
    assert (found["B00"], found["S00"]) == pytest.approx((each, 0.8 / (40 - count)))
    assert weights(securities, IN_2025)["B00"] == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("facts", "is_british"),
    [
        ({"main_country": "GB", "main_country_share": 0.7501}, True),
        ({"main_country": "GB", "main_country_share": 0.75}, False),
        ({"main_country": "GB", "mic": "XNYS"}, False),
        ({"main_country": "DE", "mic": "XLON"}, False),
        ({"main_country": "US", "mic": "XLON"}, True),
    ],
)
def test_2_12_country_classification(facts, is_british):
    securities = crowd(8, GOOD | BRITISH, "B") | crowd(31, GOOD) | {"X": GOOD | facts}
    assert weights(securities, IN_2024)["X"] == pytest.approx(0.2 / 9 if is_british else 0.025)


@pytest.mark.parametrize(("volume", "weight"), [(500_000, 0.025), (499_000, 0.02495), (100_000, 0.005)])
def test_8_2_the_liquidity_cap_wins_over_the_floor(volume, weight):
    assert x(IN_2024, {"volume": volume}).weight == pytest.approx(weight)
    assert x(IN_2025, {"volume": volume}).weight == pytest.approx(0.025)
