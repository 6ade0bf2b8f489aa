"""The same statement about a figure, in the many words and places in which files make it."""

import json

import pytest

from indices.engine.errors import DataError
from tests.intake.files import read, rows, workbook, zipped

DAY = "2024-03-14"


@pytest.fixture(scope="module")
def known():
    text = "id,name,currency,country,ticker\nB,Birch,GBX,GB,BRC\nC,Colonnade,EUR,ES,COL\n"
    return read(text, "securities").accept()


@pytest.mark.parametrize(
    "text",
    [
        f"Date,closeGbp\n{DAY},8.8\n",
        f'Date,"Close (£, unadjusted)"\n{DAY},8.8\n',
        f"Birch plc - daily closes - GBP\nDate,Close\n{DAY},8.8\n",
        f"Denominated in GBP\nDate,Close\n{DAY},8.8\n",
        f"Turnover (GBP)\nDate,Close\n{DAY},880\n",
        f"Currency,Date,B\nGBP,{DAY},8.8\n",
        workbook(Sheet=[["Date", "Close"], [DAY, (8.8, "£General")]]),
    ],
    ids=range(7),
)
def test_pounds_become_pence_wherever_they_are_stated(known, text):
    assert rows(read(text, securities=known, id="B"), "close") == [(880,)]


def test_a_mapped_column_keeps_the_currency_in_its_header(known):
    reading = read(f"Date,Our GBP mark\n{DAY},8.8\n", securities=known, id="B", columns={"Our GBP mark": "close"})
    assert rows(reading, "close") == [(880,)]


def test_a_title_may_say_that_shares_are_in_thousands():
    assert rows(read(f"Figures in thousands\nDate,id,Shares\n{DAY},B,1500\n", "facts"), "shares") == [(1_500_000,)]


@pytest.mark.parametrize(
    "text",
    [
        *(f"Date,{header}\n{DAY},0.8\n" for header in ("euros per dollar", "€ per $", "EUR/1 USD", "USD->EUR")),
        *(f"Date,{header}\n{DAY},1.25\n" for header in ("Dollars to euro", "unitsPerEur", "Rate/EUR")),
        f"Date,Currency,EUR per unit\n{DAY},USD,0.8\n",
        f"Date,Currency,Quote currency,Rate\n{DAY},USD,EUR,0.8\n",
        f"Base,Date,EUR,GBP\nUSD,{DAY},0.8,0.64\n",
        f"Exchange rates against the US dollar\nDate,EUR,GBP\n{DAY},0.8,0.64\n",
        f"Euro rates against the US dollar\nDate,USD\n{DAY},1.25\n",
    ],
)
def test_a_euro_is_worth_the_same_however_the_rate_is_worded(text):
    assert rows(read(text, "fx", id="USD"), "currency", "per_eur") == [("USD", 1.25)]


@pytest.mark.parametrize(
    ("kind", "columns", "cells", "cause"),
    [
        ("prices", "Close,Quoted in", "8.8,pounds", "says 'pounds'"),
        ("prices", "Close,Price multiplier", "880,0.01", "says '0.01'"),
        ("prices", "Close,Series", "25,Total Return", "says 'Total Return'"),
        ("prices", "Close,Cancelled", "25,Y", "says 'Y'"),
        ("prices", "Close (TR)", "25", "adjusted"),
        ("fx", "Currency,Rate,ccy1", "GBP,0.64,USD", "says 'USD'"),
        ("fx", "Currency,Rate,Quotation", "GBP,1.25,EUR per unit", "says 'EUR per unit'"),
        ("fx", "Inverse rate", "0.8", "which way round"),
        ("rates", "Rate,Unit", "390,bps", "says 'bps'"),
        ("actions", "Amount,Confirmed", "12,No", "says 'No'"),
        ("actions", "Amount,PID %", "12,75", "says '75'"),
        ("actions", "Amount,Tax treatment", "12,Withheld", "taxed at which rate"),
        ("actions", "Amount,Notes", "12,This dividend was cancelled", "may mean that the action is off"),
        ("closures", "MIC,Closed", "XNYS,No", "says 'No'"),
    ],
)
def test_what_cannot_be_used_is_refused_with_the_cause(kind, columns, cells, cause):
    with pytest.raises(DataError, match=cause):
        read(f"Date,{columns}\n{DAY},{cells}\n", kind, id="GBP").accept()


@pytest.mark.parametrize("header", ["Raw price", "Original close"])
def test_a_close_as_traded_wins_under_other_names(header):
    assert rows(read(f"Date,id,Close,{header}\n{DAY},B,25,50\n"), "close") == [(50,)]


