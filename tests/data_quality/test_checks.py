from datetime import date, timedelta

import pytest

from governance.models import Alert
from indices.checks.rates import is_fixing_day
from indices.models import Level, Run
from tests.data_quality.days import MONDAY, action, checks, dollar_office, dollar_rate, evening, price, run_of
from tests.office import COMPOSITIONS, RULEBOOK, SECURITIES, Office, at

RISK_CONTROL = """
[[index]]
code = "RC"
type = "risk_control"
underlying = "NR"
target = 0.10
windows = [2]
lag = 1
cash_rate = "EURIBOR3M"
base_date = 2025-03-06
base_value = 1000
decimals = 2
"""


def open_alerts():
    return list(Alert.objects.filter(resolved_at=None, topic__startswith="run/").values_list("message", flat=True))


@pytest.mark.parametrize(
    ("actions", "close", "check"),
    [
        ([], 125, None),
        ([], 125.01, "move"),
        ([], 74.99, "move"),
        ([], 10_100, "hundredfold"),
        ([], 1.01, "hundredfold"),
        (["2025-03-10,A,split,,2"], 51, None),
        (["2025-03-10,A,split,,2"], 101, "split"),
        (["2025-03-10,A,bonus,,0.2"], 100, "split"),
        (["2025-03-10,A,special_dividend,40"], 61, None),
        (["2025-03-10,A,dividend,2", "2025-03-10,A,special_dividend,2"], 98, "dividend"),
        (["2025-03-10,A,dividend,2", "2025-03-12,A,dividend,2"], 98, "dividend"),
        (["2025-03-10,A,dividend,2", "2025-04-10,A,dividend,2", "2025-03-10,A,special_dividend,5"], 93, None),
        (["2025-03-10,A,suspension"], None, None),
    ],
)
def test_a_doubtful_figure_holds_the_day(office, actions, close, check):
    if actions:
        action(office, *actions)
    run = evening(office, A=close)
    assert checks(run) == ([(check, "A")] if check else [])
    assert run.status == ("held" if check else "published")
    assert Level.objects.filter(date=MONDAY).exists() == (check is None)
    assert open_alerts() == ([f"The close of 2025-03-10 is held. {run.message}"] if check else [])


def test_missing_closes_are_waited_for_then_hold_the_day_and_need_nobody_when_they_come(office):
    run = evening(office, minutes=0, B=None)
    assert (run.status, open_alerts()) == ("waiting", [])
    office.now += timedelta(minutes=29)
    assert office.close() == []
    office.now += timedelta(minutes=1)
    assert run_of(office).message == "There is no close for B, although XPAR was open: 50.0% of the index."
    assert (run_of(office).status, len(open_alerts())) == ("held", 1)
    price(office, MONDAY, "B", 102)
    assert (run_of(office).status, office.level("PR", MONDAY), open_alerts()) == ("published", "1010.00", [])


def test_a_day_without_any_close_waits_and_staff_hear_when_it_is_late(office):
    office.now = at(MONDAY, 20)
    assert (run_of(office).status, open_alerts()) == ("waiting", [])
    office.now = at(MONDAY, 21)
    assert run_of(office).status == "waiting"
    assert open_alerts() == ["The close of 2025-03-10 is late. The closes of 2025-03-10 have not arrived."]


def test_a_replaced_figure_still_holds_the_day(office):
    evening(office, A=10_000)
    price(office, MONDAY, "A", 101)
    assert (run_of(office).status, checks(run_of(office))) == ("held", [("replaced", "A")])
    price(office, MONDAY, "C", 99)
    assert "A now closes at 101. It was held because: A closed at 10,000" in run_of(office).message
    assert len(open_alerts()) == 1


def test_a_jump_in_shares_holds_the_day_unless_a_split_explains_it(office):
    office.load("facts", "date,id,shares\n2025-03-03,A,1000\n2025-03-03,B,1000\n2025-03-10,A,2000\n2025-03-10,B,2000\n")
    action(office, "2025-03-10,B,split,,2")
    assert checks(evening(office, B=50)) == [("shares", "A")]


