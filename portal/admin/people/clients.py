"""Client organisations and their licences."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from governance.clients import contacts, licences
from governance.clients.models import Licence, Organisation, Scope
from governance.record import audit
from governance.roles import Role
from indices.models import Family
from portal.admin.people.accounts import mail_folder
from portal.admin.people.destination_steps import AddS3, AddSftp
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge

VIEWERS = (Role.OPERATOR, Role.PUBLISHER, Role.AUDITOR)


class AddClient(Step):
    route = "add-client"
    label, done = "Add a client", "The client is added. Now grant it a licence and invite its people."
    name = forms.CharField(label="Organisation", max_length=200)

    def perform(self) -> Organisation:
        return licences.add_organisation(**self.cleaned_data, actor=self.actor, now=self.now)


class GrantLicence(Step):
    route = "grant-licence"
    label, done = "Grant a licence", "The licence is granted."
    family = forms.ChoiceField()  # its choices are read for each form
    scope = forms.ChoiceField(label="Covers", choices=Scope.choices, initial=Scope.LEVELS, widget=forms.RadioSelect)
    start = forms.DateField(label="First day")
    end = forms.DateField(label="Last day", required=False, help_text="Leave it empty for no end. Days are in UTC.")

    def prepare(self) -> None:
        named = list(Family.objects.values_list("code", "name"))
        self.fields["family"] = forms.ChoiceField(choices=[*named, ("*", "Every family, those launched later too")])
        self.fields["start"].initial = self.now.date()

    def perform(self) -> None:
        family = Family.objects.filter(code=self.cleaned_data.pop("family")).first()
        licences.grant(organisation=self.subject, family=family, **self.cleaned_data, actor=self.actor, now=self.now)


class InviteContact(Step):
    route = "invite-contact"
    label, done = "Invite a contact", "The invitation is in the outbox."
    explanation = "They get a link by e-mail with which to choose a password. Their address is their username."
    email = forms.EmailField(label="E-mail address", max_length=150)

    def prepare(self) -> None:
        if folder := mail_folder():
            self.fields["email"].help_text = f"No mail server is set: pass on the link from the file in {folder}."

    def perform(self) -> None:
        contacts.invite(organisation=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Organisation)
class OrganisationAdmin(RecordAdmin):
    menu = ("Clients", 10, "domain")
    viewers = VIEWERS
    about = "A client's licences hold for all its contacts, on the site and with their keys."
    empty = "No clients so far. An operator adds one, grants it a licence and invites its people."
    list_steps = (AddClient,)
    steps = (GrantLicence, InviteContact, AddSftp, AddS3)
    page_template = "admin/clients/organisation.html"
    list_display = ("name", "licensed_for", "added_at")
    search_fields = ("name", "contacts__user__email")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Organisation]:
        return super().get_queryset(request).prefetch_related("licences__family")

    @admin.display(description="Licensed today for")
    def licensed_for(self, organisation: Organisation) -> str:
        valid = (each for each in organisation.licences.all() if each.standing(timezone.now().date()) == "in force")
        return ", ".join(sorted({str(each.family or "Every family") for each in valid})) or "Nothing"

    def page_context(self, request: HttpRequest, organisation: Organisation) -> dict[str, Any]:
        return {
            "licences": [(each, each.standing(timezone.now().date())) for each in organisation.licences.all()],
            "contacts": organisation.contacts.select_related("user"),
            "destinations": organisation.destinations.select_related("family").order_by("pk"),
            "downloads": organisation.downloads.order_by("-pk")[:10],
        }


class LicenceStep(Step):
    @classmethod
    def offered(cls, user: User, licence: Licence) -> bool:
        return licence.revoked_at is None


class SetLastDay(LicenceStep):
    route = "set-last-day"
    label, done = "Renew or shorten", "The licence's last day is changed."
    end = forms.DateField(label="Last day", required=False, help_text="Leave it empty for no end.")
    reason = reason_field()

    def prepare(self) -> None:
        self.fields["end"].initial = self.subject.end

    def perform(self) -> None:
        licences.set_last_day(licence=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Revoke(LicenceStep):
    route = "revoke"
    label, done = "Revoke", "The licence is revoked."
    explanation = "It ends at once, for the site and for every key."
    reason = reason_field()

    def perform(self) -> None:
        licences.revoke(licence=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Licence)
class LicenceAdmin(RecordAdmin):
    menu = ("Clients", 20, "license")
    viewers = VIEWERS
    empty = "No licences so far. Grant one on an organisation's page."
    steps = (SetLastDay, Revoke)
    page_template = "admin/clients/licence.html"
    facts = ("organisation", "family", "scope", "start", "end", "revoked_at")
    list_display = ("organisation", "for_family", "scope", "start", "end", "status")
    list_filter = ("family", "scope")
    list_select_related = ("organisation", "family")
    search_fields = ("organisation__name",)

    @admin.display(description="Family", ordering="family")
    def for_family(self, licence: Licence) -> str:
        return str(licence.family or "Every family")

    def status(self, licence: Licence) -> str:
        return badge(licence.standing(timezone.now().date()))

    def page_context(self, request: HttpRequest, licence: Licence) -> dict[str, Any]:
        return {"events": audit.history_of(licence)}
