"""Slips on the forms for clients: a form sent twice, a page left open, and values that make no sense."""

import pytest
import time_machine

from governance.clients.models import Contact, Licence, Organisation
from tests.admin.desk import Desk, errors_of


@pytest.fixture
def desk(office):
    with time_machine.travel(office.now, tick=False) as clock:
        yield Desk(office, clock)


@pytest.fixture
def fund(desk):
    desk.take("operator", Organisation, "add-client", name="A fund")
    return Organisation.objects.get(name="A fund")


def test_a_licence_that_is_granted_twice_ends_with_one_revocation(desk, fund):
    for _ in range(2):
        desk.take("operator", fund, "grant-licence", family="example")
    desk.take("operator", fund.licences.first(), "revoke", reason="Unpaid.")
    assert not fund.licences.filter(revoked_at=None).exists()
    desk.take("operator", fund, "grant-licence", family="example")
    assert fund.licences.filter(revoked_at=None).count() == 1


def test_a_client_or_a_contact_is_not_added_twice(desk, fund):
    assert (
        "a client already" in errors_of(desk.attempt("operator", Organisation, "add-client", name=" a  FUND "))["name"]
    )
    desk.take("operator", fund, "invite-contact", email="desk@example.invalid")
    again = desk.attempt("operator", fund, "invite-contact", email="Desk@example.invalid")
    assert "has an account already" in errors_of(again)["email"]


@pytest.mark.parametrize(
    "slip", [{"family": "gone"}, {"family": ""}, {"scope": "all"}, {"start": "2025-02-30"}, {"end": "2015-03-10"}]
)
def test_a_licence_that_makes_no_sense_is_refused(desk, fund, slip):
    assert errors_of(desk.attempt("operator", fund, "grant-licence", **{"family": "example"} | slip))
    assert not fund.licences.exists()


def test_a_page_left_open_does_not_bring_back_a_revoked_licence(desk, fund):
    desk.take("operator", fund, "grant-licence", family="*", end="2025-12-31")
    licence = fund.licences.get()
    desk.take("operator", licence, "revoke", reason="Unpaid.")
    before = Licence.objects.values().get(pk=licence.pk)
    for step in ("set-last-day", "revoke"):
        desk.post("operator", licence, step, {"end": "", "reason": "Again."})
    assert Licence.objects.values().get(pk=licence.pk) == before


def test_a_removed_contact_stays_out_until_invited_again(desk, fund):
    desk.take("operator", fund, "invite-contact", email="desk@example.invalid")
    contact = fund.contacts.get()
    for step in ("remove", "remove", "revoke-key"):
        desk.post("operator", contact, step, {"reason": "Has left.", "key": "1"})
    assert not Contact.objects.get(pk=contact.pk).user.is_active
    desk.take("operator", contact, "invite-again")
    assert Contact.objects.get(pk=contact.pk).user.is_active
