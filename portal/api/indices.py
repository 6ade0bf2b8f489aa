from functools import partial

from django.http import HttpResponse, HttpResponseBase
from rest_framework.request import Request

from governance.clients.models import Scope
from portal.api import queries
from portal.api.base import PUBLIC, Route, unknown_index
from portal.api.schema import documented, documented_table, schema_of
from portal.files.catalogue import CatalogueRow, listing_of, search
from portal.files.compositions import CompositionRow, composition_of
from portal.files.factsheet import Factsheet, factsheet_of
from portal.files.levels import LevelRow, history, level_rows


class Catalogue(Route):
    """List every index with its latest level. Needs no key."""

    permission_classes = PUBLIC
    query_class = queries.CatalogueQuery

    @documented_table("catalogue", CatalogueRow, query_class)
    def get(self, request: Request) -> HttpResponse:
        wanted = {name: self.query.get(name, "") for name in ("q", "family", "type", "currency")}
        if wanted["family"]:
            self.family(wanted["family"])
        return self.table("indices", CatalogueRow, search(**wanted))


class LatestLevel(Route):
    """Return one index of the catalogue, with its latest level. Needs no key."""

    permission_classes = PUBLIC

    @documented("latest level", schema_of(CatalogueRow))
    def get(self, request: Request, code: str) -> HttpResponse:
        if (listing := listing_of(code)) is None:
            raise unknown_index(code)
        return self.json(listing)


class FactsheetRoute(Route):
    """Return an index's returns, volatility, drawdown, weights by country and sector, and next review. Needs no key.

    Returns and weights are fractions. `members` is the number of constituents.
    """

    permission_classes = PUBLIC
    throttle_scope = "files"

    @documented("factsheet", schema_of(Factsheet))
    def get(self, request: Request, code: str) -> HttpResponse:
        return self.json(factsheet_of(self.index(code), self.access.today))


class Levels(Route):
    """List the published levels, oldest first. Needs a licence for levels."""

    query_class = queries.LevelsQuery

    @documented_table("levels", LevelRow, query_class)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        index = self.index(code)
        self.access.require(index.family, Scope.LEVELS)
        levels = history(index, self.query.get("from"), self.query.get("to"), self.query.get("as_of"))
        response = self.table(f"{code}-levels", LevelRow, levels, partial(level_rows, index))
        if self.query["format"] == "json":  # clients poll it, and a reader must not wait for the database's writer
            return response
        return self.logged(response, index.family, f"{code}-levels.{self.query['format']}")


class CompositionRoute(Route):
    """List an index's constituents, or answer 404 if the day is not published. Needs a licence for constituents.

    Σ shares × price × fx / divisor is the level. `open` is the basket as the day opens, which adds up to the previous
    close. `proforma` is the basket of the next announced review. A decrement or risk-control index has one row: its
    underlying, with the weight and the rate.
    """

    query_class = queries.CompositionQuery
    throttle_scope = "files"

    @documented_table("composition", CompositionRow, query_class)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        index = self.index(code)
        self.access.require(index.family, Scope.CONSTITUENTS)
        rows = composition_of(index, self.query.get("date"), self.query["basis"])
        name = f"{code}-{rows[0]['date']}-{self.query['basis']}"
        return self.logged(self.table(name, CompositionRow, rows), index.family, f"{name}.{self.query['format']}")
