"""A vendor's pay dates are kept for clients, and never stop a row or move a level."""

import pytest

from tests.intake.files import read, rows


@pytest.mark.parametrize(
    ("text", "expected", "warns"),
    [
        ("Ex Date,Amount,Pay Date\n19/1/24,1,2/3/24\n29/7/24,1,", ["2024-03-02", None], False),
        ("Ex Date,Amount,Payment Date\n2024-03-14,1,04/15/2024", ["2024-04-15"], False),
        ("Ex Date,Dividend,Special,Pay Date\n2024-03-14,1,2,2024-04-02", ["2024-04-02"] * 2, False),
        ("Ex Date,Type,Amount,Pay Date\n2024-03-14,optional_dividend,1,2024-04-02", [None], False),
        ("Ex Date,Type,Ratio,Pay Date\n2024-03-14,split,2,2024-03-13", [None], False),
        ("Ex Date,Amount,Pay Date\n2024-03-14,1,04/05/2024", [None], True),
        ("Ex Date,Amount,Pay Date\n2024-03-14,1,2024-03-13\n2024-06-14,1,to come", [None, None], True),
    ],
)
def test_pay_dates_are_read_where_they_are_clear(text, expected, warns):
    reading = read(text, "actions", name="dividends.csv", id="A")
    assert [day for (day,) in rows(reading, "paid_on")] == expected
    assert any("pay dates" in warning for warning in reading.warnings) == warns
