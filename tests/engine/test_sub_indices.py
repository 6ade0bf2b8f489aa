"""Sub-indices. Expected values are worked out by hand."""

import json
from dataclasses import replace
from datetime import date
from math import fsum, prod

import pytest

from indices.daily.record import RunRecord
from indices.engine.calculation import calculate, next_opening
from indices.engine.errors import Refusal
from indices.engine.levels.journal import snapshots_on
from indices.engine.rules.rulebook import parse_rulebook
from indices.engine.state import State
from tests.engine.small import DAYS, HEAD, SCHEDULE, SUPPLIED, day_by_day, held, index, level, run, small_market
from tests.engine.worlds import world

BY_COUNTRY = '[[sub_index]]\nparent = "W"\ncode = "W"\nby = "country"\nvalues = ["FR", "DE"]\n'
COUNTRIES = SUPPLIED + index("W", "gross") + BY_COUNTRY
SECURITIES = {"A": {}, "B": {}, "C": {"country": "DE"}, "D": {"country": "DE"}}
SHARES = {"A": 3, "B": 1, "C": 6}
_, TUE, WED, THU, FRI, *_ = DAYS


def action(day, security, kind, **terms):
    return {"ex_date": day, "id": security, "type": kind, **terms}


def test_countries_weighted_by_their_opening_values_give_the_parents_return():
    closes = {"A": {TUE: 110}, "B": {TUE: 90}, "C": {TUE: 103}}
    result = run(COUNTRIES, SECURITIES, closes, TUE, shares=SHARES, actions=[action(TUE, "C", "dividend", amount=2)])
    assert level(result, "W-FR", TUE) == pytest.approx(1050)  # 330 + 90 on 400
    assert level(result, "W-DE", TUE) == pytest.approx(1050)  # 103 + 2 on 100
    assert level(result, "W", TUE) == pytest.approx(0.4 * 1050 + 0.6 * 1050)


def test_a_spun_off_company_stays_with_its_parent_until_it_has_traded():
    closes = {"A": {TUE: 80}, "D": {DAYS[0]: None, WED: 22, THU: 44}}
    spin_off = action(TUE, "A", "spin_off", ratio=1, other_id="D", price=20)
    result = run(COUNTRIES, SECURITIES, closes, THU, shares=SHARES, actions=[spin_off])
    assert [held(result, "W-FR", day) for day in (WED, THU)] == [["A", "B", "D"], ["A", "B"]]
    assert [level(result, "W-FR", day) for day in (TUE, WED, THU)] == pytest.approx([1000, 1015, 1015])
    assert level(result, "W-DE", THU) == pytest.approx(1000 * (600 + 132) / (600 + 66))


@pytest.mark.parametrize("leaves", ["open", "close"])
def test_a_takeover_across_countries_leaves_the_premium_with_the_target(leaves):
    """A's three shares each get 0.9 of C and 30 in cash, which is 120. At the close the cash earns nothing that day."""
    offer = action(TUE, "A", "takeover", other_id="C", ratio=0.9, amount=30)
    result = run(
        f'target_leaves = "{leaves}"\n{COUNTRIES}', SECURITIES, {"C": {WED: 110}}, WED, shares=SHARES, actions=[offer]
    )
    assert level(result, "W-FR", TUE) == pytest.approx(1150 if leaves == "open" else 1000 * (100 + 90) / (400 - 270))
    assert [level(result, "W-DE", day) for day in (TUE, WED)] == pytest.approx([1000, 1100])


def test_without_constituents_it_stands_still_and_goes_on_when_one_joins():
    later = [{"date": THU, "id": each, "shares": 1} for each in "AD"]
    actions = [action(TUE, "C", "dividend", amount=5), action(TUE, "C", "takeover", amount=120)]
    result = run(COUNTRIES, SECURITIES, {"D": {FRI: 150}}, FRI, shares=SHARES, actions=actions, compositions=later)
    assert [level(result, "W-DE", day) for day in (TUE, WED, THU, FRI)] == pytest.approx([1200, 1200, 1200, 1800])


def test_one_that_is_written_off_is_published_as_zero_and_the_family_goes_on():
    result = run(COUNTRIES, SECURITIES, {}, WED, shares=SHARES, actions=[action(TUE, "C", "bankruptcy")])
    assert {each.code: f"{each.published:f}" for each in result.levels()} == {
        "W": "400.00",
        "W-FR": "1000.00",
        "W-DE": "0.00",
    }


def test_a_new_fact_counts_from_the_composition_that_is_fixed_after_it():
    later = [
        {"date": day, "fixing_date": fixing, "id": each, "shares": 1}
        for each in "ABC"
        for day, fixing in ((THU, TUE), (FRI, FRI))
    ]
    moved = [{"date": WED, "id": "B", "country": "DE"}]
    result = run(COUNTRIES, SECURITIES, {}, DAYS[5], shares=SHARES, compositions=later, facts=moved)
    assert [held(result, "W-DE", day) for day in (FRI, DAYS[5])] == [["C"], ["B", "C"]]


