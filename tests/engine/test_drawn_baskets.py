"""Baskets that are drawn from another, with weights of their own. Expected values are worked out by hand."""

from datetime import date

import pytest

from indices.engine.calculation import calculate
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import parse_rulebook
from tests.engine.small import DAYS, HEAD, SCHEDULE, SUPPLIED, day_by_day, held, index, level, run, small_market

_, TUE, WED, THU, *_ = DAYS
SCORED = {name: {"score": float(score)} for name, score in zip("ABCD", (4, 3, 2, 1), strict=True)}
EQUAL = 'selection = "screened"\nweighting = { method = "equal" }\n'
BEST_TWO = 'selection = "ranked"\nranking = { count = 2, by = "score" }\nweighting = { method = "equal" }\n'
SCREENED = f'[[basket]]\nname = "main"\n{EQUAL}screen = [{{ fact = "size", above = 0 }}]\n'
SIZED = {name: facts | {"size": float(name != "A")} for name, facts in SCORED.items()}


def rules(own, parent=SUPPLIED):
    """Unless a basket has its own schedule, it selects on 12 March and takes effect on the 14th."""
    drawn = f'[[basket]]\nname = "drawn"\nparent = "main"\n{own}'
    return f"[schedule]\nmonths = [3]\n{SCHEDULE}{parent}{drawn}{index('W', basket='main')}{index('X', basket='drawn')}"


def supplied(*compositions):
    return [{"date": day, "id": each, "shares": 1, "basket": "main"} for day, ids in compositions for each in ids]


def test_it_selects_within_its_parent_and_loses_what_that_loses():
    text = rules(EQUAL + 'screen = [{ fact = "id", none_of = ["B"] }]\n')
    closes = {"A": {TUE: 120, THU: 132}, "C": {THU: 50}, "D": {DAYS[10]: 110}}
    result = run(text, SCORED, closes, DAYS[10], compositions=supplied((DAYS[0], "ABC"), (WED, "ABD")))
    assert [held(result, "X", day) for day in (WED, THU, DAYS[10])] == [["A", "C"], ["A"], ["A", "D"]]
    assert [level(result, "X", day) for day in (TUE, THU, DAYS[10])] == pytest.approx([1100, 1210, 1210 * 1.05])
    assert "not in the parent basket, main" in result.reviews[0].lines[3].reason


def test_it_does_not_foresee_what_its_parent_loses_after_the_selection_day():
    bought = [{"ex_date": date(2025, 3, 13), "id": "A", "type": "takeover", "amount": 100}]
    result = run(rules(BEST_TWO), SCORED, {}, DAYS[10], compositions=supplied((DAYS[0], "ABC")), actions=bought)
    assert held(result, "X", DAYS[10]) == ["B"]


@pytest.mark.parametrize(
    ("selection", "effective", "expected"),
    [(8, 10, ["A", "B"]), (8, 12, ["A", "B"]), (7, 10, ["B", "C"]), (7, 12, ["B", "C"]), (8, 9, ["B", "C"])],
)
def test_it_takes_its_parents_review_only_if_that_selects_and_takes_effect_no_later(selection, effective, expected):
    """The parent selects A on the month's 8th weekday, and takes it on the 10th."""
    days = f"selection.nth = {selection}, fixing.nth = {selection}, effective.nth = {effective}"
    text = rules(f"{BEST_TWO}schedule = {{ months = [3], {days} }}\n", SCREENED)
    market = small_market(text, SIZED, {}, DAYS[12], facts=[{"date": TUE, "id": "A", "size": 1.0}])
    state = calculate(market).state
    assert (sorted(state.baskets["drawn"].shares), state) == (expected, day_by_day(market))


def test_a_share_of_the_universe_that_sets_weights_counts_only_the_parents_constituents():
    """Each country gets a half. B and C share Germany's 3 to 2, since D is not in the parent."""
    own = """selection = "screened"
    measures.part = { kind = "share_of_universe", of = "score", within = "country" }
    weighting = { method = "measure", by = "part" }
    """
    securities = SCORED | {name: SCORED[name] | {"country": "DE"} for name in "BCD"}
    result = run(rules(own), securities, {}, TUE, compositions=supplied((DAYS[0], "ABC")))
    assert result.reviews[0].weighted.weights.tolist() == pytest.approx([0.5, 0.3, 0.2])


