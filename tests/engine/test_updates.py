"""Share counts and free floats between reviews. See `pair` for the market: A has 200m shares, half of them afloat."""

import pytest

from indices.engine.treatments.updates import update_dates, updates_for
from tests.engine.pair import GBS, GPR_2024, GPR_2025, IEIF, MILLION, REITSMARKET, Pair, act, fact


def held(pair, *days, security="A"):
    return [pair.shares(day)[security] for day in days]


def counted(day, millions, security="A"):
    return fact(day, security, shares=millions * MILLION)


def rebalance(day, fixing, millions=1):
    return [{"date": day, "fixing_date": fixing, "id": each, "shares": millions * MILLION} for each in "AB"]


@pytest.mark.parametrize(
    ("family", "known", "last_old"),
    [(GPR_2024, 2, 2), (GPR_2024, 4.5, 5), (GPR_2025, 2, 4), (GPR_2025, 3, 9)],
    ids=["as it occurs", "on a Saturday", "two days before Friday", "one day before Friday"],
)
def test_a_share_count_takes_effect_after_the_close_on_its_timetable(family, known, last_old):
    pair = Pair(family, facts=[counted(known, 220)], closes={"A": {last_old + 1: 11}})
    assert held(pair, last_old, last_old + 1, 15) == [1, 1.1, 1.1]
    assert pair.net(last_old + 1) == pytest.approx(100 * (1.1 * 11 + 10) / 21)


@pytest.mark.parametrize("family", [GPR_2024, GPR_2025])
@pytest.mark.parametrize(("known", "august"), [(19, 1.2), (20, 1)], ids=["14 days before", "11 days before"])
def test_a_free_float_takes_effect_after_the_third_friday(family, known, august):
    pair = Pair(family, facts=[fact(known, free_float=0.6)], days=30)
    assert held(pair, 29, 30) == [1, august]
    assert pair.net(30) == pytest.approx(100)


@pytest.mark.parametrize("family", [REITSMARKET, GBS, IEIF])
def test_the_other_families_wait_for_the_review(family):
    entered = act(3, "shares", amount=300 * MILLION), act(3, "seasoned_offering", ratio=0.1)
    assert held(Pair(family, *entered, facts=[counted(1, 220), fact(1, free_float=0.6)]), 15) == [1]


@pytest.mark.parametrize("family", [GPR_2024, GPR_2025])
@pytest.mark.parametrize("split", [2, 3, 4, 5])
def test_a_count_from_before_a_split_is_scaled(family, split):
    pair = Pair(family, act(split, "split", ratio=2), facts=[counted(1, 220)], closes={"A": {split: 5}})
    assert held(pair, 5, 15) == [2.2, 2.2]


ACTIONS = {
    "split": (act(2, "split", ratio=2), 400, 2),
    "rights": (act(2, "rights", ratio=0.25, price=5, underwritten=True), 250, 1.25),
    "tender": (act(2, "tender", ratio=0.2, price=14), 160, 0.8),
    "merger": (act(2, "merger", "B", ratio=1, other_id="A"), 400, 2),
}


@pytest.mark.parametrize("family", [GPR_2024, GPR_2025])
@pytest.mark.parametrize("kind", ACTIONS)
def test_an_action_counts_once_however_late_the_vendor_reports_it(family, kind):
    action, millions, holding = ACTIONS[kind]
    stale = [counted(day, 200) for day in (1, 2, 5)]
    pair = Pair(family, action, facts=[*stale, counted(7, millions), counted(12, millions * 1.5)])
    assert held(pair, 3, 5, 7, 10, 15) == [holding] * 4 + [round(holding * 1.5, 9)]


def test_an_offering_is_not_undone_by_the_count_of_the_day_before():
    pair = Pair(GPR_2024, act(2, "seasoned_offering", ratio=0.1), facts=[counted(1, 200), counted(4, 220)])
    assert held(pair, 1, 2, 3, 15) == [1, 1.1, 1.1, 1.1]


