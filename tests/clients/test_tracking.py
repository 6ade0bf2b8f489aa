"""The daily files are enough. A is 5 × 100 euros, B is 5 × 125 dollars at 1.25, and the divisor starts at 1."""

import io
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from python_calamine import CalamineWorkbook

from tests.clients import shadow
from tests.data_quality.days import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, dollar_office, dollar_rate
from tests.governance.test_reviews import supplied
from tests.office import RULEBOOK

pytestmark = pytest.mark.slow
GROSS = """
[[index]]
code = "GR"
type = "gross"
currency = "USD"
base_date = 2025-03-03
base_value = 100
decimals = 16
"""
RISK_CONTROL = """
[[index]]
code = "RC"
type = "risk_control"
underlying = "PR"
target = 0.10
windows = [2]
lag = 1
cash_rate = "CASH"
base_date = 2025-03-06
base_value = 1000
decimals = 2
"""
ACTIONS = """ex_date,id,type,amount,ratio,price
2025-03-05,A,dividend,1,,
2025-03-10,B,dividend,10,,
2025-03-11,A,special_dividend,4,,
2025-03-12,A,split,,2,
2025-03-12,B,rights,,0.25,100
2025-03-14,C,delisting,,,90
"""
COMPOSITION = "date,id,shares\n2025-03-12,A,7.3\n2025-03-12,B,3.1\n2025-03-12,C,2\n"


def files_of(counter, day):
    return shadow.unzipped(counter.content(f"families/example/files/?date={day}"))


def live(office, day, rate=1.25, **closes):
    dollar_rate(office, day, rate)
    office.run_through(day, **closes)


@pytest.mark.parametrize(
    ("treatment", "timing", "rate", "net_level"),
    [
        # B pays 10 dollars less 30% tax on five shares, and closes at 115 with the dollar at 1.28: 949.21875 in all.
        ("open", "open", 0.8, 949.21875 / (1 - 28 / 1000)),
        ("close", "close", 0.8, 949.21875 + 28),
        ("returns", "close", 1 / 1.28, 949.21875 + 35 / 1.28),
    ],
)
def test_a_dividend_comes_with_its_tax_rate_and_timing(counter_of, treatment, timing, rate, net_level):
    rulebook = RULEBOOK.replace('dividends = "open"', f'dividends = "{treatment}"')
    office = dollar_office(rulebook=rulebook, actions="ex_date,id,type,amount\n2025-03-10,B,dividend,10\n")
    counter = counter_of(office)
    friday = files_of(counter, date(2025, 3, 7))
    live(office, MONDAY, 1.28, B=115)
    monday = files_of(counter, MONDAY)

    (paid,) = monday["dividends"]  # the price index takes none
    figures = [float(paid[name]) for name in ("shares", "gross_amount", "tax_rate", "net_amount", "fx", "value")]
    assert (paid["index"], paid["id"], paid["currency"], paid["timing"]) == ("NR", "B", "USD", timing)
    assert figures == pytest.approx([5, 10, 0.3, 7, rate, 35 * rate])
    assert [(row["id"], row["net_amount"]) for row in friday["opening-dividends"]] == [("B", "7.0")]
    assert {code: float(level) for code, level in shadow.track(friday, monday).items()} == pytest.approx(
        {"PR": 949.21875, "NR": net_level}
    )
    used = {(row["currency"], row["used_for"]): float(row["fx"]) for row in monday["fx"]}
    assert used == pytest.approx({("EUR", "close"): 1, ("USD", "close"): 1 / 1.28, ("USD", "dividends"): rate})


