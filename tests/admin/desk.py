"""The admin as the people of the office use it, at the office's time."""

from datetime import date, timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from governance.messages import alerts
from governance.people.accounts import add_account
from governance.workflow import consultations, proposals


def address(subject, name="change"):
    """Of a row's page or step or, given a model, of one that belongs to its list."""
    route = f"admin:{subject._meta.app_label}_{subject._meta.model_name}_{name}"
    return reverse(route, args=[] if isinstance(subject, type) else [subject.pk])


def upload(name, text):
    return SimpleUploadedFile(name, text.encode())


def errors_of(response):
    assert response.status_code == 200, "The step was taken, and should have been refused."
    return {name: " ".join(messages) for name, messages in response.context["form"].errors.items()}


def busy_day(office, words):
    """One more of everything that the admin lists."""
    by, family = office.by("operator"), office.family
    case = {"kind": "uncovered", "title": words, "rationale": words, "content": {"resolution": words}}
    for _ in range(2):
        proposal = proposals.propose(family=family, effective=office.today + timedelta(days=60), **case, **by)
    office.vote(proposal, "chair", "member-1", comment=words)
    proposals.draft(family=family, effective=office.today, **case, **by)
    asked = consultations.open_consultation(
        family=family, title=words, question=words, closes_on=date(2025, 6, 2), **by
    )
    office.publish(asked.question)
    answer = {"organisation": words, "text": words, "confidential": False}
    consultations.respond(consultation=asked, **answer, **office.by("client"))
    alerts.raise_alert(f"test/{proposal.pk}", words, family=family, about=proposal, now=office.now)
    add_account(username=f"operator-{proposal.pk}0", email="", roles=["operator"], actor=None, now=office.now)


class Desk:
    def __init__(self, office, clock):
        self.office, self.clock = office, clock

    def client(self, name):
        self.clock.move_to(self.office.now)
        client = Client()
        if name != "anonymous":
            client.force_login(self.office[name])
        return client

    def read(self, name, subject, route="change"):
        response = self.client(name).get(subject if isinstance(subject, str) else address(subject, route))
        assert response.status_code == 200
        return response

    def text(self, name, subject, route="change"):
        return " ".join(self.read(name, subject, route).text.split())

    def buttons(self, name, subject):
        return [label for label, _ in self.read(name, subject).context["buttons"]]

    def form(self, name, subject, step):
        """What a browser would send if nothing were touched."""
        values = {field.name: field.value() for field in self.read(name, subject, step).context["form"]}
        return {key: value for key, value in values.items() if value is not None and value is not False}

    def post(self, name, subject, step, values):
        return self.client(name).post(address(subject, step), values)

    def attempt(self, name, subject, step, /, **changes):
        return self.post(name, subject, step, self.form(name, subject, step) | changes)

    def take(self, name, subject, step, /, **changes):
        response = self.attempt(name, subject, step, **changes)
        assert response.status_code == 302, errors_of(response)
        if not isinstance(subject, type):
            subject.refresh_from_db()
        return response
