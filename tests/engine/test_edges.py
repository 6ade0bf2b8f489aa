"""Thresholds met exactly, and settings that no shipped rulebook has. See `pair` for the market of most of them."""

from decimal import Decimal

import numpy as np
import pytest

from indices.engine.rounding import half_up, rounded_array
from indices.engine.treatments.updates import update_dates, updates_for
from tests.cases.running import backtest, written
from tests.engine.pair import GPR_2024, IEIF, INELIGIBLE, MILLION, REITSMARKET, Pair, act, fact
from tests.engine.test_suspensions import LIMIT, suspended


@pytest.mark.parametrize(("offered", "shares"), [(12, 1), (12.01, 0.75)])
def test_a_tender_counts_only_above_a_premium_of_five_percent(offered, shares):
    """Reitsmarket 7.9. A quarter of the shares at 12 against a close of 10 is a premium of exactly 5%."""
    assert Pair(REITSMARKET, act(3, "tender", ratio=0.25, price=offered), days=3).shares(3)["A"] == shares


def test_an_acquirer_that_is_a_constituent_need_not_pass_the_screens():
    """Three equal constituents. The offer for A is worth 12, so the basket goes from 30 to 32."""
    third = [{"date": 0, "id": "C", "shares": MILLION}]
    pair = Pair(IEIF, act(2, "merger", ratio=1.2, other_id="C"), c=INELIGIBLE, rebalance=third, days=2)
    assert (pair.price(2), pair.shares(2)) == (pytest.approx(100 * 32 / 30), {"B": 1, "C": 2.2})


def test_a_decision_removes_a_target_whose_free_float_would_keep_it():
    offer = act(2, "acquisition", amount=10, remaining_float=0.3)
    assert Pair(GPR_2024, offer, decided=[offer | {"treatment": "remove"}], days=2).shares(2) == {"B": 1}


def test_shares_issued_for_a_target_are_no_news_when_they_are_reported():
    """Half a share of A for each of B's 200 million makes 300 million."""
    merger, count = act(2, "merger", "B", ratio=0.5, other_id="A"), fact(4, shares=300 * MILLION)
    assert Pair(GPR_2024, merger, facts=[count], days=6).shares(6) == {"A": 1.5}


def test_a_frozen_constituent_takes_no_new_share_count():
    frozen, count = act(2, "delisting", treatment="freeze"), fact(3, shares=300 * MILLION)
    pair = Pair(GPR_2024, decided=[frozen], facts=[count], days=6)
    (dates,) = update_dates(pair.market, pair.day(6), pair.day(6))
    assert pair.shares(6) == {"A": 1, "B": 1}
    assert updates_for(pair.market, dates, pair.result.state.baskets["main"]) == []  # so none is announced


@pytest.mark.parametrize(("live_from", "level"), [(LIMIT, 50), (LIMIT + 1, 70)])
def test_a_price_in_the_data_does_not_bind_a_removal_on_the_first_live_day(live_from, level):
    """A, half of the basket at 10, leaves at zero by the rule or at 4 by the data."""
    assert suspended(REITSMARKET, price=4, live_from=live_from).net(LIMIT) == pytest.approx(level)


def test_a_change_to_a_dividend_is_in_its_own_currency():
    """Four dollars cancel two euros, so the 1.5 after tax comes off a closing value of 18."""
    change = act(5, "dividend_change", amount=-4, currency="USD", original_date=2)
    pair = Pair(IEIF, act(2, "dividend", amount=2), change, closes={"A": {2: 8}}, days=5)
    assert pair.net(5) == pytest.approx(97.5 * 16.5 / 18)


def published(folder, closes_of_a, changes=None, **files):
    """By index and day of 2024. The basket starts on 6 March with five shares each of A and B, and B stays at 100."""
    closes = "".join(f"2024-{day},A,{close}\n2024-{day},B,100\n" for day, close in closes_of_a.items())
    files = {f"{kind}.csv": text for kind, text in (files | {"prices": "date,id,close\n" + closes}).items()}
    rows, _ = backtest(*written({"files": files, "changes": changes or {}}, folder))
    return {(row["index"], row["date"][5:]): row["published"] for row in rows}


def test_a_change_to_a_dividend_is_taxed_as_the_dividend_was(tmp_path):
    actions = (
        "ex_date,id,type,amount,original_date\n2024-03-07,A,dividend,10,\n2024-03-11,A,dividend_change,-10,2024-03-07\n"
    )
    taxes = "country,percent,from\nFR,25,2024-01-01\nFR,50,2024-03-08\n"
    levels = published(tmp_path, {"03-06": 100, "03-07": 90, "03-11": 90}, actions=actions, taxes=taxes)
    # 37.5 after tax: 950 / (962.5 / 1000), and then that × 950 / 987.5.
    assert (levels["NR", "03-07"], levels["NR", "03-11"]) == ("987.01", "949.53")


def test_a_suspension_lasts_as_many_months_as_the_rulebook_says(tmp_path):
    rule = {"[treatment]": "[treatment]\nsuspension = { months = 1 }"}
    actions = "ex_date,id,type\n2024-03-08,A,suspension\n"
    levels = published(tmp_path, {"03-06": 100, "04-08": 100}, rule, actions=actions)
    assert (levels["PR", "04-05"], levels["PR", "04-08"]) == ("1000.00", "500.00")


RISK_CONTROL = """[[index]]
code = "RC"
type = "risk_control"
underlying = "PR"
target = 0.1
windows = [2]
lag = 1
cash_rate = "CASH"
base_date = 2024-03-11
base_value = 1000
decimals = 2

[[basket]]"""


def test_risk_control_is_fully_invested_in_an_index_that_has_not_moved(tmp_path):
    rates = "date,name,percent\n2024-03-01,CASH,2\n"
    levels = published(tmp_path, {"03-06": 100, "03-12": 110}, {"[[basket]]": RISK_CONTROL}, rates=rates)
    assert levels["RC", "03-12"] == "1050.00"


@pytest.mark.parametrize(
    ("number", "expected"), [(1000.0049999999999, "1000.01"), (1000.00499999, "1000.00"), (1000.125, "1000.13")]
)
def test_a_level_that_misses_a_half_only_by_binary_noise_rounds_up(number, expected):
    assert half_up(number, 2) == Decimal(expected)


def test_closes_that_end_in_a_half_round_up_however_binary_holds_them():
    assert rounded_array(np.array([1.005, 0.285, 1.00499999]), 2).tolist() == [1.01, 0.29, 1.0]
