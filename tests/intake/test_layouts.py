"""Made-up figures in the layouts of the usual vendors."""

from datetime import date

import pytest

from indices.engine.errors import DataError
from tests.intake.files import read, rows, workbook

ONE = [("2024-03-14", "A", 1234.5)]
TWO = [("2024-03-14", "A", 10.5), ("2024-03-14", "B", 20.25)]
DAY = date(2024, 3, 14)

ONE_SECURITY = {
    "yahoo": "Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-14,1,2,1,1234.5,1200.1,7\n2024-03-15" + ",null" * 6,
    "stooq": "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2024-03-14,1,2,1,1234.5,7",
    "stooq bulk": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\nA.US,D,20240314,000000,1,1234.5,7",
    "investing de": '"Datum","Zuletzt","Eröffn.","Vol.","+/- %"\n"14.03.2024","1.234,50","1","1,2M","1%"',
    "investing fr": '"Date","Dernier"," Plus Haut","Vol.","Variation %"\n"14/03/2024","1.234,50","2","9,5K","1%"',
    "investing es": '"Fecha","Último","Apertura","Máximo","Vol.","% var."\n"14.03.2024","1.234,50","1","2","-","0,1%"',
    "investing old": '"Date","Price","Open"\n"Mar 14, 2024","1,234.50","1"\n"",""\n"Highest:2","Lowest:1"',
    "alpha vantage": "timestamp,open,close,adjusted_close,volume,dividend_amount\n2024-03-14,1,1234.5,9,7,0",
    "alpha vantage frame": "date,1. open,4. close,5. adjusted close,6. volume\n2024-03-14,1,1234.5,9,7",
    "wsj": "Date, Open, High, Low, Close, Volume\n03/14/24, 1, 2, 1, 1234.50, 7",
    "marketwatch": 'Date,Open,Close,Volume\n03/14/2024,"1.00","1,234.50","1,234,567"',
    "nasdaq": 'Date, Close/Last, Volume\n03/14/2024, "$1,234.50", 7',
    "frankfurt": "Datum;Eröffnung;Schluss;Tageshoch;Umsatz in EUR;Umsatz in Stück\n14.03.24;1;1.234,50 €;2;9.999;1.000",
    "ariva": "Datum;Erster;Hoch;Tief;Schlusskurs;Stuecke;Volumen\n2024-03-14;1;2;1;1.234,50;7;8.641",
    "euronext": '"History"\n"From 2024-03-01 to 2024-03-15"\nDate;Last;Close;"Number of Shares"\n14/03/2024;1;1234.5;7',
    "apostrophes": "Date;Open;Close\n14/03/2024;'1.5;'1234.5",
    "google": "Date,Close\n3/14/2024 16:00:00,1234.5",
    "yfinance history": "Date,Close,Volume,Dividends,Stock Splits\n2024-03-14 00:00:00+09:00,1234.5,7,0.0,0.0",
    "unnamed dates": ",Open,Close,Adj Close\n2024-03-14,1,1234.5,9",
    "quantmod": '"Index","A.Open","A.Close","A.Volume","A.Adjusted"\n2024-03-14,1,1234.5,7,9',
    "fred": "observation_date,SERIES1\n2024-03-13,\n2024-03-14,1234.5\n2024-03-15,.",
    "no header": "2024-03-14,1234.5",
    "units row": "Date,Close (EUR)\n,in euros\n2024-03-14,1234.5",
    "spaces": "date close\n2024-03-14   1234.5",
    "bloomberg": workbook(s=[["Security", "A FP Equity"], ["Start Date", DAY], [], ["Date", "PX_LAST"], [DAY, 1234.5]]),
}

