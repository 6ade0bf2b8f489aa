from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from governance.clients.consulting import published_consultations
from governance.clients.redaction import Reading
from portal.files.announcements import published_announcements
from portal.site.forms import AnnouncementFilters
from portal.site.readers import access_of, for_one_reader


def announcements(request: HttpRequest) -> HttpResponse:
    filters = AnnouncementFilters(request)
    page = Paginator(published_announcements(**filters.wanted()), 25).get_page(request.GET.get("page"))
    return render(request, "site/announcements.html", {"filters": filters, "page": page}, status=filters.status)


@for_one_reader
def announcement(request: HttpRequest, number: int) -> HttpResponse:
    found = get_object_or_404(published_announcements(), pk=number)
    consultation = published_consultations().filter(question=found).first()
    context = {"announcement": found, "reading": Reading.by(access_of(request), found), "consultation": consultation}
    context["statement"] = found.family.statements.filter(announcement=found).first()
    return render(request, "site/announcement.html", context)
