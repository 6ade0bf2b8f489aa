"""The general parts of a rulebook: limits, weights, measures and kinds of review. Figures are worked out by hand."""

from datetime import date

import pytest

from indices.engine.errors import Refusal
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook
from indices.engine.rules.schedule import review_dates
from tests.engine.small import DAYS, HEAD, SCHEDULE, held, index, run
from tests.reviews.world import dates, market, review

DAY = date(2025, 3, 14)


def rules(basket, weighting='method = "market_cap"', months="months = [3]"):
    table = f'[[basket]]\nname = "main"\nselection = "screened"\nweighting = {{ {weighting} }}\n{basket}\n'
    return f"[schedule]\n{months}\n{SCHEDULE}{table}{index('X')}"


def family(*parts):
    return Family([parse_rulebook(HEAD + rules(*parts))])


def weights(weighting, securities):
    if isinstance(securities, list):
        securities = {f"S{number:02}": {"shares": float(size)} for number, size in enumerate(securities)}
    found = review(family("", weighting), securities, dates(*[str(DAY)] * 3))
    return (100 * found.weighted.weights).tolist()


BY_VALUE = 'method = "market_cap", '
LARGE = BY_VALUE + "large_weights = { above = 0.048, trigger = 0.5, target = 0.45 }"
LARGEST = BY_VALUE + "largest = { count = 3, at_most = 0.72 }"
TRIGGERED = BY_VALUE + "cap = { at_most = 0.23, trigger = 0.24 }"


@pytest.mark.parametrize(
    ("weighting", "sizes", "expected"),
    [
        (LARGE, [20, 18, 16, *[2] * 23], [16.667, 15, 13.333, *[2.3913] * 23]),
        (LARGE, [20, 16, 14, *[2] * 25], [20, 16, 14, *[2] * 25]),  # the trigger is not passed
        (LARGE, [30, 30, 4, *[2] * 18], [22.5, 22.5, 4.8, *[50.2 / 18] * 18]),  # the third does not become large
        (LARGE, [30, 25, 5, 4, *[2] * 18], [22.5, 18.75, 3.75, 4.8, *[50.2 / 18] * 18]),  # the fourth passes the third
        (LARGEST + ", cap = { at_most = 0.33 }", [40, 25, 15, 10, 10], [30.592, 25.880, 15.528, 14, 14]),
        (LARGEST, [50, 30, 8, 6, 6], [36.25, 21.75, 14, 14, 14]),  # the third rises, so that no other passes it
        (LARGEST, [40, 25, 15, 14, 3, 3], [36, 22.5, 13.5, 13.5, 7.25, 7.25]),
        (TRIGGERED, [24, 19, 19, 19, 19], [24, 19, 19, 19, 19]),
        (TRIGGERED, [28, 18, 18, 18, 18], [23, *[19.25] * 4]),
    ],
)
def test_limits_with_a_trigger(weighting, sizes, expected):
    assert weights(weighting, sizes) == pytest.approx(expected, abs=5e-4)


def test_limits_that_cannot_be_met_are_named():
    with pytest.raises(Refusal, match="the cap of 72% on the 3 largest, the other 1 cannot hold the rest"):
        weights(LARGEST, [40, 30, 20, 10])


def test_a_cap_on_an_issuer_keeps_its_lines_in_proportion():
    lines = {"A1": {"shares": 25.0, "issuer": "a"}, "A2": {"shares": 15.0, "issuer": "a"}}
    lines |= {name: {"shares": 15.0} for name in "BCDE"}
    found = weights(BY_VALUE + 'limits_per = "issuer", cap = { at_most = 0.225 }', lines)
    assert found == pytest.approx([14.0625, 8.4375, *[19.375] * 4])


