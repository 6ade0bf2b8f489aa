from datetime import date
from typing import Any

from django.http import HttpResponse
from django.utils import timezone
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request

from indices.models import Family
from portal.api import queries
from portal.api.base import PUBLIC, Route
from portal.api.schema import documented, documented_table, schema_of
from portal.files.calendar import CalendarRow, calendar_rows
from portal.files.families import YEAR, FamilyWithState, ReviewRow, VersionRow, family_row, review_rows, versions_of
from portal.files.rules import Section, rules_in_words
from portal.files.states import state_of

YEARS_AHEAD = 5


class VersionInFull(VersionRow):
    sections: list[Section]
    toml: str


class Families(Route):
    """List the families of indices, each with its state: whether its levels are on time. Needs no key."""

    permission_classes = PUBLIC
    query_class = queries.TableQuery

    @documented_table("families", FamilyWithState, query_class)
    def get(self, request: Request) -> HttpResponse:
        return self.table("families", FamilyWithState, list(map(_with_state, Family.objects.public())))


class OneFamily(Route):
    """Return one family with its state. Needs no key."""

    permission_classes = PUBLIC

    @documented("family", schema_of(FamilyWithState))
    def get(self, request: Request, family: str) -> HttpResponse:
        return self.json(_with_state(self.family(family)))


def _with_state(family: Family) -> FamilyWithState:
    now = timezone.now()
    return {**family_row(family, family.today(now)), **state_of(family.code, now)}


class Versions(Route):
    """List the past, current and announced versions of a family's rulebook. Needs no key."""

    permission_classes = PUBLIC
    query_class = queries.TableQuery

    @documented_table("rulebook versions", VersionRow, query_class)
    def get(self, request: Request, family: str) -> HttpResponse:
        chosen = self.family(family)
        rows = list(versions_of(chosen, chosen.today(timezone.now())).values())
        return self.table(f"{family}-rulebooks", VersionRow, rows)


class OneVersion(Route):
    """Return a version's rules in words, with its TOML file, or 404 if it is not announced. Needs no key."""

    permission_classes = PUBLIC

    @documented("rulebook", schema_of(VersionInFull))
    def get(self, request: Request, family: str, label: str) -> HttpResponse:
        chosen = self.family(family)
        for version, row in versions_of(chosen, chosen.today(timezone.now())).items():
            if version.subject == label:
                return self.json({**row, "sections": rules_in_words(version.rulebook), "toml": version.text})
        raise NotFound(f"No version of that name has been published for {chosen}.")


class Reviews(Route):
    """List the scheduled reviews that take effect in a range, by default the coming year. Needs no key.

    A range that ends more than five calendar years ahead is refused.
    """

    permission_classes = PUBLIC
    query_class = queries.FamilyRangeQuery
    throttle_scope = "files"

    @documented_table("reviews", ReviewRow, query_class)
    def get(self, request: Request) -> HttpResponse:
        return self.table("reviews", ReviewRow, review_rows(self.chosen_families(), *_range_in(self.query)))


class CalculationDays(Route):
    """List a family's calculation days in a range, by default the coming year, with the time that each close is due.

    Needs no key. A range that ends more than five calendar years ahead is refused.
    """

    permission_classes = PUBLIC
    query_class = queries.RangeQuery
    throttle_scope = "files"

    @documented_table("calculation days", CalendarRow, query_class)
    def get(self, request: Request, family: str) -> HttpResponse:
        rows = calendar_rows(self.family(family), *_range_in(self.query))
        return self.table(f"{family}-calendar", CalendarRow, rows)


def _range_in(query: dict[str, Any]) -> tuple[date, date]:
    today = timezone.now().date()
    first, last = query.get("from", today), query.get("to", today + YEAR)
    if last > (horizon := date(today.year + YEARS_AHEAD, 12, 31)):
        raise ValidationError({"to": f"Days are scheduled up to {horizon}."})
    return first, last
