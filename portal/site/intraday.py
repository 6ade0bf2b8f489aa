"""The intraday part of a factsheet, which refreshes automatically."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.cache import never_cache

from indices.models import Family, Index


@never_cache
def intraday(request: HttpRequest, code: str) -> HttpResponse:
    index = get_object_or_404(Index, code=code, family__in=Family.objects.public())
    return render(request, "site/parts/intraday.html", {"index": index, **intraday_context(index)})


def intraday_context(index: Index) -> dict[str, Any]:
    """Return the context for the latest intraday level, or {} once that day's close is published."""
    day = index.intraday_levels.order_by("date").last()
    if day is None or index.levels.filter(date__gte=day.date).exists():
        return {}
    return {"day": day, "stale": day.is_stale(timezone.now())}
