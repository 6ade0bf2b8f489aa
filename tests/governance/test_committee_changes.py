"""A superuser alone cannot take over a committee that has sat, nor another person's account."""

import re
from datetime import date, timedelta

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client

from governance.models import Alert, Decision, Event, Mail, Proposal
from governance.people import accounts, committees, second_factor
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from governance.workflow import proposals, voting
from governance.workflow.inbox import awaiting_vote_of
from indices.engine.errors import Refusal
from tests.clients.counter import add_client
from tests.office import Office

MEMBERS = ["chair", "member-1", "member-2"]


def question(office):
    case = {"kind": "uncovered", "title": "A case", "rationale": "Why not?", "content": {"resolution": "Yes."}}
    return proposals.propose(family=office.family, effective=date(2025, 9, 1), **case, **office.by("operator"))


@pytest.fixture
def proposal(office):
    """With this before it, the committee has sat."""
    proposal = question(office)
    Mail.objects.all().delete()
    return proposal


def seated(office):
    return sorted(str(seat.user) for seat in office.family.committee.seats_on(office.today))


def told(words):
    return sorted({mail.recipient.partition("@")[0] for mail in Mail.objects.filter(subject__contains=words)})


def appoint(office, name="auditor"):
    seat = {"committee": office.family.committee, "user": office[name], "start": office.today}
    return committees.appoint(**seat, **office.by("admin"))


def unseat(office, name):
    seat = office.family.committee.memberships.get(user=office[name])
    yesterday = max(seat.start, office.today - timedelta(days=1))
    return committees.end_membership(membership=seat, last_day=yesterday, reason="Out.", **office.by("admin"))


def set_quorum(office, quorum):
    terms = {"committee": office.family.committee, "quorum": quorum, "majority": "simple", "reason": "Quicker."}
    return committees.set_terms(**terms, **office.by("admin"))


def close(office, name):
    accounts.set_open(user=office[name], is_open=False, reason="Gone.", **office.by("admin"))


def wait(office, **time):
    office.now += timedelta(**time)
    office.close()
    office.family.committee.refresh_from_db()


def test_a_superuser_alone_changes_nothing_and_the_members_are_told(office, proposal):
    changes = [*(unseat(office, name) for name in MEMBERS), appoint(office), set_quorum(office, 1)]
    wait(office, days=1)
    assert (seated(office), office.family.committee.quorum) == (MEMBERS, 2)
    assert [each.status for each in changes] == ["voting"] * 5
    assert told("Your vote is needed") == MEMBERS
    with pytest.raises(NotAllowed):
        office.vote(question(office), "auditor")


def test_a_change_applies_at_once_with_consent(office, proposal):
    office.vote(appoint(office), "chair", "member-1")
    assert seated(office) == ["auditor", *MEMBERS]
    assert told("has changed") == ["auditor", *MEMBERS]
    assert list(faults_in_the_record()) == []


def test_a_change_applies_after_fourteen_days_unless_a_member_objects(office, proposal):
    unopposed, opposed = appoint(office), set_quorum(office, 1)
    office.vote(opposed, "member-2", choice="against")
    close(office, "member-2")  # neither this nor a new submission removes the objection
    proposals.reopen(proposal=opposed, reason="Again.", **office.by("admin"))
    office.submit(opposed, by="admin")
    wait(office, days=14, seconds=-1)
    assert seated(office) == MEMBERS
    wait(office, seconds=1)
    assert (seated(office), office.family.committee.quorum) == (["auditor", *MEMBERS], 2)
    assert office.family.committee.memberships.get(user=office["auditor"]).start == date(2025, 3, 24)
    assert "Nobody objected" in Decision.objects.get(submission__proposal=unopposed).reason


def test_the_waiting_time_does_not_run_while_most_members_are_locked_out(office, proposal):
    for name in ("chair", "member-1"):
        close(office, name)
    set_quorum(office, 1)
    assert told("Your vote is needed") == MEMBERS
    wait(office, days=14)
    accounts.set_open(user=office["chair"], is_open=True, reason="Back.", **office.by("admin"))
    wait(office, days=13)
    assert office.family.committee.quorum == 2
    wait(office, days=1)
    assert office.family.committee.quorum == 1


def test_a_change_that_has_become_impossible_is_withdrawn(office, proposal):
    first, second = appoint(office), appoint(office)
    wait(office, days=14)
    assert [Proposal.objects.get(pk=each.pk).status for each in (first, second)] == ["enacted", "withdrawn"]


def test_only_a_superuser_proposes_a_change(office, proposal):
    copy = {"kind": "committee_terms", "title": "Mine", "content": set_quorum(office, 1).content}
    with pytest.raises(NotAllowed, match="Only a superuser"):
        proposals.draft(family=office.family, **copy, **office.by("operator"))


def test_a_committee_has_also_sat_once_it_has_been_seated_for_a_week(office):
    office.now += timedelta(days=6)
    assert set_quorum(office, 3) is None
    office.now += timedelta(days=1)
    assert set_quorum(office, 1).status == "voting"


def test_a_seat_is_not_emptied_by_taking_its_role(office, proposal):
    with pytest.raises(Refusal, match="end that membership first"):
        accounts.set_roles(user=office["chair"], roles=["auditor"], **office.by("admin"))