def test_a_missing_fact_is_refused_and_an_undeclared_value_is_reported():
    with pytest.raises(Refusal, match="No constituent has the fact sektor"):
        run(COUNTRIES.replace('"country"', '"sektor"'), SECURITIES, {}, TUE, shares=SHARES)
    result = run(COUNTRIES.replace('"DE"', '"IT"'), SECURITIES, {}, TUE, shares=SHARES)
    assert "declared for the country DE" in result.warnings[0]
    assert "stand still until one joins: W-IT" in result.warnings[1]


def test_a_constituent_or_a_newcomer_without_the_fact_is_reported():
    securities = {"A": {"sector": "FR"}, "B": {}, "C": {"sector": "DE"}, "D": {}}
    bought = action(TUE, "C", "takeover", other_id="D", ratio=1)
    text = "tested_after_merger = true\n" + COUNTRIES.replace('"country"', '"sector"')
    warnings = run(text, securities, {}, TUE, shares=SHARES, actions=[bought]).warnings
    assert warnings == [
        f"These constituents have no sector, and are in no sub-index that needs it: {each}." for each in "BD"
    ]


def test_a_spun_off_company_stays_with_its_parent_through_a_rebalance_until_it_has_traded():
    """D has no price until its first close of 20, which makes up for A's fall and so must count in France."""
    closes = {"A": {WED: 80}, "D": {DAYS[0]: None, THU: 20}}
    later = [{"date": WED, "fixing_date": TUE, "id": each, "shares": 1} for each in "AC"]
    spin_off = action(WED, "A", "spin_off", ratio=1, other_id="D", price=0.0)
    text = f'coming_composition = "maintained"\n{COUNTRIES}'
    result = run(text, SECURITIES, closes, THU, shares={"A": 1, "C": 1}, actions=[spin_off], compositions=later)
    assert [level(result, code, THU) for code in ("W-FR", "W-DE")] == pytest.approx([1000, 1000])


def test_one_that_fails_its_test_and_comes_back_with_the_same_close_is_in_its_sub_index():
    screened = 'selection = "screened"\nscreen = [{ fact = "score", above = 0 }]\nweighting = { method = "equal" }'
    text = f"tested_after_merger = true\n[schedule]\nmonths = [9]\n{SCHEDULE}{COUNTRIES}"
    later = [{"date": TUE, "id": each, "shares": 1} for each in "ABC"]
    result = run(
        text.replace('selection = "supplied"', screened),
        SECURITIES | {"B": {"score": 0.0}},
        {},
        WED,
        shares=SHARES,
        actions=[action(TUE, "D", "takeover", other_id="B", ratio=1)],
        compositions=later,
    )
    assert [(each.cause, each.security) for each in result.adjustments] == [("ineligible", "B"), ("rebalance", "")]
    assert held(result, "W-FR", WED) == ["A", "B"]


def test_a_version_sorts_anew_if_it_changes_a_measure_of_the_filter_but_not_otherwise():
    region = 'measures.region = { kind = "lookup", of = "country", groups = { west = ["FR"], east = ["DE"] } }\n'
    text = SUPPLIED + region + index("W") + BY_COUNTRY.replace('"country"', '"region"').replace('"FR", "DE"', '"west"')
    moved = [{"date": TUE, "id": "B", "country": "DE"}]
    for old, new, expected in [
        ('["FR"], east = ["DE"]', '["FR", "DE"]', ["A", "B", "C"]),
        ('calendar = "weekdays"', 'calendar = "weekdays"\nfx_decimals = 4', ["A", "B"]),
    ]:
        result = run(text, SECURITIES, {}, THU, shares=SHARES, facts=moved, later=(THU, old, new))
        assert (held(result, "W-WEST", THU), level(result, "W-WEST", THU)) == (expected, pytest.approx(1000))


def test_the_history_of_a_sub_index_for_a_new_group_follows_the_version_that_launches_it():
    region = 'measures.region = { kind = "lookup", of = "country", groups = { west = ["FR"] } }\n'
    declared = '[[sub_index]]\nparent = "W"\ncode = "W"\nby = "region"\nvalues = ["west"]\n'
    launch = (region + declared).replace('["FR"]', '["FR"], east = ["DE"]').replace('["west"]', '["west", "east"]')
    text = index("W") + SUPPLIED + region + declared
    result = run(text, SECURITIES, {"C": {TUE: 110}}, THU, shares=SHARES, later=(THU, region + declared, launch))
    assert level(result, "W-EAST", TUE) == pytest.approx(1100)
    assert not [each for each in result.warnings if "is declared" in each]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('parent = "W"', 'parent = "X"', "the parent of W, 'X', is not"),
        ('values = ["FR", "DE"]', "", "by together with values"),
        ('"DE"', '"fr"', "'W-FR' is defined twice"),
        ('"DE"', '"--"', "cannot make a code"),
        ('by = "country"', 'by = "country"\nbase_date = 2025-01-01', "before that of its parent"),
    ],
)
def test_a_faulty_declaration_is_refused(old, new, words):
    with pytest.raises(Refusal, match=words):
        parse_rulebook(HEAD + COUNTRIES.replace(old, new))


