from django.http import HttpResponse
from rest_framework.request import Request

from governance.clients.models import Scope
from portal.api import queries
from portal.api.base import Route
from portal.api.schema import documented, record, schema_of
from portal.exports import FORMATS
from portal.files.changes import ChangeRow, change_rows, events_since

PAGE = record(cursor=schema_of(int), next=schema_of(str | None), results=schema_of(list[ChangeRow]))


class Changes(Route):
    """List what has happened since a cursor: levels of your licensed families, and all announcements. Needs a key.

    Keep `cursor`, and send it as `since` the next time. You then see each event exactly once.
    """

    query_class = queries.ChangesQuery

    @documented("changes", PAGE, query_class, formats=FORMATS)
    def get(self, request: Request) -> HttpResponse:
        since, limit = self.query["since"], self.query["limit"]
        events = events_since(since, self.chosen_families(), self.access.families(Scope.LEVELS))
        if self.query["format"] != "json":
            return self.table("changes", ChangeRow, list(events), change_rows)
        found = list(events[: limit + 1])
        rows = list(change_rows(found[:limit]))
        cursor = rows[-1]["cursor"] if rows else since
        more = self.address_with("since", cursor) if found[limit:] else None
        return self.json({"cursor": cursor, "next": more, "results": rows})
