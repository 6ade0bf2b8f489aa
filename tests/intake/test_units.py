"""A currency or another unit that a file states is used, or the row is a fault. Expected values are worked by hand."""

from datetime import date
from pathlib import Path

import pytest

from indices.engine.errors import DataError
from tests.intake.files import read, rows, workbook

D, DAY = "2024-03-14", date(2024, 3, 14)
SECURITIES = read(
    "id,name,currency,country\nLON,l,GBX,GB\nGBP,g,GBP,GB\nPAR,p,EUR,FR\nJNB,j,ZAc,ZA\nTLV,t,ILA,IL\nSYD,s,AUD,AU",
    "securities",
).accept()


def test_minor_units_have_codes_of_their_own():
    assert rows(SECURITIES, "currency") == [("GBX",), ("GBP",), ("EUR",), ("ZAC",), ("ILA",), ("AUD",)]


@pytest.mark.parametrize("code", ["ZAr", "ILs", "USd", "US cents", "$"])
def test_a_minor_unit_never_passes_for_its_currency(code):
    assert [fault.value for fault in read(f"id,name,currency,country\nA,a,{code},ZA", "securities").faults] == [code]


@pytest.mark.parametrize(
    ("text", "close"),
    [
        (f"date,id,close\n{D},LON,£8.80", 880),
        (f"date,id,close\n{D},LON,8.80 GBP", 880),
        (f"date,id,close\n{D},LON,880p", 880),
        (f"date,id,close\n{D},GBP,880.5p", 8.805),
        (f"date,id,close\n{D},JNB,R22.10", 2210),
        (f"date,id,close\n{D},TLV,₪22.10", 2210),
        (f"date,id,close\n{D},SYD,$1.50", 1.5),
        (f"date,id,close,currency\n{D},LON,8.80,GBP", 880),
        (f"date,id,close,currency\n{D},LON,880,GBp", 880),
        (f"date,id,close,currency\n{D},LON,880p,GBP", 880),
        (f"date,id,close,currency\n{D},JNB,22.10,ZAR", 2210),
        (f"date,id,close,currency\n{D},LON,880,", 880),
        (f"date,id,Close (£)\n{D},LON,8.80", 880),
        (f"date,id,Close,Close (USD)\n{D},LON,880,11", 880),
        (f"date,id,close_gbp\n{D},LON,8.80", 880),
        (f"date,id,Price in pence\n{D},GBP,880", 8.8),
        (f"date,id,Close (cents)\n{D},SYD,150", 1.5),
        (f"date,id,close\n,,GBP\n{D},LON,8.80", 880),
        (f"Currency:,GBP\n\ndate,id,close\n{D},LON,8.80", 880),
        (f"date,id,close\n{D},GBP,880\nAll prices are in pence.", 8.8),
        (f"Date,LON (GBP)\n{D},8.80", 880),
        (f"Date,LON,PAR\n{D},£8.80,€5", 880),
        (f"Date,LON,PAR\nCurrency,GBP,EUR\n{D},8.80,5", 880),
        (f"Date,LON,PAR\n,GBP,EUR\n{D},8.80,5", 880),
        (f"Date,Currency,LON\n{D},GBP,8.80", 880),
        (f"Date,LON,LON Currency,PAR,PAR Currency\n{D},8.80,GBP,5,EUR", 880),
        (f"Ticker,Currency,{D}\nLON,GBP,8.80", 880),
        (workbook(s=[["date", "id", "close"], [DAY, "LON", (8.8, "[$£-809]#,##0.00")]]), 880),
        (workbook(s=[["date", "id", "close"], [DAY, "LON", (8.8, '_-"£"* #,##0.00_-;-"£"* #,##0.00_-')]]), 880),
        (workbook(s=[["date", "id", "close"], [DAY, "LON", ("8.80", "£0.00")]]), 880),
        (workbook(s=[["date", "id", "close"], [DAY, "GBP", (880, '0.00"p"')]]), 8.8),
        (workbook(s=[["date", "id", "close"], [DAY, "LON", (880, "#,##0.00_);[Red](#,##0.00)")]]), 880),
    ],
)
def test_a_close_is_stored_in_its_quote_currency(text, close):
    assert rows(read(text, securities=SECURITIES), "close")[0] == (close,)


