"""A client files a complaint, someone independent investigates it, and the outcome is sent and kept."""

from datetime import date, timedelta

import pytest
from django.db import IntegrityError, transaction

from governance.clients import complaints, contacts
from governance.clients.independence import independent_of, parts_in
from governance.clients.models import Complaint, ComplaintEntry
from governance.errors import Invalid
from governance.families.adoption import adopt
from governance.intake.loading import DataFile, load_files, read
from governance.models import Alert, Correction, Event, Mail
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from governance.workflow import announcements
from indices.engine.errors import Refusal
from tests.admin.desk import Desk, errors_of
from tests.clients.counter import add_client
from tests.clients.test_access import OTHER
from tests.data_quality.days import MONDAY, TUESDAY
from tests.governance.test_proof import unguarded
from tests.office import COMPOSITIONS, at

MARKUP = "<img src=x onerror=alert(1)>"
FRIDAY = date(2025, 3, 7)


def complain(office, by="client", **changes):
    matter = {"family": office.family, "first_day": FRIDAY, "title": "A wrong level", "text": "It is too low."}
    return complaints.file_complaint(**matter | changes, **office.by(by))


def open_alerts():
    return [each.message for each in Alert.objects.filter(resolved_at=None, topic__startswith="complaint/")]


def mail_to(name):
    return list(
        Mail.objects.filter(recipient=f"{name}@example.invalid", subject__startswith="Complaint").order_by("pk")
    )


def test_from_filing_to_the_outcome(counter, office):
    desk, browser = Desk(office, counter.clock), counter.browser()
    form = {"family": "example", "first_day": FRIDAY, "title": f"Wrong\n{MARKUP}", "text": f"Too low. {MARKUP}"}
    assert "who had no part in the matter" in counter.page("/complaints/", "anonymous")
    assert counter.browser("anonymous").post("/complaints/", form)["Location"] == "/sign-in/?next=/complaints/"
    page = browser.post("/complaints/", form)["Location"]
    assert browser.post("/complaints/", form)["Location"] == page
    complaint = Complaint.objects.get()
    assert open_alerts()[0].startswith(f"{complaint} needs an investigator.")
    complaints.flag_complaints(now=office.now)
    assert Mail.objects.filter(recipient="member-2@example.invalid", subject__contains="needs an invest").count() == 1
    add_client(office, "stranger", None)
    for reader in ("stranger", "operator"):
        assert counter.browser(reader).get(page).status_code == 404
        assert counter.browser(reader).post(page, {"text": "Hello."}).status_code == 404
        assert "Wrong" not in counter.page("/complaints/", reader)
    with pytest.raises(NotAllowed):
        complaints.add_message(complaint=complaint, text="Hello.", **office.by("stranger"))

    desk.take("member-2", complaint, "take-up", declaration="A private declaration.")
    assert open_alerts() == []
    desk.take("member-2", complaint, "write", text="A private note.")
    desk.take("member-2", complaint, "write", text="Which price did you use?", to_client=True)
    browser.post(page, {"text": "That of the exchange."})
    assert mail_to("member-2")[0].body.startswith("That of the exchange.")
    outcome = {"finding": "partly_upheld", "text": "The close was late, but right."}
    assert "Only the investigator" in errors_of(desk.attempt("chair", complaint, "conclude", **outcome))["__all__"]
    office.now += timedelta(days=30)
    complaints.flag_complaints(now=office.now)
    assert open_alerts() == [f"{complaint} has had no outcome for 30 days."]
    assert Mail.objects.filter(recipient="member-2@example.invalid", subject__contains="no outcome").exists()

    desk.take("member-2", complaint, "conclude", **outcome)
    assert open_alerts() == []
    news = ["has been received", "is being investigated", "has a message from its investigator", "is partly upheld"]
    assert [mail.subject for mail in mail_to("client")] == [f"{complaint} {each}" for each in news]
    assert outcome["text"] in mail_to("client")[-1].body
    counter.browsers.clear()  # the session has expired
    followed, filed = counter.page(page), desk.text("auditor", complaint)
    assert all(words in followed for words in ("Which price", "Outcome: partly upheld", outcome["text"], "&lt;img"))
    assert [words for words in ("A private", "member-2", MARKUP) if words in followed] == []
    assert ("A private note." in filed, MARKUP in filed) == (True, False)
    assert "Too low" not in str(list(Event.objects.values()))

    assert "is closed" in errors_of(desk.attempt("member-2", complaint, "conclude", **outcome))["__all__"]
    assert "is closed" in counter.browser().post(page, {"text": "But."}).text
    kept = ComplaintEntry.objects.filter(kind="outcome")
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        kept.update(finding="not_upheld")
    assert list(faults_in_the_record()) == []
    with unguarded():
        kept.update(finding="not_upheld")
    assert "is not as the audit trail recorded it" in next(faults_in_the_record())


