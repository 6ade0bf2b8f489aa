"""A forward rate is never taken for a closing one, and an official level keeps its digits."""

import pytest

from indices.engine.errors import DataError
from tests.intake.files import read, rows


@pytest.mark.parametrize(
    ("name", "text", "sources"),
    [
        ("fx.csv", "date,currency,rate,source\n2025-03-13,USD,1.08,\n2025-03-13,USD,1.09,1M FWD\n", "close forward"),
        ("fx_forwards.csv", "date,USD,GBP\n2025-03-13,1.08,0.85\n", "forward forward"),
        ("fx.csv", "One-month forward rates\ndate,USD,GBP\n2025-03-13,1.08,0.85\n", "forward forward"),
        ("fx.csv", "Gaps are carried forward\ndate,USD,GBP\n2025-03-13,1.08,0.85\n", "close close"),
        ("fx_1m.csv", "date,USD,GBP\n2025-03-13,1.08,0.85\n", "close close"),
        ("fx.csv", "date,EURUSD,EURUSD 1M\n2025-03-13,1.08,1.09\n", "close forward"),
        ("fx.csv", "date,currency,rate,tenor\n2025-03-13,USD,1.08,1M\n", "forward"),
        ("fx_forwards.csv", "date,currency,rate,source\n2025-03-13,USD,1.08,\n", "forward"),
        ("fx.csv", "date,currency,rate,source\n2025-03-13,USD,1.08,Spot\n2025-03-13,USD,1.09,1M\n", "close forward"),
    ],
)
def test_a_file_may_say_in_many_ways_that_its_rates_are_forward(name, text, sources):
    assert [source for (source,) in rows(read(text, "fx", name=name), "source")] == sources.split()


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("fx.csv", "date,currency,rate,tenor\n2025-03-13,USD,1.08,3M\n", "'3M' is not a rate for one month"),
        ("fx.csv", "date,currency,rate,source\n2025-03-13,USD,1.08,3M forward\n", "is not close, reference or forward"),
        ("fx.csv", "date,currency,rate,tenor\n2025-03-13,USD,1.08,90D\n", "'90D' is not a rate for one month"),
        ("fx.csv", "date,currency,rate,tenor\n2025-03-13,USD,1.08,T/N\n", "'T/N' is not a rate for one month"),
        ("fx.csv", "date,currency,rate,tenor,source\n2025-03-13,USD,1.08,1M,close\n", "but its source is 'close'"),
        ("fx forward points.csv", "date,USD\n2025-03-13,21.5\n", "give outright rates"),
        ("fx spot and forward.csv", "date,USD\n2025-03-13,1.08\n", "not which of its rates are forward"),
        ("fx.csv", "date,currency,rate,tenor\n2025-03-13,USD,1.08,Spot\n2025-03-13,GBP,0.8,1M\n", "not which of its"),
    ],
)
def test_other_terms_and_unclear_files_are_refused(name, text, words):
    with pytest.raises(DataError, match=words):
        read(text, "fx", name=name).accept()


def test_an_official_level_keeps_every_digit_and_a_repeat_need_not():
    text = "Date;Close\n13.03.2025;1.234,50\n13.03.2025;1.234,5\n14.03.2025;1.234,5678901234567891\n"
    assert rows(read(text, "official", id="TOP"), "index", "published") == [
        ("TOP", "1234.50"),
        ("TOP", "1234.5678901234567891"),
    ]


def test_an_official_level_takes_no_digits_from_an_equal_one_of_another_day_or_index():
    text = "date,index,level\n2025-03-13,A,100.00\n2025-03-13,B,100.0000\n2025-03-14,B,100\n"
    assert rows(read(text, "official"), "published") == [("100.00",), ("100.0000",), ("100",)]


def test_a_column_of_forward_rates_is_not_dropped_in_silence():
    reading = read("date,currency,rate,1M forward\n2025-03-13,USD,1.08,1.09\n", "fx")
    assert "the column '1M forward' is not read" in reading.warnings[0]
