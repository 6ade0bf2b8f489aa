from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from governance.models import Announcement, Consultation
from governance.workflow import consultations
from governance.workflow.announcements import WRITERS
from portal.admin.announcements import DRAFTED, text_field
from portal.admin.proposals.proposing import date_field
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step
from portal.templatetags.portal import badge

Status = Announcement.Status


class OpenConsultation(Step):
    """Drafts a consultation from a family's page."""

    route = "open-consultation"
    label, submit, done = "Open a consultation", "Save the draft", DRAFTED
    explanation = "Clients can respond once a second person has published the question."
    roles = WRITERS
    title = forms.CharField(max_length=300)
    question = text_field("Question")
    closes_on = date_field("Last day for responses")
    on_termination = forms.BooleanField(
        label="It is about terminating an index", required=False, help_text="Some rulebooks require that first."
    )

    def perform(self) -> Consultation:
        return consultations.open_consultation(family=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


class Conclude(Step):
    route = "conclude"
    label, submit, done = "Conclude", "Save the draft", DRAFTED
    explanation = "The outcome is announced with the responses, except those that are confidential."
    roles = WRITERS
    outcome = text_field("Outcome")

    @classmethod
    def offered(cls, user: User, consultation: Consultation) -> bool:
        return consultation_status(consultation, consultation.family.today(timezone.now()))[1] == "To be concluded"

    def perform(self) -> Announcement:
        return consultations.conclude(consultation=self.subject, **self.cleaned_data, actor=self.actor, now=self.now)


def consultation_status(consultation: Consultation, today: date) -> tuple[str, str]:
    """Return the status and the label of a consultation's badge."""
    if consultation.question.status == Status.DISCARDED:
        return "discarded", "Discarded"
    if consultation.question.status != Status.PUBLISHED:
        return "pending", "Question not yet published"
    if consultation.is_open(today):
        return "open", "Open for responses"
    if consultation.outcome is None or consultation.outcome.status == Status.DISCARDED:
        return "waiting", "To be concluded"
    return ("done", "Concluded") if consultation.is_concluded else ("pending", "Outcome not yet published")


@admin.register(Consultation)
class ConsultationAdmin(RecordAdmin):
    menu = ("Governance", 30, "forum")
    about = "A consultation has a published question, the clients' responses, and a published outcome."
    empty = "No consultations so far. Open one from its family's page."
    steps = (Conclude,)
    page_template = "admin/governance/consultation.html"
    facts = ("family", "question", "closes_on", "on_termination", "outcome")
    list_display = ("question", "family", "closes_on", "response_count", "status")
    list_filter = ("family",)
    list_select_related = ("family", "question", "outcome")
    search_fields = ("question__title",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Consultation]:
        return super().get_queryset(request).annotate(response_count=Count("responses"))

    @admin.display(description="Responses")
    def response_count(self, consultation: Any) -> int:
        return consultation.response_count

    def status(self, consultation: Consultation) -> str:
        return badge(*consultation_status(consultation, timezone.now().date()))

    def page_context(self, request: HttpRequest, consultation: Consultation) -> dict[str, Any]:
        return {
            "status": badge(*consultation_status(consultation, consultation.family.today(timezone.now()))),
            "responses": consultation.responses.select_related("user"),
        }
