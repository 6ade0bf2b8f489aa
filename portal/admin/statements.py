"""Benchmark statements: their published versions, when each is due, and the form that drafts one."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone

from governance.clients import statements
from governance.clients.models import Statement
from governance.clients.statement_text import WRITTEN, StatementContent
from governance.models import Proposal
from indices.models import Family
from portal.admin.proposals.proposing import Proposing
from portal.admin.records import RecordAdmin
from portal.admin.steps import reason_field

_HINTS = {
    "market": "The market or economic reality that the indices measure, with its geographical bounds.",
    "limitations": "Include what happens if there is too little data, or the market is under stress.",
    "sources": "Who supplies prices, exchange rates and company data, and which source has priority.",
    "esg": "How the rules reflect them, or else that the indices pursue no such objective.",
}


class DraftStatement(Proposing):
    """Asks for the family first, since the texts begin from that family's last statement."""

    route = "draft-statement"
    label, template = "Draft a statement", "admin/clients/draft_statement.html"
    explanation = (
        "You write what no rulebook says. The indices, the method, the checks, discretion, errors and changes are "
        "drawn from the rulebook in force, and the draft shows the whole text."
    )

    def prepare(self) -> None:
        self.subject = next((each for each in Family.objects.all() if each.code == self.initial.get("family")), None)
        if self.subject is None:
            self.fields = {"family": forms.ModelChoiceField(Family.objects.all(), to_field_name="code")}
            return
        self.initial = statements.starting_texts(self.family, self.today)
        self.fields |= {key: reason_field(title, help_text=_HINTS[key]) for key, title in WRITTEN.items()}

    def perform(self) -> Any:
        if self.subject is None:
            query = {"family": self.cleaned_data["family"].code}
            return redirect(reverse("admin:clients_statement_draft-statement", query=query))
        return super().perform()

    def save(self, **details: Any) -> Proposal:
        texts = {key: self.cleaned_data[key] for key in WRITTEN}
        return statements.draft_statement(family=self.family, texts=texts, **details)


@admin.register(Statement)
class StatementAdmin(RecordAdmin):
    menu = ("Governance", 90, "description")
    about = (
        "A statement is approved by the committee and announced. It is due after two years, or a change of the rules."
    )
    empty = "No statement has been published so far. Draft one for each family."
    list_steps = (DraftStatement,)
    list_before_template = "admin/clients/statements_due.html"
    page_template = "admin/clients/statement.html"
    facts = ("family", "number", "published_on", "announcement")
    list_display = ("__str__", "published_on")
    list_select_related = ("family",)
    ordering = ("family__name", "-number")

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        days = {family: family.today(timezone.now()) for family in Family.objects.all()}
        due = [(family, today, statements.next_due(family, today)) for family, today in days.items()]
        return super().changelist_view(request, {"due": due})

    def page_context(self, request: HttpRequest, statement: Statement) -> dict[str, Any]:
        public = reverse("site:numbered_statement", args=[statement.family.code, statement.number])
        return {"content": StatementContent.of(statement.submission), "links": [("On the site", public)]}
