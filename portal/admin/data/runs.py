"""Runs: where each day's close stands, and why."""

from typing import Any

from django.contrib import admin
from django.db.models import Case, QuerySet, When
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.text import Truncator
from unfold.contrib.filters.admin import RangeDateFilter

from governance.models import Proposal
from governance.proposal_types.holds import Acceptance
from governance.proposal_types.interventions import Intervention
from governance.quality.confirming import needed_by
from governance.record import audit
from governance.roles import Role, has_role
from governance.wording.findings import companies_of, effects_in_words
from governance.workflow.types import type_names
from indices.checks import Finding
from indices.daily.interventions import in_effect
from indices.daily.publication_checks import open_findings
from indices.models import Run
from portal.admin.data import run_steps as answers
from portal.admin.records import RecordAdmin
from portal.templatetags.portal import badge

_ANNOUNCED = (answers.Pause, answers.MarkIndicative, answers.DeclareDisruption, answers.Resume, answers.ConfirmLevels)
LISTED = 40


@admin.register(Run)
class RunAdmin(RecordAdmin):
    menu = ("Indices", 22, "play_circle")
    empty = "No runs so far. They begin by themselves once a family has been adopted."
    steps = (answers.Override, answers.Accept, answers.TryAgain, *_ANNOUNCED)
    list_steps = _ANNOUNCED
    page_template = "admin/data/run.html"
    facts = ("status", "family", "version", "last_batch", "previous", "queued_at", "finished_at")
    list_display = ("dates", "family", "standing", "outcome", "finished_at")
    list_filter = ("status", "family", ("day", RangeDateFilter))
    list_select_related = ("family",)
    search_fields = ("family__name", "family__code", "day", "message")
    ordering = (Case(When(status=Run.Status.PUBLISHED, then=1), default=0).asc(), "-day", "-pk")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        return super().get_queryset(request).defer("log")

    @admin.display(description="Day", ordering="day")
    def dates(self, run: Run) -> str:
        return str(run).removeprefix(f"{run.family}, ")

    @admin.display(description="Status", ordering="status")
    def standing(self, run: Run) -> str:
        return badge(run.status)

    @admin.display(description="Message")
    def outcome(self, run: Run) -> str:
        return Truncator(run.message).chars(90)

    def page_context(self, request: HttpRequest, run: Run) -> dict[str, Any]:
        is_open = run.status != Run.Status.PUBLISHED
        is_held, upload = bool(open_findings(run)), reverse("admin:indices_batch_upload-file")
        answered = Proposal.objects.filter(family=run.family, kind__in=type_names(Acceptance), effective=run.first_day)
        if is_open:
            answered |= Proposal.objects.filter(
                family=run.family, kind__in=type_names(Intervention), status__in=Proposal.UNDER_WAY
            )
        return {
            "data_changes": needed_by(run, timezone.now()) if is_open else [],
            "findings": [_shown(each) for each in run.findings],
            "main_link": ("Load better data", upload) if is_held and has_role(request.user, Role.OPERATOR) else None,
            "no_main_button": is_held,
            "proposals": answered.defer("content").order_by("pk"),
            "rulings": in_effect(run.family, timezone.now()) if is_open else [],
            "levels": run.levels.select_related("index").order_by("-date", "index")[:LISTED],
            "all_levels": reverse("admin:indices_level_changelist", query={"run": run.pk}),
            "events": audit.history_of(run),
        }


def _shown(stored: dict[str, Any]) -> dict[str, Any]:
    finding = Finding.from_json(stored)
    return stored | {"finding": finding, "companies": companies_of(finding), "effects": effects_in_words(finding)}