def test_nobody_who_had_a_part_investigates_even_if_the_part_came_later(counter, office):
    def free(complaint):
        return {user.username for user in independent_of(complaint)}

    def take_up(name):
        complaints.take_up(complaint=complaint, declaration="I had no part.", **office.by(name))

    office.run_through(MONDAY)
    complaint, earlier = complain(office), complain(office, first_day=date(2025, 3, 4))
    take_up("chair")
    file = DataFile("prices.csv", "prices", f"date,id,close\n{FRIDAY},A,102\n".encode())
    load_files(files=[file], source="upload", **office.by("operator"))
    office.close()
    office.enact(Correction.objects.get().proposal)  # the chair and member-1 vote, and the publisher announces
    assert free(complaint) == {"operator-2", "publisher-2", "member-2"}
    assert free(earlier) == {"operator", "operator-2", "publisher", "publisher-2", "chair", "member-1", "member-2"}
    assert free(complain(office, first_day=TUESDAY)) == free(complaint)

    with pytest.raises(NotAllowed, match="by chair, who voted"):
        complaints.conclude(complaint=complaint, finding="upheld", text="It was wrong.", **office.by("chair"))
    refusals = {
        "operator": "loaded batch",
        "publisher": "approved announcement",
        "admin": "superuser",
        "auditor": "role",
    }
    for name, message in refusals.items():
        with pytest.raises(NotAllowed, match=message):
            take_up(name)
    complaints.flag_complaints(now=office.now)
    wanted = f"{complaint} needs an investigator. It can be taken up by member-2, operator-2, publisher-2."
    assert wanted in open_alerts()
    take_up("operator-2")
    assert wanted not in open_alerts()

    # The outcome reaches the client although the one who complained has left.
    contacts.invite(organisation=complaint.organisation, email="successor@example.invalid", **office.by("operator"))
    contacts.remove(contact=office["client"].contact, reason="Has left.", **office.by("operator"))
    complaints.conclude(complaint=complaint, finding="upheld", text="It is restated.", **office.by("operator-2"))
    assert [mail.subject for mail in mail_to("successor")] == [f"{complaint} is upheld"]


def test_correcting_an_announcement_of_those_days_or_adopting_their_history_is_a_part(counter, office):
    notice = announcements.write(family=office.family, title="A notice", body="Words.", **office.by("operator"))
    office.publish(notice)
    complaint = complain(office, first_day=office.today)
    office.now += timedelta(days=1)
    announcements.correct(announcement=notice, body="Other words.", **office.by("publisher-2"))
    assert parts_in(complaint)[office["publisher-2"].pk].startswith("wrote or approved announcement")

    compositions = read(DataFile("compositions.csv", "compositions", COMPOSITIONS.encode())).accept()
    other = adopt(texts=[("other.toml", OTHER)], compositions=compositions, **office.by("operator-2"))
    assert parts_in(complain(office, family=other))[office["operator-2"].pk].startswith("adopted")


def test_a_faulty_complaint_is_refused(counter, office, monkeypatch):
    office.now = at(MONDAY)
    faults = {"title": " ", "text": "a\0b", "first_day": date(1, 1, 1), "last_day": date(2025, 3, 6)}
    for field, value in faults.items():
        with pytest.raises(Invalid) as refusal:
            complain(office, **{field: value})
        assert refusal.value.field == field
    with pytest.raises(NotAllowed):
        complain(office, "operator")
    assert set(counter.browser().post("/complaints/").context["form"].errors) == {
        "family",
        "first_day",
        "title",
        "text",
    }
    monkeypatch.setattr(complaints, "MAX_OPEN", 1)
    complain(office)
    with pytest.raises(Refusal, match="open complaints"):
        complain(office, title="Another")
    assert Complaint.objects.count() == 1
