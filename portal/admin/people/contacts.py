"""The people at the clients, and what they have downloaded."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.http import HttpRequest

from governance.clients import contacts
from governance.clients.keys import keys_of, revoke_key
from governance.clients.models import Contact, Download
from governance.record import audit
from portal.admin.people.clients import VIEWERS
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge


class InviteAgain(Step):
    route = "invite-again"
    label, done = "Invite again", "A new invitation is in the outbox."
    explanation = "They get a new link with which to choose a password. A contact who was removed is let back in."

    def perform(self) -> None:
        contacts.invite_again(contact=self.subject, actor=self.actor, now=self.now)


class RevokeKey(Step):
    route = "revoke-key"
    label, done = "Revoke a key", "The key is revoked."

    @classmethod
    def offered(cls, user: User, contact: Contact) -> bool:
        return keys_of(contact.user).exists()

    def prepare(self) -> None:
        self.fields["key"] = forms.ModelChoiceField(keys_of(self.subject.user))

    def perform(self) -> None:
        revoke_key(**self.cleaned_data, actor=self.actor, now=self.now)


class Remove(Step):
    route = "remove"
    label, done = "Remove", "The contact is removed."
    explanation = "They are signed out, their keys are revoked, and they get no more mail."
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, contact: Contact) -> bool:
        return contact.user.is_active

    def perform(self) -> None:
        contacts.remove(contact=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Contact)
class ContactAdmin(RecordAdmin):
    menu = ("Clients", 30, "contacts")
    viewers = VIEWERS
    empty = "No contacts so far. Invite one on an organisation's page."
    steps = (InviteAgain, RevokeKey, Remove)
    page_template = "admin/clients/contact.html"
    list_display = ("user", "organisation", "status")
    list_select_related = ("user", "organisation")
    search_fields = ("user__username", "user__email", "organisation__name")
    ordering = ("organisation", "user__username")

    def status(self, contact: Contact) -> str:
        return badge(contact.standing)

    def page_context(self, request: HttpRequest, contact: Contact) -> dict[str, Any]:
        return {"keys": keys_of(contact.user), "events": audit.history_of(contact)}


@admin.register(Download)
class DownloadAdmin(RecordAdmin):
    menu = ("Clients", 40, "download")
    viewers = VIEWERS
    about = "This lists every licensed download, and every file that was delivered. Levels read as JSON are not."
    empty = "Nothing has been downloaded so far."
    facts = ("file", "time", "account", "organisation", "family", "key", "size")
    list_display = ("file", "time", "account", "organisation", "key")
    list_filter = ("organisation", "family")
    list_select_related = ("organisation",)
    search_fields = ("file", "account")
    ordering = ("-pk",)
