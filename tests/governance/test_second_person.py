"""Who is barred from a vote or an announcement, and who may close a vote."""

from datetime import date

import pytest
from governance.people.roles import NotAllowed

from governance.models import Decision, Proposal
from governance.people import committees
from governance.people.accounts import set_roles
from governance.quality import holds
from governance.workflow import announcements, proposals, voting
from governance.workflow.tally import Tally
from tests.data_quality.days import MONDAY, evening

APRIL_1 = date(2025, 4, 1)


def give_roles(office, name, *roles):
    set_roles(user=office[name], roles=roles, **office.by("admin"))


def set_terms(office, quorum, majority="simple"):
    terms = {"quorum": quorum, "majority": majority, "reason": "New terms."}
    committees.set_terms(committee=office.family.committee, **terms, **office.by("admin"))


def close_vote(office, proposal):
    voting.close_vote(submission=proposal.submission, reason="Time is short.", **office.by("chair"))


@pytest.mark.parametrize("barred_by", ["a conflict", "a conflict declared earlier", "being the author"])
def test_a_chair_who_may_not_vote_may_not_close_the_vote(office, barred_by):
    set_terms(office, quorum=1)
    proposal = office.submit(office.draft_version(APRIL_1, by="chair" if "author" in barred_by else "operator"))
    if "conflict" in barred_by:
        office.vote(proposal, "chair", conflict="My fund tracks it.")
    if "earlier" in barred_by:
        proposals.reopen(proposal=proposal, reason="A typo.", **office.by("operator"))
        office.submit(proposal)
    office.vote(proposal, "member-1")  # a quorum, but member-2 could still tie the vote
    with pytest.raises(NotAllowed):
        close_vote(office, proposal)
    assert not Decision.objects.exists()


def test_the_chair_does_not_close_a_vote_of_the_staff(office):
    give_roles(office, "chair", "committee", "operator")
    pause = holds.pause(family=office.family, first=MONDAY, reason="The vendor is down.", **office.by("operator"))
    with pytest.raises(NotAllowed):
        close_vote(office, pause)


def test_a_vote_keeps_the_majority_that_it_was_submitted_under(office):
    set_terms(office, quorum=2, majority="unanimous")
    proposal = office.submit(office.draft_version(APRIL_1))
    set_terms(office, quorum=2, majority="simple")
    assert office.vote(proposal, "chair", "member-1").status == "voting"
    assert office.vote(proposal, "member-2", choice="against").status == "rejected"


@pytest.mark.parametrize(("chair", "outcome"), [(None, None), ("against", False)])
def test_a_vote_stays_open_while_the_chair_could_tie_it_and_settle_the_tie(chair, outcome):
    tally = Tally(in_favour=1, against=2, abstaining=0, to_come=1, quorum=2, majority="simple", chair=chair)
    assert tally.outcome() is outcome


def test_a_vote_does_not_wait_for_the_casting_vote_of_a_chair_who_has_none(office):
    seat = {"committee": office.family.committee, "start": office.today, "actor": None, "now": office.now}
    committees.appoint(user=office["auditor"], **seat)
    proposal = office.submit(office.draft_version(APRIL_1, by="chair"), by="chair")
    office.vote(proposal, "member-1", choice="abstain")
    assert office.vote(proposal, "member-2", choice="against").status == "rejected"  # the last vote could only tie


def test_whoever_submits_a_draft_has_no_vote_on_it(office):
    give_roles(office, "member-1", "committee", "operator")
    proposal = office.submit(office.draft_version(APRIL_1), by="member-1")
    with pytest.raises(NotAllowed):
        office.vote(proposal, "member-1")


def test_the_author_of_a_proposal_has_no_vote_on_a_waiver_that_another_asks_for(office):
    proposal = office.submit(office.draft_version(APRIL_1, by="member-1"), by="member-1")
    proposals.request_waiver(proposal=proposal, ground="no_harm", finding="No fund tracks it.", **office.by("operator"))
    waiver = Proposal.objects.get(kind="waiver")
    with pytest.raises(NotAllowed):
        office.vote(waiver, "member-1")
    assert office.vote(waiver, "chair", "member-2").status == "enacted"


def test_a_seat_without_the_role_gives_no_vote(office):
    proposal = office.submit(office.draft_version(APRIL_1))
    set_roles(user=office["member-1"], roles=["auditor"], actor=None, now=office.now)
    with pytest.raises(NotAllowed):
        office.vote(proposal, "member-1")


def test_only_operators_and_publishers_edit_an_announcement_and_then_another_approves_it(office):
    news = announcements.write(family=office.family, title="News", body="Words.", **office.by("operator"))
    edit = {"announcement": news, "title": "News", "body": "Other words."}
    for name in ("chair", "auditor", "client"):
        with pytest.raises(NotAllowed):
            announcements.edit(**edit, **office.by(name))
    announcements.edit(**edit, **office.by("publisher"))
    with pytest.raises(NotAllowed):
        office.publish(news, by="publisher")
    assert office.publish(news, by="publisher-2").status == "published"


def test_a_publisher_does_not_propose_a_figure(office):
    run = evening(office, A=150)
    with pytest.raises(NotAllowed):
        holds.override(run=run, figures={("close", "A"): 105}, reason="A typo.", **office.by("publisher"))