@pytest.mark.parametrize(
    ("terms", "last_old"),
    [
        ({"underwritten": True}, 2),
        ({"underwritten": False, "first_trading": 7}, 7),
        ({"first_trading": 7}, 7),
        ({}, 11),
    ],
    ids=["underwritten", "not underwritten", "in doubt", "only reported"],
)
def test_new_shares_of_a_rights_issue_by_gpr_5_16(terms, last_old):
    rights = act(2, "rights", ratio=0.25, price=5, **terms)
    pair = Pair(GPR_2024, rights, closes={"A": {2: 9}}, facts=[counted(11, 250)])
    assert held(pair, last_old, last_old + 1, 15) == [1, 1.25, 1.25]
    assert pair.net(15) == pytest.approx(100)


def test_new_shares_that_were_reported_early_do_not_come_twice():
    pair = Pair(GPR_2024, act(2, "rights", ratio=0.25, price=5, first_trading=7), facts=[counted(4, 250)])
    assert held(pair, 5, 15) == [1.25, 1.25]


@pytest.mark.parametrize(
    ("family", "price", "holding"), [(GPR_2025, 9.99, 1.25), (GPR_2025, 10, 1), (GPR_2024, 10, 1.25)]
)
def test_worthless_rights_bring_shares_only_by_gpr_5_16(family, price, holding):
    assert held(Pair(family, act(2, "rights", ratio=0.25, price=price, underwritten=True)), 5) == [holding]


@pytest.mark.parametrize(("family", "last_old"), [(GPR_2024, None), (GPR_2025, 14)])
def test_a_count_after_the_fixing_reaches_the_new_composition(family, last_old):
    pair = Pair(family, facts=[counted(8, 220)], rebalance=rebalance(9, fixing=7, millions=2))
    assert held(pair, 10, 15) == [2 if last_old else 2.2, 2.2]


@pytest.mark.parametrize("family", [GPR_2024, GPR_2025])
def test_a_count_up_to_the_fixing_is_in_the_new_composition_already(family):
    facts = [counted(7, 220), fact(1, free_float=0.6)]
    assert held(Pair(family, facts=facts, rebalance=rebalance(9, fixing=7, millions=2)), 10, 15) == [2, 2]


@pytest.mark.parametrize("family", [GPR_2024, GPR_2025])
def test_a_count_and_then_a_split_between_fixing_and_rebalance(family):
    pair = Pair(family, act(9, "split", ratio=2), facts=[counted(7, 220)], rebalance=rebalance(9, fixing=6))
    assert held(pair, 10, 15) == [2.2, 2.2]


def test_on_a_live_day_an_update_that_needs_notice_takes_a_decision():
    facts, entered = [counted(1, 220)], act(3, "shares", amount=999 * MILLION)
    undecided = Pair(GPR_2025, entered, facts=facts, live_from=1)
    assert held(undecided, 15) == [1]
    (dates,) = update_dates(undecided.market, undecided.day(1), undecided.day(4))
    (update,) = updates_for(undecided.market, dates, undecided.result.state.baskets["main"])
    assert (dates.cut_off, update.ex_date, update.amount) == (undecided.day(2), undecided.day(4.5), 220 * MILLION)
    decided = act(4.5, "shares", amount=update.amount, announced=2, original_date=1)
    assert held(Pair(GPR_2025, facts=facts, live_from=1, decided=[decided]), 4, 5) == [1, 1.1]
    assert held(Pair(GPR_2024, facts=facts, live_from=1), 1, 2) == [1, 1.1]  # 5.12 asks for no notice


def test_an_entered_figure_counts_from_its_ex_date_and_older_facts_do_not_undo_it():
    entered = act(2, "shares", amount=220 * MILLION), act(3, "free_float", "B", ratio=0.25)
    pair = Pair(GPR_2025, *entered, facts=[counted(6, 200)], days=30)
    assert (held(pair, 1, 2, 30), held(pair, 2, 3, 30, security="B")) == ([1, 1.1, 1.1], [1, 0.5, 0.5])
