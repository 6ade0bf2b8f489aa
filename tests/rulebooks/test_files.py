import re
from datetime import date
from pathlib import Path

import pytest

from indices.engine.errors import RulebookError
from indices.engine.market.series import WithholdingTax
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook
from indices.rulebooks import gpr_withholding_tax, load_family, rulebook_texts, shipped_families
from tests.reviews.world import amended, dates, review, shipped

GBS = rulebook_texts("solactive-gbs")[0][1]


def test_the_seventeen_indices():
    found = {
        index.code: (index.type, str(index.base_date), index.base_value, index.decimals)
        for family in shipped_families()
        for index in shipped(family).versions[-1].indices
    }
    gbs, ieif = ("2006-05-08", 100, 2), ("2002-12-31", 1000, 2)
    reitsmarket, controlled = ("2006-01-04", 1000, 2), ("2006-03-31", 1115.01, 2)
    assert found == {
        "GPTMSREG": ("net", "2024-06-21", 100, 16),
        "SOLREITP": ("price", *gbs), "SOLREITN": ("net", *gbs), "SOLREITG": ("gross", *gbs), "SOLRECC": ("net", *gbs),
        "REITE": ("price", *ieif), "REITEN": ("net", *ieif),
        "ERGCP": ("price", *reitsmarket), "ERGCN": ("net", *reitsmarket), "ERGCD": ("decrement", *reitsmarket),
        "ERGBP": ("price", *reitsmarket), "ERGBN": ("net", *reitsmarket), "ERGBD": ("decrement", *reitsmarket),
        "GB10C": ("risk_control", *controlled), "GB10D": ("decrement", *controlled),
        "GB12C": ("risk_control", *controlled), "GB12D": ("decrement", *controlled),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("family", "day", "treatment", "lookback"),
    [
        ("gpr-sustainable", "2025-02-28", "returns value always drop offer remove zero", 13),
        ("gpr-sustainable", "2025-03-01", "open subscribe above_close add combine remove remove", 0),
        ("euronext-reitsmarket", "2006-01-04", "close value premium add replace remove remove", 6),
        ("solactive-gbs", "2006-05-08", "open subscribe ignore add freeze freeze hold", 0),
        ("euronext-ieif", "2002-12-31", "close value ignore add replace remove remove", 15),
    ],
)
def test_treatments_and_the_history_that_a_review_needs(family, day, treatment, lookback):
    rules = shipped(family).in_force(date.fromisoformat(day))
    keys = ("dividends", "rights", "tender", "spin_off", "merger", "delisting", "insolvency")
    assert [getattr(rules.treatment, key) for key in keys] == treatment.split()
    assert {basket.lookback_months for basket in rules.baskets} == {lookback}


def test_the_two_reitsmarket_baskets_share_their_universe():
    one, other = shipped("euronext-reitsmarket").versions[0].baskets
    assert (one.universe, one.screens, one.measures) == (other.universe, other.screens, other.measures)


@pytest.mark.parametrize(
    ("country", "reit", "rate"),
    [
        ("NA", False, 0.2),
        ("DE", True, 0.2638),
        ("SG", False, 0),
        ("SG", True, 0.1),
        ("TW", True, 0.15),
        ("LU", True, None),
    ],
)
def test_gpr_withholding_tax(country, reit, rate):
    assert WithholdingTax(gpr_withholding_tax()).rate("gpr", country, reit, date(2025, 1, 1)) == pytest.approx(rate)


def test_every_exchange_of_gpr_has_a_country_and_every_country_a_tax_rate():
    rules = shipped("gpr-sustainable").versions[0]
    countries = rules.baskets[0].measures["listing_country"].groups
    assert sorted(countries) == sorted(gpr_withholding_tax()["country"])
    assert sorted(mic for mics in countries.values() for mic in mics) == rules.treatment.exchanges


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_be_saved_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "Rules.TOML").write_text(GBS, encoding=encoding, newline="\r\n")
    (tmp_path / "._Rules.toml").write_bytes(b"\0\5")
    assert rulebook_texts(str(tmp_path)) == rulebook_texts(str(tmp_path / "Rules.TOML")) == [("Rules.TOML", GBS)]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("absent", "not a rulebook file, a folder or a shipped family"),
        ("", "holds no rulebook"),
        ("a.xlsx", "not a text"),
    ],
)
def test_what_is_no_rulebook_is_refused(tmp_path, name, words):
    (tmp_path / "a.xlsx").write_bytes(b"PK\3\4\0\0")
    with pytest.raises(RulebookError, match=words):
        load_family(str(tmp_path / name))


@pytest.mark.parametrize(
    ("family", "old", "new", "words"),
    [
        ("solactive-gbs", "at_least =", "at_lest =", "basket[1].screen[2].at_lest is not a known key"),
        ("solactive-gbs", "at_least =", "above = 1, at_least =", "exactly one of above"),
        ("solactive-gbs", '"screened"', '"supplied"', "is supplied, so it takes no"),
        ("solactive-gbs", '"screened"', '"ranked"', "and a ranking together"),
        ("solactive-gbs", '"XEUR"', '"MARS"', "known calendar"),
        ("solactive-gbs", 'from = "effective"', 'from = "fixing"', "in a circle"),
        ("solactive-gbs", "nth = 1", "nth = 5", "not every month has"),
        ("solactive-gbs", 'unit = "weekdays"', 'unit = "days", calendar = "XPAR"', "takes no calendar"),
        ("euronext-ieif", 'of = "market_cap"', 'of = "size_share"', "made of each other"),
        ("euronext-ieif", 'highest = "turnover"', 'highest = "turnover_share"', "a share of that universe"),
        ("euronext-ieif", '"pension_fund"', '"pension"', "not a kind of holder"),
        ("euronext-ieif", "at_most = 0.15", "at_most = 15", "= 15 must be 1 or less"),
        ("euronext-reitsmarket", "count = 40", "count = 41", "cannot add up to 41"),
        ("euronext-reitsmarket", "regions.europe", "regions.europa", "never gives"),
        ("euronext-reitsmarket", '"XTAI"', '"XPAR"', "lists 'XPAR' twice"),
        ("gpr-sustainable", "large = 0.05", "large = 0.5", "needs large"),
    ],
)
def test_a_faulty_rule_is_refused_when_the_file_is_loaded(family, old, new, words):
    with pytest.raises(RulebookError, match=re.escape(words)):
        amended(family, old, new)


def test_a_new_family_needs_only_the_file_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "rulebook-file.md").read_text(encoding="utf-8")
    family = Family([parse_rulebook(manual.split("```toml")[1].split("```")[0])])
    facts = {"reit": True, "free_float": 1.0}
    securities = {
        name: facts | {"shares": size * 1e8} for name, size in zip("ABCDEF", [9, 2, 2, 1, 1, 0.9], strict=True)
    }
    result = review(family, securities, dates("2024-06-03", "2024-06-19", "2024-06-21"))
    assert [each.weight for each in result.lines] == pytest.approx([0.4, 0.2, 0.2, 0.1, 0.1, 0])