@pytest.mark.django_db
class TestTwoExchanges:
    def test_the_day_waits_for_its_exchange_rate(self):
        office = dollar_office()
        assert (evening(office, minutes=0).status, open_alerts()) == ("waiting", [])
        office.now += timedelta(minutes=30)
        assert (run_of(office).status, checks(run_of(office))) == ("held", [("stale", "USD")])
        dollar_rate(office, MONDAY, 1.28)
        run_of(office)
        assert office.level("PR", MONDAY) == "988.28"  # 500 + 625 / 1.28

    def test_a_wild_exchange_rate_holds_the_day(self):
        office = dollar_office()
        dollar_rate(office, MONDAY, 12.5)
        assert checks(evening(office)) == [("move", "USD")]

    def test_holidays_of_an_exchange_and_of_the_ecb_are_not_alarms(self):
        may_day = date(2025, 5, 1)
        office = dollar_office(at(may_day))
        assert evening(office, may_day, minutes=0, A=None, C=None, B=150).status == "waiting"
        office.now += timedelta(minutes=30)
        assert (run_of(office, may_day).status, open_alerts()) == ("published", [])
        assert office.level("PR", may_day) == "1100.00"

    @pytest.mark.parametrize(("shares", "status"), [(19, "published"), (18, "held")])
    def test_a_small_share_of_the_index_may_be_missing(self, shares, status):
        office = dollar_office(compositions=f"date,id,shares\n2025-03-03,A,1\n2025-03-03,B,{shares}\n")
        dollar_rate(office, MONDAY)
        assert evening(office, A=None).status == status

    @pytest.mark.parametrize(("dated", "found"), [("2025-03-02", []), ("2025-03-01", [("stale", "EURIBOR3M")])])
    def test_a_stale_interest_rate_holds_the_day(self, dated, found):
        office = dollar_office(rulebook=RULEBOOK + RISK_CONTROL, rates=f"date,name,percent\n{dated},EURIBOR3M,2\n")
        dollar_rate(office, MONDAY)
        assert checks(evening(office)) == found


def test_the_ecb_has_six_holidays():
    days = (date(2025, 1, 1) + timedelta(days=count) for count in range(365))
    closed = [f"{day:%m-%d}" for day in days if day.weekday() < 5 and not is_fixing_day(day)]
    assert closed == ["01-01", "04-18", "04-21", "05-01", "12-25", "12-26"]


def test_one_held_family_never_holds_another(office):
    other = (
        RULEBOOK.replace('"example"', '"other"').replace('"PR"', '"P"').replace('"NR"', '"N"').replace('"DEC"', '"D"')
    )
    office.adopt(other, "date,id,shares\n2025-03-03,C,5\n")
    evening(office, A=10_000)
    statuses = Run.objects.filter(first_day=MONDAY).values_list("family__code", "status")
    assert dict(statuses) == {"example": "held", "other": "published"}


@pytest.mark.django_db
def test_history_gets_warnings_and_no_hold():
    office = Office(at(date(2025, 3, 31)))
    office.load("securities", SECURITIES)
    office.load("taxes", "country,percent\nFR,25\n")
    days = [day for day in range(3, 29) if date(2025, 3, day).weekday() < 5]
    rows = [f"2025-03-{day:02},A,{10_000 if day == 28 else 100}\n2025-03-{day:02},C,{day**3}\n" for day in days]
    office.load("prices", "date,id,close\n2025-03-03,B,100\n" + "".join(rows))
    action(office, "2025-03-05,A,dividend,1", "2025-03-06,A,dividend,1", "2025-03-12,A,split,,2")
    office.adopt(RULEBOOK, COMPOSITIONS)
    (run,) = office.close()
    assert run.status == "published"
    warnings = [line.split("Warning for ")[1] for line in run.log.splitlines() if "Warning" in line]
    expected = ["03-06: A pays 1 more", "03-12: A closed at 100, not near", "03-17: B has had no close", "100 times"]
    assert len(warnings) == 4
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))
