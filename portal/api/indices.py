from collections.abc import Sequence
from datetime import date
from functools import partial

from django.http import HttpResponse, HttpResponseBase
from django.utils import timezone
from rest_framework.request import Request

from governance.clients.models import Scope
from indices.models import Index
from portal.api import queries
from portal.api.base import PUBLIC, Route, unknown_index
from portal.api.schema import documented, documented_table, schema_of
from portal.files.catalogue import CatalogueRow, listing_of, search
from portal.files.compositions import CompositionRow, composition_of, compositions_between
from portal.files.factsheet import Factsheet, factsheet_of
from portal.files.levels import LevelRow, SourcedLevelRow, handover_of, history, level_rows
from portal.files.states import state_of


class ListedIndex(CatalogueRow):
    family_state: str


def _listed(listings: Sequence[CatalogueRow]) -> list[ListedIndex]:
    states = {family: state_of(family, timezone.now()) for family in {each["family"] for each in listings}}
    return [{**each, "family_state": states[each["family"]]["state"]} for each in listings]


class Catalogue(Route):
    """List every index with its latest level. Needs no key."""

    permission_classes = PUBLIC
    query_class = queries.CatalogueQuery

    @documented_table("catalogue", ListedIndex, query_class)
    def get(self, request: Request) -> HttpResponse:
        wanted = {name: self.query.get(name, "") for name in ("q", "family", "type", "currency", "parent")}
        if wanted["family"]:
            self.family(wanted["family"])
        return self.table("indices", ListedIndex, search(**wanted), _listed)


class LatestLevel(Route):
    """Return one index of the catalogue, with its latest level. Needs no key."""

    permission_classes = PUBLIC

    @documented("latest level", schema_of(ListedIndex))
    def get(self, request: Request, code: str) -> HttpResponse:
        if (listing := listing_of(code)) is None:
            raise unknown_index(code)
        return self.json(_listed([listing])[0])


class FactsheetRoute(Route):
    """Return an index's terms, return and risk, its basket's figures, and its next review. Needs no key.

    Returns, rates and weights are fractions. `members` is the number of constituents. `largest` is null without a
    licence for constituents, unless the rulebook makes its weights public. So is the market value of a sub-index with
    one or two constituents, and such a reader gets the countries and sectors of one company together, as `Others`.
    """

    permission_classes = PUBLIC
    throttle_scope = "files"

    @documented("factsheet", schema_of(Factsheet))
    def get(self, request: Request, code: str) -> HttpResponse:
        index = self.index(code)
        return self.json(factsheet_of(index, self.access.today, with_weights=self.access.sees_weights(index.family)))


class Levels(Route):
    """List the published levels, oldest first. Needs a licence for levels.

    Only an index that was taken over has `source`, which names who published each level of the days until then.
    """

    query_class = queries.LevelsQuery

    @documented_table("levels", SourcedLevelRow, query_class)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        index = Index.objects.select_related("family").filter(code=code).first()
        if not (index and self.access.allows(index.family_id, Scope.LEVELS)):  # a licensee may await the first level
            index = self.index(code)
            self.access.require(index.family, Scope.LEVELS)
        levels = history(index, self.query.get("from"), self.query.get("to"), self.query.get("as_of"))
        row = SourcedLevelRow if (handover := handover_of(index)) else LevelRow
        response = self.table(f"{code}-levels", row, levels, partial(level_rows, index, handover=handover))
        if self.query["format"] == "json":  # clients poll it, and a reader must not wait for the database's writer
            return response
        return self.logged(response, index.family, f"{code}-levels.{self.query['format']}")


class CompositionRoute(Route):
    """List an index's constituents, or answer 404 if the day is not published. Needs a licence for constituents.

    Σ shares × price × fx / divisor is the level. `open` is the basket as the day opens, which adds up to the previous
    close. `proforma` is the basket of the next announced review. An index on another has one row: its underlying, with
    the weight and the rate. `from` and `to` give every published day of up to a year. A day whose level was taken over
    has no constituents.
    """

    query_class = queries.CompositionQuery
    throttle_scope = "files"

    @documented_table("composition", CompositionRow, query_class)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        index = self.index(code)
        self.access.require(index.family, Scope.CONSTITUENTS)
        basis = self.query["basis"]
        if "from" in self.query:
            rows = compositions_between(index, self.query["from"], self.query.get("to", date.max), basis)
            name = f"{code}-{rows[0]['date']}-to-{rows[-1]['date']}-{basis}"
        else:
            rows = composition_of(index, self.query.get("date"), basis, with_leavers=self.query["leavers"])
            name = f"{code}-{rows[0]['date']}-{basis}"
        return self.logged(self.table(name, CompositionRow, rows), index.family, f"{name}.{self.query['format']}")
