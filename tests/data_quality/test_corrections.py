from datetime import date, timedelta

import pytest

from governance.intake import entries
from governance.models import Alert, Announcement, Correction, Event
from governance.record.verification import faults_in_the_record
from governance.workflow import proposals
from indices.daily.correction_policy import criteria_for
from indices.engine.calendars import Calendars
from indices.engine.errors import Refusal
from indices.engine.rules.policies import Corrections
from indices.models import Level, Run, Security
from tests.data_quality.days import (
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    dollar_office,
    dollar_rate,
    evening,
    level,
    price,
)
from tests.office import RULEBOOK, Office

pytestmark = pytest.mark.slow
FRIDAY_BEFORE = date(2025, 3, 7)
# A dividend of 4 on five shares, less 25% tax, takes 15 out of a basket of 1000.
DIVIDEND, NET_AFTER_DIVIDEND = "2025-03-10,A,dividend,4", "1015.23"


def noticed(office):
    office.now += timedelta(minutes=1)
    office.close()
    return Correction.objects.latest("pk")


def listed(correction, code):
    return [(row["day"][-2:], row["was"], row["is"]) for row in correction.changes if row["index"] == code]


def reject(office, correction):
    office.vote(correction.proposal, "chair", "member-1", choice="against", comment="It is too late to help anyone.")
    correction.refresh_from_db()


def test_a_late_close_changes_nothing_until_the_restatement_is_approved_and_announced(office):
    office.run_through(TUESDAY)
    before = office.now
    price(office, MONDAY, "A", 102)
    correction = noticed(office)
    assert listed(correction, "PR") == [("10", "1000.00", "1010.00")]
    assert listed(correction, "DEC")[0] == ("10", "999.30", "1009.30")  # 999.60006 × (1.01 − 0.0003)
    assert (correction.largest, correction.prescribes_restating) == (pytest.approx(100.03, abs=0.001), True)
    office.approve(correction.proposal)
    assert office.level("PR", MONDAY) == "1000.00"
    announcement = office.publish(office.announcement_of(correction.proposal))
    assert ["2025-03-10", "PR", "1000.00", "1010.00", "+100.0000"] in announcement.tables[1]["rows"]
    restated = level("PR", MONDAY)
    assert (restated.published, restated.status, restated.published_at) == ("1010.00", "restated", office.now)
    assert Level.objects.as_of(before).get(index__code="PR", date=MONDAY).published == "1000.00"
    assert (level("PR", TUESDAY).revision, noticed(office).status, Correction.objects.count()) == (0, "restated", 1)
    assert not Alert.objects.filter(resolved_at=None).exists()
    assert list(faults_in_the_record()) == []


def test_new_days_repeated_rows_and_outsiders_open_nothing_and_recalculate_nothing(office, monkeypatch):
    monkeypatch.setattr("governance.quality.corrections.recalculate", None)
    evening(office, C=None)
    price(office, MONDAY, "C", 7)
    office.load("securities", "id,name,currency,country\nA,Renamed,EUR,FR\nD,New,EUR,FR\n")
    office.closes["C"] = 7
    office.load_closes(MONDAY, TUESDAY)
    office.run_through(TUESDAY)
    assert (Correction.objects.count(), Alert.objects.count(), Run.objects.head(office.family).day) == (0, 0, TUESDAY)


def test_levels_that_are_not_restated_stand_and_later_days_go_on_from_correct_data(office):
    office.run_through(MONDAY)
    action(office, DIVIDEND)
    reject(office, correction := noticed(office))
    assert (correction.status, correction.run.levels.count()) == ("stands", 0)
    assert "chair: It is too late to help anyone." in correction.reason
    office.run_through(TUESDAY)
    assert [office.level("NR", day) for day in (MONDAY, TUESDAY)] == ["1000.00", NET_AFTER_DIVIDEND]

    price(office, FRIDAY_BEFORE, "B", 100.001)
    price(office, TUESDAY, "B", 102)
    office.enact(noticed(office).proposal)
    assert [office.level("NR", day) for day in (MONDAY, TUESDAY)] == ["1000.00", "1025.38"]
    assert (level("DEC", MONDAY).revision, level("PR", FRIDAY_BEFORE).status) == (0, "backtested")
    assert list(faults_in_the_record()) == []


