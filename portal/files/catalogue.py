"""Every index with its latest level. All of it is public."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import TypedDict

from django.core.cache import cache

from governance.models import Event
from indices.models import Family, Level, Ruling, Run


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


def listings() -> list[CatalogueRow]:
    """Return the catalogue. It is cached until the next audit event, since every change to it records one."""
    key = f"catalogue/{Event.objects.order_by('-number').values_list('number', flat=True).first()}"
    if (found := cache.get(key)) is None:
        cache.set(key, found := [listing for family in Family.objects.all() for listing in _listings_of(family)])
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
    for index in family.indices.all():
        last, before, *_ = *Level.objects.current().filter(index=index).order_by("-date")[:2], None, None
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
        )
