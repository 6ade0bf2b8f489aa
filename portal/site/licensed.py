"""The pages that need a licence: history, constituents and downloads."""

from datetime import date
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from governance.clients.models import Scope
from indices.engine.calendars import add_months
from indices.models import Index, Level
from portal.charts import level_lines
from portal.files.compositions import composition_of
from portal.files.daily import FILES
from portal.files.days import FamilyDay, NotPublished
from portal.files.factsheet import period_row
from portal.files.states import state_of
from portal.site.forms import ConstituentFilters, DownloadFilters, HistoryFilters
from portal.site.indices import find_index, heading_of
from portal.site.readers import access_of, require_licence

RANGES = {"1M": 1, "6M": 6, "1Y": 12, "5Y": 60, "10Y": 120}
Series = list[tuple[date, float, str]]


@login_required
def history(request: HttpRequest, code: str) -> HttpResponse:
    index = find_index(code)
    access = require_licence(request, index.family, Scope.LEVELS)
    others = Index.objects.filter(family__in=access.families(Scope.LEVELS)).exclude(pk=index.pk)
    filters, context = HistoryFilters(request, others), heading_of(index)
    span = filters.get("first") or date.min, filters.get("last") or date.max
    levels = Level.objects.current().filter(date__range=span).order_by("date")
    series = {
        each: list(levels.filter(index=each).values_list("date", "unrounded", "status"))
        for each in [index, *others.filter(code__in=filters.get("compare") or ())]
    }
    if series[index]:
        context |= _comparison({each: points for each, points in series.items() if points})
    newest_first = levels.filter(index=index).select_related("replaces").reverse()
    latest = context["listing"]["date"]
    context |= {
        "filters": filters,
        "ranges": {label: str(add_months(latest, -months)) for label, months in RANGES.items()} if latest else {},
        "page": Paginator(newest_first, 25).get_page(request.GET.get("page")),
    }
    return render(request, "site/history.html", context, status=filters.status)


def _comparison(series: dict[Index, Series]) -> dict[str, Any]:
    """Return the chart and figures. Several indices are rebased to 100, over the days that all of them cover."""
    first, last = max(each[0][0] for each in series.values()), min(each[-1][0] for each in series.values())
    shared = {index: [point for point in points if first <= point[0] <= last] for index, points in series.items()}
    lines, rows, rebased = [], [], len(series) > 1
    for index, points in shared.items():
        if points:
            scale = 100 / points[0][1] if rebased else 1
            lines += level_lines(index.code, ((day, round(level * scale, 4), status) for day, level, status in points))
            rows.append(period_row(index.code, index, [point[:2] for point in points]))
    statuses = {status for points in shared.values() for *_, status in points}
    return {"chart": {"lines": lines}, "periods": rows, "rebased": rebased, "statuses": statuses}


@login_required
def constituents(request: HttpRequest, code: str) -> HttpResponse:
    index = find_index(code)
    require_licence(request, index.family, Scope.CONSTITUENTS)
    filters = ConstituentFilters(request)
    basis = filters.get("basis") or "close"
    context: dict[str, Any] = heading_of(index) | {"filters": filters, "basis": basis}
    try:
        rows = composition_of(index, filters.get("date"), basis, with_leavers=True) if filters.is_valid() else []
        context["leavers"] = leavers = sum(row["change"] == "leaves" for row in rows)
        context |= {"count": len(rows) - leavers, "has_factors": any(row["capping_factor"] for row in rows)}
        context |= {"constituents": sorted(rows, key=lambda row: -row["weight"]), "basket": rows[0] if rows else None}
    except NotPublished as reason:
        context["reason"] = str(reason)
    return render(request, "site/constituents.html", context, status=filters.status)


@login_required
def downloads(request: HttpRequest) -> HttpResponse:
    access, filters = access_of(request), DownloadFilters(request)
    licensed = access.families(Scope.LEVELS)
    context: dict[str, Any] = {"filters": filters}
    filters.fields["family"].widget.choices = [(each.code, each.name) for each in licensed]
    if family := filters.get("family") or next(iter(licensed), None):
        require_licence(request, family, Scope.LEVELS)
        context |= {"family": family, "files": [(file, access.allows(family.pk, file.scope)) for file in FILES]}
        context["state"] = state_of(family.code, timezone.now())
        try:
            context["day"] = FamilyDay.published(family, filters.get("date")).day
        except NotPublished as reason:
            context["reason"] = str(reason)
    return render(request, "site/downloads.html", context, status=filters.status)
