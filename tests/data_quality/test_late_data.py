"""The committee's three answers to late data, and what late data may not do meanwhile or afterwards."""

from datetime import date

import pytest

from governance.errors import Invalid
from governance.models import Alert, Announcement, Correction, Majority, Proposal
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from governance.workflow import proposals
from governance.workflow.tally import Tally
from indices.models import CorporateAction, Run, Security
from indices.store.blocks import StoredTables
from indices.store.keys import records_of
from tests.data_quality.days import MONDAY, TUESDAY, WEDNESDAY, action, dollar_office, dollar_rate, price
from tests.data_quality.test_corrections import DIVIDEND, NET_AFTER_DIVIDEND, noticed
from tests.governance.test_reviews import EFFECTIVE, open_office, shares
from tests.office import COMMITTEE

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def decide(office, choice):
    correction = noticed(office)
    proposal = office.vote(correction.proposal, "chair", "member-1", choice=choice)
    if choice == "for":
        office.publish(office.announcement_of(proposal))
    office.close()
    correction.refresh_from_db()
    return correction


def vote_page(office, client):
    client.force_login(office["chair"])
    return client.get(f"/admin/governance/proposal/{noticed(office).proposal_id}/cast-vote/").text


@pytest.mark.parametrize(("choice", "monday"), [("for", "1000.00"), ("against", "1050.00")])
def test_a_back_dated_removal_takes_nobody_out_without_its_own_decision_and_notice(office, choice, monday):
    office.run_through(MONDAY, B=110)
    action(office, "2025-03-06,B,removal")
    decide(office, choice)
    assert (office.level("PR", MONDAY), shares(office)) == (monday, {"A": 5, "B": 5})
    office.run_through(TUESDAY, B=131)
    assert office.level("PR", TUESDAY) == "1100.00"  # from the corrected 1000, by (100 + 131) / (100 + 110)

    review = Proposal.objects.get(kind="extraordinary")
    assert (review.effective, review.submission.approval) == (date(2025, 3, 18), "committee")
    office.enact(review, COMMITTEE)
    assert "clause 5.3" in office.announcement_of(review).notice
    office.run_through(date(2025, 3, 17))
    assert sorted(shares(office)) == ["A", "B"]
    office.run_through(review.effective)
    assert (sorted(shares(office)), Correction.objects.count(), list(faults_in_the_record())) == (["A"], 1, [])


def test_a_change_of_constituents_that_moves_no_level_goes_to_the_committee(office):
    office.run_through(MONDAY)
    action(office, "2025-03-10,B,delisting", "2025-03-10,A,split,,1")
    correction = noticed(office)
    assert (correction.status, correction.changes, sorted(shares(office))) == ("open", [], ["A", "B"])
    decide(office, "for")
    office.vote(Proposal.objects.get(kind="extraordinary"), "chair", "member-1", choice="against")
    office.run_through(date(2025, 3, 19))
    assert (sorted(shares(office)), list(faults_in_the_record())) == (["A", "B"], [])


def test_kept_constituents_follow_a_split_in_the_same_correction(office):
    office.run_through(MONDAY, A=80)
    action(office, "2025-03-10,B,delisting", "2025-03-10,A,split,,1.25")
    decide(office, "for")
    assert (office.level("PR", MONDAY), shares(office)) == ("1000.00", {"A": 6.25, "B": 5})


def test_a_back_filled_fact_takes_nobody_out():
    office = open_office(facts="")
    office.run_through(MONDAY, B=110)
    office.load("facts", "date,id,score\n2025-03-03,B,1\n")
    decide(office, "against")
    assert sorted(shares(office)) == ["A", "B"]
    # The review of 17 March comes before an extraordinary one could, so it is left to make the change.
    assert "Another composition is due on 2025-03-17" in Alert.objects.get(resolved_at=None).message


def test_the_vote_page_has_the_rows_the_sender_the_constituents_and_three_answers(office, client):
    office.run_through(MONDAY, B=110)
    client.force_login(office["operator"])
    terms = {"id": "B", "type": "delisting", "ex_date": "2025-03-10", "price": "1", "reason": "A call."}
    client.post("/admin/indices/corporateaction/enter-action/", terms)
    page = vote_page(office, client)
    expected = ["Delisting of Company B (B) on 2025-03-10", "operator, through a form", "Company B (B) would be out"]
    expected += ["Restate the levels", "Let the levels stand", "Reject the data"]
    assert [words for words in expected if words not in page] == []
    decide(office, "for")
    assert not any("operator" in str(each.tables) for each in Announcement.objects.published())


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("securities", "id,name,currency,country\nB,B,EUR,US\n"),
        ("securities", "id,name,currency,country\nB,B,JPY,US\n"),  # which cannot be calculated, for lack of a rate
        ("securities", "id,name,currency,country\nA,A,EUR,US\n"),
        ("taxes", "country,percent\nFR,0\n"),
        ("taxes", "country,percent,from\nFR,0,2025-03-04\n"),
        ("actions", "ex_date,id,type,currency\n2025-03-10,B,redenomination,EUR\n"),
    ],
)
def test_until_the_decision_live_days_go_on_from_the_published_terms(kind, text):
    office = dollar_office()
    action(office, DIVIDEND, "2025-03-11,A,capital_return,0", "2025-03-12,A,dividend,8")
    for day in (MONDAY, TUESDAY, WEDNESDAY):
        dollar_rate(office, day)
    office.run_through(MONDAY)
    office.load(kind, text)
    office.run_through(TUESDAY)
    office.load(kind, text + "\n")  # the vendor sends it again
    office.run_through(WEDNESDAY)
    # 1000 × 1000/985 × 1000/970, after dividends of 15 and 30 net
    assert [office.level(code, WEDNESDAY) for code in ("PR", "NR")] == ["1000.00", "1046.63"]
    assert list(faults_in_the_record()) == []


