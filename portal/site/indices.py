"""The public pages about indices."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from indices.engine.calendars import add_months
from indices.models import Index
from portal.charts import level_lines
from portal.files.announcements import published_announcements
from portal.files.catalogue import listing_of, search
from portal.files.factsheet import factsheet_of
from portal.files.levels import history
from portal.site.forms import CatalogueFilters
from portal.site.intraday import intraday_context


def catalogue(request: HttpRequest) -> HttpResponse:
    filters = CatalogueFilters(request)
    family = filters.get("family")
    found = search(filters.get("q") or "", family=family.code if family else "", type=filters.get("type"))
    context = {"filters": filters, "listings": found, "announcements": published_announcements()[:4]}
    return render(request, "site/catalogue.html", context, status=filters.status)


def factsheet(request: HttpRequest, code: str) -> HttpResponse:
    index = find_index(code)
    context = heading_of(index)
    today, last = index.family.today(timezone.now()), context["listing"]["date"]
    levels = list(history(index, add_months(last, -12))) if last else []
    context |= {
        "figures": factsheet_of(index, today),
        "chart": {"lines": level_lines(code, ((day, float(level), status) for day, level, status in levels))},
        "statuses": {status for *_, status in levels},
        "rules": index.family.version_on(today).rulebook,
        "announcements": published_announcements(family=index.family.code)[:4],
    }
    return render(request, "site/factsheet.html", context | intraday_context(index))


def find_index(code: str) -> Index:
    if (index := Index.objects.select_related("family").filter(code=code).first()) is None:
        raise Http404
    return index


def heading_of(index: Index) -> dict[str, Any]:
    """Return the context for the heading that all of an index's pages share."""
    return {"index": index, "listing": listing_of(index.code)}
