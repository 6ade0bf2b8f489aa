from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from governance.clients.consulting import published_consultations
from portal.files.announcements import published_announcements
from portal.site.forms import AnnouncementFilters


def announcements(request: HttpRequest) -> HttpResponse:
    filters = AnnouncementFilters(request)
    page = Paginator(published_announcements(**filters.wanted()), 25).get_page(request.GET.get("page"))
    return render(request, "site/announcements.html", {"filters": filters, "page": page}, status=filters.status)


def announcement(request: HttpRequest, number: int) -> HttpResponse:
    found = get_object_or_404(published_announcements(), pk=number)
    consultation = published_consultations().filter(question=found).first()
    return render(request, "site/announcement.html", {"announcement": found, "consultation": consultation})
