from django.http import HttpResponseBase
from django.urls import URLPattern, path
from rest_framework.request import Request

from governance.clients.models import Scope
from portal.api import queries
from portal.api.base import Route
from portal.api.schema import BINARY, documented, documented_table
from portal.exports import attachment
from portal.files.daily import FILES, DailyFile, archive
from portal.files.days import FamilyDay


class Archive(Route):
    """Return a zip of the day's files that your licence covers, or 404 if the day is not published.

    Needs at least a licence for levels.
    """

    query_class = queries.ArchiveQuery
    throttle_scope = "files"

    @documented("daily files", BINARY, query_class, formats=["zip"], tags=["daily files"])
    def get(self, request: Request, family: str) -> HttpResponseBase:
        chosen = self.family(family)
        self.access.require(chosen, Scope.LEVELS)
        published = FamilyDay.published(chosen, self.query.get("date"))
        files = [file for file in FILES if self.access.allows(chosen.pk, file.scope)]
        name = f"{family}-{published.day}{'-synthetic' if self.synthetic else ''}.zip"
        return self.logged(attachment(archive(published, files, self.query["format"]), name), chosen, name)


def route_for(file: DailyFile) -> URLPattern:
    """Return the route of one daily file. Each has its own, so that OpenAPI can describe its columns."""

    class OneFile(Route):
        __doc__ = f"{file.about}. Needs a licence for {file.scope}."
        query_class = queries.DailyFileQuery
        throttle_scope = "files"

        @documented_table(f"daily {file.name}", file.row, query_class, tags=["daily files"])
        def get(self, request: Request, family: str) -> HttpResponseBase:
            chosen = self.family(family)
            self.access.require(chosen, file.scope)
            published = FamilyDay.published(chosen, self.query.get("date"))
            name = file.file_name(published)
            response = self.table(name, file.row, file.rows_for(published))
            return self.logged(response, chosen, f"{name}.{self.query['format']}")

    return path(f"families/<code:family>/files/{file.name}/", OneFile.as_view(), name=f"file-{file.name}")
