from datetime import timedelta

import pytest

from governance.models import Announcement, Correction
from governance.quality import holds
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from indices.engine.errors import Refusal
from indices.models import Batch, Level, Run
from tests.data_quality.days import (
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    checks,
    dollar_office,
    evening,
    level,
    price,
    run_of,
)
from tests.office import at


def accept(office, run):
    keys = [finding["key"] for finding in run.findings]
    return holds.accept(run=run, keys=keys, reason="The exchange confirms it.", **office.by("operator"))


def override(office, run, figures):
    return holds.override(run=run, figures=figures, reason="From the exchange's site.", **office.by("operator"))


def announced(office, service, **terms):
    proposal = office.enact(
        service(family=office.family, reason="The vendor is down.", **terms, **office.by("operator"))
    )
    office.close()
    return Announcement.objects.published().get(submission=proposal.submission)


def test_a_figure_is_accepted_with_a_reason_and_a_second_person(office):
    run = evening(office, A=150)
    with pytest.raises(Refusal, match="Give your reason"):
        holds.accept(run=run, keys=[run.findings[0]["key"]], reason=" ", **office.by("operator"))
    with pytest.raises(NotAllowed):
        holds.accept(run=run, keys=[run.findings[0]["key"]], reason="Yes.", **office.by("auditor"))
    proposal = accept(office, run)
    with pytest.raises(NotAllowed):
        office.vote(proposal, "operator")
    assert run_of(office).status == "held"
    office.approve(proposal)
    assert f"Proposal {proposal.pk}: A closed at 150" in run_of(office).log
    assert office.level("PR", MONDAY) == "1250.00"


@pytest.mark.parametrize(
    "change", [lambda office: price(office, MONDAY, "A", 151), lambda office: action(office, "2025-03-10,A,split,,2")]
)
def test_accepting_one_figure_accepts_no_other(office, change):
    office.approve(accept(office, evening(office, A=150)))
    change(office)
    assert run_of(office).status == "held"


def test_better_data_takes_a_second_person_and_overtakes_a_pending_acceptance(office):
    overtaken = accept(office, evening(office, A=10_000))
    price(office, MONDAY, "A", 102)
    run = run_of(office)
    overtaken.refresh_from_db()
    assert (run.status, overtaken.status) == ("held", "withdrawn")
    office.approve(accept(office, run))
    assert (run_of(office).status, office.level("PR", MONDAY)) == ("published", "1010.00")


def test_an_override_becomes_a_batch_once_it_is_approved(office):
    run = evening(office, A=10_000, B=None)
    with pytest.raises(Refusal, match="“Close of C” does not hold this day"):
        override(office, run, {("close", "A"): 102, ("close", "C"): 1})
    with pytest.raises(Refusal, match="cannot be -1"):
        override(office, run, {("close", "A"): -1})
    proposal = override(office, run, {("close", "A"): 102.125, ("close", "B"): 104})
    assert not Batch.objects.filter(source="override").exists()
    office.approve(proposal)
    assert Batch.objects.get(source="override").loaded_by == office["operator"]
    assert (run_of(office).status, office.level("PR", MONDAY)) == ("published", "1030.63")
    assert list(faults_in_the_record()) == []


@pytest.mark.django_db
def test_a_rate_and_a_share_count_can_be_overridden():
    office = dollar_office(facts="date,id,shares\n2025-03-03,A,1000\n2025-03-10,A,1000000\n")
    office.approve(override(office, evening(office), {("fx", "USD"): 1.28, ("shares", "A"): 1001}))
    assert (run_of(office).status, office.level("PR", MONDAY)) == ("published", "988.28")


def test_a_rejected_override_changes_nothing(office):
    proposal = override(office, evening(office, A=10_000), {("close", "A"): 102})
    office.vote(proposal, "publisher", choice="against")
    assert (checks(run_of(office)), Batch.objects.filter(source="override").count()) == ([("hundredfold", "A")], 0)


def test_a_delay_ends_by_itself(office):
    announcement = announced(office, holds.pause, first=MONDAY, until=at(MONDAY, 23))
    assert "from 2025-03-10 on is delayed until 2025-03-10 23:00 UTC" in announcement.summary
    assert evening(office).status == "waiting"
    office.now = at(MONDAY, 23) - timedelta(seconds=1)
    assert run_of(office).status == "waiting"
    office.now = at(MONDAY, 23)
    assert run_of(office).status == "published"


def test_a_suspension_lasts_until_it_is_lifted_and_the_days_then_follow_in_order(office):
    announced(office, holds.pause, first=MONDAY)
    office.run_through(TUESDAY)
    assert "suspended" in run_of(office).message
    announced(office, holds.resume)
    assert Run.objects.head(office.family).day == TUESDAY
    with pytest.raises(Refusal, match="no such delay"):
        holds.resume(family=office.family, reason="Again.", **office.by("operator"))
    with pytest.raises(Refusal, match="published already"):
        holds.pause(family=office.family, first=TUESDAY, reason="Late.", **office.by("operator"))


def test_indicative_levels_are_confirmed_by_a_new_revision(office):
    evening(office, A=150)
    announced(office, holds.mark_indicative, first=MONDAY, last=MONDAY)
    before = office.now
    assert (level("PR", MONDAY).status, evening(office, TUESDAY, A=150).status) == ("indicative", "published")
    assert announced(office, holds.confirm_levels).tables[0]["rows"][0] == ["2025-03-10", "PR", "1250.00"]
    confirmed = level("PR", MONDAY)
    assert (confirmed.status, confirmed.revision, confirmed.published) == ("official", 1, "1250.00")
    assert Level.objects.as_of(before).get(index__code="PR", date=MONDAY).status == "indicative"
    assert evening(office, WEDNESDAY, A=300).status == "held"
    assert list(faults_in_the_record()) == []


def test_a_published_level_is_marked_indicative_without_undoing_a_correction(office):
    evening(office)
    action(office, "2025-03-10,A,dividend,4")
    office.close()
    office.vote(Correction.objects.get().proposal, "chair", "member-1", choice="against")
    announced(office, holds.mark_indicative, first=MONDAY, last=MONDAY)
    assert (level("NR", MONDAY).status, level("NR", MONDAY).published) == ("indicative", "1000.00")
    evening(office, TUESDAY)
    assert office.level("NR", TUESDAY) == "1015.23"  # 1000 / (1 - 5 × 3 / 1000)
    assert list(faults_in_the_record()) == []


def test_in_a_disruption_the_last_prices_stand_in_but_doubtful_figures_still_hold(office):
    office.now = at(MONDAY, 21)
    assert run_of(office).status == "waiting"
    announced(office, holds.declare_disruption, first=MONDAY, last=TUESDAY, exchanges=["XPAR"], indicative=True)
    assert (level("PR", MONDAY).published, level("PR", MONDAY).status) == ("1000.00", "indicative")
    run = evening(office, TUESDAY, A=10_000, B=None)
    assert [(each["check"], each["holds"]) for each in run.findings] == [("missing", False), ("hundredfold", True)]
