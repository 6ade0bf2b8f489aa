from django.http import HttpResponse
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from portal.api import queries
from portal.api.base import PUBLIC, Route
from portal.api.schema import documented, documented_table, schema_of
from portal.files.statements import StatementInFull, StatementRow, numbered, statements_of


class Statements(Route):
    """List the published versions of every family's benchmark statement, the newest of each first. Needs no key."""

    permission_classes = PUBLIC
    query_class = queries.TableQuery

    @documented_table("benchmark statements", StatementRow, query_class, tags=["families"])
    def get(self, request: Request) -> HttpResponse:
        found = (each for family in self.chosen_families() for each in statements_of(family))
        rows = [{name: value for name, value in each.items() if name != "sections"} for each in found]
        return self.table("statements", StatementRow, rows)


class _OneStatement(Route):
    permission_classes = PUBLIC

    def statement(self, family: str, number: int | None) -> HttpResponse:
        chosen = self.family(family)
        if found := numbered(statements_of(chosen), number):
            return self.json(found)
        raise NotFound(f"{chosen} has no such benchmark statement: /api/v1/statements/ lists them.")


class CurrentStatement(_OneStatement):
    """Return the text of a family's current benchmark statement, or 404 if it has none. Needs no key."""

    @documented("benchmark statement", schema_of(StatementInFull))
    def get(self, request: Request, family: str) -> HttpResponse:
        return self.statement(family, None)


class NumberedStatement(_OneStatement):
    """Return the text of one version of a family's benchmark statement. Needs no key."""

    @documented("version of a benchmark statement", schema_of(StatementInFull))
    def get(self, request: Request, family: str, number: int) -> HttpResponse:
        return self.statement(family, number)
