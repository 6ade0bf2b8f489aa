"""A live review: selection on Tuesday 11 March, fixing on Thursday the 13th, effective after Monday the 17th."""

from datetime import date

import pytest

from governance.intake.entries import enter_closure
from governance.intake.loading import DataFile, read
from governance.models import Alert, Announcement, Proposal
from governance.record.verification import faults_in_the_record
from governance.scheduler import newcomers, reviews
from governance.workflow import proposals
from indices.engine.errors import Refusal
from indices.engine.market.compositions import supplied_compositions
from indices.models import Run
from portal.files.actions import action_rows
from portal.files.days import FamilyDay
from tests.office import BASE_DATE, COMMITTEE, RULEBOOK, SECURITIES, STAFF, Office, at, weekdays

pytestmark = pytest.mark.slow
SELECTION, FIXING, EFFECTIVE = date(2025, 3, 11), date(2025, 3, 13), date(2025, 3, 17)
BY_RULE = """
selection = "screened"
screen = [{ fact = "score", at_least = 5 }]
weighting = { method = "market_cap" }
early_inclusion = { clause = "6.4" }

[schedule]
months = [3]
effective = { nth = 3, weekday = "monday", roll = "following" }
fixing = { from = "effective", days = -2 }
selection = { from = "effective", days = -4 }
"""


def open_office(
    approval="committee",
    review_notice=3,
    facts="2025-03-10,B,,1\n2025-03-10,C,,9\n",
    calendar="weekdays",
    treatment="",
    suspension="",
):
    """A and B are members with five shares each. At the review B fails the screen and C, with ten shares, passes."""
    rulebook = RULEBOOK.replace('selection = "supplied"', BY_RULE).replace(
        'review = { count = 2, unit = "weekdays", clause = "5.3" }',
        f'review = {{ count = {review_notice}, unit = "weekdays", clause = "5.3" }}\n'
        'weights = { count = 2, unit = "weekdays", clause = "3.3" }\n'
        'inclusion = { count = 2, unit = "weekdays", clause = "3.3" }',
    )
    rulebook = rulebook.replace('calendar = "weekdays"', f'calendar = "{calendar}"')
    rulebook = rulebook.replace("[treatment]", f"[treatment]\n{treatment}\nsuspension = {{ months = 3{suspension} }}")
    office = Office()
    office.load("securities", SECURITIES)
    office.load("facts", "date,id,shares,score\n2025-03-03,A,5,9\n2025-03-03,B,5,9\n2025-03-03,C,10,1\n" + facts)
    office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
    office.adopt(rulebook + f'[governance]\nreview_approval = "{approval}"\n')
    office.close()
    return office


def shares(office):
    return Run.objects.head(office.family).state.baskets["main"].shares


def supplied(office, text):
    table = read(DataFile("compositions.csv", "compositions", text.encode())).accept()
    (composition,) = supplied_compositions(table, office.family.rules())
    return reviews.draft_composition(
        family=office.family, composition=composition, rationale="As sent.", **office.by("operator")
    )


@pytest.mark.parametrize(("approval", "voters"), [("committee", COMMITTEE), ("staff", STAFF)])
def test_a_review_is_opened_approved_announced_fixed_and_applied(db, approval, voters):
    office = open_office(approval)
    office.run_through(date(2025, 3, 10))
    assert not Proposal.objects.exists()
    office.run_through(SELECTION)
    proposal = Proposal.objects.get()
    assert (proposal.status, proposal.submission.approval) == ("voting", approval)

    assert office.enact(proposal, voters).status == "announced"
    additions, deletions, _weights = office.announcement_of(proposal).tables
    assert (additions["rows"], deletions["rows"]) == ([["C", "Company C"]], [["B", "Company B"]])
    office.load("facts", "date,id,shares\n2025-03-13,C,15\n")
    office.run_through(EFFECTIVE)
    final = Announcement.objects.published().get(title__startswith="Final shares")
    assert final.published_at.date() == FIXING
    assert shares(office) == {"A": 5, "C": 15}

    office.run_through(date(2025, 3, 18), C=104)
    assert office.level("PR", date(2025, 3, 18)) == "1030.00"  # three quarters of the basket gain 4%
    assert list(faults_in_the_record()) == []