def seeded(seed, **changes):
    """A market in which everything happens, with a sub-index for each quote currency, and one that takes everything."""
    currencies = ["EUR", "USD", "GBX", "GBP", "JPY"]
    declared = [{"parent": each, "code": each, "by": "currency", "values": currencies} for each in ("price", "net")]
    declared.append({"parent": "net", "code": "all", "where": {"fact": "id", "none_of": ["-"]}})
    versions = [each | {"sub_index": declared} | changes for each in world(seed).versions]
    return replace(world(seed), versions=versions).market()


@pytest.mark.parametrize("seed", range(100, 106))
def test_the_parts_add_up_to_the_parent_whatever_happens(seed):
    result = calculate(seeded(seed, divisor_decimals=None), snapshots_from=date.min)
    assert result.tracks["all"].levels == pytest.approx(result.tracks["net"].levels, rel=1e-12)
    baskets = {(each.code, each.day, each.basis): each for each in result.snapshots}
    for (code, day, basis), whole in baskets.items():
        worth = fsum(map(prod, zip(whole.shares, whole.prices, whole.fx, strict=True)))
        assert worth == pytest.approx(whole.level * whole.divisor, rel=1e-11, abs=1e-3)
        if code in ("price", "net") and basis == "open":
            parts = [each for key, each in baskets.items() if key[1:] == (day, basis) and key[0].startswith(f"{code}-")]
            assert sorted(security for each in parts for security in each.ids) == whole.ids
            closed = [each.divisor * baskets[each.code, day, "close"].level for each in parts]
            assert fsum(closed) == pytest.approx(whole.divisor * baskets[code, day, "close"].level, rel=1e-11)


@pytest.mark.parametrize("seed", range(100, 103))
def test_spans_single_days_openings_and_the_journal_agree_to_the_bit(seed):
    market = seeded(seed)
    daily, in_spans = calculate(market, snapshots_from=date.min), calculate(market, journal=True)
    assert (list(in_spans.levels()), in_spans.state) == (list(daily.levels()), daily.state)
    record, state = RunRecord.from_bytes(RunRecord.of(in_spans).to_bytes()), None
    for day in daily.tracks["net"].days:
        expected = sorted(each for each in daily.snapshots if each.day == day)
        assert sorted(snapshots_on(record.journal, market.data, day, record.levels)) == expected
        if state:
            assert sorted(next_opening(market, state).snapshots) == [each for each in expected if each.basis == "open"]
        state = State.from_json(json.loads(json.dumps(calculate(market, state, until=day).state.to_json())))
    assert state == daily.state


def german_levels(closes, *actions, shares=SHARES, dividends="close"):
    """Its levels from Tuesday to Friday, when an insolvent company stays, at zero on any day without a close."""
    words = 'dividends = "close"', f'dividends = "{dividends}"'
    head = HEAD.replace('insolvency = "zero"', 'insolvency = "hold"').replace(*words)
    market = small_market(COUNTRIES, SECURITIES, closes, FRI, shares=shares, actions=[*actions], head=head)
    result = calculate(market)
    assert result.state == day_by_day(market)
    return [round(level(result, "W-DE", day), 6) for day in (TUE, WED, THU, FRI)]


def test_a_dividend_counts_on_a_day_that_leaves_nothing_to_reinvest_it_in():
    """2 on 100 is 20 points. They stand still, and are invested at the next close, of 10."""
    paid, failed = action(TUE, "C", "dividend", amount=2), action(TUE, "C", "bankruptcy")
    assert german_levels({"C": {TUE: None}}, paid, failed) == [20, 20, 20, 20]
    assert german_levels({"C": {TUE: None, THU: 10, FRI: 11}}, paid, failed) == [20, 20, 20, 22]
    later = action(WED, "C", "dividend", amount=2)
    assert german_levels({"C": {TUE: 50, WED: None, THU: 10, FRI: 11}}, failed, later) == [500, 20, 20, 22]


@pytest.mark.parametrize("dividends", ["open", "close"])
def test_a_rise_in_a_past_dividend_counts_though_the_company_is_worth_nothing(dividends):
    """After the dividend of 2, shares at 98 stand for 1000 points. A further 0.98 is 10 of them."""
    paid, failed = action(TUE, "C", "dividend", amount=2), action(WED, "C", "bankruptcy")
    raised = action(THU, "C", "dividend_change", amount=0.98, original_date=TUE)
    assert german_levels({"C": {TUE: 98, WED: None}}, paid, failed, raised, dividends=dividends) == [1000, 0, 10, 10]


def test_one_that_keeps_only_a_worthless_company_stands_still_with_what_the_others_brought():
    events = action(TUE, "C", "bankruptcy"), action(WED, "D", "takeover", amount=110)
    assert german_levels({"C": {TUE: None}}, *events, shares=SHARES | {"D": 6}) == [500, 550, 550, 550]
