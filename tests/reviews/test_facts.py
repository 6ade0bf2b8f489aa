from datetime import date

import numpy as np
import pytest

from indices.engine.market.facts import Facts
from indices.engine.reviews.free_float import free_floats_on
from indices.engine.reviews.turnover import average_turnover
from tests.reviews.world import amended, dates, market, review

DAY = date(2024, 9, 2)


def test_a_value_holds_from_its_date_and_an_empty_cell_says_nothing():
    rows = [{"date": "2024-03-01", "id": "A", "score": 2.0}, {"date": "2024-04-01", "id": "A", "score": None}]
    facts = Facts(market("solactive-gbs", {"A": {"score": 1.0}, "B": {}}, DAY, facts=rows).data)
    np.testing.assert_equal(facts.values("score", date(2024, 2, 29)), [1, np.nan])
    np.testing.assert_equal(facts.values("score", DAY), [2, np.nan])
    assert facts.dates("score", DAY).tolist() == [date(2024, 3, 1), None]
    assert facts.days_with("score").tolist() == [date(2024, 3, 1)]


def test_actions_change_the_listing_and_the_ticker():
    actions = [
        {"ex_date": DAY, "id": "A", "type": "listing_change", "mic": "XLON"},
        {"ex_date": DAY, "id": "A", "type": "ticker_change", "ticker": "NEW"},
    ]
    facts = Facts(market("solactive-gbs", {"A": {"ticker": "OLD"}}, DAY, actions=actions).data)
    assert [facts.values(name, date(2024, 9, 1))[0] for name in ("mic", "ticker")] == ["XPAR", "OLD"]
    assert [facts.values(name, DAY)[0] for name in ("mic", "ticker")] == ["XLON", "NEW"]


def test_turnover_is_converted_day_by_day_across_a_redenomination():
    prices = [
        {"date": day, "id": "A", "close": 10.0, "volume": volume}
        for day, volume in {"2024-08-05": 6.0, "2024-08-12": 6.0, "2024-08-19": None, "2024-08-26": 6.0}.items()
    ]
    fx = [
        {"date": day, "currency": "USD", "per_eur": rate, "source": "close"}
        for day, rate in {"2024-08-01": 2.0, "2024-08-12": 3.0}.items()
    ]
    change = {"ex_date": "2024-08-26", "id": "A", "type": "redenomination", "currency": "EUR"}
    world = market(
        "solactive-gbs", {"A": {"currency": "USD", "close": None}}, DAY, prices=prices, fx=fx, actions=[change]
    )
    assert average_turnover(world, day=DAY, months=1, currency="EUR")[0] == pytest.approx([(30 + 20 + 0 + 60) / 4])


def test_a_missing_fact_does_not_pass_by_being_negated():
    family = amended(
        "solactive-gbs", 'fact = "share_type", none_of = ["preferred"]', 'not = { fact = "code", equals = "7" }'
    )
    good = {"gbs_member": True, "industry": "Real Estate Development", "shares": 1e9, "free_float": 1.0}
    securities = {"A": good | {"code": 7.0}, "B": good | {"code": 8.0}, "C": good}
    assert review(family, securities, dates("2024-01-10", "2024-01-10", "2024-02-07")).ids == ["B"]


def float_of(family, holdings, facts=None):
    rows = [{"date": "2024-01-01", "id": "A", "holder": f"H{number}"} | each for number, each in enumerate(holdings)]
    return free_floats_on(market(family, {"A": facts or {}}, DAY, holders=rows), day=DAY, constituents=["P"])[0]


@pytest.mark.parametrize(
    ("holdings", "gpr", "ieif"),
    [
        ([{"percent": 5.0}], 1, 1),
        ([{"percent": 5.01}], 0.9499, 0.9499),
        ([{"percent": 3.0}, {"percent": 3.0}], 1, 1),
        ([{"percent": 3.0, "group": "g"}, {"percent": 3.0, "group": "g"}], 0.94, 1),
        ([{"percent": 3.0, "group": "g"}, {"percent": 2.0, "group": "g"}], 1, 1),
        ([{"percent": 1.0, "kind": "director"}], 0.99, 0.99),
        (
            [{"percent": 1.0, "kind": kind} for kind in ("employee", "founder", "family", "government", "treasury")],
            1,
            0.95,
        ),
        ([{"percent": 20.0, "kind": "nominee"}], 1, 0.8),
        ([{"percent": 20.0, "kind": "fund"}, {"percent": 10.0, "kind": "pension_fund"}], 0.7, 1),
        ([{"percent": 2.0, "locked_up": True}], 0.98, 1),
        ([{"percent": 2.0, "holder_id": "P"}, {"percent": 3.0, "holder_id": "Q"}], 0.98, 1),
        (
            [{"percent": 30.0}, {"percent": 10.0, "date": "2024-09-02"}, {"percent": 50.0, "date": "2024-09-03"}],
            0.9,
            0.9,
        ),
    ],
)
def test_free_float_from_holders_by_gpr_2_6_and_by_ieif(holdings, gpr, ieif):
    assert (float_of("gpr-sustainable", holdings), float_of("euronext-ieif", holdings)) == (gpr, ieif)


def test_a_supplied_free_float_wins_and_holders_need_a_rule():
    assert float_of("euronext-ieif", [{"percent": 30.0}], {"free_float": 0.4}) == 0.4
    assert np.isnan(float_of("solactive-gbs", [{"percent": 30.0}]))
