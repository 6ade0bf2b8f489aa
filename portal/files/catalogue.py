"""Every index of the public families, with its latest level."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import TypedDict

from django.core.cache import cache
from django.db.models import OuterRef, QuerySet, Subquery

from governance.record import audit
from indices.engine.rules.definitions import SubIndex
from indices.models import Family, Index, Level, Ruling, Run
from indices.prepared import prepared


class CatalogueRow(TypedDict):
    code: str
    name: str
    family: str
    family_name: str
    type: str
    currency: str
    underlying: str
    isin: str
    ric: str
    bloomberg: str
    base_date: date
    base_value: float
    live_from: date
    ends_on: date | None
    terminated: bool
    date: date | None
    level: Decimal | None
    status: str
    change: float | None  # since the close before, as a fraction
    parent: str  # of a sub-index
    source: str  # of the level, if it was taken over


@prepared
def _if_public(family: int) -> QuerySet[Family]:
    return Family.objects.public().filter(pk=family)


def public_index(code: str) -> Index | None:
    index = Index.objects.select_related("family").filter(code=code).first()
    return index if index and _if_public(index.family_id) else None


def listings() -> list[CatalogueRow]:
    """Return the catalogue. It is cached until the next audit event, since every change to it records one."""
    key = f"catalogue/{audit.last_number()}"
    if (found := cache.get(key)) is None:
        cache.set(key, found := [listing for family in Family.objects.public() for listing in _listings_of(family)])
    return found


def listing_of(code: str) -> CatalogueRow | None:
    return next((listing for listing in listings() if listing["code"] == code), None)


def search(q: str = "", **wanted: str) -> list[CatalogueRow]:
    """Return the indices that have the `wanted` values, and every word of `q` in a name or an identifier."""

    def text(each: CatalogueRow) -> str:
        names = each["name"], each["family_name"], each["type"].replace("_", " "), each["currency"]
        return " ".join([each["code"], each["isin"], each["ric"], each["bloomberg"], *names]).casefold()

    return [
        each
        for each in listings()
        if all(word in text(each) for word in q.casefold().split())
        and all(each.get(name) == value for name, value in wanted.items() if value)
    ]


def _listings_of(family: Family) -> Iterator[CatalogueRow]:
    ends = dict(family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION).values_list("subject", "effective"))
    head = Run.objects.head(family)
    defined = (index for version in family.versions() for index in version.rulebook.indices)
    parents = {index.code: index.parent for index in defined if isinstance(index, SubIndex)}
    # Two queries in all, since a family may have hundreds of indices.
    newest = Level.objects.current().filter(index=OuterRef("pk")).order_by("-date").values("pk")
    indices = family.indices.annotate(last=Subquery(newest[:1]), before=Subquery(newest[1:2]))
    levels = Level.objects.in_bulk([pk for index in indices for pk in (index.last, index.before) if pk])
    for index in indices:
        last, before = levels.get(index.last), levels.get(index.before)
        ends_on = ends.get(index.code)
        if last and head and last.date < head.day:  # terminated, or left out of a later version
            ends_on = last.date
        yield CatalogueRow(
            code=index.code,
            name=index.name,
            family=family.code,
            family_name=family.name,
            type=index.type,
            currency=index.currency,
            underlying=index.underlying,
            isin=index.isin,
            ric=index.ric,
            bloomberg=index.bloomberg,
            base_date=index.base_date,
            base_value=index.base_value,
            live_from=index.live_from,
            ends_on=ends_on,
            terminated=bool(ends_on and last and last.date >= ends_on),
            date=last.date if last else None,
            level=last.figure if last else None,
            status=last.status if last else "",
            change=last.unrounded / before.unrounded - 1 if last and before else None,
            parent=parents.get(index.code, ""),
            source=last.source if last else "",
        )
