"""What a file says about its rows: their type, status, parts and security."""

import pytest

from indices.engine.errors import DataError
from tests.intake.files import read, rows

D = "2024-03-14"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.csv", f"Year,Amount,Ex Date,Pay Date\n2024,0.5,{D},2024-04-02", [("dividend", 0.5, None)]),
        ("a.csv", f"Ex Date,Type,Amount\n{D},Interim,0.5", [("dividend", 0.5, None)]),
        ("a.csv", f"Ex Date,Dividend Type,Amount\n{D},2023 Final Dividend,0.5", [("dividend", 0.5, None)]),
        ("a.csv", f"Ex Date,Type,Amount\n{D},Special,0.5", [("special_dividend", 0.5, None)]),
        ("a.csv", f"Ex Date,Frequency,Dividend\n{D},Special,0.5", [("special_dividend", 0.5, None)]),
        ("a.csv", f"Ex Date,Dividend,Special\n{D},0.5,2", [("dividend", 0.5, None), ("special_dividend", 2, None)]),
        ("a.csv", f"execution_date,split_from,split_to\n{D},1,4", [("split", None, 4)]),
        ("a.csv", f"Date,Type,Old Shares,New Shares\n{D},Consolidation,10,1", [("reverse_split", None, 0.1)]),
        ("splits.csv", f"Date,Ratio\n{D},3 for 2", [("split", None, 1.5)]),
    ],
)
def test_histories_of_dividends_and_splits(name, text, expected):
    assert rows(read(text, "actions", name=name, id="A"), "type", "amount", "ratio") == expected


def test_a_type_that_is_in_doubt_is_asked_for():
    text = f"Date,Ratio\n{D},0.25"
    with pytest.raises(DataError, match="--type"):
        read(text, "actions", id="A")
    assert rows(read(text, "actions", id="A", type="bonus"), "type", "ratio") == [("bonus", 0.25)]
    assert "only understood for a split" in read(f"date,id,type,from,to\n{D},A,bonus,4,5", "actions").faults[0].problem


@pytest.mark.parametrize(
    ("column", "cell", "cancelled"),
    [
        ("Status", "Cancelled", True),
        ("Status", "Withdrawn", True),
        ("Status", "Paid", None),
        ("Note", "Canceled", True),
    ],
)
def test_an_actions_status(column, cell, cancelled):
    text = f"ex_date,id,type,amount,{column}\n{D},A,dividend,5,{cell}"
    assert rows(read(text, "actions"), "cancelled") == [(cancelled,)]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("actions", f"ex_date,id,type,amount,Status\n{D},A,dividend,5,Forecast"),
        ("actions", f"ex_date,id,type,amount,Status\n{D},A,dividend,5,Not cancelled"),
        ("prices", f"date,id,close,Status\n{D},A,5,Indicative"),
        ("closures", f"date,mic,Status\n{D},XNYS,Settlement only"),
    ],
)
def test_a_status_that_is_not_understood_is_a_fault(kind, text):
    assert "--column 'Status='" in read(text, kind).faults[0].problem
    assert len(read(text, kind, columns={"Status": ""}).accept()) == 1


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("prices", f"date,id,close,Extra\n{D},A,5,GBP"),
        ("prices", f"date,id,close,Extra\n{D},A,5,Indicative"),
        ("actions", f"ex_date,id,dividend,Extra\n{D},A,5,Deleted"),
        ("actions", f"ex_date,id,dividend,Extra\n{D},A,5,Forecast"),
        ("actions", f"ex_date,id,dividend,Extra\n{D},A,5,2024-04-01\n{D},A,5,2024-05-01"),
        ("closures", f"date,mic,Extra\n{D},XNYS,Closes at 1 pm"),
    ],
)
def test_a_column_that_changes_a_rows_meaning_is_never_dropped_unasked(kind, text):
    with pytest.raises(DataError, match="--column 'Extra='"):
        read(text, kind).accept()
    assert len(read(text, kind, columns={"Extra": ""}).accept()) == 1


def test_a_note_that_may_call_an_action_off_is_a_fault():
    text = f"ex_date,id,dividend,note,cancelled\n{D},A,5,Cancelled because of the flood,"
    assert "may mean that the action is off" in read(text, "actions").faults[0].problem
    assert rows(read(f"{text}true", "actions"), "cancelled") == [(True,)]


def test_a_cancelled_close_is_left_out():
    reading = read(f"date,id,close,status\n{D},A,5,Cancelled\n{D},A,6,Final")
    assert (rows(reading, "close"), "cancelled" in reading.warnings[0]) == ([(6,)], True)