def test_weights_follow_any_measure_and_are_then_capped():
    yields = {name: {"income": each} for name, each in zip("ABC", (0.04, 0.06, 0.10), strict=True)}
    assert weights('method = "measure", by = "income"', yields) == pytest.approx([20, 30, 50])
    assert weights('method = "measure", by = "income", cap = { at_most = 0.4 }', yields) == pytest.approx([24, 36, 40])
    with pytest.raises(Refusal, match="income of D is missing"):
        weights('method = "measure", by = "income"', yields | {"D": {}})


def measured(measures, securities, **tables):
    world = market(family(f"[basket.measures]\n{measures}"), securities, DAY, **tables)
    return CrossSection(world, world.family.in_force(DAY), "main", DAY, ()).numbers("m").tolist()


SIZES = {
    name: {"size": size, "land": land}
    for name, size, land in zip("ABCD", (10.0, 50.0, 30.0, 10.0), "xxyy", strict=True)
}


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ('kind = "product", of = ["size", "size"]', [100, 2500, 900, 100]),
        ('kind = "share_of_universe", of = "size", within = "land"', [1 / 6, 5 / 6, 0.75, 0.25]),
        ('kind = "coverage", of = "size"', [0.9, 0.5, 0.8, 1.0]),
        ('kind = "coverage", of = "size", counts_itself = false', [0.8, 0, 0.5, 0.9]),
        ('kind = "coverage", of = "size", within = "land"', [1, 5 / 6, 0.75, 1]),
    ],
)
def test_measures_of_facts(measure, expected):
    assert measured(f"m = {{ {measure} }}", SIZES) == pytest.approx(expected)


def test_a_ratio_over_zero_is_missing():
    found = measured('m = { kind = "ratio", of = ["a", "b"] }', {"A": {"a": 3.0, "b": 4.0}, "B": {"a": 3.0, "b": 0.0}})
    assert found == pytest.approx([0.75, float("nan")], nan_ok=True)


def test_the_yield_counts_a_year_of_ordinary_dividends_in_todays_shares_and_currency():
    def paid(day, kind="dividend", **terms):
        return {"ex_date": date.fromisoformat(day), "id": "A", "type": kind, **terms}

    actions = [
        paid("2024-03-14", amount=9.0),  # a year ago to the day
        paid("2024-06-03", amount=2.0),
        paid("2024-06-03", "split", ratio=2.0),
        paid("2024-09-02", "special_dividend", amount=3.0),
        paid("2024-12-02", amount=1.0, currency="USD"),
        paid("2024-12-09", "dividend_change", amount=0.25, original_date=date(2024, 6, 3)),
    ]
    found = measured('m = { kind = "dividend_yield" }', {"A": {"close": 20.0}, "B": {}}, actions=actions)
    assert found == pytest.approx([(2.25 / 2 + 0.5) / 20, 0])


def test_a_median_volume_must_reach_a_share_of_the_shares_in_ten_of_twelve_months():
    measures = """
        median = { kind = "median_volume", months = 1 }
        velocity = { kind = "ratio", of = ["median", "shares"] }
        m = { kind = "months_passed", months = 12, when = { fact = "velocity", at_least = 0.0005 } }
    """
    securities = {name: {"shares": 1e6, "volume": 500.0} for name in "AB"}
    # Two quiet days outvote the month's one usual day, and one busy day does not outvote them.
    quiet = [(month, day, 499.0) for month in (1, 2, 3) for day in (6, 7, 8)] + [(1, 9, 1e9)]
    prices = [
        {"date": date(2025, month, day), "id": "B", "close": 1.0, "volume": volume} for month, day, volume in quiet
    ]
    assert measured(measures, securities, prices=prices) == [12, 9]
    assert family(f"[basket.measures]\n{measures}").versions[0].baskets[0].lookback_months == 12


