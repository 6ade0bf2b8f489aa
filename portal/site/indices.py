"""The public pages about indices."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.text import slugify

from governance.clients.models import Scope
from indices.engine.calendars import add_months
from indices.models import Family, Index
from portal.charts import level_lines
from portal.files.announcements import published_announcements
from portal.files.catalogue import CatalogueRow, listing_of, public_index, search
from portal.files.factsheet import chart_levels, factsheet_of
from portal.files.levels import handover_of
from portal.files.states import state_of
from portal.site.forms import CatalogueFilters, PeriodFilter
from portal.site.intraday import intraday_context
from portal.site.readers import access_of, for_one_reader

MOST_LISTED = 10  # sub-indices of one parent


def catalogue(request: HttpRequest) -> HttpResponse:
    filters = CatalogueFilters(request)
    family, wanted = filters.get("family"), {name: filters.get(name) for name in ("type", "parent")}
    found = search(filters.get("q") or "", family=family.code if family else "", **wanted)
    families = {family.code: family for family in Family.objects.all()}
    context = {
        "filters": filters,
        "listings": found,
        "parent": listing_of(wanted["parent"]) if wanted["parent"] else None,
        "families": [
            (families[code], state_of(code, timezone.now()), _under_parents(listings))
            for code, listings in groupby(found, itemgetter("family"))
        ],
        "announcements": published_announcements()[:4],
    }
    return render(request, "site/catalogue.html", context, status=filters.status)


def _under_parents(listings: Iterable[CatalogueRow]) -> list[tuple[CatalogueRow, int]]:
    """Put each sub-index after its parent. If they are many, give only their number, beside the parent."""
    by_code, parts = {each["code"]: each for each in listings}, defaultdict(list)
    for each in by_code.values():
        parts[each["parent"] if each["parent"] in by_code else ""].append(each)
    rows = []
    for each in parts[""]:
        own = parts[each["code"]]
        rows += [(each, len(own))] if len(own) > MOST_LISTED else [(row, 0) for row in (each, *own)]
    return rows


@for_one_reader
def factsheet(request: HttpRequest, code: str) -> HttpResponse:
    index, access = find_index(code), access_of(request)
    context, today = heading_of(index), index.family.today(timezone.now())
    figures = factsheet_of(index, today, with_weights=access.sees_weights(index.family))
    periods = {slugify(row["period"]): row for row in figures["periods"]}
    filters = PeriodFilter(request, periods)
    if periods:
        chosen = periods.get(filters.get("period") or "1-year", figures["periods"][-1])
        last, daily = context["listing"]["date"], access.allows(index.family_id, Scope.LEVELS)
        levels = chart_levels(index, chosen["since"], last, daily=daily)
        context |= {
            "chosen": chosen,
            "is_monthly": not daily and chosen["since"] < add_months(last, -13),
            "chart": {"lines": level_lines(code, ((day, float(level), status) for day, level, status in levels))},
            "statuses": {status for *_, status in levels},
        }
    context |= {
        "figures": figures,
        "filters": filters,
        "sub_indices": len(search(parent=code)),
        "rules": index.family.version_on(today).rulebook,
        "announcements": published_announcements(family=index.family.code)[:4],
    }
    return render(request, "site/factsheet.html", context | intraday_context(index), status=filters.status)


def find_index(code: str) -> Index:
    if (index := public_index(code)) is None:
        raise Http404
    return index


def heading_of(index: Index) -> dict[str, Any]:
    """Return the context for the heading that all of an index's pages share."""
    state = state_of(index.family.code, timezone.now())
    return {"index": index, "listing": listing_of(index.code), "state": state, "handover": handover_of(index)}
