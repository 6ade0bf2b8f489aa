"""Each period of the five rulebooks on the day before and on the day, and what happens when notice slips."""

from datetime import UTC, date, datetime, timedelta

import pytest

from governance.models import Alert, Proposal
from governance.workflow import proposals
from governance.workflow.notice import NoticeTooShort, check_notice_period
from indices.engine.errors import Refusal
from indices.rulebooks import rulebook_texts
from tests.office import RULEBOOK, Office, at

MARCH_24 = date(2025, 3, 24)
DAY = timedelta(days=1)


def composition(before, after):
    lines = [{"id": security, "selected": True} for security in after]
    return {"basket": "main", "members": dict.fromkeys(before), "lines": lines}


def action(kind):
    return {"action": {"ex_date": "2026-01-01", "id": "A", "type": kind, "ratio": 2.0}}


# Announced on Tuesday 23 December 2025. Euronext is closed on the 25th, the 26th and 1 January.
DECEMBER_23 = date(2025, 12, 23)
PERIODS = {
    "gpr-sustainable": [
        ("rule_change", {}, date(2024, 11, 29), date(2025, 2, 28), "6.4"),
        ("review", composition("A", "A"), date(2024, 11, 29), date(2024, 12, 29), "5.3"),
        ("termination", {}, date(2024, 11, 29), date(2026, 11, 29), "6.6"),
        ("rule_change", {}, date(2025, 2, 28), date(2025, 5, 28), "6.4"),  # the last day of the 2024 version
        ("rule_change", {}, date(2025, 3, 1), date(2025, 3, 15), "rule change: 14 days"),
        ("review", composition("A", "A"), DECEMBER_23, date(2025, 12, 30), "5 weekdays"),
        ("treatment", action("split"), DECEMBER_23, date(2025, 12, 30), "4.3"),  # A trades in Paris
        ("termination", {}, DECEMBER_23, date(2026, 3, 23), "3 months"),
    ],
    "euronext-reitsmarket": [
        ("rule_change", {}, DECEMBER_23, date(2026, 1, 6), "3.3.3"),
        ("review", composition("A", "B"), date(2025, 12, 24), date(2025, 12, 29), "6.1.2"),
        ("treatment", action("split"), date(2025, 12, 24), date(2025, 12, 29), "3.3.2"),
        ("termination", {}, DECEMBER_23, date(2026, 3, 23), "3 months"),
    ],
    "solactive-gbs": [
        ("rule_change", {}, DECEMBER_23, date(2026, 1, 6), "14 days"),
        ("review", composition("A", "B"), DECEMBER_23, date(2026, 1, 20), "20 weekdays"),
        ("termination", {}, DECEMBER_23, date(2026, 3, 23), "3 months"),
    ],
    "euronext-ieif": [
        ("rule_change", {}, date(2025, 12, 31), date(2026, 2, 28), "2 months"),
        ("review", composition("AB", "A"), DECEMBER_23, date(2026, 1, 6), "review: 14 days"),
        ("review", composition("A", "AB"), DECEMBER_23, date(2026, 1, 9), "inclusion: 10 trading days"),
        ("inclusion", action("inclusion"), DECEMBER_23, date(2026, 1, 9), "inclusion: 10 trading days"),
        ("treatment", action("removal"), DECEMBER_23, date(2025, 12, 30), "removal: 2 full trading days"),
        ("termination", {}, DECEMBER_23, date(2026, 3, 23), "3 months"),
    ],
}


@pytest.mark.parametrize("shipped", PERIODS)
def test_the_day_before_is_refused_and_the_day_itself_is_lawful(db, shipped):
    office = Office(at(date(2026, 6, 1)))
    office.load("securities", "id,name,currency,country,mic\nA,A,EUR,FR,XPAR\n")
    family = office.adopt(rulebook_texts(shipped))
    for kind, content, announced, earliest, named in PERIODS[shipped]:
        matter = Proposal(family=family, kind=kind, content=content, effective=earliest)
        assert check_notice_period(matter, announced) == []
        matter.effective -= DAY
        with pytest.raises(NoticeTooShort, match=f"earliest lawful date is {earliest}, by clause .*") as refusal:
            check_notice_period(matter, announced)
        assert named in str(refusal.value)


def test_a_draft_with_too_early_a_date_is_refused(office):
    with pytest.raises(NoticeTooShort, match=r"2025-03-24, by clause 6\.4"):
        office.draft_version(MARCH_24 - DAY)
    assert not Proposal.objects.exists()


def test_a_draft_that_has_waited_too_long_cannot_be_submitted(office):
    proposal = office.draft_version(MARCH_24)
    office.now += DAY
    with pytest.raises(NoticeTooShort):
        office.submit(proposal)


def test_notice_runs_from_publication_even_before_the_scheduler_notices(office):
    announcement = office.announcement_of(office.approve(office.draft_version(MARCH_24)))
    office.now += DAY
    for name in ("publisher", "admin"):
        with pytest.raises(NoticeTooShort, match="earliest lawful date is 2025-03-25"):
            office.publish(announcement, by=name)
    announcement.refresh_from_db()
    assert (announcement.status, len(office.family.versions())) == ("pending", 1)


