from datetime import date, timedelta

import pytest
from django.contrib.auth.models import User

from governance.models import Alert, Announcement, Decision
from governance.people import committees
from governance.people.accounts import set_roles
from governance.roles import NotAllowed, group_for
from governance.workflow import proposals, voting
from governance.workflow.tally import Tally
from indices.engine.errors import Refusal
from tests.office import RULEBOOK, Office

APRIL_1 = date(2025, 4, 1)


@pytest.fixture
def proposal(office):
    return office.submit(office.draft_version(APRIL_1))


@pytest.mark.parametrize(
    ("votes", "quorum", "majority", "chair", "outcome"),
    [
        ((1, 0, 0, 2), 2, "simple", None, None),  # no quorum
        ((2, 0, 0, 1), 2, "simple", None, True),
        ((2, 0, 0, 3), 2, "simple", None, None),  # the other three could outvote them
        ((2, 0, 0, 2), 2, "simple", "for", True),  # at worst a tie, which the chair has settled
        ((1, 1, 0, 1), 2, "simple", None, None),
        ((0, 2, 0, 1), 2, "simple", None, False),
        ((1, 1, 0, 0), 2, "simple", "for", True),
        ((1, 1, 0, 0), 2, "simple", "against", False),
        ((1, 1, 1, 0), 2, "simple", "abstain", False),
        ((1, 0, 1, 0), 2, "simple", None, True),  # an abstention makes the quorum
        ((0, 0, 3, 0), 2, "simple", "abstain", False),
        ((2, 0, 0, 0), 3, "simple", "for", None),
        ((2, 1, 0, 0), 2, "two_thirds", None, True),
        ((3, 2, 0, 0), 2, "two_thirds", "for", False),
        ((4, 0, 0, 1), 2, "unanimous", None, None),
        ((4, 1, 0, 1), 2, "unanimous", None, False),
    ],
)
def test_the_outcome_is_settled_once_no_vote_can_change_it(votes, quorum, majority, chair, outcome):
    assert Tally(*votes, quorum, majority, chair).outcome() is outcome


def test_the_decision_records_who_when_and_why(office, proposal):
    assert office.vote(proposal, "chair").status == "voting"
    assert office.vote(proposal, "member-1").status == "approved"
    decision = Decision.objects.get()
    assert (decision.reason, decision.absent) == ("2 for, 0 against, 0 abstaining.", ["member-2"])
    assert (decision.closed_by, decision.decided_at) == (office["member-1"], office.now)
    with pytest.raises(Refusal, match="cannot be voted on"):
        office.vote(proposal, "member-2", choice="against")


def test_only_members_vote(office, proposal):
    office["admin"].groups.add(group_for("committee"))
    office.family.committee.memberships.create(user=office["admin"], start=office.today)  # forced past the service
    office.users["outsider"] = outsider = User.objects.create(username="outsider")
    outsider.groups.add(group_for("committee"))
    office.users["admin"] = User.objects.get(username="admin")
    for name in ("admin", "operator-2", "publisher", "auditor", "client", "outsider"):
        with pytest.raises(NotAllowed):
            office.vote(proposal, name)


def test_its_authors_have_no_vote(office):
    proposal = office.draft_version(APRIL_1, by="member-1")
    set_roles(user=office["member-2"], roles=["committee", "operator"], **office.by("admin"))
    proposals.edit(proposal=proposal, title="Better", **office.by("member-2"))
    office.submit(proposal)
    for name in ("member-1", "member-2"):
        with pytest.raises(NotAllowed, match="so you cannot vote"):
            office.vote(proposal, name)
    assert "Too few people" in Alert.objects.get().message


def test_a_member_cannot_void_the_others_votes(office, proposal):
    for move in (proposals.reopen, proposals.withdraw):
        with pytest.raises(NotAllowed, match="of their own"):
            move(proposal=proposal, reason="I am losing.", **office.by("member-2"))


def test_a_member_votes_once_and_gives_a_reason(office, proposal):
    with pytest.raises(Refusal, match="Give your reason"):
        office.vote(proposal, "chair", comment=" ")
    office.vote(proposal, "chair")
    with pytest.raises(NotAllowed, match="already"):
        office.vote(proposal, "chair")


def test_a_conflict_recuses_a_member_for_good(office, proposal):
    office.vote(proposal, "chair", choice="for", conflict="My fund tracks it.")
    assert proposal.submission.votes.get().choice == "recused"
    assert office.vote(proposal, "member-1").status == "voting"

    proposals.reopen(proposal=proposal, reason="A typo.", **office.by("operator"))
    office.submit(proposal)
    with pytest.raises(NotAllowed):
        office.vote(proposal, "chair")
    assert office.vote(proposal, "member-1", "member-2").status == "approved"


