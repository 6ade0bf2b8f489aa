"""Faulty rows, repeated rows, and the matching of securities."""

import pytest

from indices.engine.errors import DataError
from indices.intake import limits
from tests.intake.files import read, rows

D = "2024-03-14"
BASKET = "date,id,shares,weight,fixing_date,basket\n"


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("prices", f"date,id,close\n{D},A,0", "row 2, column 'close': '0' is not above zero"),
        ("prices", f"date,id,close,volume\n{D},A,1,-5", "row 2, column 'volume': '-5' is below zero"),
        ("prices", f"date,id,close\n{D},,1", "row 2, column 'id': the cell is empty"),
        ("prices", f"date,A,B\n{D},1,-2", "row 2, column 'B': '-2'"),
        ("prices", f"date,A,B\n2024-03-41,1,2\n{D},1,2", "row 2, column 'date': '2024-03-41' is not a date"),
        ("prices", f"date,id,close\n{D},A,1\n{D},A,2", f"'2' contradicts row 2, which has '1' for {D} and 'A'"),
        ("prices", f"date,id,close,volume\n{D},A,1,\n{D},A,1,5", "'5' contradicts row 2, which has nothing"),
        ("fx", f"date,currency,per_eur\n{D},USD,-1", "'-1' is not above zero"),
        ("fx", f"date,currency,per_eur\n{D},UDS,1", "'UDS' is not a currency"),
        ("fx", f"date,currency,per_eur,source\n{D},USD,1,noon", "'noon' is not close, reference or forward"),
        ("securities", "id,name,currency,country\nA,Alpha,EUR,Frence", "'Frence' is not a country"),
        ("securities", "id,name,currency,country,reit\nA,Alpha,EUR,FR,maybe", "'maybe' is neither true nor false"),
        ("securities", "id,name,currency,country,mic\nA,Alpha,EUR,FR,Paris", "'Paris' is not an exchange's"),
        ("securities", "id,name,currency,country,free_float\nA,Alpha,EUR,FR,high", "'high' is not a number"),
        ("taxes", "country,percent\nFR,101", "'101' is not a percentage"),
        ("taxes", "country,percent\nFR,15\nFR,25", "contradicts row 2"),
        ("facts", f"date,id,free_float\n{D},A,55", "'55' is not a fraction"),
        ("facts", f"date,id,shares\n{D},A,0", "'0' is not above zero"),
        ("facts", f"date,id,a,b\n{D},A,,1\n{D},A,2,\n{D},A,3,", "row 4, column 'a': '3' contradicts row 3"),
        ("holders", f"date,id,holder,percent,kind\n{D},A,State,5,king", "'king' is not a kind of holder"),
        ("holders", f"date,id,holder,percent\n{D},A,State,120", "'120' is not a percentage"),
        ("actions", f"ex_date,id,type\n{D},A,windfall", "'windfall' is not a type of action"),
        ("actions", f"ex_date,id,type\n{D},A,split", "column 'ratio': the cell is empty, but a split needs ratio"),
        ("compositions", f"{BASKET}{D},A,1,1,,", "takes only one"),
        ("compositions", f"{BASKET}{D},A,1,,,\n{D},B,,1,,", f"other rows of {D} give shares"),
        ("compositions", f"{BASKET}{D},A,1,,,\n{D},B,,,,", "row 3, column 'shares': the cell is empty"),
        ("compositions", f"{BASKET}{D},A,,1,,\n{D},B,,,,", "row 3, column 'weight': the cell is empty"),
        ("compositions", f"{BASKET}{D},A,,0.5,,\n{D},B,,0.499998,,", "add up to 0.999998, not 1"),
        ("compositions", f"{BASKET}{D},A,,1,2024-03-15,", "'2024-03-15' is after the date"),
        ("compositions", f"{BASKET}{D},A,,0.5,2024-03-12,\n{D},B,,0.5,,", "differs from the fixing date"),
    ],
)
def test_a_fault_names_file_row_and_value(kind, text, expected):
    reading = read(text, kind)
    assert reading.fault_count == 1
    with pytest.raises(DataError, match=f"^{kind}.csv, row") as refusal:
        reading.accept()
    assert expected in str(refusal.value)


@pytest.mark.parametrize(
    "lines",
    [
        f"{D},A,,0.333333,,\n{D},B,,0.333333,,\n{D},C,,0.333333,,",
        f"{D},A,,1,,x\n{D},A,5,,,y",
        f"{D},A,,,,\n{D},B,,,,",
        f"{D},A,,1,,\n{D},A,,1,,",
    ],
)
def test_sound_compositions(lines):
    assert read(BASKET + lines, "compositions").faults == []