def test_an_old_workbook_shows_its_units_too():
    content = Path(__file__).with_name("formats.xls").read_bytes()
    assert rows(read(content, securities=SECURITIES)) == [(D, "LON", 880)]
    assert rows(read(content, "taxes"), "percent") == [(15,)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (f"date,id,close\n{D},LON,€8.80", "is in EUR, but it must be in GBX"),
        (f"date,id,close\n{D},LON,$8.80", "must be in GBX"),
        (f"date,id,close\n{D},SYD,US$1.50", "is in USD, but it must be in AUD"),
        (f"date,id,Close (USD)\n{D},PAR,5", "is in USD"),
        (f"date,id,close,currency\n{D},PAR,5,USD", "is in USD"),
        (f"date,id,close,currency\n{D},JNB,5,ZAr", "'ZAr', which is not a currency"),
        (f"date,id,close,currency\n{D},LON,£5,GBX", "is not in the currency that its row"),
    ],
)
def test_a_close_in_another_currency_is_a_fault(text, problem):
    assert problem in read(text, securities=SECURITIES).faults[0].problem


def test_the_sender_can_supply_the_currency_that_a_file_leaves_out():
    text = f"date,id,close\n{D},LON,8.80\n{D},PAR,€5"
    assert rows(read(text, securities=SECURITIES, currency="GBP"), "close") == [(880,), (5,)]
    text = f"ex_date,id,type,amount\n{D},LON,dividend,$0.10"
    assert "--currency" in read(text, "actions", SECURITIES).faults[0].problem
    assert rows(read(text, "actions", SECURITIES, currency="USD"), "amount", "currency") == [(0.1, "USD")]


def test_closes_follow_a_change_of_currency():
    actions = read("ex_date,id,type,currency\n2024-03-15,LON,redenomination,EUR", "actions").accept()
    text = f"date,id,close\n{D},LON,£8\n2024-03-15,LON,€9"
    assert rows(read(text, securities=SECURITIES, actions=actions), "close") == [(800,), (9,)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"Ex Date,id,Dividend (GBP)\n{D},LON,0.12", (0.12, "GBP")),
        (f"Ex Date,id,Dividend per share (p)\n{D},GBP,12", (12, "GBX")),
        (f"Ex Date,id,Pence per share\n{D},GBP,4.5", (4.5, "GBX")),
        (f"Ex Date,id,Dividend\n{D},GBP,4.5p", (4.5, "GBX")),
        (f"Ex Date,id,Dividend,Currency\n{D},LON,4.5p,GBP", (4.5, "GBX")),
        (f"Ex Date,id,Distribution (cents per unit)\n{D},SYD,7.5", (0.075, "AUD")),
        (f"Ex Date,id,Dividend (cents)\n{D},JNB,75", (75, "ZAC")),
        (f"Ex Date,id,Dividend (US cents)\n{D},LON,7.5", (0.075, "USD")),
        (f"Ex Date,id,Dividend\n{D},LON,€0.05", (0.05, "EUR")),
        (f"ex_date,id,type,Amount (GBP)\n{D},LON,shares,5000", (5000, None)),
        (workbook(s=[["Ex Date", "id", "Dividend"], [DAY, "LON", (0.12, "£0.00")]]), (0.12, "GBP")),
    ],
)
def test_an_amount_keeps_its_currency(text, expected):
    assert rows(read(text, "actions", SECURITIES), "amount", "currency") == [expected]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("LON,rights,,,0.25,£5.00,", (500, "GBX")),
        ("LON,delisting,,GBP,,4.00,", (400, "GBX")),
        ("LON,delisting,,GBX,,400,", (400, "GBX")),
        ("LON,rights,0,GBP,0.25,5,", (500, "GBX")),
        ("LON,merger,4,GBP,,400,", (400, "GBP")),
        ("PAR,spin_off,,,1,£2,LON", (200, "GBX")),
    ],
)
def test_an_actions_price_is_stored_in_the_quote_currency(row, expected):
    text = f"ex_date,id,type,amount,currency,ratio,price,other_id\n{D},{row}"
    assert rows(read(text, "actions", SECURITIES), "price", "currency") == [expected]