def test_a_review_that_needs_no_approval_is_announced_by_the_selection_days_run(db):
    office = open_office("none", review_notice=4)
    office.run_through(EFFECTIVE)
    assert Announcement.objects.published().get(enacts=True).published_at.date() == SELECTION
    assert shares(office) == {"A": 5, "C": 10}


@pytest.mark.parametrize("gets_as_far_as", ["voting", "approved", "rejected"])
def test_without_approval_and_notice_the_index_keeps_its_composition(db, gets_as_far_as):
    office = open_office()
    office.run_through(SELECTION)
    proposal = Proposal.objects.get()
    if gets_as_far_as != "voting":
        office.vote(proposal, "chair", "member-1", choice="for" if gets_as_far_as == "approved" else "against")
    office.run_through(EFFECTIVE)
    assert shares(office) == {"A": 5, "B": 5}
    assert Proposal.objects.count() == 1
    assert not Announcement.objects.published().exists()
    assert Alert.objects.filter(resolved_at=None, message__contains="index stays as it is").count() == 1


def test_a_review_that_opens_too_late_waits_for_a_new_date(db):
    office = open_office("none", review_notice=4)
    office.now = at(date(2025, 3, 12))  # the scheduler was down on the selection day
    office.load_closes(date(2025, 3, 10), SELECTION)
    office.close()
    proposal = Proposal.objects.get()
    assert proposal.status == "draft"
    assert "Set a new date" in Alert.objects.get(topic__startswith="proposal/").message

    proposals.edit(proposal=proposal, effective=date(2025, 3, 18), rationale="We were down.", **office.by("operator"))
    office.enact(proposal, STAFF)
    assert proposal.submission.approval == "staff"
    office.run_through(EFFECTIVE)
    assert shares(office) == {"A": 5, "B": 5}
    office.run_through(date(2025, 3, 18))
    assert shares(office) == {"A": 5, "C": 10}


def test_shares_that_cannot_be_announced_in_time_do_not_take_effect(db):
    office = open_office()
    office.run_through(SELECTION)
    proposal = office.enact(Proposal.objects.get())
    office.now = at(date(2025, 3, 14))  # down on the fixing day
    office.load_closes(date(2025, 3, 12), FIXING)
    office.run_through(EFFECTIVE)
    proposal.refresh_from_db()
    assert (proposal.status, shares(office)) == ("lapsed", {"A": 5, "B": 5})
    assert office.announcement_of(proposal).withdrawals.get().status == "published"


def test_a_review_that_stops_names_its_rule_and_opens_once_the_data_is_there(db):
    office = open_office(facts="2025-03-10,A,,1\n2025-03-10,B,,1\n")
    office.run_through(SELECTION)
    assert not Proposal.objects.exists()
    assert "Too few companies" in Alert.objects.get(resolved_at=None).message
    office.load("facts", "date,id,score\n2025-03-11,A,9\n")
    office.close()
    assert Proposal.objects.get().status == "voting"
    assert not Alert.objects.filter(resolved_at=None, topic__startswith="review/").exists()


def test_a_supervisors_list_is_checked_against_the_rules(db):
    office = open_office()
    office.run_through(SELECTION)
    with pytest.raises(Refusal, match="B"):
        supplied(office, "date,id\n2025-03-17,A\n2025-03-17,B\n")
    listed = supplied(office, "date,id\n2025-03-17,C\n")
    with pytest.raises(Refusal, match="would undo each other"):
        office.submit(listed)
    proposals.withdraw(proposal=Proposal.objects.get(proposer=None), reason="A list came.", **office.by("operator"))
    office.enact(listed)
    office.run_through(EFFECTIVE)
    assert shares(office) == {"C": 10}


