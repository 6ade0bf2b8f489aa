"""Dates, numbers, flags and facts."""

import pytest

from indices.engine.errors import DataError
from tests.intake.files import read, rows


def closes(*texts, separator=";", **options):
    lines = [f'2024-03-{day:02}{separator}A{separator}"{text}"' for day, text in enumerate(texts, 1)]
    return read("\n".join([separator.join(["date", "id", "close"]), *lines]), **options)


def dated(*texts, **options):
    return read("date;id;close\n" + "\n".join(f"{text};S{n};1" for n, text in enumerate(texts)), **options)


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14", "2024/3/14", "20240314", "14.03.2024", "14.3.24", "14/03/2024", "3/14/2024", "03-14-24",
        "14-Mar-24", "14MAR2024", "March 14th, 2024", "Thursday, March 14, 2024", "14. März 2024", "14 mars 2024",
        "14 de marzo de 2024", "14 mrt 2024", "2024-03-14T00:00:00Z", "2024-03-14 23:59:59.5-05:00",
        "3/14/2024 4:00 PM", "2024年3月14日", "45365",
    ],
)  # fmt: skip
def test_date_spellings(text):
    assert rows(dated(text), "date") == [("2024-03-14",)]


def test_one_clear_date_settles_the_rest():
    assert rows(dated("03/04/2024", "13/04/2024"), "date")[0] == ("2024-04-03",)
    assert rows(dated("03/04/2024", "04/13/2024"), "date")[0] == ("2024-03-04",)
    assert rows(dated("03.04.2024"), "date") == [("2024-04-03",)]
    assert rows(dated("12/31/99"), "date") == [("1999-12-31",)]


def test_ambiguous_dates_are_refused_until_the_order_is_given():
    with pytest.raises(DataError, match=r"prices.csv: row 3 has the date '03/04/2024'.*--date-order"):
        dated("04/04/2024", "03/04/2024")
    assert rows(dated("03/04/2024", date_order="mdy"), "date") == [("2024-03-04",)]
    assert rows(dated("24/03/04", date_order="ymd"), "date") == [("2024-03-04",)]


def test_short_dates_that_may_begin_with_the_year_are_refused():
    with pytest.raises(DataError, match="--date-order ymd or dmy"):
        dated("24-03-14", "24-03-15")
    assert rows(dated("14.03.24", "15.03.24"), "date") == [("2024-03-14",), ("2024-03-15",)]


def test_a_date_in_the_other_order_is_a_fault():
    assert "row 4, column 'date': '04/15/2024'" in str(dated("13/04/2024", "14/04/2024", "04/15/2024").faults[0])


@pytest.mark.parametrize("text", ["2024-02-30", "0024-03-14", "2024-03", "soon", "14", "9999-12-31"])
def test_what_is_not_a_date(text):
    assert [fault.value for fault in dated("2024-03-14", text).faults] == [text]


@pytest.mark.parametrize(
    "text",
    ["1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", "1\u202f234,5", "1'234.5", "$1,234.5", "1.234,5 €",
     "EUR 1234.5", "HK$ 1234.5", "+1234.5", "1.2345E3", "1,2345e+03", " 1234.5 "],
)  # fmt: skip
def test_number_spellings(text):
    assert rows(closes(text), "close") == [(1234.5,)]


def test_one_clear_number_settles_the_rest_however_late_it_comes():
    assert rows(closes("1,234", "2,5"), "close")[0] == (1.234,)
    assert rows(closes("1,234", "2.5"), "close")[0] == (1234,)
    lines = "".join(f"2024-03-14;S{n};1.234\n" for n in range(400))
    assert rows(read(f"date;id;close\n{lines}2024-03-14;Z;2,5"), "close")[0] == (1234,)


@pytest.mark.parametrize(("text", "separator"), [("1,234", ";"), ("1,234", ","), ("1.234", ";")])
def test_an_ambiguous_number_is_refused_until_the_mark_is_given(text, separator):
    with pytest.raises(DataError, match=f"row 3 has the number '{text}'.*--decimal"):
        closes("7", text, separator=separator)
    assert rows(closes(text, separator=separator, decimal=text[1]), "close") == [(1.234,)]


def test_the_clean_form_has_a_decimal_point():
    assert rows(closes("1.234", separator=","), "close") == [(1.234,)]


@pytest.mark.parametrize("text", ["abc", "inf", "1e999", "1.2.3", "12,34.5", "1O.5", "5%", "2M", "0x10", "3,5", "1 2"])
def test_what_is_not_a_close(text):
    assert [fault.value for fault in closes("1.5", "2.5", text).faults] == [text]


@pytest.mark.parametrize("text", ["", "-", ".", "N/A", "n/a", "NA", "#N/A", "null", "NaN", "k.A.", "n.d."])
def test_a_day_without_a_close_is_left_out_with_a_warning(text):
    reading = closes("1.5", text)
    assert len(reading.accept()) == 1
    assert "row 3" in reading.warnings[0]


def test_percent_signs():
    assert rows(read("date,name,percent\n2024-03-14,R,(0.5%)", "rates"), "percent") == [(-0.5,)]
    assert rows(read("date,id,free_float\n2024-03-14,A,54.8%", "facts"), "free_float") == [(0.548,)]
    assert rows(read("date,id,Free Float (%)\n2024-03-14,A,54.8", "facts"), "free_float") == [(0.548,)]


def test_each_fact_has_one_type():
    text = (
        "date,id,ESG Score,GreenStar,sector,grade,Région,unsaid\n"
        "2024-03-14,A,50,yes,0101,A,NA,\n2024-03-14,B,n/a,FALSE,3510,F,EU,\n2024-03-14,C,7.5,,,,N/A,"
    )
    table = read(text, "facts").accept()
    assert table.dtypes.astype(str).to_dict() == {
        "date": "datetime64[s]", "id": "str", "esg_score": "float64", "green_star": "boolean", "sector": "str",
        "grade": "str", "region": "str", "unsaid": "float64",
    }  # fmt: skip
    assert rows(table, "esg_score", "green_star", "sector", "region") == [
        (50, True, "0101", "NA"),
        (None, False, "3510", "EU"),
        (7.5, None, None, None),
    ]


@pytest.mark.parametrize("value", ["5", "true"])
def test_a_stray_word_among_numbers_or_flags_is_a_fault(value):
    text = f"date,id,score\n2024-03-14,A,{value}\n2024-03-14,B,pending"
    assert "row 3, column 'score': 'pending'" in str(read(text, "facts").faults[0])
    assert rows(read(text, "facts", text_facts=["score"]), "score") == [(value,), ("pending",)]


def test_an_amounts_sign_is_its_currency():
    text = "ex_date,id,type,amount,currency\n2024-03-14,A,Cash Dividend,£0.12,\n2024-03-15,A,dividend,£0.12,GBX"
    reading = read(text, "actions")
    assert rows(reading.table, "amount", "currency") == [(0.12, "GBP")]
    assert [fault.row for fault in reading.faults] == [3]