@pytest.mark.parametrize(
    ("columns", "closed", "early"),
    [
        ("Holiday,Status", "Thanksgiving,Closed", "Friday,Early close"),
        ("Holiday,Hours", "Thanksgiving,Closed", "Friday,9:30 - 13:00"),
        ("Holiday,Early close", "Thanksgiving,no", "Friday,yes"),
        ("Holiday", "Thanksgiving", "Friday (half day)"),
    ],
)
def test_an_early_close_is_no_closure(columns, closed, early):
    reading = read(f"Date,Exchange,{columns}\n2024-11-28,NYSE,{closed}\n2024-11-29,NYSE,{early}", "closures")
    assert rows(reading, "date", "mic", "open") == [("2024-11-28", "XNYS", None)]
    assert "shorter hours" in reading.warnings[0]


@pytest.mark.parametrize(
    ("columns", "lines", "expected"),
    [
        ("amount,note", ["8,PID", "4,non-PID"], (12, 8, None)),
        ("amount,note", ["6,PID", "6,non-PID"], (12, 6, None)),
        ("amount,note", ["8,PID", "4,non-PID", "8,PID"], (12, 8, None)),
        ("amount,type", ["8,Property Income Distribution", "4,Ordinary"], (12, 8, None)),
        ("amount,type", ["8,Interim", "4,Final"], (12, None, None)),
        ("amount,type", ["4,Ordinary"], (4, None, None)),
        ("amount,note", ["4,Non PID"], (4, 0, None)),
        ("amount,part", ["0.1,Taxable income", "0.2,Tax-exempt income"], (0.3, None, 0.2)),
        ("amount,part,status", ["8,PID,Paid", "4,non-PID,Cancelled"], (8, 8, None)),
        ("amount,part,announced", ["8,PID,2024-03-01", "4,non-PID,2024-03-02"], (12, 8, None)),
        ("PID,Non-PID", ["8,4"], (12, 8, None)),
        ("Total,PID,Ordinary", ["12,8,4"], (12, 8, None)),
        ("Dividend,Non-PID", ["12,4"], (12, 8, None)),
        ("Dividend (p),PID (£)", ["12,0.08"], (12, 8, None)),
    ],
)
def test_a_dividend_in_parts_is_one_action(columns, lines, expected):
    text = "\n".join([f"ex_date,id,{columns}", *(f"{D},A,{line}" for line in lines)])
    assert rows(read(text, "actions"), "amount", "reit_amount", "exempt_amount") == [expected]


@pytest.mark.parametrize(
    ("columns", "lines", "problem"),
    [
        ("amount,note", ["6,first feed", "6,second feed"], "--column 'note=part'"),
        ("amount,note", ["6,original", "7,corrected"], "contradicts row 2"),
        ("amount,note", ["12,", "8,PID"], "contradicts row 2"),
        ("amount,note", ["8,PID", "4,non-PID", "9,PID"], "contradicts row 2"),
        ("amount,note", ["12,includes a PID of 8p"], "does not say plainly"),
        ("amount,note,currency", ["8,PID,GBX", "4,non-PID,EUR"], "another currency"),
        ("Total,PID,Non-PID", ["13,8,4"], "not the sum"),
        ("amount,reit_amount", ["5,8"], "not a part of the amount"),
    ],
)
def test_rows_that_may_not_be_parts_are_never_added_up(columns, lines, problem):
    text = "\n".join([f"ex_date,id,{columns}", *(f"{D},A,{line}" for line in lines)])
    assert problem in " ".join(fault.problem for fault in read(text, "actions").faults)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Ticker,Name,Currency,Country\nA,a,Euro,France", {}, ("A", "EUR", "FR", None)),
        ("Ticker,Name,Currency,Country,Exchange\nA,a,GBp,GBR,XLON", {}, ("A", "GBX", "GB", "XLON")),
        ("Kürzel;Name;Währung;Land\nA;a;USD;Vereinigte Staaten", {}, ("A", "USD", "US", None)),
        (
            "Symbol,Name,Last Sale,Net Change,% Change,Country,Exchange\nA,a,$1.50,0.1,1%,,NYSE",
            {"currency": "USD", "country": "United States"},
            ("A", "USD", "US", "XNYS"),
        ),
        (
            "Listed companies as at 14 March 2024\n\nCompany name,ASX code,GICS industry group\na,A,Real Estate",
            {"currency": "AUD", "country": "AU", "exchange": "ASX"},
            ("A", "AUD", "AU", "XASX"),
        ),
        (
            'Name;ISIN;Symbol;Market;Currency\n"European Equities"\n"14 Mar 2024"\na;NL0000000009;A;Euronext Paris;EUR',
            {"country": "isin"},
            ("NL0000000009", "EUR", "NL", "XPAR"),
        ),
        (
            "Symbol|Security Name|Market Category|ETF\nA|a|Q|N\nFile Creation Time: 0314202421:31|||",
            {"currency": "USD", "country": "USA", "exchange": "XNAS"},
            ("A", "USD", "US", "XNAS"),
        ),
    ],
)
def test_lists_of_securities(text, options, expected):
    assert rows(read(text, "securities", **options), "id", "currency", "country", "mic") == [expected]


