"""Levels, each with its revisions and the explanation of its day."""

from contextlib import suppress
from copy import copy
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from unfold.contrib.filters.admin import RangeDateFilter

from indices.daily.explanation import explain
from indices.engine.errors import Refusal
from indices.models import Index, Level, Security
from portal.admin.records import RecordAdmin
from portal.templatetags.portal import admin_url, badge


@admin.register(Level)
class LevelAdmin(RecordAdmin):
    menu = ("Indices", 24, "format_list_numbered")
    about = "Search by an index's code and a date, such as 2025-03-10. Open a level to see why it moved."
    empty = "No levels so far. They are calculated automatically once a family has been adopted."
    page_template = "admin/data/level.html"
    list_display = ("date", "index", "published", "standing", "revision", "published_at")
    list_display_links = ("date", "published")
    list_filter = ("index__family", "index", "status", ("date", RangeDateFilter))
    list_select_related = ()  # a join would make the database sort every level for one page
    search_fields = ("index__code",)
    ordering = ("-date", "-pk")
    sortable_by = ("date",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Level]:
        return super().get_queryset(request).prefetch_related("index", "replaced_by")

    def get_search_results(self, request: HttpRequest, queryset: QuerySet, search_term: str) -> tuple[QuerySet, bool]:
        for word in search_term.split():
            wanted = Q(index__in=Index.objects.filter(Q(code__icontains=word) | Q(name__icontains=word)))
            with suppress(ValueError):
                wanted = Q(date=date.fromisoformat(word))
            queryset = queryset.filter(wanted)
        return queryset, False

    @admin.display(description="Status")
    def standing(self, level: Level) -> str:
        return badge("", "Replaced") if hasattr(level, "replaced_by") else badge(level.status)

    def page_context(self, request: HttpRequest, level: Level) -> dict[str, Any]:
        current = level.index.levels.current()
        around = {
            "Day before": current.filter(date__lt=level.date).order_by("date").last(),
            "Day after": current.filter(date__gt=level.date).order_by("date").first(),
        }
        latest = _as_last_calculated(level, around["Day before"])
        context: dict[str, Any] = {
            "links": [(label, admin_url(each)) for label, each in around.items() if each],
            "revisions": list(
                level.index.levels.filter(date=level.date).select_related("run__family").order_by("-revision")
            ),
            "recalculated_by": latest.run if latest is not level else None,
            "underlying": Level.objects.as_of(latest.published_at)
            .filter(index__code=level.index.underlying, date=level.date)
            .first(),
        }
        try:
            explanation = explain(latest)
        except Refusal as refusal:
            return context | {"obstacle": str(refusal)}
        securities = Security.objects.filter(code__in=[each.security for each in explanation.constituents])
        named = {security.code: security for security in securities}
        return context | {
            "explanation": explanation,
            "constituents": [(named.get(each.security), each) for each in explanation.constituents],
        }


def _as_last_calculated(level: Level, previous: Level | None) -> Level:
    """Return the level as if it came from the run that restated the day before it, if one did and left it unchanged.

    Its own run went on from a level that has been replaced, and would give a change that no longer stands.
    """
    if (
        hasattr(level, "replaced_by")
        or not previous
        or previous.run_id <= level.run_id
        or previous.run.day < level.date
    ):
        return level
    latest = copy(level)
    latest.run, latest.published_at = previous.run, previous.published_at
    return latest
