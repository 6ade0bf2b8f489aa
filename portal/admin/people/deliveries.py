"""Clients' destinations, and the state of each delivery."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.http import HttpRequest

from governance.clients.delivery.destinations import stop_destination
from governance.clients.delivery.queueing import request_delivery
from governance.clients.models import Delivery, Destination
from governance.record import audit
from indices.models import Family
from portal.admin.people.clients import VIEWERS
from portal.admin.people.destination_steps import DestinationStep, ReplaceCredentials
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge

QUEUED = "The files are in the outbox, and are sent within a minute."


class SendDay(DestinationStep):
    route = "send-day"
    label, done = "Send a day's files", QUEUED
    explanation = "Use this to try the destination, or to send a close from before it was added."
    family = forms.ModelChoiceField(Family.objects.all())
    day = forms.DateField(label="Close of")

    def prepare(self) -> None:
        self.fields["family"].initial = self.subject.family

    def perform(self) -> Delivery:
        return request_delivery(destination=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Stop(DestinationStep):
    route = "stop"
    label, done = "Stop", "The destination is stopped."
    explanation = "Nothing more is sent to it, and its secret is erased. This cannot be undone."
    reason = reason_field()

    def perform(self) -> None:
        stop_destination(destination=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Destination)
class DestinationAdmin(RecordAdmin):
    menu = ("Clients", 50, "dns")
    viewers = VIEWERS
    about = "Each gets its client's licensed files after a close, and again after a restatement."
    empty = "No destinations so far. Add one on an organisation's page."
    steps = (SendDay, ReplaceCredentials, Stop)
    page_template = "admin/clients/destination.html"
    facts = ("organisation", "family", "kind", "format", "region", "account", "added_at", "stopped_at")
    list_display = ("address", "organisation", "for_family", "format", "status")
    list_select_related = ("organisation", "family")
    search_fields = ("organisation__name", "host", "bucket")
    ordering = ("organisation__name", "pk")

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Refuse every filter, since ?secret__startswith= would spell out the encrypted secret."""
        return False

    @admin.display(description="Family")
    def for_family(self, destination: Destination) -> str:
        return str(destination.family or "Every licensed family")

    def status(self, destination: Destination) -> str:
        return badge(destination.standing)

    def page_context(self, request: HttpRequest, destination: Destination) -> dict[str, Any]:
        latest = destination.deliveries.select_related("family").order_by("-pk")[:10]
        return {"deliveries": latest, "events": audit.history_of(destination)}


class SendAgain(Step):
    route = "send-again"
    label, done = "Send again", QUEUED
    explanation = "All the day's files are sent as they now stand, as far as the client's licence covers them today."

    @classmethod
    def offered(cls, user: User, delivery: Delivery) -> bool:
        return delivery.destination.stopped_at is None and delivery.status != Delivery.Status.WAITING

    def perform(self) -> Delivery:
        same = {name: getattr(self.subject, name) for name in ("destination", "family", "day")}
        return request_delivery(**same, actor=self.actor, now=self.now)


@admin.register(Delivery)
class DeliveryAdmin(RecordAdmin):
    menu = ("Clients", 60, "local_shipping")
    viewers = VIEWERS
    about = "A delivery that fails is tried 12 times, over about a day and a half."
    empty = "Nothing has been delivered so far. A close is queued here for each destination."
    steps = (SendAgain,)
    page_template = "admin/clients/delivery.html"
    facts = ("destination", "family", "day", "cause", "queued_at", "sent_at", "attempts", "next_attempt")
    list_display = ("family", "day", "destination", "cause", "state", "sent_at")
    list_filter = ("status", "destination__organisation", "family")
    list_select_related = ("family", "destination__organisation")
    ordering = ("-pk",)

    @admin.display(description="Status", ordering="status")
    def state(self, delivery: Delivery) -> str:
        return badge(delivery.standing, delivery.get_status_display())