def test_a_price_may_have_a_currency_of_its_own():
    text = f"ex_date,id,type,ratio,price,Price Currency\n{D},LON,rights,0.25,5,GBP"
    assert rows(read(text, "actions", SECURITIES), "price") == [(500,)]


def test_an_actions_price_in_another_currency_is_a_fault():
    text = f"ex_date,id,type,currency,price\n{D},LON,delisting,USD,5"
    assert "is in USD, but it must be in GBX" in read(text, "actions", SECURITIES).faults[0].problem


def test_cents_are_never_pence():
    assert "--currency" in read(f"Ex Date,id,Dividend (cents)\n{D},LON,7.5", "actions", SECURITIES).faults[0].problem


def test_a_yield_is_no_dividend():
    with pytest.raises(DataError, match="no column for type"):
        read(f"Ex Date,id,Dividend %\n{D},LON,4.5", "actions")


@pytest.mark.parametrize(
    ("columns", "cells", "volume"),
    [
        ("Volume (EUR),Shares Traded", "5000000,100000", 100_000),
        ("Volume (EUR)", "5000000", None),
        ("$ Volume", "5000000", None),
        ("Volume", "€5.0M", None),
        ("Volume ('000)", "1.5", 1500),
        ("Volume (m)", "1.5M", 1_500_000),
    ],
)
def test_a_volume_is_a_number_of_shares(columns, cells, volume):
    reading = read(f"date,id,close,{columns}\n{D},A,50,{cells}")
    assert rows(reading, "volume") == [(volume,)]
    assert bool(reading.warnings) == (volume is None)


def test_other_units_in_a_header():
    text = f"date,id,Shares Outstanding (millions),Market cap (EUR m)\n{D},A,12.3,450"
    assert rows(read(text, "facts"), "shares", "market_cap_eur_m") == [(12_300_000, 450)]
    assert rows(read(f"date,name,Rate (bp)\n{D},R,390", "rates"), "percent") == [(3.9,)]


def test_a_fact_cannot_mix_currencies():
    assert [fault.value for fault in read(f"date,id,nav\n{D},A,£5\n{D},B,€5", "facts").faults] == ["€5"]


