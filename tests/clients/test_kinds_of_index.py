"""Sub-indices and hedged indices, as clients meet them."""

from datetime import date
from pathlib import Path

import pytest

from governance.clients.statement_text import drawn_from
from indices.engine.rules.rulebook import parse_rulebook
from tests.data_quality.days import MONDAY
from tests.office import BASE_DATE, COMPOSITIONS, RULEBOOK, Office, weekdays

COUNTRIES = ["FR", "US", "DE", "AT", "BE", "CH", "ES", "FI", "GB", "IE", "IT"]
MORE = f"""
[[index]]
code = "HEDGED"
type = "hedged"
underlying = "PR"
base_date = 2025-03-03
base_value = 1000
decimals = 2

[[sub_index]]
parent = "PR"
code = "PR"
by = "country"
values = {COUNTRIES}

[[sub_index]]
parent = "NR"
code = "NR-HOME"
where = {{ fact = "country", equals = "FR" }}
"""


def varied_office():
    """A is French, and B is American. A euro is a dollar, and 1.004 forward. On Monday A gains 10%."""
    office = Office()
    office.load("securities", "id,name,currency,country\nA,Company A,EUR,FR\nB,Company B,USD,US\nC,Company C,EUR,FR\n")
    office.load("taxes", "country,percent\nFR,25\nUS,30\n")
    rates = (f"{day},USD,1,close\n{day},USD,1.004,forward\n" for day in weekdays(BASE_DATE, MONDAY))
    office.load("fx", "date,currency,per_eur,source\n" + "".join(rates))
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    office.adopt(RULEBOOK + MORE, COMPOSITIONS)
    office.run_through(MONDAY, A=110)
    return office


def test_sub_indices_and_a_hedged_index_on_the_site_and_in_the_files(counter_of):
    counter = counter_of(varied_office())
    catalogue = counter.page("/", "anonymous")
    assert ("11 sub-indices of PR" in catalogue, "PR-FR" in catalogue, "NR-HOME" in catalogue) == (True, False, True)
    assert counter.page("/?parent=PR", "anonymous").count("<b>PR-") == 11
    assert counter.page("/?q=PR-FR", "anonymous").count("<b>PR-") == 1
    levels = counter.rows("indices/?parent=PR", "code", "level", "terminated")[:3]
    assert levels == [("PR-FR", "1100.00", "false"), ("PR-US", "1000.00", "false"), ("PR-DE", "1000.00", "false")]

    empty = counter.page("/indices/PR-DE/", "anonymous")
    assert ("Sub-index of <a" in empty, "None, so its level stands still" in empty) == (True, True)
    assert "PR-DE has no composition at the close of 2025-03-10" in counter.page("/indices/PR-DE/constituents/")
    # The value of one company's holding gives its shares and its weight.
    values = [counter.api("indices/PR-FR/factsheet/", by).json()["market_value"] for by in ("client", "anonymous")]
    assert values == [550, None]

    assert "sold one month forward" in counter.page("/indices/HEDGED/", "anonymous")
    assert "the file of hedges" in counter.page("/indices/HEDGED/constituents/")
    (hedge,) = counter.api("families/example/files/hedges/").json()["results"]
    interpolated = 1 + 0.004 * 21 / 28  # 21 of the 28 days from 3 to 31 March are left
    assert (hedge["currency"], hedge["weight"], hedge["interpolated"]) == ("USD", 0.5, pytest.approx(interpolated))
    days = {
        code: rest for code, *rest in counter.rows("families/example/files/levels/", "index", "level", "days_in_year")
    }
    assert days["HEDGED"] == [f"{1050 + 1000 * 0.5 * (1 / 1.004 - 1 / interpolated):.2f}", ""]
    assert (days["DEC"][1], days["PR-DE"]) == ("365", ["1000.00", ""])


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("countries", "LAND-DE, LAND-FR, LAND-GB are sub-indices of LAND. Each holds those of its parent's"),
        ("countries", "capped at 25% for each issuer. The rulebook sets further limits"),
        ("capped", "capped at 23% for each constituent if any would pass 24%"),
        ("hedged", "HEDGED is OPEN with its foreign currencies sold one month forward"),
        ("income", "takes the constituents of the basket “main” that pass its screens on dividend yield"),
        ("income", "weighted by dividend yield, and capped at 10%"),
        ("income", "reviewed once a year, and only their weights once more."),
    ],
)
def test_a_statement_describes_each_example(example, words):
    rules = parse_rulebook((Path(__file__).parents[2] / f"indices/examples/{example}.toml").read_text())
    sections = drawn_from(rules, [index.code for index in rules.indices])
    assert words in " ".join(paragraph for section in sections for paragraph in section.paragraphs)
