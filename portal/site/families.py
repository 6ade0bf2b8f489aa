"""Rulebooks and review dates."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from governance.models import Announcement
from indices.engine.rules.differences import differences
from indices.models import Family
from portal.files.families import family_row, reviews_ahead, versions_of
from portal.files.rules import rules_in_words
from portal.site.forms import FamilyFilter


def rulebooks(request: HttpRequest) -> HttpResponse:
    days = {family: family.today(timezone.now()) for family in Family.objects.public()}
    families = [(family_row(family, day), [*versions_of(family, day).values()][::-1]) for family, day in days.items()]
    return render(request, "site/rulebooks.html", {"families": families})


def rulebook(request: HttpRequest, family: str, label: str | None = None) -> HttpResponse:
    """Show a version, by default the one in force. Its source document belongs to a third party and is not shown."""
    chosen = get_object_or_404(Family.objects.public(), code=family)
    today = chosen.today(timezone.now())
    versions, label = versions_of(chosen, today), label or chosen.version_on(today).subject
    if (version := next((each for each in versions if each.subject == label), None)) is None:
        raise Http404
    earlier = [each for each in versions if each.effective < version.effective]
    context = {
        "family": chosen,
        "version": version,
        "row": versions[version],
        "versions": versions.values(),
        "sections": rules_in_words(version.rulebook),
        "previous": earlier[-1] if earlier else None,
        "differences": differences(earlier[-1].rulebook, version.rulebook) if earlier else [],
        "announcement": Announcement.objects.published().filter(enactments__ruling=version.pk).first(),
    }
    return render(request, "site/rulebook.html", context)


def reviews(request: HttpRequest) -> HttpResponse:
    filters = FamilyFilter(request)
    context = {"filters": filters, "reviews": reviews_ahead(filters.families(), timezone.now().date())}
    return render(request, "site/reviews.html", context, status=filters.status)