def test_the_day_of_an_announcement_is_the_familys_own(db):
    office = Office().open_example(RULEBOOK.replace('timezone = "UTC"', 'timezone = "Europe/Paris"'))
    announcement = office.announcement_of(office.approve(office.draft_version(MARCH_24)))
    office.now = datetime(2025, 3, 10, 23, 0, tzinfo=UTC)  # midnight in Paris
    with pytest.raises(NoticeTooShort):
        office.publish(announcement)
    office.now -= timedelta(seconds=1)
    assert office.publish(announcement).status == "published"


def test_an_embargo_cannot_end_too_late(office):
    announcement = office.announcement_of(office.approve(office.draft_version(MARCH_24 + DAY)))
    with pytest.raises(NoticeTooShort):
        office.publish(announcement, embargo_until=at(date(2025, 3, 12), 0))
    office.publish(announcement, embargo_until=at(date(2025, 3, 11), 18))
    office.now = at(date(2025, 3, 11), 17)
    office.close()
    assert len(office.family.versions()) == 1
    office.now = at(date(2025, 3, 11), 19)
    office.close()
    announcement.refresh_from_db()
    assert (announcement.published_at, len(office.family.versions())) == (office.now, 2)


def test_an_embargo_that_ends_during_downtime_is_not_back_dated(office):
    proposal = office.approve(office.draft_version(MARCH_24 + DAY))
    announcement = office.publish(office.announcement_of(proposal), embargo_until=at(date(2025, 3, 11), 18))
    office.now = at(date(2025, 3, 12))
    office.close()
    proposal.refresh_from_db()
    announcement.refresh_from_db()
    assert (proposal.status, announcement.published_at, len(office.family.versions())) == ("lapsed", None, 1)
    assert "Reopen it for a new date" in Alert.objects.get(resolved_at=None, topic__startswith="proposal/").message

    proposals.reopen(proposal=proposal, reason="A new date.", **office.by("operator"))
    content = proposal.content | {"text": proposal.content["text"].replace("2025-03-25", "2025-03-26")}
    proposals.edit(proposal=proposal, effective=date(2025, 3, 26), content=content, **office.by("operator"))
    assert office.enact(proposal).status == "enacted"
    assert not Alert.objects.filter(resolved_at=None, topic__startswith="proposal/").exists()


def waived(office, effective=date(2025, 3, 12), ground="no_harm"):
    proposal = office.submit(office.draft_version(effective, waiver_ground=ground, waiver_finding="No fund tracks it."))
    return proposal, Proposal.objects.get(kind="waiver", waives=proposal.submission)


def test_a_waiver_needs_its_own_decision_and_is_stated(office):
    proposal, waiver = waived(office)
    announcement = office.announcement_of(office.approve(proposal))
    with pytest.raises(NoticeTooShort):
        office.publish(announcement)

    office.approve(waiver)

    assert "waived the notice required by clause 6.4" in office.publish(announcement).notice
    assert "No fund tracks it." in announcement.notice
    assert office.family.version_on(date(2025, 3, 12)).subject == "2"


def test_a_change_lapses_when_its_waiver_is_rejected(office):
    proposal, waiver = waived(office)
    office.approve(proposal)
    office.close()
    assert Proposal.objects.get(pk=proposal.pk).status == "approved"
    office.vote(waiver, "chair", "member-1", choice="against")
    office.close()
    assert Proposal.objects.get(pk=proposal.pk).status == "lapsed"


def test_a_waiver_does_not_carry_over_to_an_edited_proposal(office):
    proposal, waiver = waived(office)
    office.approve(waiver)
    proposals.reopen(proposal=proposal, reason="More.", **office.by("operator"))
    with pytest.raises(NoticeTooShort):
        office.publish(office.announcement_of(office.approve(proposal)))


def test_a_waiver_has_its_limits(office):
    with pytest.raises(NoticeTooShort, match="on that ground"):
        waived(office, ground="urgent")
    with pytest.raises(NoticeTooShort, match="past or published"):
        waived(office, date(2025, 3, 7))
    with pytest.raises(Refusal, match="finding"):
        office.draft_version(date(2025, 3, 12), waiver_ground="no_harm")
    office.now = at(office.today, 21)
    office.load_closes(office.today)
    office.close()
    with pytest.raises(NoticeTooShort, match="past or published"):
        waived(office, office.today)


def test_a_waiver_can_save_an_announcement_that_is_slipping(office):
    proposal = office.approve(office.draft_version(MARCH_24))
    asked = {"proposal": proposal, "ground": "obvious_error", "finding": "The rate was mistyped."}
    waiver = proposals.request_waiver(**asked, **office.by("operator"))
    office.run_through(date(2025, 3, 11))
    office.approve(waiver)
    assert "obvious error" in office.publish(office.announcement_of(proposal)).notice
