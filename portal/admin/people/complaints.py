"""Complaints, and the steps of their investigation."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest

from governance.clients import complaints
from governance.clients.independence import INVESTIGATORS, independent_of, parts_in
from governance.clients.models import Complaint, ComplaintEntry
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step, reason_field
from portal.templatetags.portal import badge, person


def _text(label: str) -> forms.CharField:
    return forms.CharField(label=label, max_length=complaints.MAX_TEXT, widget=forms.Textarea({"rows": 8}))


class InvestigatorStep(Step):
    roles = INVESTIGATORS

    @classmethod
    def allowed(cls, user: User) -> bool:
        return super().allowed(user) and not user.is_superuser

    @classmethod
    def offered(cls, user: User, complaint: Complaint) -> bool:
        return not complaint.outcome and complaint.investigator == user


class TakeUp(InvestigatorStep):
    route = "take-up"
    label, done = "Investigate", "You are the investigator."
    explanation = (
        "The record shows no part of yours in the matter, but it cannot show all. The client is not shown this."
    )
    declaration = reason_field("Why you are independent", help_text="Say that you had no part in the matter.")

    @classmethod
    def offered(cls, user: User, complaint: Complaint) -> bool:
        return not complaint.outcome and complaint.investigator != user and user in independent_of(complaint)

    def prepare(self) -> None:
        complaints.require_independence(self.subject, self.actor)

    def perform(self) -> None:
        complaints.take_up(complaint=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Write(InvestigatorStep):
    route = "write"
    label, submit, done = "Add a note or a message", "Add it", "It is added to the file."
    explanation = "It is kept, and cannot be changed."
    text = _text("Text")
    to_client = forms.BooleanField(label="Send it to the client", required=False, help_text="Else only staff see it.")

    def perform(self) -> None:
        complaints.write(complaint=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Conclude(InvestigatorStep):
    route = "conclude"
    label, done = "Send the outcome", "The complaint is closed, and the outcome is in the outbox."
    explanation = (
        "This closes the complaint, and cannot be changed. It corrects no level: load the right data for that."
    )
    finding = forms.ChoiceField(choices=ComplaintEntry.Finding.choices, widget=forms.RadioSelect)
    text = _text("What you found, and what is done about it")

    def perform(self) -> None:
        complaints.conclude(complaint=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


@admin.register(Complaint)
class ComplaintAdmin(RecordAdmin):
    menu = ("Clients", 70, "feedback")
    about = "Someone who had no part in the matter investigates each complaint."
    empty = "No complaints so far. A client files one on the site."
    steps = (TakeUp, Write, Conclude)
    page_template = "admin/clients/complaint.html"
    facts = ("organisation", "filed_by", "filed_at", "family", "first_day", "last_day")
    list_display = ("title", "id", "organisation", "family", "filed_at", "investigated_by", "status")
    list_filter = ("family",)
    list_select_related = ("organisation", "family")
    search_fields = ("title", "text", "organisation__name")
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Complaint]:
        return super().get_queryset(request).prefetch_related("entries__author")

    @admin.display(description="Investigator")
    def investigated_by(self, complaint: Complaint) -> str:
        return person(complaint.investigator) or "Nobody yet"

    def status(self, complaint: Complaint) -> str:
        return badge(complaint.stage, complaint.stage_in_words)

    def page_context(self, request: HttpRequest, complaint: Complaint) -> dict[str, Any]:
        if complaint.outcome:
            return {}
        parts = parts_in(complaint)
        involved = User.objects.filter(pk__in=parts, is_staff=True).order_by("username")
        independent = [each.username for each in independent_of(complaint)]
        return {"independent": independent, "involved": [(each, parts[each.pk]) for each in involved]}
