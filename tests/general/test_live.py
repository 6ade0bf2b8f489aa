"""The general rules on live days: the close, the checks, the files, and changes to the rules."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

import pytest

from governance.models import Alert, Correction, Proposal
from governance.proposal_types.impact import study_of
from governance.proposal_types.versions import version_content
from governance.quality import holds
from governance.record.verification import faults_in_the_record
from governance.workflow import proposals
from governance.workflow.enactment import enact_changes
from indices.daily.explanation import explain
from indices.daily.interventions import indicative_change
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import parse_rulebook
from indices.intraday import sessions
from indices.models import Level, Run
from portal.files.daily import FILES, archive
from portal.files.days import FamilyDay
from portal.files.rules import rules_in_words
from tests.clients import shadow
from tests.general.estates import (
    APRIL_1,
    APRIL_2,
    EFFECTIVE,
    FIXING,
    FX,
    MONTH_END,
    PRICES,
    RULEBOOK,
    SELECTION,
    THURSDAY,
    Estates,
)
from tests.intraday import test_rounds as intraday
from tests.office import at, weekdays

pytestmark = [pytest.mark.django_db, pytest.mark.slow]
CLOSES = PRICES.pivot(index="date", columns="id", values="close")
DOLLAR = FX[FX["currency"] == "USD"].pivot(index="date", columns="source", values="per_eur")


def files_of(office, *names):
    return shadow.unzipped(
        archive(FamilyDay.published(office.family), [each for each in FILES if each.name in names], "csv")
    )


def members(rows):
    return {
        code: " ".join(row["id"] for row in own if float(row["shares"])) for code, own in shadow.by_index(rows).items()
    }


def level(code, day):
    return Level.objects.current().get(index__code=code, date=day)


def growth(code, first, last):
    return level(code, last).unrounded / level(code, first).unrounded


def propose(office, kind, effective, content):
    words = {"title": kind, "rationale": "Clients ask for it."}
    return proposals.draft(
        family=office.family, kind=kind, effective=effective, content=content, **words, **office.by("operator")
    )


def new_version(office, changes):
    text = RULEBOOK.replace('version = "1"', 'version = "2"').replace("from = 2025-02-25", f"from = {THURSDAY}")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return propose(office, "rule_change", THURSDAY, version_content(text=text, base=office.family.versions()[0]))


def test_a_busy_week_equals_the_backtest_and_the_files_give_every_level(settings, tmp_path):
    settings.HOME = tmp_path
    sessions.forget()
    office, days = Estates(), {}
    for day in weekdays(SELECTION, APRIL_2):
        quoted = {}
        if day in (THURSDAY, APRIL_1):  # at the closing prices and rates, an intraday level is the close
            rates = FX[(FX["date"] == day) & (FX["source"] == "close")]
            intraday.quote(at(day, 11), dict(rates[["currency", "per_eur"]].values), **CLOSES.loc[day].dropna())
            assert {"W", "W-FR", "W-US", "INC"} < (quoted := intraday.levels(at(day, 11))).keys()
        office.run_through(day)
        assert quoted == {code: float(office.level(code, day)) for code in quoted}
        days[day] = files_of(
            office, "levels", "closing", "opening", "opening-adjustments", "dividends", "hedges", "proforma"
        )
    assert office.published() == office.backtested(tmp_path)

    for before, files in pairwise(days.values()):
        assert shadow.check_close(files) == shadow.track(before, files).keys()
        published, hedged = {row["index"]: row["level"] for row in files["levels"]}, shadow.hedged_levels(files)
        assert [code for code, each in hedged.items() if shadow.rounds_to(each, published[code])] == [
            "WH",
            "INCH",
            "USH",
        ]
    # B's new country counts from the review, but C's came after the fixing day. K stays with A until it has traded.
    coming = {"W": "A A2 B C D G N", "INC": "A B C D N", "W-FR": "A A2", "W-DE": "B C", "W-US": "D", "W-NL": "N"}
    assert members(days[THURSDAY]["proforma"]) == coming
    assert [members(days[day]["closing"])["W-FR"] for day in (EFFECTIVE, APRIL_1, APRIL_2)] == [
        "A A2 B",
        "A A2 K",
        "A A2",
    ]
    assert [members(days[APRIL_2]["closing"])[code] for code in ("W-DE", "INC")] == ["C K", "A C D N"]
    issuer = [Decimal(row["shares"]) for row in days[FIXING]["proforma"] if row["index"] == "W-FR"]
    assert issuer[0] / issuer[1] == pytest.approx(Decimal(50) / 30)
    assert sum(float(row["weight"]) for row in days[FIXING]["proforma"][:2]) == pytest.approx(0.25)
    assert "W, WH, DEC will have 8 constituents" in office.announcement_of(Proposal.objects.earliest("pk")).summary
    assert Alert.objects.get(topic__startswith="calculation/").message.endswith("is declared for the country GB.")

    # An empty sub-index stands still: Italy after its one company is bought for 104, the Netherlands until N joins.
    assert growth("W-IT", FIXING, APRIL_2) == pytest.approx(104 / CLOSES["I"][FIXING])
    assert level("W-NL", APRIL_2).unrounded == pytest.approx(1000 * CLOSES["N"][APRIL_2] / CLOSES["N"][EFFECTIVE])
    spot, forward = DOLLAR.loc[APRIL_2]
    gain = DOLLAR["close"][EFFECTIVE] * (1 / DOLLAR["forward"][MONTH_END] - 1 / (spot + (forward - spot) * 28 / 30))
    assert growth("USH", MONTH_END, APRIL_2) == pytest.approx(
        growth("W-US", MONTH_END, APRIL_2) + gain / growth("USH", EFFECTIVE, MONTH_END), rel=1e-12
    )
    assert growth("DEC", EFFECTIVE, MONTH_END) == pytest.approx(growth("WH", EFFECTIVE, MONTH_END) - 0.0003, rel=1e-12)

    for code, day, parts in [
        ("W-IT", THURSDAY, ["Its last constituents leaving"]),
        ("W-DE", APRIL_2, ["Prices", "Currencies", "Dividends"]),
        ("WH", APRIL_1, ["Underlying", "Currency hedge"]),
    ]:
        explained = explain(level(code, day))
        assert (list(explained.parts), sum(explained.parts.values())) == (parts, pytest.approx(explained.day_return))

    office.load("fx", f"date,currency,per_eur,source\n{MONTH_END},USD,1.108,forward\n")
    office.load("facts", "date,id,country\n2025-03-24,A2,DE\n")
    office.close()
    correction = Correction.objects.get()
    assert {row["index"] for row in correction.changes} == {"WH", "INCH", "USH", "DEC", "W-FR", "W-DE"}
    assert correction.differences == []
    office.enact(correction.proposal)
    assert office.published() == office.backtested(tmp_path)
    assert list(faults_in_the_record()) == []


def test_a_rule_change_adds_sub_indices_with_their_history_and_drops_one_that_was_terminated(tmp_path):
    office = Estates()
    with pytest.raises(Refusal, match="leaves out W-FR"):
        new_version(office, {'"FR", ': ""})
    office.enact(propose(office, "termination", FIXING, {"codes": ["W-FR"], "alternatives": "", "consultation": None}))
    north = '{ parent = "W", code = "NORTH", where = { fact = "region", equals = "north" } }'
    region = 'measures.region = { kind = "lookup", of = "country", groups = { north = ["GB"] } }\n'
    changes = {'"FR", ': "", '"NL"] }': f'"NL", "GB"] }}, {north}', "measures.traded": f"{region}measures.traded"}
    proposal = office.enact(new_version(office, changes))
    assert [each.code for each in study_of(proposal.submission).indices if not each.old] == ["W-GB", "NORTH"]
    assert "holds the constituents of W whose country is GB" in office.announcement_of(proposal).summary

    office.run_through(FIXING)
    assert members(files_of(office, "proforma")["proforma"]).keys() == {"W", "INC", "W-DE", "W-US", "W-IT", "W-NL"}
    office.run_through(THURSDAY)
    assert (published := office.published()) == office.backtested(tmp_path)
    assert (("W-FR", THURSDAY) in published, published["NORTH", THURSDAY]) == (False, published["W-GB", THURSDAY])
    assert [level("NORTH", day).status for day in (FIXING, THURSDAY)] == ["backtested", "official"]


def test_a_new_index_whose_history_cannot_be_calculated_fails_its_study(office, monkeypatch):
    """The study itself looks back on a shorter time, for which the data is there."""
    monkeypatch.setattr("governance.proposal_types.impact.PERIODS", (0,))
    office.load("facts", "date,id,sector\n2025-03-05,A,Retail\n2025-03-05,B,Retail\n")
    declared = '[[sub_index]]\nparent = "PR"\ncode = "PR"\nby = "sector"\nvalues = ["Retail"]\n[publication]'
    proposal = office.submit(office.draft_version(APRIL_1, "[publication]", declared))
    proposal.refresh_from_db()
    assert "No constituent has the fact sector on 2025-03-03" in study_of(proposal.submission).error


def test_an_odd_or_a_missing_forward_rate_holds_the_day():
    office = Estates(today=MONTH_END)
    office.fx = office.fx[(office.fx["source"] == "close") | (office.fx["currency"] == "USD")]
    office.load_closes(MONTH_END)
    office.load("fx", f"date,currency,per_eur,source\n{MONTH_END},USD,1.2,forward\n")
    office.now = at(APRIL_1)
    office.close()
    run = Run.objects.get(status="held")
    found = [(each["check"], each["subject"]) for each in run.findings if each["holds"]]
    assert found == [("stale", "GBP"), ("forward", "USD")]
    figures = {("forward", "USD"): 1.103, ("forward", "GBP"): 0.851}
    office.approve(holds.override(run=run, figures=figures, reason="From the bank.", **office.by("operator")))
    office.close()
    legs = FamilyDay.published(office.family, MONTH_END).detail("WH").hedges["WH"].legs
    assert [leg.forward for leg in legs] == pytest.approx([0.851, 1.103])


def test_a_late_fact_opens_no_correction_of_a_review_that_only_reweights_within_a_parent():
    """Run again as a review that selects, or among all securities, it would take N once N has a yield."""
    office = Estates(RULEBOOK.replace("months = [3]", "months = [9]\nreweight_months = [3]"))
    office.run_through(FIXING)
    office.load("prices", "date,id,close,volume\n2025-03-20,N,100,500\n")
    office.load("actions", "ex_date,id,type,amount\n2025-03-03,N,dividend,9\n")
    office.close()
    assert (Proposal.objects.filter(kind="review", status="enacted").count(), Correction.objects.count()) == (2, 0)


def test_the_rules_are_told_in_sentences():
    told = {
        rule["name"]: rule["text"] for section in rules_in_words(parse_rulebook(RULEBOOK)) for rule in section["rules"]
    }
    assert told["DEC"].startswith("WH less 3.6% a year, counted actual/360.")
    assert told["Sub-indices W"].startswith(
        "The constituents of W, at the same shares, with one index for each country"
    )
    assert told["Cap"] == "If any weight would be above 30%, all are capped at 25%"
    assert told["Definition of liquid"] == "In how many of the last 3 months traded is at least 100"


def test_a_sub_index_that_is_worth_nothing_is_explained():
    office = Estates(RULEBOOK.replace('insolvency = "remove"', 'insolvency = "hold"'), today=date(2025, 3, 3))
    office.prices = office.prices[office.prices["id"] != "I"]
    office.load("actions", "ex_date,id,type\n2025-03-03,I,insolvency\n")
    unchecked = indicative_change(date(2025, 3, 3), date(2025, 3, 4))
    enact_changes(family=office.family, changes=[unchecked], actor=None, now=office.now)
    office.run_through(date(2025, 3, 4))
    fall, after = (explain(level("W-IT", date(2025, 3, day))).parts for day in (3, 4))
    assert (fall["Prices"], after) == (pytest.approx(-1), {"Prices": 0, "Currencies": 0, "Dividends": 0})