SEVERAL_SECURITIES = {
    "long": "Ticker;Cours de clôture;Date\nA;10,5;14/03/2024\nB;20,25;14/03/2024",
    "pandas index": ",date,id,close\n0,2024-03-14,A,10.5\n1,2024-03-14,B,20.25",
    "wide": "Closing prices\nDate:,2024-03-20\n\nDate,A,B\n2024-03-14,10.5,20.25\n2024-03-15,,#N/A\nSource: a vendor",
    "wide with a blank corner": ",A,B\n2024-03-14,10.5,20.25",
    "dates across": "id,name,2024-03-14,2024-03-15\nA,Alpha,10.5,\nB,Beta,20.25,",
    "yfinance": "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n2024-03-14,10.5,20.25,1,2",
    "yfinance by ticker": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n2024-03-14,1,10.5,2,20.25",
    "yfinance old": ",Adj Close,Adj Close,Close,Close\n,A,B,A,B\nDate,,,,\n2024-03-14,1,2,10.5,20.25",
    "flattened": "Date,Adj Close_A,Adj Close_B,Close_A,Close_B\n2024-03-14,1,2,10.5,20.25",
    "merged cells": ",A,,B,\nDate,Close,Volume,Close,Volume\n2024-03-14,10.5,1,20.25,2",
    "bloomberg": workbook(
        s=[["Start Date", DAY], ["End Date", DAY], [], ["", "A", "B"], ["", "Last Price", "Last Price"],
           ["Dates", "PX_LAST", "PX_LAST"], [DAY, 10.5, 20.25], [date(2024, 3, 15), "#N/A N/A", "#N/A N/A"]]
    ),
    "bloomberg side by side": workbook(
        s=[["A", "", "", "B"], ["Date", "PX_LAST", "", "Date", "PX_LAST"], [DAY, 10.5, "", DAY, 20.25]]
    ),
}  # fmt: skip


@pytest.mark.parametrize("vendor", ONE_SECURITY)
def test_prices_of_one_security(vendor):
    assert rows(read(ONE_SECURITY[vendor], id="A"), "date", "id", "close") == ONE


@pytest.mark.parametrize("vendor", SEVERAL_SECURITIES)
def test_prices_of_several_securities(vendor):
    assert rows(read(SEVERAL_SECURITIES[vendor]), "date", "id", "close") == TWO


def test_series_side_by_side_keep_their_own_dates():
    text = "A,,B,\nDate,Close,Date,Close\n2024-03-14,1,2024-03-15,2\n2024-03-15,3,,"
    assert rows(read(text)) == [("2024-03-14", "A", 1), ("2024-03-15", "B", 2), ("2024-03-15", "A", 3)]


def test_tickers_that_are_also_header_words_stay_tickers():
    tickers = ["NA", "LOW", "KEY", "LAST", "DAY", "0823", "PLD", "O", "SPG", "AMT", "WELL"]
    reading = read(f"Date,{','.join(tickers)}\n2024-03-14{',1.5' * len(tickers)}")
    assert reading.accept()["id"].tolist() == tickers


def test_volume_is_shares_and_never_turnover():
    assert rows(read(ONE_SECURITY["frankfurt"], id="A"), "volume") == [(1000,)]
    assert rows(read(ONE_SECURITY["ariva"], id="A"), "volume") == [(7,)]
    assert rows(read(ONE_SECURITY["investing de"], id="A"), "volume") == [(1_200_000,)]


def test_the_security_can_come_from_the_titles():
    assert rows(read("History\nFR0000120271\nDate;Close\n14/03/2024;5"), "id") == [("FR0000120271",)]
    with pytest.raises(DataError, match="--id"):
        read(ONE_SECURITY["yahoo"])


def test_id_picks_one_of_several_series_and_never_merges_them():
    assert rows(read(SEVERAL_SECURITIES["wide"], id="B")) == TWO[1:]
    with pytest.raises(DataError, match="--id is 'C', but the file holds 'A', 'B'"):
        read(SEVERAL_SECURITIES["wide"], id="C")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,Adj Close\n2024-03-14,1,1234.5",
        "Date,Adj Close\n2024-03-14,1234.5",
        "Date,Close Price (adj)\n2024-03-14,1234.5",
        "Date,A Adj Close\n2024-03-14,1234.5",
        "date,id,adjusted_close\n2024-03-14,A,1234.5",
    ],
)
def test_adjusted_closes_need_consent_and_are_still_flagged(text):
    with pytest.raises(DataError, match="--accept-adjusted"):
        read(text, id="A")
    reading = read(text, id="A", accept_adjusted=True)
    assert rows(reading) == ONE
    assert "adjusted" in reading.warnings[0]


