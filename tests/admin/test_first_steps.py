import re
from datetime import date

import time_machine
from django.contrib.auth.models import User
from django.test import Client

from governance.models import Event, Mail, Proposal, Trial
from indices.models import Family
from tasks.daily import tick
from tests.admin.desk import Desk, errors_of, upload
from tests.office import BASE_DATE, COMPOSITIONS, RULEBOOK, SECURITIES, Office, weekdays


def test_from_an_empty_database_to_a_family_with_a_committee(db):
    office = Office()
    with time_machine.travel(office.now, tick=False) as clock:
        desk = Desk(office, clock)

        def to_do():
            return [
                step["title"] for step in desk.read("admin", "/admin/").context["first_steps"] if not step["is_done"]
            ]

        assert to_do() == ["Load market data", "Design or adopt a family", "Appoint a committee"]
        assert "An operator adopts one" in desk.text("operator", Family, "changelist")
        office.load("securities", SECURITIES)
        office.load("taxes", "country,percent\nFR,25\n")
        office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))

        assert "Either choose" in errors_of(desk.attempt("operator", Family, "adopt"))["rulebooks"]
        desk.take("operator", Family, "adopt", rulebooks=upload("1.toml", "\ufeff" + RULEBOOK))
        trial = Trial.objects.get()
        assert "waiting for a worker" in desk.text("auditor", trial)
        tick()
        assert "give a file of compositions" in desk.text("operator", trial)
        assert "Go live" not in desk.buttons("operator", trial)
        desk.take("operator", trial, "give-compositions", compositions=upload("past.csv", COMPOSITIONS))
        tick()
        assert "2 constituents on 2025-03-07" in desk.text("operator", trial)
        desk.take("operator", trial, "go-live")
        desk.take("operator", Family.objects.get(), "discard", reason="A slip.")
        assert "has gone live, as Example." in desk.text("operator", trial)
        family = office.adopt(RULEBOOK, COMPOSITIONS, with_committee=False)
        assert "too few members" in desk.text("operator", family)
        assert "No level yet" in desk.text("operator", family.indices.first())

        for name in ("chair", "member-1"):
            desk.take("admin", family.committee, "appoint", user=office[name].pk)
        assert to_do() == []
        desk.take("admin", family.committee, "set-terms", quorum=1, reason="A small committee.")
        seat = family.committee.memberships.last()
        desk.take("admin", family.committee, "end-membership", membership=seat.pk, reason="Retired.")
        seat.refresh_from_db()
        assert (seat.end, seat.committee.quorum) == (office.today, 1)


def test_a_change_to_a_committee_that_has_sat_goes_to_its_members(desk, office):
    office.submit(office.draft_version(date(2025, 4, 1)))
    committee = office.family.committee
    assert "after 14 days if nobody has voted against it" in desk.text("admin", committee, "appoint")
    desk.take("admin", committee, "appoint", user=office["auditor"].pk)
    change = Proposal.objects.get(kind="appointment")
    assert "Appoint auditor" in desk.text("chair", committee)
    assert "it takes effect at 2025-03-24" in desk.text("chair", change)
    for name in ("chair", "member-1"):
        desk.take(name, change, "cast-vote", conflicted="no", choice="for", comment="Welcome.")
    assert committee.memberships.filter(user=office["auditor"]).exists()


def signs_in(session, password):
    return session.post("/admin/login/", {"username": "secretary", "password": password}).status_code == 302


def choose_password(password):
    link = re.findall(r"/password/set/\S+", " ".join(Mail.objects.order_by("pk").values_list("body", flat=True)))[-1]
    owner = Client()
    owner.post(owner.get(link).url, {"new_password1": password, "new_password2": password})
    return password


def test_only_its_owner_chooses_a_password_and_every_change_to_an_account_is_audited(desk, office):
    new = {"username": "secretary", "email": "first@example.invalid"}
    desk.take("admin", User, "add-account", **new, given=["operator"])
    user, session, password = User.objects.get(username="secretary"), Client(), choose_password("one-long-phrase")
    assert signs_in(session, password)
    assert session.get("/admin/").status_code == 200
    assert "already exists" in errors_of(desk.attempt("admin", User, "add-account", **new))["__all__"]

    desk.take("admin", user, "reset-password", reason="Forgotten.")
    second = choose_password("another-long-phrase")
    assert session.get("/admin/").status_code == 302
    desk.take("admin", user, "set-roles", given=["auditor"])
    desk.take("admin", user, "set-email", email="secretary@example.invalid")
    desk.take("admin", user, "close", reason="Left.")
    assert not signs_in(session, second)
    desk.take("admin", user, "reopen", reason="Came back.")
    assert signs_in(session, second)

    events = Event.objects.filter(record=f"auth.user:{user.pk}", actor="admin").order_by("number")
    expected = ["added", "roles_set", "password_reset", "roles_set", "email_set", "closed", "reopened"]
    assert [event.code.removeprefix("account.") for event in events] == expected
    assert not {password, second} & set(str(list(events.values())).replace('"', " ").split())
    assert "your own account" in errors_of(desk.attempt("admin", office["admin"], "close", reason="No."))["__all__"]
