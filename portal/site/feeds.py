"""Announcements as Atom, and review dates as iCalendar. Both take the filters of their pages."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.syndication.views import Feed
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.utils.feedgenerator import Atom1Feed
from icalendar import Calendar, Event
from rest_framework.exceptions import AuthenticationFailed

from governance.clients.access import Access
from governance.clients.announcement_emails import announcement_address
from governance.clients.redaction import Reading
from portal.api.authentication import KeyAuthentication
from portal.files.announcements import published_announcements
from portal.files.families import YEAR, reviews_ahead
from portal.site.forms import AnnouncementFilters, FamilyFilter
from portal.site.readers import for_one_reader
from portal.synthetic import NOTICE, is_synthetic

_STEPS = {"selection": "selection day", "fixing": "fixing day", "effective": "review takes effect after the close"}
_LOOK_BACK = timedelta(days=92)


class AnnouncementFeed(Feed):
    """Anyone may read it. A feed reader that sends an API key gets what that key's owner is licensed for."""

    feed_type = Atom1Feed
    title = "Index Portal: announcements"
    author_name = "Index Portal"

    @method_decorator(for_one_reader)
    def __call__(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().__call__(request, *args, **kwargs)
        except AuthenticationFailed as refusal:
            return HttpResponse(str(refusal), "text/plain", status=401, headers={"WWW-Authenticate": "Bearer"})

    def get_object(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if not (filters := AnnouncementFilters(request)).is_valid():
            raise BadRequest("A filter of the feed is not valid.")
        user, _key = KeyAuthentication().authenticate(request) or (request.user, None)
        access = Access(user, timezone.now().date())
        return [Reading.by(access, each) for each in published_announcements(**filters.wanted()).defer(None)[:50]]

    def link(self) -> str:
        return reverse("site:announcements")

    def subtitle(self) -> str:
        return NOTICE if is_synthetic() else ""

    def items(self, readings: list[Reading]) -> list[Reading]:
        return readings

    def item_title(self, item: Any) -> str:
        return _for_xml(item.announcement.title)

    def item_description(self, item: Any) -> str:
        return _for_xml(render_to_string("site/parts/words.html", {"reading": item}))

    def item_link(self, item: Any) -> str:
        return announcement_address(item.announcement.pk)

    def item_pubdate(self, item: Reading) -> datetime | None:
        return item.announcement.published_at

    item_updateddate = item_pubdate

    def item_categories(self, item: Reading) -> list[str]:
        return [item.announcement.family.code, item.announcement.kind]


def _for_xml(text: str) -> str:
    """Replace control characters, since one of them would make the whole feed invalid."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text)


def review_calendar(request: HttpRequest) -> HttpResponse:
    if not (filters := FamilyFilter(request)).is_valid():
        raise BadRequest("There is no such family.")
    today, host, synthetic = timezone.now().date(), urlsplit(settings.PORTAL_URL).hostname, is_synthetic()
    calendar = Calendar({"prodid": "-//Index Portal//Reviews//EN", "version": "2.0"})
    calendar.add("x-wr-calname", "Index reviews (synthetic data)" if synthetic else "Index reviews")
    for review in reviews_ahead(filters.families(), today - _LOOK_BACK, YEAR + _LOOK_BACK):
        days = review["selection"], review["fixing"], review["effective"]
        for (step, words), day in zip(_STEPS.items(), days, strict=True):
            event = Event()
            event.add("uid", f"{review['family']}-{review['effective']}-{step}@{host}")
            event.add("dtstamp", datetime.combine(today, time.min, UTC))
            event.add("dtstart", day)
            event.add("summary", f"{review['name']}: {words}")
            event.add("transp", "TRANSPARENT")
            if synthetic:
                event.add("description", NOTICE)
            calendar.add_component(event)
    return HttpResponse(calendar.to_ical(), content_type="text/calendar; charset=utf-8")