def test_after_the_decision_the_new_terms_count_and_every_run_replays(office):
    action(office, DIVIDEND, "2025-03-12,A,dividend,8")
    office.run_through(MONDAY)
    office.load("taxes", "country,percent\nFR,0\n")
    office.run_through(TUESDAY)
    decide(office, "for")
    office.run_through(WEDNESDAY)
    assert office.level("NR", WEDNESDAY) == "1062.93"  # 1000 × 1000/980 × 1000/960
    assert list(faults_in_the_record()) == []


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("prices", "date,id,close\n2025-03-10,A,102\n"),
        ("fx", "date,currency,per_eur\n2025-03-10,USD,1.3\n"),
        ("securities", "id,name,currency,country,reit\nB,B,EUR,US,true\n"),
        ("taxes", "country,percent,from\nFR,0,2025-03-04\n"),
        (
            "actions",
            "ex_date,id,type,amount\n2025-03-06,B,removal,\n2025-03-07,A,dividend,1\n2025-03-10,A,dividend,5\n",
        ),
    ],
)
def test_rejected_data_is_undone(kind, text):
    def stored():
        return sorted(records_of(StoredTables()[kind]), key=str)

    office = dollar_office()
    action(office, DIVIDEND)
    dollar_rate(office, MONDAY)
    office.run_through(MONDAY)
    before = stored()
    office.load(kind, text)
    assert (decide(office, "reject").status, stored()) == ("rejected", before)
    assert [each.terms["amount"] for each in CorporateAction.objects.all()] == [4]
    assert Security.objects.values_list("currency", "reit").get(code="B") == ("USD", False)
    dollar_rate(office, TUESDAY)
    office.run_through(TUESDAY)
    assert (office.level("NR", TUESDAY), sorted(shares(office))) == (NET_AFTER_DIVIDEND, ["A", "B"])
    assert (Correction.objects.count(), Run.objects.exclude(revision=0).count()) == (1, 0)
    assert list(faults_in_the_record()) == []


def test_a_rejection_spares_rows_for_coming_days_and_batches_that_changed_nothing(office):
    office.run_through(MONDAY)
    action(office, DIVIDEND, "2025-03-12,B,dividend,1")
    office.load("taxes", "country,percent\nDE,50\n")
    decide(office, "reject")
    assert (CorporateAction.objects.get().ex_date, sorted(StoredTables()["taxes"]["country"])) == (
        WEDNESDAY,
        ["DE", "FR"],
    )


def test_a_split_vote_waits_for_the_last_member_and_only_a_correction_has_three_answers(office):
    office.run_through(MONDAY)
    price(office, MONDAY, "A", 102)
    proposal = office.vote(noticed(office).proposal, "chair", choice="against")
    assert office.vote(proposal, "member-1", choice="reject").status == "voting"
    office.vote(proposal, "member-2", choice="reject")
    assert noticed(office).status == "rejected"
    with pytest.raises(Invalid):
        office.vote(office.submit(office.draft_version(date(2025, 4, 1))), "chair", choice="reject")


@pytest.mark.parametrize(
    ("in_favour", "standing", "rejecting", "chair", "rejected"),
    [(1, 1, 1, "reject", False), (0, 1, 1, "reject", True), (0, 1, 1, "against", False), (1, 0, 2, "for", True)],
)
def test_rejecting_the_data_takes_a_majority_of_its_own(in_favour, standing, rejecting, chair, rejected):
    tally = Tally(in_favour, standing + rejecting, 0, 0, 2, Majority.SIMPLE, chair, rejecting)
    assert (tally.outcome(), tally.on_the_data().as_it_stands()) == (False, rejected)


class TestAPastReview:
    """B failed the screen with a score of 1, and gave way to C on 17 March."""

    @pytest.fixture
    def office(self):
        office = open_office()
        office.run_through(date(2025, 3, 11))
        office.enact(Proposal.objects.get(), COMMITTEE)
        office.run_through(EFFECTIVE)
        return office

    def test_corrected_inputs_open_a_correction_that_leads_to_an_extraordinary_review(self, office, client):
        office.load("facts", "date,id,score\n2025-03-10,B,8\n")
        assert "Company B (B) would be in" in vote_page(office, client)
        decide(office, "for")
        review = Proposal.objects.get(kind="extraordinary")
        for way_out in (proposals.withdraw, proposals.reopen):
            with pytest.raises(NotAllowed, match="Only the scheduler"):
                way_out(proposal=review, reason="It is a nuisance.", **office.by("operator"))
        office.enact(review, COMMITTEE)
        assert sorted(shares(office)) == ["A", "C"]
        office.run_through(review.effective)
        held = shares(office)
        assert [held[each] / held["A"] for each in "ABC"] == pytest.approx([1, 1, 2])
        assert (Correction.objects.count(), list(faults_in_the_record())) == (1, [])

    def test_rejected_or_harmless_inputs_lead_to_nothing(self, office):
        office.load("facts", "date,id,score\n2025-03-10,B,2\n")
        office.close()
        assert not Correction.objects.exists()
        office.load("facts", "date,id,shares\n2025-03-10,C,300\n")
        assert noticed(office).differences[0].weight == pytest.approx(300 / 305 - 10 / 15, abs=1e-6)
        decide(office, "reject")
        assert (Correction.objects.count(), Proposal.objects.filter(kind="extraordinary").count()) == (1, 0)
        assert StoredTables()["facts"]["shares"].max() == 10