def test_a_day_published_before_any_vote_joins_the_correction(office):
    office.run_through(MONDAY)
    action(office, DIVIDEND)
    stale = noticed(office).proposal.submission
    office.run_through(TUESDAY)
    correction = Correction.objects.get()
    assert listed(correction, "NR") == [("10", "1000.00", NET_AFTER_DIVIDEND), ("11", "1000.00", NET_AFTER_DIVIDEND)]
    assert correction.proposal.submission != stale


def test_a_day_published_during_the_vote_gets_a_vote_of_its_own(office):
    office.run_through(MONDAY)
    action(office, DIVIDEND)
    proposal = office.vote(noticed(office).proposal, "chair")
    office.run_through(TUESDAY)
    office.publish(office.announcement_of(office.vote(proposal, "member-1")))
    office.run_through(WEDNESDAY)
    levels = [office.level("NR", day) for day in (MONDAY, TUESDAY, WEDNESDAY)]
    assert levels == [NET_AFTER_DIVIDEND, "1000.00", NET_AFTER_DIVIDEND]
    sequel = noticed(office)
    assert (listed(sequel, "NR"), sequel.prescribes_restating) == ([("11", "1000.00", NET_AFTER_DIVIDEND)], True)
    office.enact(sequel.proposal)
    assert office.level("NR", TUESDAY) == NET_AFTER_DIVIDEND
    assert list(faults_in_the_record()) == []


def test_a_second_error_voids_the_approval_of_the_first(office):
    office.run_through(MONDAY)
    price(office, MONDAY, "A", 102)
    announcement = office.announcement_of(office.approve(noticed(office).proposal))
    price(office, MONDAY, "B", 104)
    with pytest.raises(Refusal, match="New data has come"):
        office.publish(announcement)
    correction = noticed(office)
    announcement.refresh_from_db()
    assert (announcement.status, correction.proposal.status, len(correction.causes)) == ("discarded", "voting", 2)
    assert office.level("PR", MONDAY) == "1000.00"
    office.enact(correction.proposal)
    assert office.level("PR", MONDAY) == "1030.00"


def test_an_error_that_is_reverted_closes_its_correction(office):
    office.run_through(MONDAY)
    price(office, MONDAY, "A", 102)
    noticed(office)
    price(office, MONDAY, "A", 100)
    correction = noticed(office)
    assert (correction.status, correction.proposal.status, correction.run) == ("reverted", "withdrawn", None)


def test_one_person_can_neither_bury_nor_forge_a_restatement(office):
    office.run_through(MONDAY)
    price(office, MONDAY, "A", 102)
    first = noticed(office).proposal
    proposals.withdraw(proposal=first, reason="Never mind.", **office.by("operator"))
    forged = {"kind": "restatement", "title": "Mine", "content": first.content | {"tables": []}}
    with pytest.raises(Refusal, match="not the figures"):
        proposals.draft(family=office.family, **forged, **office.by("operator"))
    assert noticed(office).proposal.status == "voting"


