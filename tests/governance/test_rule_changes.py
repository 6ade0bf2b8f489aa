from datetime import date

import pytest

from governance.models import Alert, Announcement, Mail
from governance.proposal_types.versions import version_content
from governance.record.verification import faults_in_the_record
from governance.workflow import announcements, proposals
from indices.engine.errors import Refusal
from indices.models import Family, Index, Level
from indices.rulings import decisions_of
from tests.office import RULEBOOK, at

pytestmark = pytest.mark.slow
MARCH_24 = date(2025, 3, 24)  # 14 days after the office's today


def unrounded(code, day):
    return Level.objects.current().get(index__code=code, date=day).unrounded


def test_a_version_goes_from_draft_to_in_force(office):
    proposal = office.enact(office.draft_version(MARCH_24))
    announcement = office.announcement_of(proposal)
    assert announcement.tables[0]["rows"] == [["", "Index DEC: yearly decrement", "3.65%", "7.3%"]]
    assert "clause 6.4" in announcement.notice

    office.run_through(date(2025, 3, 25))

    # Prices are flat, so a day costs the yearly rate / 365: 0.0001 before, 0.0002 after, and a weekend counts three.
    assert unrounded("DEC", date(2025, 3, 21)) / unrounded("DEC", date(2025, 3, 20)) == pytest.approx(0.9999, abs=1e-12)
    assert unrounded("DEC", MARCH_24) / unrounded("DEC", date(2025, 3, 21)) == pytest.approx(0.9994, abs=1e-12)
    assert office.family.runs.get(day=MARCH_24).version.subject == "2"
    assert list(faults_in_the_record()) == []


def test_members_are_told_and_see_a_study(office):
    proposal = office.submit(office.draft_version(MARCH_24))
    asked = Mail.objects.filter(subject="Your vote is needed: Version 2").values_list("recipient", flat=True)
    assert sorted(asked) == ["chair@example.invalid", "member-1@example.invalid", "member-2@example.invalid"]
    decrement = proposal.submission.study.content["indices"][2]
    assert decrement["old"]["total_return"] == pytest.approx(0.9999**4 - 1)  # Monday to Friday
    assert decrement["new"]["total_return"] == pytest.approx(0.9998**4 - 1)


def test_an_approved_version_that_is_never_announced_does_not_take_effect(office):
    proposal = office.approve(office.draft_version(MARCH_24))
    office.run_through(MARCH_24)
    proposal.refresh_from_db()
    assert proposal.status == "lapsed"
    assert office.announcement_of(proposal).status == "discarded"
    assert office.family.runs.get(day=MARCH_24).version.subject == "1"
    warning, lapse = Alert.objects.order_by("pk")
    assert (warning.raised_at.date(), lapse.raised_at.date()) == (date(2025, 3, 10), date(2025, 3, 11))
    assert "by 2025-03-10" in warning.message


def test_two_pending_versions_cannot_undo_each_other(office):
    first = office.draft_version(MARCH_24)
    second = office.draft_version(date(2025, 4, 1), 'rights = "subscribe"', 'rights = "value"', label="3")
    office.submit(first)
    with pytest.raises(Refusal, match="would undo each other"):
        office.submit(second)
    office.enact(first)
    with pytest.raises(Refusal, match="not drafted from the latest version, 2"):
        office.submit(second)

    office.enact(office.draft_version(date(2025, 4, 1), 'rights = "subscribe"', 'rights = "value"', label="3"))
    rules = office.family.version_on(date(2025, 4, 1)).rulebook
    assert (rules.index("DEC").rate, rules.treatment.rights) == (0.073, "value")
    with pytest.raises(Refusal, match="withdraw that one first"):
        announcements.withdraw(announcement=office.announcement_of(first), body="No.", **office.by("operator"))


def test_an_amendment_cannot_shorten_its_own_notice(office):
    with pytest.raises(Refusal, match="earliest lawful date is 2025-03-24"):
        office.draft_version(date(2025, 3, 12), "count = 14", "count = 1")


def test_a_rule_change_cannot_end_an_index(office):
    with pytest.raises(Refusal, match="leaves out PR"):
        office.draft_version(MARCH_24, 'code = "PR"', 'code = "PR2"')


