"""What the portal tells staff: alerts on the front page, and mail."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import F, QuerySet
from django.http import HttpRequest
from django.utils.text import Truncator

from governance.messages import alerts, outbox
from governance.models import Alert, Mail
from governance.record import audit
from governance.roles import Role
from portal.admin.data.holidays import EnterHolidays
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge


class Dismiss(Step):
    route = "dismiss"
    label, done = "Dismiss", "The alert is dismissed."
    explanation = "The alert leaves the front page, but its cause is not fixed. The audit trail keeps your reason."
    roles = (Role.OPERATOR, Role.PUBLISHER)
    reason = reason_field()

    @classmethod
    def offered(cls, user: User, alert: Alert) -> bool:
        return alert.resolved_at is None

    def perform(self) -> None:
        alerts.dismiss(alert=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Alert)
class AlertAdmin(RecordAdmin):
    menu = ("Oversight", 10, "notifications")
    about = "Open alerts come first. Most close automatically once their cause is fixed."
    empty = "No alerts so far. A held run or an approaching deadline would show here."
    steps = (EnterHolidays, Dismiss)
    page_template = "admin/governance/alert.html"
    facts = ("family", "raised_at", "resolved_at")
    list_display = ("what", "family", "raised_at", "status")
    list_filter = ("family",)
    list_select_related = ("family",)
    search_fields = ("message",)
    ordering = (F("resolved_at").desc(nulls_first=True), "-pk")

    @admin.display(description="Alert")
    def what(self, alert: Alert) -> str:
        return Truncator(alert.message).chars(140)

    def status(self, alert: Alert) -> str:
        return badge("done", "Resolved") if alert.resolved_at else badge("open")

    def page_context(self, request: HttpRequest, alert: Alert) -> dict[str, Any]:
        return {"events": audit.history_of(alert)}


class SendAgain(Step):
    route = "send-again"
    label, done = "Send again", "The message will be tried again within a minute."

    @classmethod
    def offered(cls, user: User, mail: Mail) -> bool:
        return mail.sent_at is None

    def perform(self) -> None:
        outbox.send_again(mail=self.subject, now=self.now)


@admin.register(Mail)
class MailAdmin(RecordAdmin):
    menu = ("Oversight", 30, "outbox")
    viewers = (Role.OPERATOR, Role.AUDITOR)
    about = "The text of a message is never shown, since it may hold a link that resets a password."
    empty = "No mail so far. Accounts with an e-mail address are told of votes, announcements and alerts."
    steps = (SendAgain,)
    facts = ("recipient", "subject", "queued_at", "sent_at", "attempts", "next_attempt", "error")
    list_display = ("subject", "recipient", "queued_at", "status")
    search_fields = ("subject", "recipient")
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Mail]:
        return super().get_queryset(request).defer("body")

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Refuse every filter. Django lets a URL filter by any field, and ?body__contains= would reveal a message."""
        return False

    def status(self, mail: Mail) -> str:
        return badge("sent" if mail.sent_at else "waiting" if mail.next_attempt else "failed")