@pytest.mark.django_db
class TestAcrossARebalance:
    """After Friday's close B gives way to C."""

    @pytest.fixture
    def office(self):
        compositions = "date,id,shares\n2025-03-03,A,5\n2025-03-03,B,5\n2025-03-07,A,5\n2025-03-07,C,5\n"
        return dollar_office(compositions=compositions)

    def test_an_error_at_the_rebalance_lasts(self, office):
        office.run_through(MONDAY)
        dollar_rate(office, FRIDAY_BEFORE, 1.28)
        assert listed(noticed(office), "PR") == [("07", "1000.00", "988.28"), ("10", "1000.00", "988.28")]

    def test_an_error_in_the_closing_state_alone_is_taken_in_at_once(self, office):
        price(office, FRIDAY_BEFORE, "C", 90)
        assert (noticed(office).status, Level.objects.exclude(revision=0).count()) == ("carried", 0)
        office.run_through(MONDAY)
        assert office.level("PR", MONDAY) == "1052.63"  # 1000 × 1000 / 950
        assert list(faults_in_the_record()) == []


@pytest.mark.django_db
def test_a_late_close_for_a_day_that_was_carried():
    office = Office().open_example(RULEBOOK + "[checks]\nmissing_weight = 0.5\n")
    evening(office, A=None)
    price(office, MONDAY, "A", 104)
    assert listed(noticed(office), "PR") == [("10", "1000.00", "1020.00")]


@pytest.mark.django_db
def test_a_cancelled_close_is_carried_and_the_policy_may_let_the_level_stand():
    office = Office().open_example(RULEBOOK + "[corrections]\nrestate_cancelled_prices = false\n")
    evening(office, A=110)
    entries.cancel_close(security=Security.objects.get(code="A"), day=MONDAY, reason="Busted.", **office.by("operator"))
    correction = noticed(office)
    assert (listed(correction, "PR"), correction.prescribes_restating) == ([("10", "1050.00", "1000.00")], False)
    office.enact(correction.proposal)
    assert (office.level("PR", MONDAY), list(faults_in_the_record())) == ("1000.00", [])


def test_a_late_corporate_action_is_announced_with_its_short_notice(office):
    office.run_through(MONDAY, A=90)
    action(office, "2025-03-10,A,special_dividend,10")
    office.enact(noticed(office).proposal)
    assert office.level("PR", MONDAY) == "1000.00"
    notice = Announcement.objects.published().get(kind="corporate_action").notice
    assert "the news reached the administrator on 2025-03-11" in notice
    assert Event.objects.get(code="notice.short").reason == notice


@pytest.mark.parametrize(
    ("kind", "text", "net"),
    [
        ("taxes", "country,percent\nFR,0\n", "1020.41"),
        ("securities", "id,name,currency,country\nA,A,EUR,DE\n", "1010.10"),
    ],
)
def test_undated_data_reaches_back_too(office, kind, text, net):
    action(office, DIVIDEND)
    office.load("taxes", "country,percent\nDE,50\n")
    office.run_through(MONDAY)
    office.load(kind, text)
    assert listed(noticed(office), "NR") == [("10", NET_AFTER_DIVIDEND, net)]


def test_data_that_cannot_be_calculated_alerts_staff_and_holds_nothing_up(office):
    office.run_through(MONDAY)
    action(office, "2025-03-10,A,dividend,400")
    office.run_through(TUESDAY)
    assert "cannot be calculated again" in Alert.objects.get(resolved_at=None).message
    action(office, DIVIDEND)
    assert [day for day, _was, _is in listed(noticed(office), "NR")] == ["10", "11"]


@pytest.mark.parametrize(
    ("errors", "found", "met"),
    [
        ([(TUESDAY, 0.01)], WEDNESDAY, [False]),
        ([(TUESDAY, -0.011)], THURSDAY, [True, True, True]),
        ([(MONDAY, 5)], THURSDAY, [True, False, True]),
        ([(MONDAY, 0.001), (TUESDAY, 5)], THURSDAY, [True, True, True]),
        ([(date(2025, 5, 30), 5)], date(2025, 6, 3), [True, True, False]),
    ],
)
def test_the_policy_at_its_edges(errors, found, met):
    grounds = criteria_for(Corrections(), errors, found=found, calendar=Calendars().get("weekdays"), cancelled=True)
    assert [ground.met for ground in grounds] == met
