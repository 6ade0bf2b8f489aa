"""What happens in the year besides the routine and the market's own corporate actions."""

from datetime import date

import pandas as pd
import pytest

from governance.intake.entries import enter_closure
from governance.models import Alert
from governance.quality import holds
from governance.scheduler import newcomers
from governance.workflow import consultations, proposals
from indices.engine.errors import Refusal
from indices.models import Run
from tests.office import at
from tests.rehearsal import vendor
from tests.rehearsal.mistakes import TYPED_DELISTING, type_a_delisting_at_nothing
from tests.rehearsal.vendor import GBS, GPR, IEIF, PARIS_CLOSED, REITSMARKET

HELD = date(2025, 6, 11)
SLIPPED, CORRECTED = date(2025, 11, 5), date(2025, 11, 7)  # GBS and Reitsmarket rebalance on the first of these
DECREMENT_RAISED, OLD_RATE, NEW_RATE = date(2025, 10, 1), "rate = 0.0475", "rate = 0.05"
NEWCOMER, JOINS_AFTER = "SYN0202", date(2025, 10, 28)
ENDED = {REITSMARKET: ["GB12C", "GB12D"], GBS: ["SOLRECC"]}
ENDS_ON = date(2026, 3, 31)
# GPR ends an index three months after a consultation has been concluded, which here is just after the year.
CONSULTED, CONCLUDED, GPR_ENDS_ON = date(2026, 2, 9), date(2026, 3, 10), date(2026, 6, 10)


def true_close(day, security):
    prices = vendor.true_tables(at(day, 0), at(day, 23))["prices"]
    return prices[(prices["date"] == pd.Timestamp(day)) & (prices["id"] == security)]


def misquote(year, day, security, factor):
    year.misquotes[day, security] = factor
    year.notes[day] = security, {family for family in vendor.FAMILIES if security in year.fund.holdings(family)}


def quote_in_cents(year):
    misquote(year, HELD, year.fund.largest(GBS, "SOLREITP"), 100)


def override_the_quote(year):
    """The first family's override is market data, which the others have to accept."""
    security, held = year.notes[HELD][0], Run.objects.filter(status="held").order_by("pk")
    by = {"reason": "The exchange's own site has this close.", **year.by("operator")}
    figures = {("close", security): true_close(HELD, security)["close"].item()}
    year.approve(holds.override(run=held[0], figures=figures, **by))
    year.tick()


def quote_a_little_high(year):
    misquote(year, SLIPPED, year.fund.largest(IEIF, "REITE"), 1.04)


def correct_the_quote(year):
    year.send({"prices": true_close(SLIPPED, year.notes[SLIPPED][0])})
    year.tick()


def propose_version(year, family, effective, old, new, label):
    year.turn_to(family)
    proposal = year.draft_version(effective, old, new, label=label)
    proposals.submit(proposal=proposal, **year.by("operator"))
    year.tick()  # for the impact study
    year.notes[label] = proposal
    return proposal


def raise_the_decrement(year):
    year.enact(propose_version(year, REITSMARKET, DECREMENT_RAISED, OLD_RATE, NEW_RATE, "004"))


def vote_down_a_lower_cap(year):
    proposal = propose_version(year, IEIF, date(2026, 3, 2), "at_most = 0.15", "at_most = 0.10", "10/01")
    year.vote(proposal, "chair", "member-1", choice="against")


def approve_a_higher_floor(year):
    """For 1 April, so it has to be announced by 18 March."""
    year.approve(propose_version(year, GBS, date(2026, 4, 1), "1_000_000_000", "3_000_000_000", "1.2"))


def announce_it_a_day_late(year):
    with pytest.raises(Refusal):
        year.publish(year.announcement_of(year.notes["1.2"]))


def propose_the_newcomer(year):
    assert Alert.objects.filter(topic=f"newcomer/{IEIF}/{NEWCOMER}").exists()
    joining = {"family": year.turn_to(IEIF), "basket": "main", "security": NEWCOMER, "effective": JOINS_AFTER}
    year.submit(newcomers.draft_inclusion(**joining, rationale="It is large.", **year.by("operator")))


def propose_terminations(year):
    for family, codes in ENDED.items():
        proposals.propose(
            family=year.turn_to(family),
            kind="termination",
            title=f"End {' and '.join(codes)}",
            rationale="No product uses it any more.",
            effective=ENDS_ON,
            content={"codes": codes, "alternatives": "", "consultation": None},
            **year.by("operator"),
        )


def propose_gprs_end(year, effective, consultation):
    return proposals.propose(
        family=year.turn_to(GPR),
        kind="termination",
        title="End GPTMSREG",
        rationale="Its last fund is closing.",
        effective=effective,
        content={"codes": ["GPTMSREG"], "alternatives": "", "consultation": consultation.pk},
        **year.by("operator"),
    )


def consult_on_gprs_end(year):
    question = {"title": "Should GPTMSREG end?", "question": "Its last fund is closing.", "on_termination": True}
    year.notes[CONSULTED] = asked = consultations.open_consultation(
        family=year.turn_to(GPR), closes_on=date(2026, 3, 6), **question, **year.by("operator")
    )
    year.publish(asked.question)
    for text, confidential in (("Three months are enough.", False), ("We are merging the fund.", True)):
        answer = {"organisation": "The fund", "text": text, "confidential": confidential}
        consultations.respond(consultation=asked, **answer, **year.by("client"))


def conclude_and_propose_gprs_end(year):
    asked = year.notes[CONSULTED]
    outcome = consultations.conclude(consultation=asked, outcome="Nobody objects.", **year.by("operator"))
    with pytest.raises(Refusal, match=r"5\.4 requires a consultation"):
        propose_gprs_end(year, GPR_ENDS_ON, asked)
    year.publish(outcome)
    with pytest.raises(Refusal, match=f"earliest lawful date is {GPR_ENDS_ON}"):
        propose_gprs_end(year, GPR_ENDS_ON - date.resolution, asked)
    propose_gprs_end(year, GPR_ENDS_ON, asked)


def close_paris(year):
    enter_closure(mic="XPAR", day=PARIS_CLOSED, reason="The exchange's systems have failed.", **year.by("operator"))
    year.tick()


INCIDENTS = {
    HELD: {"morning": quote_in_cents, "evening": override_the_quote},
    TYPED_DELISTING: {"morning": type_a_delisting_at_nothing},
    date(2025, 9, 17): {"morning": raise_the_decrement},  # on the last lawful day
    date(2025, 10, 13): {"morning": propose_the_newcomer},
    SLIPPED: {"morning": quote_a_little_high},
    CORRECTED: {"morning": correct_the_quote},
    date(2025, 12, 3): {"morning": vote_down_a_lower_cap},
    date(2025, 12, 15): {"morning": propose_terminations},
    PARIS_CLOSED: {"morning": close_paris},
    CONSULTED: {"morning": consult_on_gprs_end},
    date(2026, 3, 9): {"morning": approve_a_higher_floor},
    CONCLUDED: {"morning": conclude_and_propose_gprs_end},
    date(2026, 3, 19): {"morning": announce_it_a_day_late},
}