def test_it_takes_no_acquirer_that_its_parent_turns_away():
    bought = [{"ex_date": TUE, "id": "B", "type": "takeover", "other_id": "A", "ratio": 1}]
    result = run(f"tested_after_merger = true\n{rules(EQUAL, SCREENED)}", SIZED, {"A": {TUE: 130}}, TUE, actions=bought)
    assert (held(result, "X", TUE), level(result, "X", TUE)) == (["C", "D"], pytest.approx(1000))


def test_it_takes_an_acquirer_that_its_parent_holds_though_that_could_no_longer_join():
    bought = [{"ex_date": WED, "id": "B", "type": "takeover", "other_id": "D", "ratio": 1}]
    text, shrunk = f"tested_after_merger = true\n{rules(BEST_TWO, SCREENED)}", [{"date": TUE, "id": "D", "size": 0.0}]
    market = small_market(text, SIZED, {}, WED, actions=bought, facts=shrunk)
    state = calculate(market).state
    assert (sorted(state.baskets["drawn"].shares), state) == (["C", "D"], day_by_day(market))


def test_it_may_not_take_newcomers_of_its_own_between_reviews():
    with pytest.raises(Refusal, match="takes newcomers only at its reviews"):
        parse_rulebook(HEAD + rules(EQUAL.replace("equal", "market_cap") + "early_inclusion = {}\n"))


def test_one_that_its_parent_would_empty_stops_the_calculation_with_that_cause():
    with pytest.raises(Refusal, match="drawn would be empty after the close of 2025-03-05, since its parent"):
        run(rules(BEST_TWO), SCORED, {}, THU, compositions=supplied((DAYS[0], "ABC"), (WED, "CD")))


# D is large but outside the parent. So K, with 2, has over a tenth of the universe, and not a fiftieth of it.
PARTS = {name: {"size": size} for name, size in zip("ABDK", (5.0, 5.0, 100.0, 2.0), strict=True)}
PART = 'measures.part = { kind = "share_of_universe", of = "size" }\n'
A_TENTH = f'{EQUAL}{PART}screen = [{{ fact = "part", above = 0.1 }}]\n'


def held_after(text, day, closes, *actions, securities=PARTS, parent="AB"):
    market = small_market(text, securities, closes, day, compositions=supplied((DAYS[0], parent)), actions=[*actions])
    state = calculate(market).state
    assert state == day_by_day(market)
    return "".join(sorted(state.baskets["drawn"].shares))


@pytest.mark.parametrize("tested", ["child", "both", "both_in_advance"])
@pytest.mark.parametrize(("ex_date", "day"), [(TUE, WED), (DAYS[8], DAYS[10])])
def test_a_spin_off_is_tested_by_its_share_of_the_parents_constituents(tested, ex_date, day):
    """The later day lies between the fixing and the effective day of the review."""
    text = f'tested_after_spin_off = "{tested}"\ncoming_composition = "maintained"\n{rules(A_TENTH)}'
    spin_off = {"ex_date": ex_date, "id": "A", "type": "spin_off", "other_id": "K", "ratio": 1, "price": 20}
    closes = {"A": {ex_date: 80}, "K": {DAYS[0]: None, ex_date: 20}}
    assert held_after(text, day, closes, spin_off) == "ABK"


def test_an_acquirer_is_tested_by_its_share_of_the_parents_constituents():
    bought = {"ex_date": TUE, "id": "B", "type": "takeover", "other_id": "K", "ratio": 1}
    assert held_after(f"tested_after_merger = true\n{rules(A_TENTH)}", WED, {}, bought) == "AK"


def test_a_sub_index_goes_by_shares_of_the_parents_constituents():
    large = '[[sub_index]]\nparent = "X"\ncode = "LARGE"\nwhere = { fact = "part", above = 0.2 }\n'
    result = run(rules(EQUAL + PART) + large, PARTS, {}, TUE, compositions=supplied((DAYS[0], "ABK")))
    assert held(result, "LARGE", TUE) == ["A", "B"]
