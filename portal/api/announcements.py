from collections.abc import Iterable
from typing import TypedDict

from django.http import HttpResponse
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from governance.clients.redaction import Reading
from governance.models import Announcement
from portal.api import queries
from portal.api.base import PUBLIC, Route
from portal.api.schema import documented, documented_table, schema_of
from portal.files.announcements import AnnouncementRow, announcement_row, published_announcements


class AnnouncedTable(TypedDict):
    title: str
    columns: list[str]
    rows: list[list[str]]


class AnnouncementInFull(AnnouncementRow):
    tables: list[AnnouncedTable]
    withheld: bool


class Announcements(Route):
    """List the published announcements, newest first. `from` and `to` are UTC days of publication. Needs no key."""

    permission_classes = PUBLIC
    query_class = queries.AnnouncementsQuery
    page_size = 100

    @documented_table("announcements", AnnouncementRow, query_class)
    def get(self, request: Request) -> HttpResponse:
        wanted = {name: self.query.get(name, "") for name in ("family", "kind", "q")}
        if wanted["family"]:
            self.family(wanted["family"])
        found = published_announcements(**wanted, first=self.query.get("from"), last=self.query.get("to"))
        return self.table("announcements", AnnouncementRow, found, self._rows)

    def _rows(self, found: Iterable[Announcement]) -> list[AnnouncementRow]:
        return [announcement_row(each, self.access.sees_weights(each.family)) for each in found]


class OneAnnouncement(Route):
    """Return an announcement with its tables, or 404 if it is not published. `body` is Markdown. Needs no key.

    Weights, free floats and shares need a licence for constituents, unless the rulebook makes them public. `withheld`
    says that some have been left out.
    """

    permission_classes = PUBLIC

    @documented("announcement", schema_of(AnnouncementInFull))
    def get(self, request: Request, number: int) -> HttpResponse:
        if (announcement := published_announcements().filter(pk=number).first()) is None:
            raise NotFound("No announcement of that number has been published.")
        reading = Reading.by(self.access, announcement)
        row = announcement_row(announcement, reading.in_full)
        return self.json({**row, "tables": reading.tables, "withheld": reading.withheld})