def test_closes_that_yfinance_adjusts_silently_are_flagged():
    assert "adjusted" in read(SEVERAL_SECURITIES["yfinance"]).warnings[0]
    assert "adjusted" in read(ONE_SECURITY["yfinance history"], id="A").warnings[0]
    assert read(SEVERAL_SECURITIES["yfinance old"]).warnings == []


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        ("Date,USD,CYP,\n2024-03-14,1.0925,N/A,", None),
        ("Date, USD, \n14 March 2024, 1.0925, ", None),
        (
            "KEY,FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,OBS_STATUS\nEXR.D,D,USD,EUR,2024-03-14,1.0925,A",
            None,
        ),
        ('"DATE","TIME PERIOD","US dollar/Euro (EXR.D.USD.EUR.SP00.A)"\n"2024-03-14","14 Mar 2024","1.0925"', None),
        (
            '"",BBEX3.D.USD.EUR.BB,BBEX3.D.USD.EUR.BB_FLAGS\n"",Euro reference rate,\nDecimals,4,\n'
            "last update,2024-03-15 16:01:15,\n2024-03-10,.,No value available\n2024-03-14,1.0925,\n"
            '"",General: rates are set daily.,',
            None,
        ),
        ("DATE,DEXUSEU\n2024-03-14,1.0925", "USD"),
        ("Date,Open,Close,Adj Close\n2024-03-14,1,1.0925,1.0925", "USD"),
        ("Date,EURUSD=X\n2024-03-14,1.0925", None),
        ("Datum;Währung;Kurs\n14.03.2024;usd;1,0925", None),
    ],
)
def test_exchange_rates(text, currency):
    assert rows(read(text, "fx", id=currency)) == [("2024-03-14", "USD", 1.0925, "close")]


def test_one_currency_is_never_renamed_as_another():
    with pytest.raises(DataError, match="JPY"):
        read("Date,JPY\n2024-03-14,161.7", "fx", id="USD")


@pytest.mark.parametrize(
    "text",
    [
        '"DATE","TIME PERIOD","Euribor 3-month - Historical close"\n"2021-02-28","2021Feb","-0.54"',
        "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE\nFM.M.U2,M,EUR,2021-02,-0.54",
        '"";BBIG1.M.X;BBIG1.M.X_FLAGS\nEinheit;% p.a.;\n2021-02;-0,54;',
        "Date;Taux\n28/02/2021;−0,54 %",
    ],
)
def test_interest_rates(text):
    assert rows(read(text, "rates", id="EURIBOR3M")) == [("2021-02-28", "EURIBOR3M", -0.54)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,Dividends\n2024-03-14,9.82E-4", [("dividend", 0.000982, None)]),
        ("Date,Stock Splits\n2024-03-14,2:1\n2024-03-15,1:10", [("split", None, 2), ("split", None, 0.1)]),
        (
            "Date,Close,Dividends,Stock Splits\n2024-03-13,9,0.0,0.0\n2024-03-14,9,0.5,0.0\n2024-03-15,9,0.0,3.0",
            [("dividend", 0.5, None), ("split", None, 3)],
        ),
        ("ex_dividend_date,declaration_date,payment_date,amount\n2024-03-14,None,None,0.5", [("dividend", 0.5, None)]),
        ("Ex/EFF Date,Type,Cash Amount,Record Date\n03/14/2024,Cash,$0.50,N/A", [("dividend", 0.5, None)]),
    ],
)
def test_actions_of_one_security(text, expected):
    assert rows(read(text, "actions", id="A"), "type", "amount", "ratio") == expected


def test_an_undated_file_takes_the_date_option():
    text = "Ticker,Close\nA,10.5\nB,20.25"
    assert rows(read(text, date="2024-03-14")) == TWO
    with pytest.raises(DataError, match="--date"):
        read(text)