def test_the_electorate_is_fixed_at_submission(office, proposal):
    office.vote(appoint(office), "chair", "member-1")
    newcomer = office.users["auditor"] = User.objects.get(username="auditor")
    with pytest.raises(NotAllowed, match="after it was submitted"):
        office.vote(proposal, "auditor")
    later = question(office)
    assert awaiting_vote_of(newcomer, office.now) == [later]
    assert newcomer in voting.electorate(later.submission, office.today)


def test_a_closed_accounts_vote_lapses(office, proposal):
    office.vote(proposal, "member-1")
    close(office, "member-1")
    assert told("member-1") == MEMBERS
    assert office.vote(proposal, "chair").status == "voting"
    assert office.vote(proposal, "member-2").status == "approved"
    assert Decision.objects.get().reason == "2 for, 0 against, 0 abstaining. Lapsed with a closed account: member-1."


def test_closing_the_opponents_accounts_does_not_carry_a_vote(office):
    set_quorum(office, 1)
    proposal = office.vote(question(office), "member-1", choice="against")
    for name in ("member-1", "chair"):
        close(office, name)
    office.vote(proposal, "member-2")
    wait(office, days=1)
    assert Proposal.objects.get().status == "voting"
    assert office.vote(question(office), "member-2").status == "voting"


def test_a_restatement_goes_to_the_new_committee_if_the_old_one_cannot_decide_it(office):
    office.run_through(date(2025, 3, 10))
    office.load("prices", "date,id,close\n2025-03-10,A,102\n")
    office.close()
    restatement = Proposal.objects.get()
    office.vote(appoint(office), "chair", "member-1")
    office.users["auditor"] = User.objects.get(username="auditor")
    for name in ("member-1", "member-2"):
        office.vote(restatement, name, conflict="My fund tracks it.")
    assert Alert.objects.filter(resolved_at=None, message__contains="Too few people").exists()
    office.close()
    assert office.vote(restatement, "chair", "auditor").status == "approved"


def test_a_new_committee_decides_what_was_submitted_before_it_was_seated(db, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(committees, "appoint", lambda **_: None)
        office = Office().open_example()
    proposal = question(office)
    for name in MEMBERS:
        appoint(office, name)
    assert office.vote(proposal, "member-1", "member-2").status == "approved"


def links_to(address):
    bodies = Mail.objects.filter(recipient=address).values_list("body", flat=True)
    return re.findall(r"/password/set/\S+", " ".join(bodies))


def test_a_superuser_gets_no_password(office):
    added = {"username": "secretary", "roles": ["operator"], **office.by("admin")}
    for address, words in [("", "needs an e-mail address"), ("Admin@example.invalid", "your own address")]:
        with pytest.raises(Refusal, match=words):
            accounts.add_account(email=address, **added)
    user, password = accounts.add_account(email="secretary@example.invalid", **added)
    assert (password, user.has_usable_password(), len(links_to(user.email))) == ("", False, 1)
    assert not accounts.reset_password(user=office["chair"], reason="Forgotten.", **office.by("admin"))
    assert not User.objects.get(username="chair").has_usable_password()
    assert (len(links_to("chair@example.invalid")), links_to("member-1@example.invalid")) == (1, [])
    assert told("account chair") == MEMBERS


def test_a_superuser_cannot_send_the_link_to_a_mailbox_of_their_own(office):
    chair, mine = office["chair"], "mine@example.invalid"
    accounts.set_email(user=chair, email=mine, **office.by("admin"))
    assert told("account chair") == [*MEMBERS, "mine"]
    office.now += timedelta(days=13)
    with pytest.raises(Refusal, match="until 2025-03-24"):
        accounts.reset_password(user=chair, reason="Forgotten.", **office.by("admin"))
    assert User.objects.get(username="chair").has_usable_password()
    office.now += timedelta(days=1)
    accounts.reset_password(user=chair, reason="Forgotten.", **office.by("admin"))
    assert len(links_to(mine)) == 1


def test_nor_through_the_reset_page_for_clients(office, time_machine):
    time_machine.move_to(office.now)
    add_client(office, "client")
    accounts.set_email(user=office["client"], email="mine@example.invalid", **office.by("admin"))
    assert Client().post("/password/reset/", {"email": "mine@example.invalid"}).status_code == 302
    assert links_to("mine@example.invalid") == []


def test_a_two_factor_reset_is_reported(office):
    second_factor.reset(user=office["chair"], reason="Lost.", **office.by("admin"))
    assert told("account chair") == MEMBERS


def test_the_commands_that_set_a_password_leave_an_event(office, monkeypatch):
    monkeypatch.setattr("getpass.getpass", lambda prompt: "quite another phrase")
    call_command("changepassword", "chair")
    call_command("createsuperuser", "--noinput", "--username=root", "--email=root@example.invalid")
    events = Event.objects.order_by("-number").values_list("code", "subject")[:2]
    assert list(events) == [("account.made_superuser", "root"), ("account.password_set", "chair")]
    assert User.objects.get(username="chair").check_password("quite another phrase")
    assert told("account chair") == MEMBERS
