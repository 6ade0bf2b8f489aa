"""Corrections: what new data would change in published levels, and what was decided."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern

from governance.models import Correction, Proposal
from governance.record import audit
from governance.wording.corrections import by_index, evidence_of, signed
from portal.admin.records import RecordAdmin
from portal.exports import Table, download
from portal.templatetags.portal import admin_url, badge

LISTED = 500


@admin.register(Correction)
class CorrectionAdmin(RecordAdmin):
    menu = ("Governance", 15, "edit_note")
    about = "A correction opens automatically when new data would change a published level. The committee decides."
    empty = "No corrections so far. One opens automatically when new data would change a published level."
    page_template = "admin/data/correction.html"
    facts = ("family", "opened_at", "since", "through", "follows", "proposal", "run", "closed_at")
    list_display = ("__str__", "family", "standing", "error", "opened_at", "closed_at")
    list_filter = ("status", "family")
    list_select_related = ("family",)
    search_fields = ("family__name", "family__code", "reason")
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Correction]:
        return super().get_queryset(request).defer("changes")

    @admin.display(description="Status", ordering="status")
    def standing(self, correction: Correction) -> str:
        return badge("open" if correction.closed_at is None else "done", correction.get_status_display())

    @admin.display(description="Largest error (bp)", ordering="largest")
    def error(self, correction: Correction) -> str:
        return signed(correction.largest or None)

    def get_urls(self) -> list[URLPattern]:
        return [*super().get_urls(), self.route("<int:object_id>/levels/", self.levels_view, "levels")]

    def levels_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        changes = self.subject(request, object_id).changed_levels
        rows = ([str(row.day), row.index, row.was, row.becomes, row.basis_points] for row in changes)
        return download(Table(f"correction-{object_id}", ["date", "index", "was", "is", "basis_points"], rows), "csv")

    def page_context(self, request: HttpRequest, correction: Correction) -> dict[str, Any]:
        proposal = correction.proposal
        under_way = proposal and proposal.status in (Proposal.Status.DRAFT, *Proposal.UNDER_WAY)
        return {
            "buttons": [("Go to the vote", admin_url(proposal))] if proposal and under_way else [],
            "links": [("Download the levels", self.address("levels", correction))] if correction.changes else [],
            "standing": self.standing(correction),
            "tables": by_index(correction),
            "evidence": evidence_of(correction),
            "changes": [(row, signed(row.basis_points)) for row in correction.changed_levels[-LISTED:]],
            "events": audit.history_of(correction),
        }