@pytest.mark.parametrize(
    ("header", "first", "second"), [("Tax", "PID", "Ordinary"), ("PID", "Yes", "No"), ("Type", "REIT", "Non-REIT")]
)
def test_the_parts_of_a_dividend_are_known_by_their_cells(header, first, second):
    reading = read(f"Ex date,Amount,{header}\n{DAY},8,{first}\n{DAY},4,{second}\n", "actions", id="B")
    assert rows(reading, "amount", "reit_amount") == [(12, 8)]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Category", "Special", "special_dividend"),
        ("Description", "Return of capital", "capital_return"),
        ("Type", "FY23 Final", "dividend"),
        ("Type", "Special Interim", "special_dividend"),
    ],
)
def test_the_type_of_a_payment(header, cell, expected):
    assert rows(read(f"Ex date,Amount,{header}\n{DAY},8,{cell}\n", "actions", id="B"), "type") == [(expected,)]


@pytest.mark.parametrize(
    "text", [f"Date,id,Ticker,New ticker\n{DAY},B,BRC,NEW\n", f"Date,Old symbol,New symbol\n{DAY},BRC,NEW\n"]
)
def test_a_list_of_changed_tickers(known, text):
    assert rows(read(text, "actions", known), "id", "type", "ticker") == [("B", "ticker_change", "NEW")]


def test_a_vendors_key_for_a_record_is_not_the_security():
    reading = read(f"id,ticker,execution_date,split_from,split_to\n{'e1' * 32},B,{DAY},1,4\n", "actions")
    assert rows(reading) == [(DAY, "B", "split", 4)]


@pytest.mark.parametrize(
    ("header", "abroad", "at_home"),
    [
        ("Ticker,Country of risk", "COL,Australia", "COL,Spain"),
        ("Ticker,Trading venue", "COL,XASX", "COL,XMAD"),
        ("Ticker,Local CCY", "COL,AUD", "COL,EUR"),
        ("Ticker,Exchange", "COL,AU", "COL,SM"),
        ("Ticker", "COL AU Equity", "COL SM Equity"),
        ("Ticker", "COL.AX", "COL.MC"),
    ],
)
def test_a_holding_abroad_is_never_its_namesake(known, header, abroad, at_home):
    text = f"{header},Weight (%)\n{abroad},3\n{at_home},2\n"
    reading = read(text, "facts", known, date=DAY, fact="parent", skip_unknown=True)
    assert rows(reading, "id", "parent") == [("C", 0.02), ("B", 0)]


def test_an_exchanges_list_keeps_its_last_company_and_its_suspended_ones():
    text = "Company name,ASX code,Market cap\nELM LTD,ELM,15\nFIR LTD,FIR,SUSPENDED\nTOTAL OAK LTD,OAK,20\n"
    reading = read(text, "securities", country="Australia (AU)", currency="AUD")
    assert rows(reading, "id", "country", "market_cap") == [("ELM", "AU", 15), ("FIR", "AU", None), ("OAK", "AU", 20)]


def test_files_named_as_vendors_name_them(known):
    closes = f"Date,Close\n{DAY},5\n"
    files = {"BRC.L_2024.csv": closes, "HistoricalData_COL.csv": closes, "COL_dividends.csv": "Date,Dividends\n"}
    reading = read(zipped(files), securities=known, name="download.zip")
    assert rows(reading) == [(DAY, "B", 5), (DAY, "C", 5)]
    assert "Files left out: 'COL_dividends.csv'." in reading.notes


@pytest.mark.parametrize(
    "document",
    [
        {"date": DAY, "id": "B", "close": 1.5},
        {"date": {"0": DAY}, "id": {"0": "B"}, "close": {"0": 1.5}},
        {"0": {"date": DAY, "id": "B", "close": 1.5}},
        {"B": {DAY: 1.5}},
        {"B": [{"date": DAY, "close": 1.5}], "C": [{"date": DAY, "close": 2}]},
    ],
)
def test_other_forms_of_json(document):
    assert rows(read(json.dumps(document)))[0] == (DAY, "B", 1.5)


def test_a_dividend_without_its_amount_is_never_dropped_in_silence():
    reading = read(f"Ex date,Dividend\n{DAY},8\n2024-06-14,\n", "actions", id="B")
    assert reading.warnings == ["actions.csv: rows with no amount or ratio are left out: 1, from row 3."]
    with pytest.raises(DataError, match="row 2, column 'Dividend'"):
        read(f"Ex date,Dividend,Tax\n{DAY},,PID\n{DAY},4,Non-PID\n", "actions", id="B").accept()