def test_faults_are_counted_beyond_those_listed():
    reading = read("date,id,close\n" + "".join(f"{D},S{n},-1\n" for n in range(500)))
    assert (len(reading.faults), reading.fault_count) == (limits.FAULTS_LISTED, 500)
    with pytest.raises(DataError, match=r"row 2,.*499 more"):
        reading.accept()


def test_identical_rows_count_once_and_facts_merge():
    assert rows(read(f"date,id,close\n{D},A,1\n{D},A,1.0")) == [(D, "A", 1)]
    text = f"date,id,shares,green,grade\n{D},A,5,,\n{D},A,,true,\n{D},A,5,,B"
    assert rows(read(text, "facts")) == [(D, "A", 5, True, "B")]


def test_defaults():
    assert rows(read("country,percent\nuk,0", "taxes")) == [("GB", 0, "default")]
    text = f"date,currency,per_eur,source\n{D},USD,1.1,\n{D},USD,1.2,Reference"
    assert rows(read(text, "fx"), "source") == [("close",), ("reference",)]
    assert rows(read(f"date,USD\n{D},1.1", "fx", source="reference"), "source") == [("reference",)]


def test_a_wrong_isin_is_only_a_warning():
    reading = read("isin,name,currency,country\nFR0000120271,A,EUR,FR\nFR0000120272,B,EUR,FR", "securities")
    assert rows(reading, "id", "isin")[1] == ("FR0000120272", "FR0000120272")
    assert "row 3 has the ISIN 'FR0000120272'" in reading.warnings[0]


@pytest.fixture
def securities():
    return read(
        "id,name,currency,country,isin,ticker\n"
        "A,a,EUR,FR,FR0000120271,B\nB,b,EUR,FR,,BBB\nC,c,EUR,FR,,TWIN\nD,d,EUR,NL,,TWIN",
        "securities",
    ).accept()


@pytest.mark.parametrize(("given", "found"), [("B", "B"), ("FR0000120271", "A"), ("bbb", "B"), ("BBB FP Equity", "B")])
def test_securities_match_by_id_then_isin_then_ticker(securities, given, found):
    assert rows(read(f"date,id,close\n{D},{given},1", securities=securities), "id") == [(found,)]


def test_unknown_and_ambiguous_securities_are_faults(securities):
    text = f"ex_date,id,type,other_id\n{D},Z,delisting,\n{D},TWIN,delisting,\n{D},A,merger,Y"
    faults = read(text, "actions", securities).faults
    assert [(fault.column, fault.value) for fault in faults] == [("id", "Z"), ("id", "TWIN"), ("other_id", "Y")]
    assert "'C', 'D'" in faults[1].problem


def test_two_names_of_one_security_cannot_disagree(securities):
    assert "contradicts" in read(f"date,id,close\n{D},B,1\n{D},BBB,2", securities=securities).faults[0].problem


def test_a_ticker_stands_in_only_where_we_hold_no_isin(securities):
    securities.loc[securities["id"] == "A", "ticker"] = "AAA"
    reading = read(f"date,isin,ticker,close\n{D},NL0000000001,BBB,1\n{D},NL0000000002,AAA,1", securities=securities)
    assert rows(reading.table, "id") == [("B",)]
    assert [fault.row for fault in reading.faults] == [3]


HOLDINGS = """A Property Fund
Fund Holdings as of,"Mar 14, 2024"
Inception Date,"May 15, 2000"
Shares Outstanding,"1,000.00"

Ticker,Name,Asset Class,Weight (%),Shares,Price
BBB,Beta,Equity,60.5,"1,000.00",5
ZZZ,Zeta,Equity,39.4,"2,000.00",5
EUR,Euro cash,Cash,0.1,10,1

"Holdings may change, and past returns say little."
"""


def test_holdings_become_the_weights_of_a_parent_index():
    table = read(HOLDINGS, "facts", fact="gpr250_weight").accept()
    assert table.columns.tolist() == ["date", "id", "gpr250_weight"]
    assert rows(table) == [(D, "BBB", 0.605), (D, "ZZZ", 0.394)]


def test_holdings_without_a_percent_sign_or_a_named_fact():
    reading = read("Holdings:,As of 14-Mar-2024\nTicker,Weight,Shares Held\nA,70,5\nB,30,5\nDUMMY,-,-", "facts")
    assert rows(reading, "date", "parent_weight") == [(D, 0.7), (D, 0.3)]
    assert "--fact" in reading.warnings[-1]


def test_a_security_that_the_fund_does_not_hold_is_no_member(securities):
    assert read(HOLDINGS, "facts", securities, fact="w").faults[0].value == "ZZZ"
    reading = read(HOLDINGS, "facts", securities, fact="w", member_fact="member", skip_unknown=True)
    assert rows(reading, "id", "w", "member") == [("B", 0.605, True), ("A", 0, False), ("C", 0, False), ("D", 0, False)]
    assert any("not known are left out: 'ZZZ'" in warning for warning in reading.warnings)
