"""The office as its clients meet it: with licences and keys, at the office's time."""

import csv
import io
from datetime import date

from django.contrib.auth.models import User
from django.test import Client

from governance.clients.contacts import add_contact
from governance.clients.keys import create_key
from governance.clients.licences import add_organisation, grant
from governance.people.accounts import set_roles
from governance.workflow import consultations
from tests.office import PASSWORD

LONG_AGO = date(2025, 1, 1)


def add_client(office, name, scope="constituents", *, family=None, start=LONG_AGO, end=None):
    """An organisation with one contact, and a licence for the office's family unless `scope` is None."""
    if name not in office.users:
        office.users[name] = User.objects.create_user(name, f"{name}@example.invalid", PASSWORD)
        set_roles(user=office[name], roles=["client"], actor=None, now=office.now)
    by = office.by("operator")
    organisation = add_organisation(name=f"Fund of {name}", **by)
    add_contact(user=office[name], organisation=organisation, **by)
    terms = {"family": family or office.family, "scope": scope, "start": start, "end": end}
    return grant(organisation=organisation, **terms, **by) if scope else None


def consult(office, title):
    words = {"title": title, "question": title, "closes_on": date(2025, 4, 1)}
    return consultations.open_consultation(family=office.family, **words, **office.by("operator"))


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


class Counter:
    """The account `client` is licensed for the constituents of the office's family."""

    def __init__(self, office, clock):
        self.office, self.clock, self.keys, self.browsers = office, clock, {}, {}
        self.program = Client()
        self.licence = add_client(office, "client")

    def key(self, name):
        if name not in self.keys:
            self.keys[name] = create_key(user=self.office[name], name="Tests", actor=None, now=self.office.now)
        return self.keys[name]

    def api(self, path, by="client", method="get", headers=None, **options):
        self.clock.move_to(self.office.now)
        sent = {} if by == "anonymous" else {"Authorization": f"Bearer {self.key(by)}"}
        return getattr(self.program, method)(f"/api/v1/{path}", headers=sent | (headers or {}), **options)

    def content(self, path, by="client"):
        response = self.api(path, by)
        assert response.status_code == 200, response.content
        return response.content

    def rows(self, path, *columns, by="client"):
        """A table as CSV: whole rows, or only the values of some columns."""
        rows = csv_rows(self.content(f"{path}{'&' if '?' in path else '?'}format=csv", by))
        return [tuple(row[column] for column in columns) for row in rows] if columns else rows

    def error(self, path, by="client", **options):
        response = self.api(path, by, **options)
        error = response.json()["error"]
        assert list(error) == ["code", "message", "fields"]
        return response.status_code, error["code"], error["message"]

    def browser(self, name="client"):
        self.clock.move_to(self.office.now)
        if name not in self.browsers:
            self.browsers[name] = Client()
            if name != "anonymous":
                self.browsers[name].force_login(self.office[name])
        return self.browsers[name]

    def page(self, path, by="client"):
        response = self.browser(by).get(path)
        assert response.status_code == 200
        return " ".join(response.text.split())
