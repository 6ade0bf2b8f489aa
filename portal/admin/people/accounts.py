"""Accounts. These pages replace the admins of Django and Knox, which edit rows and leave no audit trail."""

from importlib import import_module
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest
from django_otp.plugins.otp_static.models import StaticDevice
from django_otp.plugins.otp_totp.models import TOTPDevice
from knox.models import AuthToken

from governance.people import accounts, second_factor
from governance.record import audit
from governance.roles import Role
from portal.admin.records import RecordAdmin
from portal.admin.steps import SuperuserStep, reason_field
from portal.templatetags.portal import badge

_REPLACED = ("django.contrib.auth", "knox", "django_otp.plugins.otp_static", "django_otp.plugins.otp_totp")
for _module in _REPLACED:
    import_module(f"{_module}.admin")
admin.site.unregister([User, Group, AuthToken, StaticDevice, TOTPDevice])

_DUTIES = {
    Role.OPERATOR: "loads data, looks after the daily runs, and drafts proposals",
    Role.PUBLISHER: "approves announcements",
    Role.COMMITTEE: "votes, once appointed to a committee",
    Role.AUDITOR: "reads everything and changes nothing",
    Role.CLIENT: "uses the public site and the API, and cannot enter the admin",
}


def roles_field() -> forms.MultipleChoiceField:
    choices = [(role, f"{role.label}: {_DUTIES[role]}") for role in Role]
    return forms.MultipleChoiceField(
        label="Roles", choices=choices, widget=forms.CheckboxSelectMultiple, required=False
    )


def email_field() -> forms.EmailField:
    return forms.EmailField(label="E-mail address", required=False, help_text="Votes and alerts are sent to it.")


def name_field() -> forms.CharField:
    hint = "Minutes and histories show it beside the username."
    return forms.CharField(label="Full name", max_length=accounts.LONGEST_NAME, required=False, help_text=hint)


def mail_folder() -> str:
    """Return the folder to which mail is written when no mail server is set, or "" if one is set."""
    return "PORTAL_HOME/mail" if settings.EMAIL_BACKEND.endswith("filebased.EmailBackend") else ""


def link_hint() -> str:
    folder = mail_folder()
    return f"No mail server is set, so the link is written to a file in {folder} on the server." if folder else ""


class AddAccount(SuperuserStep):
    route = "add-account"
    label, done = "Add an account", "The account is added, and its invitation is in the outbox."
    explanation = "Its owner gets a link by e-mail with which to choose a password."
    username = forms.CharField(max_length=150)
    name = name_field()
    email = forms.EmailField(label="E-mail address")
    given = roles_field()

    def prepare(self) -> None:
        self.fields["email"].help_text = link_hint()

    def perform(self) -> User:
        names = {name: self.cleaned_data[name] for name in ("username", "name", "email")}
        return accounts.add_account(**names, roles=self.cleaned_data["given"], actor=self.actor, now=self.now)[0]


class SetRoles(SuperuserStep):
    route = "set-roles"
    label, done = "Set roles", "The roles are set."
    given = roles_field()

    def prepare(self) -> None:
        self.initial = {"given": [group.name for group in self.subject.groups.all()]}

    def perform(self) -> None:
        accounts.set_roles(user=self.subject, roles=self.cleaned_data["given"], actor=self.actor, now=self.now)


class SetName(SuperuserStep):
    route = "set-name"
    label, done = "Set the name", "The name is set."
    name = name_field()

    def prepare(self) -> None:
        self.initial = {"name": self.subject.get_full_name()}

    def perform(self) -> None:
        accounts.set_name(user=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class SetEmail(SuperuserStep):
    route = "set-email"
    label, done = "Set the e-mail address", "The address is set."
    explanation = "The old address is told. For 14 days, no link that sets a password is sent to the new one."
    email = email_field()

    def prepare(self) -> None:
        self.initial = {"email": self.subject.email}

    def perform(self) -> None:
        accounts.set_email(user=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class ResetPassword(SuperuserStep):
    route = "reset-password"
    label, done = "Reset the password", "The password is reset, and the link is in the outbox."
    explanation = "The account is signed out everywhere. Its owner gets a link by e-mail to choose a new password."
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, account: User) -> bool:
        return account != user

    def prepare(self) -> None:
        self.fields["reason"].help_text = link_hint()

    def perform(self) -> None:
        accounts.reset_password(user=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class ResetTwoFactor(SuperuserStep):
    route = "reset-two-factor"
    label, done = "Reset two-factor sign-in", "The account will set up a new app when it next signs in."
    explanation = "Use this for a lost phone. Make sure that the request really comes from the account's owner."
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, account: User) -> bool:
        return second_factor.is_set_up(account)

    def perform(self) -> None:
        second_factor.reset(user=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Unlock(SuperuserStep):
    route = "unlock"
    label, done = "Forget wrong passwords", "The account can sign in again."
    explanation = "Five wrong passwords lock an account for a quarter of an hour. This ends that now."

    def perform(self) -> None:
        accounts.unlock(user=self.subject, actor=self.actor, now=self.now)


class Close(SuperuserStep):
    route = "close"
    label, done = "Close the account", "The account is closed."
    explanation = (
        "It cannot sign in or use its keys, and its votes on undecided proposals lapse. Its committees are told."
    )
    opens = False
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, account: User) -> bool:
        return account != user and account.is_active != cls.opens

    def perform(self) -> None:
        accounts.set_open(user=self.subject, is_open=self.opens, **self.cleaned_data, actor=self.actor, now=self.now)


class Reopen(Close):
    route = "reopen"
    label, done = "Reopen the account", "The account is open again."
    explanation = "It gets back its roles, its committee memberships and its keys."
    opens = True


@admin.register(User)
class AccountAdmin(RecordAdmin):
    menu = ("Oversight", 40, "person")
    viewers = (Role.AUDITOR,)  # which a superuser is too
    about = "Give each person an account of their own: an approval always needs a second person."
    list_steps = (AddAccount,)
    steps = (SetRoles, SetName, SetEmail, ResetPassword, ResetTwoFactor, Unlock, Close, Reopen)
    page_template = "admin/governance/account.html"
    facts = ("username", "email", "date_joined", "last_login")
    list_display = ("username", "name", "email", "roles", "last_login", "status")
    list_filter = ("groups", "is_active")
    search_fields = ("username", "first_name", "last_name", "email")
    ordering = ("username",)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return not lookup.startswith("password") and super().lookup_allowed(lookup, value, request)

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    def name(self, user: User) -> str:
        return user.get_full_name()

    def roles(self, user: User) -> str:
        held = {group.name for group in user.groups.all()}
        return ", ".join(["Superuser"] * user.is_superuser + [role.label for role in Role if role in held]) or "None"

    def status(self, user: User) -> str:
        return badge("live", "Open") if user.is_active else badge("", "Closed")

    def page_context(self, request: HttpRequest, user: User) -> dict[str, Any]:
        return {
            "roles": self.roles(user),
            "status": self.status(user),
            "memberships": user.memberships.select_related("committee__family"),
            "events": audit.history_of(user),
        }
