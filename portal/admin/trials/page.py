"""The list of trials, and what a trial's page shows."""

from contextlib import suppress
from itertools import groupby, islice
from typing import Any, cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern

from governance.models import Proposal, Trial
from governance.record import audit
from governance.trials import going_live
from governance.trials.parallel import compared_days
from governance.trials.report import Report
from governance.wording.tables import names_of
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import parse_rulebook
from indices.reconciliation import events_in_words
from indices.store.blocks import last_batch
from portal.admin.records import RecordAdmin
from portal.admin.trials import steps
from portal.admin.trials.rulebook_form import EditRulebook
from portal.admin.trials.starting import Adopt
from portal.charts import line
from portal.exports import Table, attachment, download
from portal.reports.tables import GAP_COLUMNS, gap_rows
from portal.templatetags.portal import badge

SHOWN = 100  # rows of gaps and of parallel days


@admin.register(Trial)
class TrialAdmin(RecordAdmin):
    menu = ("Indices", 15, "science")
    about = "A trial is a rulebook that is backtested, or run in parallel, before anything counts. Only staff see it."
    empty = "No trial so far. An operator starts one from a template, a shipped family or a file."
    list_steps = (Adopt,)
    steps = (
        steps.GoLive,
        steps.SendBack,
        steps.AskToGoLive,
        EditRulebook,
        steps.RunAgain,
        steps.RunInParallel,
        steps.ProposeLaunch,
        steps.EditFile,
        steps.GiveCompositions,
        steps.Discard,
    )
    page_template = "admin/trials/trial.html"
    list_display = ("name", "started_at", "standing")
    search_fields = ("name",)
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Trial]:
        trials = super().get_queryset(request)
        if request.resolver_match and request.resolver_match.url_name == "governance_trial_changelist":
            current = Q(proposal=None) | Q(proposal__status__in=[Proposal.Status.DRAFT, Proposal.Status.VOTING])
            return trials.filter(current).defer("text", "earlier", "compositions", "report", "parallel_days")
        return trials

    @admin.display(description="Status")
    def standing(self, trial: Trial) -> str:
        if (trial.parallel_from or trial.asked_by_id) and trial.status == Trial.Status.DONE:
            return badge("running", "Waiting for approval" if trial.asked_by_id else "In parallel")
        return badge(trial.status, trial.get_status_display())

    def get_urls(self) -> list[URLPattern]:
        return [
            *super().get_urls(),
            self.route("<int:object_id>/progress/", self.progress_view, "progress"),
            self.route("<int:object_id>/preview/", self.preview_view, "preview"),
            self.route("<int:object_id>/file/", self.file_view, "file"),
            self.route("<int:object_id>/gaps/", self.gaps_view, "gaps"),
        ]

    def page_context(self, request: HttpRequest, trial: Trial) -> dict[str, Any]:
        context = {
            "standing": self.standing(trial),
            "is_stale": trial.status in (Trial.Status.DONE, Trial.Status.FAILED) and trial.last_batch < last_batch(),
            "needs_second_person": going_live.needs_second_person(trial),
            "approvers": going_live.approvers_of(trial),
            "events": audit.history_of(trial),
        }
        return context | (_findings(trial, Report.model_validate(trial.report)) if trial.report else {})

    def progress_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        trial = Trial.objects.only("status", "progress").filter(pk=object_id).first()
        if trial is None or trial.status not in Trial.BUSY:
            return HttpResponse(headers={"HX-Refresh": "true"})
        return TemplateResponse(request, "admin/trials/progress.html", {"subject": trial})

    def preview_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        """Show the file as the fields of the form would leave it. Nothing is saved."""
        if not EditRulebook.allowed(cast(User, request.user)):
            raise PermissionDenied
        trial = self.subject(request, object_id)
        text, is_sound = trial.text, False
        with suppress(Refusal):
            form = EditRulebook(request.POST, request=request, subject=trial)
            has_no_errors, text = form.is_valid(), form.text()
            is_sound = bool(parse_rulebook(text)) and has_no_errors
        return TemplateResponse(request, "admin/trials/file.html", {"text": text, "is_unfinished": not is_sound})

    def file_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        trial = self.subject(request, object_id)
        return attachment(trial.text.encode(), f"{trial.rulebook.family}.toml")

    def gaps_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        trial = self.subject(request, object_id)
        gaps = Report.model_validate(trial.report or {}).gaps
        return download(Table(f"{trial.rulebook.family}-reconciliation", GAP_COLUMNS, list(gap_rows(gaps))), "csv")


def _findings(trial: Trial, report: Report) -> dict[str, Any]:
    names = names_of(security.id for basket in report.baskets for security in basket.securities)
    baskets = []
    for basket in report.baskets:
        rows = [dict(each, name=names[each.id]) for each in basket.securities]
        inside = [row for row in rows if row["weight"] is not None]
        baskets.append(dict(basket, inside=inside, outside=rows[len(inside) :]))
    by_index = [list(gaps) for _, gaps in groupby(report.gaps, lambda gap: gap.code)]
    opening = sorted((gap for gap in report.gaps if gap.opens), key=lambda gap: -abs(gap.change_bp))
    return {
        "report": report,
        "chart": {"lines": [line(each.code, each.points) for each in report.indices if each.points]},
        "baskets": baskets,
        "compared": [(len(gaps), max(gaps, key=lambda gap: abs(gap.gap_bp)), gaps[-1]) for gaps in by_index],
        "gap_chart": {
            "lines": [line(gaps[0].code, ((gap.day, round(gap.gap_bp, 3)) for gap in gaps)) for gaps in by_index[:8]]
        },
        "opening": [(gap, events_in_words(gap.events)) for gap in sorted(opening[:SHOWN], key=lambda gap: gap.day)],
        "opening_count": len(opening),
        "parallel": list(islice(compared_days(trial, report), SHOWN)),
    }