def test_a_rule_change_cannot_move_a_base_without_saying_so(office):
    with pytest.raises(Refusal, match="applies_to_history"):
        office.draft_version(MARCH_24, "base_value = 1000", "base_value = 100")


def test_a_change_that_rewrites_history_is_restated_on_its_day(office):
    proposal = office.draft_version(MARCH_24)
    text = "applies_to_history = true\n" + proposal.content["text"]
    proposals.edit(proposal=proposal, content=proposal.content | {"text": text}, **office.by("operator"))
    assert "rewrites history" in office.announcement_of(office.enact(proposal)).summary

    office.run_through(date(2025, 3, 23))
    assert office.level("DEC", date(2025, 3, 4)) == "999.90"
    office.run_through(MARCH_24)

    assert office.level("DEC", date(2025, 3, 4)) == "999.80"
    # Twelve single days and three weekends since the base date.
    assert unrounded("DEC", MARCH_24) == pytest.approx(1000 * 0.9998**12 * 0.9994**3, rel=1e-12)
    before = Level.objects.as_of(at(date(2025, 3, 22))).get(index__code="DEC", date=date(2025, 3, 4))
    assert before.published == "999.90"
    assert not Level.objects.filter(index__code="PR", revision__gt=0).exists()
    assert Announcement.objects.published().filter(kind="restatement").count() == 1
    assert list(faults_in_the_record()) == []


def test_a_withdrawn_announcement_takes_its_version_with_it(office):
    proposal = office.enact(office.draft_version(MARCH_24))
    withdrawal = announcements.withdraw(
        announcement=office.announcement_of(proposal), body="No.", **office.by("operator")
    )
    office.publish(withdrawal)
    office.run_through(MARCH_24)
    proposal.refresh_from_db()
    assert proposal.status == "lapsed"
    assert office.family.runs.get(day=MARCH_24).version.subject == "1"
    assert list(faults_in_the_record()) == []


def test_a_new_index_starts_with_its_backtested_past_on_its_day(office):
    added = '[[index]]\ncode = "GR"\ntype = "gross"\ncurrency = "EUR"\n'
    added += "base_date = 2025-03-04\nbase_value = 500\ndecimals = 1\n"
    office.enact(office.draft_version(MARCH_24, "[[basket]]", added + "[[basket]]"))
    office.run_through(date(2025, 3, 23), A=110)
    assert not Index.objects.filter(code="GR").exists()

    office.run_through(date(2025, 3, 25))

    statuses = dict(Level.objects.filter(index__code="GR").values_list("date", "status"))
    assert (min(statuses), statuses[date(2025, 3, 21)], statuses[MARCH_24]) == (
        date(2025, 3, 4),
        "backtested",
        "official",
    )
    assert office.level("GR", MARCH_24) == "525.0"
    assert Level.objects.filter(index__code="PR").count() == 17
    assert list(faults_in_the_record()) == []


def test_a_new_family_is_launched_by_an_existing_committee(office):
    text = RULEBOOK.replace('"example"', '"second"').replace(
        "effective_from = 2025-03-03", "effective_from = 2025-03-24"
    )
    for code in ("PR", "NR", "DEC"):
        text = text.replace(f'"{code}"', f'"{code}2"')
    matter = {
        "family": office.family,
        "kind": "launch",
        "title": "Second",
        "rationale": "Asked for.",
        "effective": MARCH_24,
    }
    with pytest.raises(Refusal, match="needs a composition"):
        proposals.draft(**matter, content=version_content(text=text, base=None), **office.by("operator"))

    past = list(decisions_of(office.family).compositions)
    content = version_content(text=text, base=None, compositions=past)
    office.enact(proposals.draft(**matter, content=content, **office.by("operator")))
    office.run_through(MARCH_24, A=110)

    family = Family.objects.get(code="second")
    assert family.committee.memberships.count() == 3
    assert office.level("PR2", MARCH_24) == "1050.00"
    assert Level.objects.filter(index__code="PR2", status="official").count() == 1
    assert list(faults_in_the_record()) == []
