"""Licences, invitations, passwords, keys and mail."""

import io
import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.test import Client

from governance.clients import contacts, licences
from governance.clients.announcement_emails import mail_announcements
from governance.clients.keys import keys_of
from governance.clients.models import Contact, Licence, Organisation
from governance.messages import outbox
from governance.models import Event, Mail
from governance.people.accounts import set_roles
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from governance.workflow import announcements
from indices.engine.errors import Refusal
from tests.admin.desk import Desk, errors_of
from tests.clients.counter import add_client
from tests.office import PASSWORD

NEW_PASSWORD = {"new_password1": "another long password", "new_password2": "another long password"}
LEVELS = "indices/PR/levels/"


def link_to(address):
    return re.search(r"/password/set/\S+", Mail.objects.filter(recipient=address).latest("pk").body)[0]


def set_password(link):
    """Whether the link was good."""
    browser = Client()
    opened = browser.get(link)
    return opened.status_code == 302 and browser.post(opened.url, NEW_PASSWORD).status_code == 302


def signs_in(username, password):
    return Client().post("/sign-in/", {"username": username, "password": password}).status_code == 302


def test_staff_add_license_invite_and_remove_a_client(counter, office):
    desk, address = Desk(office, counter.clock), "desk@fund.invalid"
    desk.take("operator", Organisation, "add-client", name="A fund")
    assert "a client already" in errors_of(desk.attempt("operator", Organisation, "add-client", name="a  FUND"))["name"]
    fund = Organisation.objects.get(name="A fund")
    assert (
        "cannot end" in errors_of(desk.attempt("operator", fund, "grant-licence", family="*", end="2025-03-09"))["end"]
    )
    desk.take("operator", fund, "grant-licence", family="example", end="2025-03-10")
    desk.take("operator", fund, "invite-contact", email="Desk@Fund.invalid")
    assert "an account already" in errors_of(desk.attempt("operator", fund, "invite-contact", email=address))["email"]

    assert [set_password(link_to(address)) for _ in range(2)] == [True, False]
    assert signs_in(address, NEW_PASSWORD["new_password1"])
    office.users["new"] = User.objects.get(username=address)
    assert (counter.api(LEVELS, "new").status_code, counter.api("indices/PR/composition/", "new").status_code) == (
        200,
        403,
    )
    office.now += timedelta(days=1)
    assert counter.error(LEVELS, "new")[1] == "licence_expired"
    desk.take("operator", fund.licences.get(), "set-last-day", end="", reason="Renewed.")
    assert counter.rows("licences/", "family", "scope", "status", by="new") == [("example", "levels", "in force")]
    assert address in desk.text("auditor", fund)

    desk.take("operator", fund.contacts.get(), "remove", reason="Has left.")
    assert counter.api(LEVELS, "new").status_code == 401
    desk.take("operator", fund.contacts.get(), "invite-again")
    assert not signs_in(address, NEW_PASSWORD["new_password1"])
    assert (set_password(link_to(address)), counter.api(LEVELS, "new").status_code) == (True, 401)
    codes = set(Event.objects.values_list("code", flat=True))
    assert {"licence.granted", "licence.changed", "contact.invited", "contact.removed", "key.revoked"} <= codes
    assert list(faults_in_the_record()) == []


def test_only_an_operator_manages_clients(counter, office):
    contact, licence = office["client"].contact, counter.licence
    for name in ("client", "publisher", "chair", "auditor"):
        for service, terms in [
            (licences.add_organisation, {"name": "A fund"}),
            (
                licences.grant,
                {"organisation": contact.organisation, "family": None, "scope": "levels", "start": office.today},
            ),
            (licences.set_last_day, {"licence": licence, "end": None, "reason": "Because."}),
            (licences.revoke, {"licence": licence, "reason": "Because."}),
            (contacts.invite, {"organisation": contact.organisation, "email": "new@fund.invalid"}),
            (contacts.invite_again, {"contact": contact}),
            (contacts.remove, {"contact": contact, "reason": "Because."}),
        ]:
            with pytest.raises(NotAllowed):
                service(**terms, **office.by(name))
    set_roles(user=contact.user, roles=["client", "publisher"], actor=None, now=office.now)
    with pytest.raises(Refusal, match="also on the staff"):
        contacts.remove(contact=contact, reason="Because.", **office.by("operator"))