def test_a_percentage_cannot_be_in_thousands():
    assert rows(read("country;percent\nFR;25\nDE;26.375", "taxes"), "percent") == [(25,), (26.375,)]


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("fx.csv", f"Date,EUR per USD\n{D},0.8", {}),
        ("fx.csv", f"Date,EUR per USD\n{D},0.8", {"id": "USD"}),
        ("fx.csv", f"Date,Euros per US dollar\n{D},0.8", {}),
        ("fx.csv", f"Date,USD per EUR\n{D},1.25", {}),
        ("fx.csv", f"Date,USDEUR=X\n{D},0.8", {}),
        ("fx.csv", f"Date,USD/EUR\n{D},1.25", {"base": "EUR"}),
        ("fx.csv", f"Date,Close (EUR)\n{D},0.8", {"id": "USD"}),
        ("fx.csv", f"Date,Close\n{D},0.8", {"id": "USD", "base": "USD"}),
        ("fx.csv", f"Date,Close\n{D},0.8", {"id": "USD/EUR"}),
        ("fx.csv", f"1 USD = ... EUR\nDate,Close\n{D},0.8", {"id": "USD"}),
        ("fx.csv", f"Date,100 USD in EUR\n{D},80", {}),
        ("fx.csv", f"Date,Currency,EUR per Unit\n{D},USD,0.8", {}),
        ("fx.csv", f"Date,Currency,USD per EUR\n{D},USD,1.25", {}),
        ("fx.csv", f"date,from,to,rate\n{D},USD,EUR,0.8", {}),
        ("USD_EUR Historical Data.csv", f"Date,Price,Open\n{D},0.8,1", {"id": "USD"}),
        ("USD_EUR Historical Data.csv", f"Date,Price,Open\n{D},0.8,1", {}),
        ("usd-to-eur.csv", f"Date,Close\n{D},0.8", {"id": "USD"}),
        ("fx.csv", f"Date,USD (in EUR)\n{D},0.8", {}),
        ("fx.csv", f"Euros per unit of foreign currency\nDate,USD\n{D},0.8", {}),
        ("fx_usdeur.csv", f"Date,Close\n{D},0.8", {}),
        ("EUR_USD.csv", f"Date,Price\n{D},1.25", {}),
        ("USD_EUR.csv", f"Date,BBEX3.D.USD.EUR.BB\n{D},1.25", {"id": "USD"}),
        ("USD_EUR.csv", f"date,currency,per_eur\n{D},USD,1.25", {}),
    ],
)
def test_the_direction_of_an_exchange_rate(name, text, options):
    assert rows(read(text, "fx", name=name, **options), "currency", "per_eur") == [("USD", 1.25)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"Date,EUR,JPY\n{D},0.8,128", {"base": "USD"}),
        (f"Base currency: USD\nDate,EUR,JPY\n{D},0.8,128", {}),
        (f"Date,EUR,USD,JPY\n{D},0.8,1,128", {}),
        (f"Date,Base,EUR,JPY\n{D},USD,0.8,128", {}),
        (f"date,base,currency,rate\n{D},USD,EUR,0.8\n{D},USD,JPY,128", {}),
        (f"date,currency,Units per USD\n{D},EUR,0.8\n{D},JPY,128", {}),
        (f"Date,EURUSD,USDJPY\n{D},1.25,128", {}),
        (f"Date,EURUSD,JPYUSD\n{D},1.25,0.0078125", {}),
        (f"Date,EURUSD,EURJPY,USDJPY\n{D},1.25,160,127", {}),
        (f"DATE,DEXUSEU,DEXJPUS\n{D},1.25,128", {}),
        ('{"base": "USD", "rates": {"2024-03-14": {"EUR": 0.8, "JPY": 128}}}', {}),
    ],
)
def test_rates_on_another_base_are_crossed_with_the_euros(text, options):
    assert rows(read(text, "fx", **options), "currency", "per_eur") == [("USD", 1.25), ("JPY", 160)]


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("fx.csv", f"CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE\nJPY,USD,{D},148.2", {}, "is JPY per USD"),
        ("fx.csv", f"DATE,DEXJPUS\n{D},128", {"id": "JPY"}, "is JPY per USD"),
        ("GBP_USD.csv", f"Date,Price\n{D},1.3", {"id": "GBP"}, "is USD per GBP"),
        ("EUR_USD.csv", f"Date,Price\n{D},1.3", {"id": "GBP"}, "says USD per EUR"),
        ("usd_rates.csv", f"Date,GBP,JPY\n{D},0.8,150", {}, "--base USD"),
        ("fx.csv", f"Date,Currency,Units,Rate\n{D},JPY,100,0.625", {}, "for one unit"),
        ("USD_EUR.csv", f"Date,USD\n{D},1.3", {}, "--base"),
        ("fx.csv", f"Date,EUR,JPY\n{D},0.8,128", {}, "--base"),
    ],
)
def test_a_rate_that_cannot_be_linked_to_the_euro_is_refused(name, text, options, message):
    with pytest.raises(DataError, match=message):
        read(text, "fx", name=name, **options).accept()
