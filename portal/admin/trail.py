import json
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils import timezone
from django.utils.text import Truncator
from unfold.contrib.filters.admin import RangeDateFilter

from governance.models import Event
from governance.record import audit
from governance.record.evidence import event_sheet
from governance.record.scope import Scope
from governance.record.verification import faults_in_the_trail
from governance.roles import STAFF
from governance.scheduler.daily_check import DailyCheck
from indices.engine.errors import Refusal
from portal.admin.records import RecordAdmin
from portal.admin.steps import Step
from portal.exports import Table, download
from portal.templatetags.portal import in_words, person


class CheckTrail(Step):
    route = "check-trail"
    label, done = "Check the trail", "The chain of hashes is whole, and every sealed record is as it was recorded."
    explanation = "Recomputes the hash of every event and of every record that an event seals. It changes nothing."
    roles = STAFF
    saved_head = forms.CharField(
        label="Saved hash",
        required=False,
        help_text="From a daily mail or file. With it, the check also proves that nothing up to it was cut off.",
    )

    def perform(self) -> None:
        if faults := list(faults_in_the_trail(Scope(), **self.cleaned_data)):
            raise Refusal(f"The record does not verify. Differences: {len(faults):,}. {' '.join(faults[:10])}")


def daily_check_context() -> dict[str, Any]:
    check = DailyCheck.latest()
    return {"check": check, "check_is_overdue": check and check.is_overdue(timezone.now())}


class SubjectFilter(admin.SimpleListFilter):
    title = parameter_name = "about"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        subjects = {code.partition(".")[0] for code in Event.objects.values_list("code", flat=True).distinct()}
        return [(subject, in_words(subject)) for subject in sorted(subjects)]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(code__startswith=f"{self.value()}.") if self.value() else queryset


class WholeDaysFilter(RangeDateFilter):
    """A date filter that includes the whole of its last day, where the theme's would stop at midnight before it."""

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        for end, lookup in {"from": "gte", "to": "lte"}.items():
            if day := self.used_parameters.get(f"{self.parameter_name}_{end}"):
                try:
                    queryset = queryset.filter(**{f"time__date__{lookup}": day})
                except ValidationError as error:
                    raise IncorrectLookupParameters(error) from None
        return queryset


@admin.register(Event)
class EventAdmin(RecordAdmin):
    menu = ("Oversight", 20, "policy")
    about = "Who did what, when and why. For the evidence on one index and period, go to that index's page."
    list_steps = (CheckTrail,)
    list_before_template = "admin/governance/above_trail.html"
    page_template = "admin/governance/event.html"
    facts = ("time", "actor", "family", "reason", "hash")
    list_display = ("what", "number", "time", "who", "concerns", "why")
    list_filter = (("time", WholeDaysFilter), SubjectFilter, "family", "actor")
    search_fields = ("subject", "reason", "actor", "actor_name", "code", "before", "after", "=hash")
    ordering = ("-number",)

    @admin.display(description="Event", ordering="code")
    def what(self, event: Event) -> str:
        return in_words(event.code)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Event]:
        names = User.objects.filter(username=OuterRef("actor")).values("first_name")
        return super().get_queryset(request).annotate(actor_name=Subquery(names))

    @admin.display(description="Actor", ordering="actor")
    def who(self, event: Any) -> str:
        return person(User(username=event.actor, first_name=event.actor_name or ""))

    def concerns(self, event: Event) -> str:
        return Truncator(event.subject).chars(80)

    def why(self, event: Event) -> str:
        return Truncator(event.reason).chars(80)

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        return super().changelist_view(request, daily_check_context() | (extra_context or {}))

    def list_links(self, request: HttpRequest) -> list[tuple[str, str]]:
        return [("Export these as CSV", f"{self.address('export')}?{request.GET.urlencode()}")]

    def get_urls(self) -> list[URLPattern]:
        return [*super().get_urls(), self.route("export/", self.export_view, "export")]

    def export_view(self, request: HttpRequest) -> HttpResponse:
        try:
            events = self.get_changelist_instance(request).queryset
        except IncorrectLookupParameters:
            return redirect(self.address("changelist"))
        return download(Table(*event_sheet(events.order_by("number"))), "csv")

    def page_context(self, request: HttpRequest, event: Event) -> dict[str, Any]:
        before, after = json.loads(event.before or "{}"), json.loads(event.after or "{}")
        return {"changes": [(name, _text(before.get(name)), _text(after.get(name))) for name in before | after]}


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    return "–" if value in (None, "") else value if isinstance(value, str) else audit.canonical(value)