def test_the_sender_can_name_the_columns():
    text = "when,what,px,close\n2024-03-14,A,1234.5,9"
    assert rows(read(text, columns={"when": "date", "what": "id", "px": "close"})) == ONE
    assert rows(read("Date,Open,px\n2024-03-14,1,1234.5", id="A", columns={"px": "close"})) == ONE


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("actions", "ex_date,id,type,amount,curency\n2024-03-14,A,dividend,1,USD", "'curency' looks like currency"),
        ("compositions", "date,id,weight,fixng date\n2024-03-14,A,1,2024-03-12", "'fixng date' looks like fixing_date"),
        ("prices", "date,id,clsoe\n2024-03-14,A,1", "'clsoe' looks like close"),
        ("prices", "date,id,close,close\n2024-03-14,A,1,2", "more than one column for close"),
        ("prices", "Date,Open,High\n2024-03-14,1,2", "no column for close"),
        ("prices", "2024-03-14,A,1\n2024-03-15,A,1", "no header row"),
        ("securities", "id,name,country\nA,Alpha,FR", "no column for currency"),
    ],
)
def test_a_doubtful_header_is_refused(kind, text, message):
    with pytest.raises(DataError, match=message):
        read(text, kind, id="A")


def test_a_column_that_is_left_out_is_named():
    reading = read("date,id,weight,Fixing Date,desk\n2024-03-14,A,1,2024-03-12,x", "compositions")
    assert rows(reading, "fixing_date") == [("2024-03-12",)]
    assert "Columns left out: 'desk'." in reading.notes
    assert "'desk'" in reading.warnings[0]


def test_a_close_as_traded_wins_over_an_adjusted_one():
    reading = read("ticker,date,close,volume,closeadj,closeunadj\nA,2024-03-14,617.25,2000,600,1234.5")
    assert rows(reading, "date", "id", "close") == ONE
    assert "volumes may be adjusted" in reading.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "Name,ALDER - TOT RETURN IND,BIRCH - TOT RETURN IND\nCode,A,B\n14/03/2024,10.5,20.25",
        "Code,A(RI),B(RI)\n14/03/2024,10.5,20.25",
        ",A,B\nDates,TOT_RETURN_INDEX_GROSS_DVDS,TOT_RETURN_INDEX_GROSS_DVDS\n2024-03-14,10.5,20.25",
        "Total return, in local currency\nDate,A,B\n2024-03-14,10.5,20.25",
        "Prices adjusted for splits\ndate,id,close\n2024-03-14,A,10.5",
        "date,id,Total Return Index\n2024-03-14,A,10.5",
        "date,id,field,value\n2024-03-14,A,TOT_RETURN_INDEX_GROSS_DVDS,10.5",
    ],
)
def test_a_total_return_series_is_no_close(text):
    with pytest.raises(DataError, match="--accept-adjusted"):
        read(text)


def test_a_column_of_fields_picks_the_closes():
    text = "Not adjusted\ndate,id,field,value\n2024-03-14,A,PX_VOLUME,7\n2024-03-14,A,PX_LAST,1234.5"
    assert rows(read(text)) == ONE


def test_a_ticker_called_note_is_a_series():
    assert rows(read("Date,A,NOTE,ADJ\n2024-03-14,1,2,3"), "id") == [("A",), ("NOTE",), ("ADJ",)]


def test_text_in_a_series_that_is_not_picked_is_no_fault():
    text = "date,R,R_METHOD\n2024-03-14,5.01,\n2024-03-15,5.02,method 2"
    assert rows(read(text, "rates", id="R"), "percent") == [(5.01,), (5.02,)]


@pytest.mark.parametrize(
    "text",
    [
        "PERMNO,date,PRC,SHROUT\n90001,20240314,50.5,1000",
        "Stamp,Paper,Fixing,Bid\n2024-03-14,A,5,4",
        "KEYNO,date,PRC,SHROUT\n90001,20240314,50.5,1000",
        "date,KEYNO,PRC\n20240314,1,5\n20240314,2,6\n20240315,1,5\n20240315,2,6",
    ],
)
def test_a_long_file_with_unknown_headers_is_not_taken_for_a_wide_one(text):
    with pytest.raises(DataError, match="--column"):
        read(text)
