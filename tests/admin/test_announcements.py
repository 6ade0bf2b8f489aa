from datetime import date

from governance.models import Announcement, Consultation, Proposal
from governance.workflow import consultations
from tests.admin.desk import errors_of
from tests.office import at


def test_a_second_person_approves_the_words_that_they_read(desk, office):
    desk.take("publisher", office.family, "write-announcement", title="Closed on Friday", body="We are **closed**.")
    announcement = Announcement.objects.get()
    assert "<strong>closed</strong>" in desk.text("publisher-2", announcement, "approve")
    assert "second person" in errors_of(desk.attempt("publisher", announcement, "approve"))["__all__"]

    read = desk.form("publisher-2", announcement, "approve")
    desk.take("operator", announcement, "edit", body="We are open.")
    refused = desk.post("publisher-2", announcement, "approve", read)
    assert "changed since you opened it" in errors_of(refused)["__all__"]
    assert "We are open." in refused.text

    again = {"digest": refused.context["form"]["digest"].value(), "embargo_until": "2025-03-10T12:00"}
    desk.post("publisher-2", announcement, "approve", again)
    announcement.refresh_from_db()
    assert (announcement.status, announcement.embargo_until) == ("embargoed", at(date(2025, 3, 10), 12))
    desk.take("publisher-2", announcement, "approve")
    assert desk.buttons("publisher", announcement) == ["Correct", "Withdraw"]
    assert "cannot be edited" in errors_of(desk.attempt("admin", announcement, "edit", body="No."))["__all__"]

    desk.take("operator", announcement, "correct", body="On Monday.")
    desk.take("operator", announcement.corrections.get(), "discard", reason="It was right.")
    desk.take("operator", announcement, "withdraw", body="It is off.")
    assert list(Announcement.objects.order_by("pk").values_list("status", flat=True)) == [
        "published",
        "discarded",
        "pending",
    ]


def test_a_termination_follows_its_consultation(desk, office):
    ending = {"codes": ["NR"], "effective": "2025-04-30", "rationale": "No fund tracks it."}
    refused = desk.attempt("operator", office.family, "propose-termination", **ending)
    assert "Clause 6.6 requires a consultation" in errors_of(refused)["consultation"]

    asked = {"title": "Ending NR", "question": "May we?", "closes_on": "2025-03-11", "on_termination": "on"}
    desk.take("operator", office.family, "open-consultation", **asked)
    consultation = Consultation.objects.get()
    office.publish(consultation.question)
    answer = {"organisation": "A fund", "text": "Between us, yes.", "confidential": True}
    consultations.respond(consultation=consultation, **answer, **office.by("client"))
    assert "Confidential" in desk.text("auditor", consultation)
    assert desk.buttons("operator", consultation) == []

    office.now = at(date(2025, 3, 12))
    desk.take("operator", consultation, "conclude", outcome="Nobody objects.")
    assert "Between us" not in desk.text("publisher", consultation.outcome)
    office.publish(consultation.outcome)
    desk.take("operator", office.family, "propose-termination", consultation=consultation.pk, **ending)
    assert Proposal.objects.get().content["codes"] == ["NR", "DEC"]