def test_a_client_resets_a_password_and_a_stranger_learns_nothing(counter, office):
    addresses = ["CLIENT@example.invalid", "client@example.invalid", "chair@example.invalid", "nobody@example.invalid"]
    pages = {
        Client().post("/password/reset/", {"email": each}, follow=True).text.count("on its way") for each in addresses
    }
    assert pages == {1}
    assert list(Mail.objects.values_list("recipient", flat=True)) == ["client@example.invalid"]

    link = link_to("client@example.invalid")
    counter.clock.shift(timedelta(days=3, seconds=1))
    assert not set_password(link)
    Client().post("/password/reset/", {"email": "client@example.invalid"})
    assert set_password(link_to("client@example.invalid"))
    assert (signs_in("client", NEW_PASSWORD["new_password1"]), signs_in("client", PASSWORD)) == (True, False)


def test_one_sign_in_leads_staff_to_the_admin_and_clients_to_the_site(counter):
    def destination(name, page="/sign-in/", **more):
        return Client().post(page, {"username": name, "password": PASSWORD, **more}).url

    assert (destination("operator"), destination("client"), destination("client", "/admin/login/")) == (
        "/admin/",
        "/",
        "/",
    )
    assert (destination("client", next="/account/"), destination("client", next="//elsewhere.invalid/")) == (
        "/account/",
        "/",
    )


def test_a_key_is_shown_once_and_only_its_owner_revokes_it(counter, office):
    add_client(office, "neighbour")
    counter.keys["client"] = secret = (
        counter.browser().post("/account/", {"create_key": "", "name": "Risk"}).context["secret"]
    )
    assert counter.api(LEVELS).status_code == 200
    assert secret not in counter.page("/account/") + str(list(Event.objects.values()))
    revoke = f"/account/keys/{keys_of(office['client']).get().pk}/revoke/"
    assert (counter.browser("neighbour").post(revoke).status_code, counter.browser().get(revoke).status_code) == (
        404,
        405,
    )
    counter.browser().post(revoke)
    assert counter.api(LEVELS).status_code == 401


def test_an_announcement_is_mailed_once_to_those_who_chose_it(counter, office, mailoutbox):
    choices = {"client": "general", "other-kind": "review", "gone": "general"}
    for name, kind in choices.items():
        name == "client" or add_client(office, name)
        counter.browser(name).post("/account/", {"choose_mail": "", "families": [office.family.pk], "kinds": [kind]})
    add_client(office, "no-choice")
    contacts.remove(contact=Contact.objects.get(user__username="gone"), reason="Has left.", **office.by("operator"))
    assert "at least one family" in counter.browser().post("/account/", {"choose_mail": "", "kinds": ["review"]}).text
    words = {"title": "Closed\r\nBcc: someone@elsewhere.invalid", "body": "All *day*."}
    draft = announcements.write(family=office.family, **words, **office.by("operator"))
    Mail.objects.all().delete()
    mail_announcements(now=office.now)
    assert not Mail.objects.exists()

    office.publish(draft)
    for _ in range(2):
        mail_announcements(now=office.now)
        outbox.deliver(now=office.now)

    (mail,) = mailoutbox
    assert (mail.recipients(), mail.subject) == (["client@example.invalid"], "Closed Bcc: someone@elsewhere.invalid")
    assert f"/announcements/{draft.pk}/" in mail.body


def test_a_script_makes_a_client_who_can_download(counter, office):
    def run(*arguments):
        call_command(*arguments, stdout=(output := io.StringIO()))
        return output.getvalue().strip()

    run("adduser", "script", "--role", "client", "--organisation", "A fund", "--licence", "example:levels")
    counter.keys["script"] = run("apikey", "script")
    assert (
        counter.api(LEVELS, "script").status_code,
        counter.api("indices/PR/composition/", "script").status_code,
    ) == (200, 403)
    run(
        "adduser",
        "colleague",
        "--role",
        "client",
        "--organisation",
        "A fund",
        "--licence",
        "all",
        "--until",
        "2025-12-31",
    )
    assert counter.api("indices/PR/composition/", "script").status_code == 200

    for licence, words in {"nope": "no family 'nope'", "example:prices": "not for 'prices'"}.items():
        with pytest.raises(CommandError, match=words):
            run("adduser", "half-made", "--role", "client", "--licence", licence)
    assert (User.objects.filter(username="half-made").count(), Licence.objects.count()) == (0, 3)
