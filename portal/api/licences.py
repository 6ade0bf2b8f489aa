from datetime import date
from typing import TypedDict

from django.http import HttpResponse
from rest_framework.request import Request

from portal.api import queries
from portal.api.base import Route
from portal.api.schema import documented_table


class LicenceRow(TypedDict):
    family: str | None
    scope: str
    first_day: date
    last_day: date | None
    status: str


class Licences(Route):
    """List your organisation's licences. One without a family covers every family. Needs a key."""

    query_class = queries.TableQuery

    @documented_table("licences", LicenceRow, query_class)
    def get(self, request: Request) -> HttpResponse:
        rows = [
            LicenceRow(
                family=licence.family.code if licence.family else None,
                scope=licence.scope,
                first_day=licence.start,
                last_day=licence.end,
                status=licence.standing(self.access.today),
            )
            for licence in self.access.licences
        ]
        return self.table("licences", LicenceRow, rows)
