from datetime import date

import pytest

from governance.models import Correction
from indices.daily.explanation import explain
from indices.models import Level
from tests.data_quality.days import MONDAY, TUESDAY, action, dollar_office, dollar_rate, evening, level
from tests.data_quality.test_checks import RISK_CONTROL
from tests.office import RULEBOOK

pytestmark = pytest.mark.django_db

ACTIONS = """ex_date,id,type,amount,ratio,price
2025-03-04,A,dividend,2,,
2025-03-04,B,special_dividend,3,,
2025-03-05,A,rights,,0.25,80
2025-03-05,B,split,,1.1,
2025-03-07,B,dividend,1,,
2025-03-07,B,capital_return,2,,
2025-03-10,C,delisting,,,90
2025-03-10,B,dividend,5,,
"""
COMPOSITIONS = "date,id,shares\n2025-03-03,A,5\n2025-03-03,B,5\n2025-03-06,A,3\n2025-03-06,B,4\n2025-03-06,C,7\n"


@pytest.mark.parametrize("dividends", ["open", "close", "returns"])
def test_the_parts_add_up_to_the_days_return(dividends):
    rulebook = "divisor_decimals = 4\n" + RULEBOOK.replace('dividends = "open"', f'dividends = "{dividends}"')
    office = dollar_office(
        rulebook=rulebook + RISK_CONTROL,
        compositions=COMPOSITIONS,
        actions=ACTIONS,
        rates="date,name,percent\n2025-03-03,EURIBOR3M,3\n",
        fx="date,currency,per_eur\n2025-03-04,USD,1.2\n2025-03-06,USD,1.3\n",
        prices="date,id,close\n2025-03-04,A,97\n2025-03-05,B,112\n2025-03-06,C,104\n2025-03-07,A,103\n",
    )
    dollar_rate(office, MONDAY, 1.22)
    assert evening(office, A=101, B=121).status == "published"
    levels = {(each.index.code, each.date): each for each in Level.objects.order_by("date")}
    before = {}
    for (code, _day), each in levels.items():
        explanation = explain(each)
        assert sum(explanation.parts.values()) == pytest.approx(each.unrounded / before.get(code, 1000) - 1, abs=1e-12)
        assert abs(explanation.parts.get("Rounding of the divisor and prices", 0)) < 1e-4
        before[code] = each.unrounded
    assert [each.cause for each, _ in explain(levels["PR", date(2025, 3, 6)]).adjustments] == ["rebalance"]
    leaver = next(each for each in explain(levels["PR", MONDAY]).constituents if each.security == "C")
    assert leaver.total == pytest.approx(7 * (90 - 100) / (3 * 103 + 4 * 100 + 7 * 100), rel=1e-3)


def test_each_members_part_by_price_currency_and_dividend():
    office = dollar_office(rulebook=RULEBOOK.replace('dividends = "open"', 'dividends = "close"'))
    rates = office.load("fx", "date,currency,per_eur\n2025-03-10,USD,1.28\n")
    action(office, "2025-03-10,A,dividend,4")
    evening(office, A=98, B=130)
    explanation = explain(level("NR", MONDAY))
    parts = {
        each.security: (each.weight, each.price, each.currency, each.dividend) for each in explanation.constituents
    }
    assert parts["A"] == pytest.approx((0.5, -0.01, 0, 0.015))
    assert parts["B"] == pytest.approx((0.5, 0.02, 650 * (1 / 1.28 - 1 / 1.25) / 1000, 0))
    assert rates in explanation.batches
    decrement = explain(level("DEC", MONDAY))
    assert decrement.exposure == (1, 0.0365)
    assert decrement.parts == pytest.approx({"Underlying": 0.0128125, "Decrement": -0.0003})


def test_a_carried_price_and_an_error_that_was_left_standing_are_shown(office):
    evening(office)
    action(office, "2025-03-10,A,dividend,4", "2025-03-11,B,suspension")
    office.close()
    office.vote(Correction.objects.get().proposal, "chair", "member-1", choice="against")
    evening(office, TUESDAY, B=None)
    explanation = explain(level("NR", TUESDAY))
    assert explanation.parts["Error left standing in the previous level"] == pytest.approx(1 / 0.985 - 1)
    (carried,) = explanation.carried
    assert (carried.security, carried.price, carried.last_close) == ("B", 100, MONDAY)
    assert carried.cause.startswith("Suspended")
