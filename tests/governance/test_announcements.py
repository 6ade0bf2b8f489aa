from datetime import date, timedelta

import pytest

from governance.models import Announcement
from governance.proposal_types.findings import methodology_review_due
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from governance.workflow import announcements, consultations, proposals
from indices.daily.due import next_day
from indices.engine.errors import Refusal
from indices.models import Level
from tests.office import at


@pytest.fixture
def written(office):
    return announcements.write(family=office.family, title="News", body="Some *words*.", **office.by("publisher"))


def test_a_second_person_who_is_a_publisher_approves(office, written):
    for name in ("publisher", "operator", "chair", "auditor", "client"):
        with pytest.raises(NotAllowed):
            office.publish(written, by=name)
    assert not Announcement.objects.published().exists()
    assert office.publish(written, by="publisher-2").published_at == office.now


def test_a_superuser_needs_a_second_person_too(office):
    own = announcements.write(family=office.family, title="Mine", body="Words.", **office.by("admin"))
    with pytest.raises(NotAllowed, match="second person"):
        office.publish(own, by="admin")
    proposal = office.approve(office.submit(office.draft_version(date(2025, 4, 1), by="admin"), by="admin"))
    with pytest.raises(NotAllowed, match="second person"):
        office.publish(office.announcement_of(proposal), by="admin")


def test_an_edit_voids_the_approval(office, written):
    read = announcements.digest_of(written)
    office.publish(written, by="publisher-2", embargo_until=office.now + timedelta(hours=1))
    announcements.edit(announcement=written, title="News", body="Other words.", **office.by("operator"))
    office.now += timedelta(hours=2)
    office.close()
    assert not Announcement.objects.published().exists()
    with pytest.raises(Refusal, match="changed since you opened it"):
        announcements.approve(announcement=written, digest=read, **office.by("publisher-2"))


def test_a_published_announcement_is_only_corrected_or_withdrawn_by_another(office, written):
    office.publish(written, by="publisher-2")
    with pytest.raises(Refusal, match="cannot be edited"):
        announcements.edit(announcement=written, title="News", body="Other words.", **office.by("publisher"))
    with pytest.raises(Refusal, match="cannot be discarded"):
        announcements.discard(announcement=written, reason="Oops.", **office.by("publisher"))
    office.publish(announcements.correct(announcement=written, body="It was Tuesday.", **office.by("operator")))
    office.publish(announcements.withdraw(announcement=written, body="Never mind.", **office.by("operator")))
    titles = Announcement.objects.published().order_by("pk").values_list("title", flat=True)
    assert list(titles) == ["News", "Correction: News", "Withdrawn: News"]
    with pytest.raises(Refusal, match="already"):
        announcements.withdraw(announcement=written, body="Again.", **office.by("operator"))


def test_what_has_taken_effect_cannot_be_withdrawn(office):
    proposal = office.enact(office.draft_version(date(2025, 3, 24)))
    withdrawal = announcements.withdraw(
        announcement=office.announcement_of(proposal), body="No.", **office.by("operator")
    )
    office.now = at(date(2025, 3, 25))
    with pytest.raises(Refusal, match="has taken effect"):
        office.publish(withdrawal)
    assert len(office.family.versions()) == 2


def consult(office):
    return consultations.open_consultation(
        family=office.family,
        title="May we end it?",
        question="Who would mind?",
        closes_on=date(2025, 3, 11),
        on_termination=True,
        **office.by("operator"),
    )


def respond(office, consultation, text, confidential=False, by="client"):
    consultation.question.refresh_from_db()
    return consultations.respond(
        consultation=consultation, organisation="A fund", text=text, confidential=confidential, **office.by(by)
    )


def terminate(office, consultation, codes, effective):
    content = {"codes": codes, "alternatives": "PR", "consultation": consultation and consultation.pk}
    matter = {"family": office.family, "kind": "termination", "title": "The end", "rationale": "Unused."}
    return proposals.draft(**matter, effective=effective, content=content, **office.by("operator"))


def test_a_consultation_keeps_confidential_responses_out_of_its_outcome(office):
    consultation = consult(office)
    with pytest.raises(Refusal, match="not open"):
        respond(office, consultation, "Too soon.")
    office.publish(consultation.question)
    respond(office, consultation, "We would not.")
    respond(office, consultation, "We are leaving anyway.", confidential=True)
    with pytest.raises(NotAllowed):
        respond(office, consultation, "Staff say yes.", by="operator")
    office.now = at(date(2025, 3, 11), 23)
    with pytest.raises(Refusal, match="may still come"):
        consultations.conclude(consultation=consultation, outcome="Done.", **office.by("operator"))
    office.now = at(date(2025, 3, 12), 0)
    with pytest.raises(Refusal, match="not open"):
        respond(office, consultation, "Too late.")

    outcome = consultations.conclude(consultation=consultation, outcome="Nobody minds.", **office.by("operator"))

    assert outcome.tables[0]["rows"] == [["A fund", "We would not."]]
    assert outcome.summary == "Responses received: 2, of which confidential: 1."


def test_a_termination_takes_a_consultation_then_its_notice_and_stops_on_the_day(office):
    consultation, last_day = consult(office), date(2025, 4, 14)
    office.publish(consultation.question)
    office.now = at(date(2025, 3, 12))
    outcome = consultations.conclude(consultation=consultation, outcome="Nobody minds.", **office.by("operator"))
    for held in (None, consultation):
        with pytest.raises(Refusal, match=r"6\.6 requires a consultation"):
            terminate(office, held, ["NR", "DEC"], last_day)
    office.publish(outcome)
    with pytest.raises(Refusal, match="earliest lawful date is 2025-04-12"):
        terminate(office, consultation, ["NR", "DEC"], date(2025, 4, 11))
    with pytest.raises(Refusal, match="built on them"):
        terminate(office, consultation, ["NR"], last_day)
    first = office.enact(terminate(office, consultation, ["NR", "DEC"], date(2025, 4, 14)))
    office.enact(terminate(office, consultation, ["PR"], last_day))
    assert "Alternatives: PR" in office.announcement_of(first).summary

    office.now = at(date(2025, 4, 17))
    office.load_closes(*(date(2025, 3, 10) + timedelta(days=count) for count in range(38)))
    office.close()

    last = {code: Level.objects.filter(index__code=code).latest("date").date for code in ("PR", "NR", "DEC")}
    assert last == {"PR": last_day, "NR": date(2025, 4, 14), "DEC": date(2025, 4, 14)}
    assert next_day(office.family) is None
    assert list(faults_in_the_record()) == []


def test_the_methodology_review_is_due_a_year_after_the_last(office):
    assert methodology_review_due(office.family, office.today) == date(2026, 3, 10)
    office.now = at(date(2025, 3, 14))
    matter = {"family": office.family, "kind": "methodology", "title": "Yearly review", "rationale": "It is due."}
    proposal = office.enact(proposals.draft(**matter, content={"outcome": "No change."}, **office.by("operator")))
    assert methodology_review_due(office.family, office.today) == date(2026, 3, 14)
    assert office.announcement_of(proposal).summary.endswith("No change.")