@pytest.mark.parametrize("treatment", ["open", "close", "returns"])
def test_a_shadow_client_tracks_history_and_a_busy_week(counter_of, treatment):
    rulebook = RULEBOOK.replace('dividends = "open"', f'dividends = "{treatment}"') + GROSS
    office = dollar_office(rulebook=rulebook, actions=ACTIONS)
    office.enact(supplied(office, COMPOSITION))
    counter = counter_of(office)
    days = [files_of(counter, date(2025, 3, 3) + timedelta(days=count)) for count in range(5)]
    week = {
        MONDAY: {"rate": 1.28, "A": 101.37, "B": 116.11},
        TUESDAY: {"rate": 1.2713, "A": 96.9},
        WEDNESDAY: {"rate": 1.26, "A": 49.03, "B": 112.7},
        THURSDAY: {"rate": 1.2599, "A": 50.5, "C": 97},
        FRIDAY: {"rate": 1.24, "B": 110},
    }
    for day, market in week.items():
        live(office, day, **market)
        days.append(files_of(counter, day))  # that evening, before the next day is known

    for before, files in pairwise(days):
        assert shadow.check_close(files) == shadow.track(before, files).keys() == {"PR", "NR", "GR"}
    wednesday, thursday = days[-3:-1]
    causes = [(row["timing"], row["cause"]) for row in wednesday["adjustments"] if row["index"] == "PR"]
    assert causes == [("open", "rights"), ("open", "split"), ("close", "rebalance")]
    assert [row["shares"] for row in wednesday["opening"] if row["index"] == "PR"] == ["7.3", "3.1", "2.0"]
    # C leaves at 90 and not at its last price of 97, so that opening is lower than the close by 2 × 7.
    (left,) = (row for row in thursday["opening-adjustments"] if row["index"] == "PR")
    opening = shadow.by_index(thursday["opening"])["PR"]
    expected = shadow.level_of(shadow.by_index(thursday["closing"])["PR"]) - 14 / Decimal(left["divisor_before"])
    assert shadow.rounds_to(expected, opening[0]["level"])
    assert files_of(counter, WEDNESDAY) == wednesday


def test_sixteen_decimals_survive_every_format(counter_of):
    office = dollar_office(
        rulebook=RULEBOOK + GROSS, compositions="date,id,weight\n2025-03-03,A,0.3\n2025-03-03,B,0.7\n"
    )
    counter = counter_of(office)
    live(office, MONDAY, 1.2713, A=101.37, B=116.11)
    published = office.level("GR", MONDAY)
    assert len(published.partition(".")[2]) == 16

    def read(path):
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(counter.content(f"{path}&format=xlsx"))).get_sheet_by_index(0)
        header, *cells = sheet.to_python()
        tables = (
            counter.api(path).json()["results"],
            counter.rows(path),
            [dict(zip(header, row, strict=True)) for row in cells],
        )
        return [[{name: str(value) for name, value in row.items()} for row in table] for table in tables]

    for levels in read(f"indices/GR/levels/?from={MONDAY}"):
        assert [row["level"] for row in levels] == [published]
    for basket in read("indices/GR/composition/?basis=close"):
        assert shadow.rounds_to(shadow.level_of(basket), published)


def test_an_index_on_another_shows_its_underlying_weight_and_rate(counter_of):
    office = dollar_office(
        rulebook=RULEBOOK + RISK_CONTROL, rates="date,name,percent\n2025-03-03,CASH,2\n2025-03-07,CASH,2\n"
    )
    counter = counter_of(office)
    live(office, MONDAY, A=104)
    coming = counter.rows("indices/RC/composition/?basis=open", "date", "id", "weight", "rate")
    live(office, TUESDAY)

    # The price index rose by 2% on one of the last two days: sqrt(252 / 2) × ln(1.02) = 22.2284%.
    assert (*coming[0][:2], float(coming[0][2]), coming[0][3]) == (
        "2025-03-11",
        "PR",
        pytest.approx(0.449876, abs=1e-6),
        "0.02",
    )
    assert counter.rows("indices/RC/composition/", "date", "id", "weight", "rate") == coming
    levels = counter.rows("families/example/files/levels/", "index", "underlying", "rate", "divisor", "market_value")
    assert levels[1:3] == [("NR", "", "", "1.0", "1020.0"), ("DEC", "NR", "0.0365", "", "")]
    assert "its underlying, NR" in counter.error("indices/DEC/composition/?basis=proforma")[2]
