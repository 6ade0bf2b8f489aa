"""The search that every page offers, in the theme's command palette."""

from typing import Any

from django.contrib import admin
from django.db.models import Case, Model, When
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils.text import capfirst

from governance.models import Announcement, Proposal
from indices.models import Family, Index, Security
from portal.templatetags.portal import admin_url

SHOWN = 6  # of each kind
# For each kind of row: the field whose exact match comes first, and what tells it from its namesakes.
KINDS: dict[type[Model], tuple[str, Any]] = {
    Security: ("code", lambda security: [security.isin, security.ticker, security.mic]),
    Index: ("code", lambda index: [index.name]),
    Family: ("code", lambda family: []),
    Proposal: ("id", lambda proposal: [proposal.family, proposal.get_status_display()]),
    Announcement: ("title", lambda each: [each.family, each.get_status_display(), each.drafted_at.date()]),
}


def search(request: HttpRequest) -> HttpResponse:
    """List the first few matches of each kind. Each is searched as its own list would search it."""
    words, results = request.GET.get("s", "").replace("\0", "").strip()[:200], []
    for model, (key, details) in KINDS.items() if words else ():
        listing: Any = admin.site.get_model_admin(model)
        if not listing.has_view_permission(request):
            continue
        rows = listing.get_search_results(request, listing.get_queryset(request), words)[0]
        exact_first = Case(When(**{f"{key}__iexact": words}, then=0), default=1)
        found = list(rows.order_by(exact_first, *(listing.ordering or [key]))[: SHOWN + 1])
        for row in found[:SHOWN]:
            about = [capfirst(model._meta.verbose_name), *filter(None, details(row))]
            results.append((str(row), " · ".join(map(str, about)), admin_url(row)))
        if len(found) > SHOWN:
            results.append(
                (f"All {model._meta.verbose_name_plural} that match", "", listing.address("changelist", q=words))
            )
    return TemplateResponse(request, "admin/search.html", {"words": words, "results": results})


# The theme's own view reads every match, and keeps its answer for five minutes, during which new rows stay unfound.
admin.site.search = search  # type: ignore[attr-defined]