def test_a_supplied_composition_takes_approval_and_notice(office):
    with pytest.raises(Refusal, match=r"2025-03-12, by clause 5\.3"):
        supplied(office, "date,id,shares\n2025-03-11,C,1\n")
    with pytest.raises(Refusal, match="not a calculation day"):
        supplied(office, "date,id,shares\n2025-03-15,C,1\n")
    office.enact(
        supplied(office, "date,id,weight,fixing_date\n2025-03-12,A,0.25,2025-03-11\n2025-03-12,C,0.75,2025-03-11\n")
    )
    office.run_through(date(2025, 3, 12))
    office.run_through(date(2025, 3, 13), C=104)
    assert office.level("PR", date(2025, 3, 13)) == "1030.00"


def test_a_newcomer_is_flagged_and_joins_by_decision_only(db):
    office = open_office(facts="2025-03-18,C,,9\n")
    office.load("actions", "ex_date,id,type\n2025-03-19,C,inclusion\n")  # market data cannot do it on a live day
    office.run_through(date(2025, 3, 19))
    assert shares(office) == {"A": 5, "B": 5}
    assert "Company C (C) qualifies" in Alert.objects.get(topic__startswith="newcomer/").message

    joining = {"family": office.family, "basket": "main", "security": "C", "effective": date(2025, 3, 24)}
    office.enact(newcomers.draft_inclusion(**joining, rationale="It is large.", **office.by("operator")))
    office.load("actions", "ex_date,id,type,ratio\n2025-03-21,C,split,2\n")
    office.run_through(date(2025, 3, 20))
    office.run_through(date(2025, 3, 24), C=50)
    office.run_through(date(2025, 3, 25), C=55)

    assert shares(office) == {"A": 5, "B": 5, "C": 20}
    assert office.level("PR", date(2025, 3, 25)) == "1050.00"  # half of the basket gains 10%


def test_a_newcomers_actions_are_announced_before_it_joins(db):
    office = open_office(facts="2025-03-18,C,,9\n")
    office.run_through(date(2025, 3, 19))
    joining = {"family": office.family, "basket": "main", "security": "C", "effective": date(2025, 3, 24)}
    office.enact(newcomers.draft_inclusion(**joining, rationale="It is large.", **office.by("operator")))
    office.load("actions", "ex_date,id,type,ratio\n2025-03-26,C,split,2\n")
    office.run_through(date(2025, 3, 23))

    notice = Announcement.objects.published().get(title__startswith="Split")
    assert notice.published_at.date() == date(2025, 3, 23)  # Monday and Tuesday are the two full days
    assert [row["type"] for row in action_rows(FamilyDay.published(office.family))] == ["inclusion", "split"]


def test_a_review_warns_that_it_selects_a_suspended_company(db):
    office = open_office()
    office.load("actions", "ex_date,id,type\n2025-03-10,C,suspension\n")
    office.run_through(SELECTION)
    (warning,) = Proposal.objects.get().content["warnings"]
    assert warning.startswith("C has been suspended since 2025-03-10: unless it resumes by 2025-06-10")


def test_the_alert_of_a_suspension_ends_when_trading_resumes(db):
    office = open_office()
    office.load("actions", "ex_date,id,type\n2025-03-10,A,suspension\n")
    office.run_through(date(2025, 3, 10))
    standing = Alert.objects.filter(topic__startswith="suspension/", resolved_at=None)
    assert standing.count() == 1
    office.load("actions", "ex_date,id,type\n2025-03-11,A,resumption\n")
    office.close()
    assert standing.count() == 0


def test_a_closure_that_moves_an_announced_review_does_not_open_it_again(db):
    office = open_office(calendar="XPAR")
    office.run_through(SELECTION)
    office.enact(Proposal.objects.get())
    office.run_through(date(2025, 3, 16))
    enter_closure(mic="XPAR", day=EFFECTIVE, reason="Its systems have failed.", **office.by("operator"))
    office.run_through(EFFECTIVE)
    assert shares(office) == {"A": 5, "B": 5}
    office.run_through(date(2025, 3, 18))
    assert shares(office) == {"A": 5, "C": 10}
    assert Proposal.objects.count() == 1