def test_submission_freezes_the_draft_and_an_edit_voids_the_votes(office, proposal):
    office.vote(proposal, "chair")
    read = proposal.submission
    with pytest.raises(Refusal, match="cannot be edited"):
        proposals.edit(proposal=proposal, title="Other", **office.by("operator"))

    proposals.reopen(proposal=proposal, reason="Higher still.", **office.by("operator"))
    text = proposal.content["text"].replace("0.073", "0.08")
    proposals.edit(proposal=proposal, content=proposal.content | {"text": text}, **office.by("operator"))
    office.submit(proposal)

    with pytest.raises(Refusal, match="changed since you opened it"):
        voting.cast_vote(submission=read, choice="for", comment="Yes.", **office.by("member-1"))
    assert office.vote(proposal, "member-1").status == "voting"
    assert proposal.submission.digest != read.digest


def test_reopening_takes_back_an_approval_and_its_announcement(office, proposal):
    announcement = office.announcement_of(office.approve(proposal))
    proposals.reopen(proposal=proposal, reason="Second thoughts.", **office.by("operator"))
    with pytest.raises(Refusal, match="cannot be approved"):
        office.publish(announcement)


def test_what_is_enacted_is_what_was_voted_on(office, proposal):
    office.approve(proposal)
    tampered = proposal.content | {"text": proposal.content["text"].replace("0.073", "0.5")}
    type(proposal).objects.filter(pk=proposal.pk).update(content=tampered)
    office.publish(office.announcement_of(proposal))
    assert office.family.versions()[-1].rulebook.index("DEC").rate == 0.073


def test_the_vote_waits_for_the_impact_study(office):
    proposal = office.draft_version(APRIL_1)
    proposals.submit(proposal=proposal, **office.by("operator"))
    with pytest.raises(Refusal, match="impact study"):
        office.vote(proposal, "chair")


def test_a_membership_counts_on_its_days_only(office):
    seat = office.family.committee.memberships.get(user=office["member-2"])
    committees.end_membership(membership=seat, last_day=office.today, reason="Retires.", **office.by("admin"))
    tomorrow = office.today + timedelta(days=1)
    committees.appoint(committee=seat.committee, user=office["auditor"], start=tomorrow, **office.by("admin"))
    submission = office.submit(office.draft_version(APRIL_1)).submission
    assert {str(each) for each in voting.electorate(submission, office.today)} == {"chair", "member-1", "member-2"}
    assert {str(each) for each in voting.electorate(submission, tomorrow)} == {"chair", "member-1"}


def test_a_committee_is_changed_by_a_superuser_and_never_backwards(office):
    seat = {"committee": office.family.committee, "user": office["auditor"], "start": office.today}
    with pytest.raises(NotAllowed):
        committees.appoint(**seat, **office.by("operator"))
    for change, words in [
        ({"start": office.today - timedelta(days=1)}, "back-dated"),
        ({"user": office["admin"]}, "superuser has no vote"),
        ({"user": office["chair"]}, "already has a seat"),
        ({"is_chair": True}, "is the chair"),
    ]:
        with pytest.raises(Refusal, match=words):
            committees.appoint(**seat | change, **office.by("admin"))


def test_the_quorum_of_a_vote_under_way_cannot_be_lowered(office, proposal):
    committees.set_terms(
        committee=office.family.committee, quorum=1, majority="simple", reason="", actor=None, now=office.now
    )
    office.vote(proposal, "chair")
    with pytest.raises(Refusal, match="no quorum"):
        voting.close_vote(submission=proposal.submission, reason="Enough.", **office.by("chair"))


def test_the_chair_closes_a_vote_that_has_its_quorum(office, proposal):
    office.vote(proposal, "chair")
    office.vote(proposal, "member-1", choice="against")
    with pytest.raises(NotAllowed):
        voting.close_vote(submission=proposal.submission, reason="Time.", **office.by("member-1"))
    voting.close_vote(submission=proposal.submission, reason="Time.", **office.by("chair"))
    assert Decision.objects.get().approved
    assert "casting vote" in Decision.objects.get().reason


@pytest.mark.parametrize(("published", "announcements"), [("true", 1), ("false", 0)])
def test_a_rejection_is_announced_where_the_rulebook_says_so(db, published, announcements):
    office = Office().open_example(RULEBOOK + f"[governance]\npublish_rejections = {published}\n")
    proposal = office.vote(office.submit(office.draft_version(APRIL_1)), "chair", "member-1", choice="against")
    assert proposal.status == "rejected"
    assert Announcement.objects.filter(title="Rejected: Version 2").count() == announcements
    for announcement in Announcement.objects.all():
        office.publish(announcement)
    assert len(office.family.versions()) == 1