def test_a_missing_rate_stops_a_review_only_if_a_candidate_needs_it():
    basket = """
        universe = [{ fact = "listed", equals = true }]
        screen = [{ fact = "yield", at_least = 0 }]
        measures.yield = { kind = "dividend_yield" }
    """
    paid = [{"ex_date": date(2025, 1, 6), "id": "B", "type": "dividend", "amount": 1.0, "currency": "NOK"}]

    def selected(listed):
        securities = {"A": {"listed": True}, "B": {"listed": listed}}
        return review(family(basket, 'method = "equal"'), securities, dates(*[str(DAY)] * 3), actions=paid).ids

    assert selected(False) == ["A"]
    with pytest.raises(Refusal, match=r"no exchange rate for NOK .* a screen for B"):
        selected(True)


def test_a_count_of_months_needs_each_months_rate_and_is_missing_without_any_figure():
    basket = """
        screen = [{ fact = "months", at_most = 2 }]
        measures.size = { kind = "market_cap", currency = "EUR" }
        measures.months = { kind = "months_passed", months = 2, when = { fact = "size", above = 0 } }
    """
    text, securities = rules(basket, 'method = "equal"'), {"A": {"shares": 1.0, "currency": "USD"}, "B": {}}
    text = text.replace("2025-03-03", "2025-04-07")

    def selected(first_rate):
        fx = [{"date": first_rate, "currency": "USD", "per_eur": 1.1, "source": "close"}]
        return run(text, securities, {}, date(2025, 4, 7), fx=fx).reviews[0].ids

    assert selected(DAYS[0]) == ["A"]
    with pytest.raises(Refusal, match="no exchange rate for USD on or before 2025-03-07"):
        selected(date(2025, 4, 1))


def test_a_review_that_only_reweights_drops_a_spun_off_company_without_a_price():
    spin_off = [{"ex_date": DAYS[2], "id": "A", "type": "spin_off", "other_id": "K", "ratio": 1.0, "price": 0.0}]
    text = rules("", 'method = "equal"', "months = [9]\nreweight_months = [3]")
    result = run(text, {"A": {}, "K": {}}, {"K": {DAYS[0]: None}}, DAY, actions=spin_off)
    assert [line.reason for line in result.reviews[1].lines][1] == "Leaves: it has no price."


def test_one_month_selects_another_only_reweights_and_a_screen_applies_in_its_own():
    screens = 'screen = [{ fact = "score", above = 0 }, { fact = "liquid", above = 0, in_months = [6] }]'
    text = rules(screens, 'method = "equal"', "months = [5, 6]\nreweight_months = [4]")
    securities = {name: {"score": 1.0, "liquid": 1.0} for name in "ABC"}
    facts = [{"date": DAYS[1], "id": "B", "score": 0.0}, {"date": DAYS[1], "id": "C", "liquid": 0.0}]
    result = run(text, securities, {"A": {DAYS[1]: 200}}, DAYS[-1], facts=facts)
    assert [held(result, "X", date(2025, month, 28 - (month == 6))) for month in (4, 5, 6)] == [
        [*"ABC"],
        [*"AC"],
        ["A"],
    ]
    assert result.rebalances[1].weights.tolist() == pytest.approx([1 / 3] * 3)
    assert result.reviews[1].lines[1].reason == "Stays: this review only sets new weights."


def test_each_basket_follows_its_own_schedule():
    other = '[[basket]]\nname = "other"\nselection = "screened"\nweighting = { method = "equal" }\n'
    text = rules("").replace("[[index]]", '[[index]]\nbasket = "main"')
    text += f"{other}[basket.schedule]\nmonths = [4]\n{SCHEDULE}{index('Y', basket='other')}"
    result = run(text, {"A": {"shares": 1.0}}, {}, DAYS[-1])
    assert [(each.basket, each.dates.effective) for each in result.reviews[2:]] == [
        ("main", DAY),
        ("other", date(2025, 4, 11)),
    ]
    both = Family([parse_rulebook(HEAD + text)])
    assert [
        each.effective for each in review_dates(both, market(both, {"A": {}}, DAY).calendars, DAYS[0], DAYS[-1])
    ] == [DAY, date(2025, 4, 11)]
