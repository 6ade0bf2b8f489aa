"""A is suspended on day 2. Three months later is day 68. See `pair` for the market."""

from datetime import date

import pytest

from indices.engine.market.suspensions import open_suspensions
from portal.reports.warnings import warnings_of
from tests.engine.pair import FAMILIES, GBS, GPR_2024, GPR_2025, IEIF, REITSMARKET, Pair, act

LIMIT = 68


def suspended(family, *actions, price=None, days=LIMIT + 1, **others):
    return Pair(family, act(2, "suspension", price=price), *actions, closes={"A": {2: None}}, days=days, **others)


@pytest.mark.parametrize("family", FAMILIES)
def test_it_keeps_its_last_price_for_three_months_and_then_leaves(family):
    pair = suspended(family)
    assert pair.day(LIMIT) == pair.day(2).replace(month=10)
    assert (pair.net(LIMIT - 1), pair.shares(LIMIT - 1)) == (pytest.approx(100), {"A": 1, "B": 1})
    assert (pair.net(LIMIT), pair.shares(LIMIT)) == (pytest.approx(100 if family == IEIF else 50), {"B": 1})


@pytest.mark.parametrize(("resumed", "stays"), [(LIMIT, True), (LIMIT + 1, False)])
def test_a_resumption_within_three_months_keeps_it(resumed, stays):
    pair = suspended(GPR_2024, act(resumed, "resumption"))
    assert ("A" in pair.shares(LIMIT + 1)) is stays
    assert ("A" in pair.market.ended(pair.day(LIMIT))) is not stays
    assert "A" not in pair.market.ended(pair.day(LIMIT + 1))


def test_the_months_must_be_consecutive_and_a_repeated_notice_does_not_restart_them():
    assert "A" in suspended(GPR_2024, act(9, "resumption"), act(10, "suspension")).shares(LIMIT + 1)
    assert "A" not in suspended(GPR_2024, act(10, "suspension")).shares(LIMIT)


@pytest.mark.parametrize(("family", "level"), [(REITSMARKET, 70), (IEIF, 70), (GPR_2025, 50)])
def test_staff_set_the_price_only_where_the_rulebook_lets_them(family, level):
    assert suspended(family, price=4).net(LIMIT) == pytest.approx(level)


def test_on_a_live_day_another_price_takes_a_decision():
    assert suspended(REITSMARKET, price=4, live_from=60).net(LIMIT) == pytest.approx(50)
    early = suspended(REITSMARKET, live_from=60, decided=[act(65, "removal", price=4)])
    assert [early.net(day) for day in (64, 65, LIMIT)] == pytest.approx([100, 70, 70])
    assert "A" in early.market.ended(early.day(LIMIT))  # no review takes it back while it is suspended


def test_a_target_that_is_frozen_is_not_written_off():
    pair = suspended(GBS, act(60, "takeover", amount=12))
    assert (pair.net(LIMIT), pair.shares(LIMIT)) == (pytest.approx(100), {"A": 1, "B": 1})


def test_a_bankruptcy_takes_the_loss_on_the_filing_date():
    pair = suspended(GPR_2024, act(5, "bankruptcy"), days=5)
    assert [pair.net(4), pair.net(5)] == pytest.approx([100, 50])


def test_it_is_flagged_from_its_first_day_until_it_is_over():
    pair = suspended(GPR_2025, act(5, "suspension", "B"), act(7, "resumption", "B"))
    flagged = {day: [each.id for each in open_suspensions(pair.market, pair.day(day))] for day in (1, 2, 6, 7, 67, 68)}
    assert flagged == {1: [], 2: ["A"], 6: ["A", "B"], 7: ["A"], 67: ["A"], 68: []}
    assert warnings_of(pair.market, pair.result) == [
        "A left at 0 on 2025-10-09: no resumption followed its suspension of 2025-07-09.",
        "Warning for 2025-10-09: GPTMSREG would move by -50.0%, from 100.00 to 50.00.",
    ]


def test_a_limit_on_a_weekend_removes_it_on_monday_and_a_backtest_warns_of_members_alone():
    pair = Pair(GPR_2025, act(4, "suspension"), act(4, "suspension", "C"), days=5)
    assert open_suspensions(pair.market, pair.day(5))[0].removal_day == date(2025, 10, 13)
    assert warnings_of(pair.market, pair.result) == [
        "A has been suspended since 2025-07-11: unless it resumes by 2025-10-11, "
        "it leaves at zero when 2025-10-13 opens."
    ]