def test_an_option_fills_gaps_and_never_overrides_the_file():
    text = "id,name,currency,country\nA,a,EUR,Korea (South)\nB,b,EUR,"
    assert "--country" in read(text, "securities").faults[0].problem
    assert rows(read(text, "securities", country="FR"), "country") == [("KR",), ("FR",)]
    with pytest.raises(DataError, match="--country is 'Europe'"):
        read(text, "securities", country="Europe")


def securities(*lines):
    return read("\n".join(["id,name,currency,country,ticker,mic", *lines]), "securities").accept()


WORLD = """Holdings as of,2024-03-14
Ticker,Weight (%),Location,Exchange,Currency,Market Currency
COL,60,Australia,Asx - All Markets,USD,AUD
COL,30,Spain,Bolsa De Madrid,USD,EUR
ISL,10,United Kingdom,London Stock Exchange,USD,GBP
"""


@pytest.mark.parametrize("left_out", ["", "Location", "Exchange", "Market Currency", "Location,Exchange"])
def test_a_holding_is_matched_by_its_listing_too(left_out):
    known = securities("COL,c,EUR,ES,COL,XMAD", "I,i,GBX,GG,ISL,")
    options = {"fact": "w", "columns": dict.fromkeys(filter(None, left_out.split(",")), "")}
    assert [fault.row for fault in read(WORLD, "facts", known, **options).faults] == [3]
    reading = read(WORLD, "facts", known, skip_unknown=True, **options)
    assert rows(reading, "id", "w") == [("COL", 0.3), ("I", 0.1)]


def test_two_holdings_with_one_ticker_are_two_companies():
    known = securities("COL,c,EUR,ES,COL,XMAD", "COLES,c,AUD,AU,COL,", "I,i,GBX,GG,ISL,XLON")
    assert rows(read(WORLD, "facts", known, fact="w"), "id", "w") == [("COLES", 0.6), ("COL", 0.3), ("I", 0.1)]
    assert "names one company in AU" in read(WORLD.replace("60", "30"), "facts", fact="w").faults[0].problem


def closes(known, actions, *lines, header="ticker"):
    changes = read("\n".join(["ex_date,id,type,ticker", *actions]), "actions", known).accept()
    return read("\n".join([f"date,{header},close", *(f"2024-03-{line},1" for line in lines)]), "prices", known, changes)


@pytest.mark.parametrize("listed", ["OLD", "NEW"])
def test_a_ticker_follows_its_change(listed):
    known = securities(f"B,b,EUR,FR,{listed},")
    reading = closes(known, [f"{D},B,ticker_change,NEW"], "12,NEW", "14,NEW", "15,NEW")
    assert rows(reading, "id") == [("B",)] * 3


def test_an_old_ticker_is_not_the_companys_for_ever():
    reading = closes(securities("B,b,EUR,FR,OLD,"), [f"{D},OLD,ticker_change,NEW"], "13,OLD", "14,OLD", "15,OLD")
    assert [(fault.row, "had another ticker" in fault.problem) for fault in reading.faults] == [(4, True)]


@pytest.mark.parametrize(
    ("first", "second", "actions"),
    [
        ("B", "C,c,EUR,FR,CCC,", [f"{D},B,ticker_change,NEW", f"{D},C,ticker_change,X"]),
        ("B", "C,c,EUR,FR,X,", [f"{D},B,ticker_change,NEW", f"{D},C,ticker_change,X"]),
        ("B", "C,c,EUR,FR,X,", [f"{D},B,delisting,"]),
        ("X", "C,c,EUR,FR,X,", [f"{D},X,delisting,"]),
        ("X", "C,c,EUR,FR,CCC,", [f"{D},X,ticker_change,NEW", f"{D},C,ticker_change,X"]),
    ],
)
def test_a_reused_ticker_finds_the_company_that_had_it_on_the_day(first, second, actions):
    known = securities(f"{first},b,EUR,FR,X,", second)
    assert rows(closes(known, actions, "13,X", "14,X", "15,X"), "id") == [(first,), ("C",), ("C",)]


def test_a_file_of_actions_may_use_the_ticker_that_it_brings_in():
    text = f"ex_date,id,type,ticker,amount\n2024-04-02,NEW,dividend,,1\n{D},OLD,ticker_change,NEW,"
    assert rows(read(text, "actions", securities("B,b,EUR,FR,OLD,")), "id") == [("B",), ("B",)]
