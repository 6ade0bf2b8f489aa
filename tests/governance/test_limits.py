"""The edges of waivers, notice, withdrawal and consultation."""

from contextlib import nullcontext
from datetime import date

import pytest

from governance.models import Announcement, Proposal
from governance.quality import holds
from governance.workflow import announcements, consultations, proposals
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from tests.data_quality.days import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, evening
from tests.governance.test_announcements import consult, terminate
from tests.governance.test_approvers import methodology
from tests.governance.test_maintenance import depart
from tests.governance.test_reviews import supplied
from tests.office import RULEBOOK, Office, at


@pytest.mark.parametrize(
    ("setting", "grounds"),
    [
        ("waivable = true", {"no_harm", "obvious_error"}),
        ("urgent = true", {"urgent"}),
        ("waivable = false", set()),
    ],
)
def test_a_period_gives_way_only_on_the_grounds_that_the_rulebook_allows(db, setting, grounds):
    office = Office().open_example(RULEBOOK.replace("waivable = true", setting))
    for ground in ("no_harm", "obvious_error", "urgent"):
        with nullcontext() if ground in grounds else pytest.raises(Refusal, match="too early"):
            office.draft_version(WEDNESDAY, waiver_ground=ground, waiver_finding="So we find.")
    assert set(Proposal.objects.values_list("waiver_ground", flat=True)) == grounds


def test_a_composition_needs_the_notice_of_a_removal_only_if_a_constituent_leaves(db):
    office = Office().open_example(RULEBOOK.replace("[notice]", '[notice]\nremoval = { count = 5, unit = "weekdays" }'))
    with pytest.raises(Refusal, match="earliest lawful date is 2025-03-17"):
        supplied(office, "date,id,shares\n2025-03-14,A,1\n")
    assert supplied(office, "date,id,shares\n2025-03-14,A,1\n2025-03-14,B,2\n").status == "draft"


@pytest.fixture
def split_notice(office):
    """Wednesday and Thursday are the two full days before the split, so Tuesday is the last day to announce it."""
    action(office, "2025-03-14,A,split,,2")
    office.close()
    return Announcement.objects.get()


def test_the_embargo_on_an_action_ends_by_the_last_day_that_gives_notice(office, split_notice):
    with pytest.raises(Refusal, match="published by 2025-03-11"):
        office.publish(split_notice, embargo_until=at(WEDNESDAY, 0))
    assert office.publish(split_notice, embargo_until=at(TUESDAY, 23)).status == "embargoed"


def test_the_notice_of_an_action_cannot_be_discarded(office, split_notice):
    with pytest.raises(Refusal, match="requires this announcement"):
        announcements.discard(announcement=split_notice, reason="Too many.", **office.by("operator"))


def test_an_announced_proposal_cannot_be_withdrawn_in_silence(office):
    proposal = office.enact(depart(office, Action(THURSDAY, "B", "removal")))
    with pytest.raises(Refusal, match="cannot be withdrawn"):
        proposals.withdraw(proposal=proposal, reason="Second thoughts.", **office.by("operator"))


def test_a_withdrawal_drafted_the_day_before_is_refused_once_the_close_is_published(office):
    given = office.announcement_of(office.enact(depart(office, Action(THURSDAY, "B", "removal", price=80.0))))
    office.run_through(TUESDAY)
    withdrawal = announcements.withdraw(announcement=given, body="An error.", **office.by("operator"))
    office.run_through(WEDNESDAY)
    evening(office, THURSDAY)
    with pytest.raises(Refusal, match="has taken effect"):
        office.publish(withdrawal)
    assert office.level("PR", THURSDAY) == "900.00"


def test_a_decision_without_a_date_cannot_be_withdrawn_once_announced(office):
    given = office.announcement_of(office.enact(methodology(office)))
    with pytest.raises(Refusal, match="not withdrawn"):
        announcements.withdraw(announcement=given, body="An error.", **office.by("operator"))


def test_a_consultation_on_another_matter_does_not_allow_a_termination(office):
    question = {"title": "New colours?", "question": "Which?", "closes_on": TUESDAY}
    consultation = consultations.open_consultation(family=office.family, **question, **office.by("operator"))
    office.publish(consultation.question)
    office.now = at(WEDNESDAY)
    office.publish(consultations.conclude(consultation=consultation, outcome="Blue.", **office.by("operator")))
    with pytest.raises(Refusal, match="requires a consultation"):
        terminate(office, consultation, ["PR"], date(2025, 4, 14))


def test_a_question_published_on_its_last_day_is_no_consultation(office):
    consultation = consult(office)
    office.now = at(TUESDAY)
    office.publish(consultation.question)
    office.now = at(WEDNESDAY)
    with pytest.raises(Refusal, match="nobody was consulted"):
        consultations.conclude(consultation=consultation, outcome="Nobody minds.", **office.by("operator"))


@pytest.mark.parametrize("service", [holds.mark_indicative, holds.declare_disruption])
def test_checks_are_set_aside_until_31_days_after_the_first_at_most(office, service):
    terms = {"family": office.family, "first": MONDAY, "reason": "The vendor is down.", **office.by("operator")}
    with pytest.raises(Refusal, match="last day must lie"):
        service(last=date(2025, 4, 11), **terms)
    assert service(last=date(2025, 4, 10), **terms).status == "voting"
