"""Published levels: an index's history, and a family's day."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from math import fsum, prod
from typing import NamedTuple, NotRequired, TypedDict

from django.db.models import QuerySet

from indices.daily.details import DayDetail
from indices.models import Index, Level
from indices.prepared import prepared
from portal.files.days import FamilyDay

Stored = tuple[date, str, str]  # date, published figure, status


class LevelRow(TypedDict):
    date: date
    index: str
    level: Decimal
    status: str


class SourcedLevelRow(LevelRow):
    source: NotRequired[str]


class DailyLevelRow(LevelRow):
    revision: int
    unrounded: float
    currency: str
    divisor: float | None
    market_value: float | None
    underlying: str
    weight: float | None
    rate: float | None
    days_in_year: int | None  # over which the rate accrues
    source: str
    tax_table: str  # of a net return index


class Handover(NamedTuple):
    """An index's levels up to `day` are those that `source` published."""

    day: date
    source: str


@prepared
def _first_level(index: int) -> QuerySet[Level]:
    return Level.objects.filter(index=index).order_by("date", "revision")[:1]


def handover_of(index: Index) -> Handover | None:
    """Return None unless the index was taken over. Such levels come first, so for most indices one row tells."""
    if not any(first.source for first in _first_level(index.pk)):
        return None
    return Handover(*index.levels.exclude(source="").values_list("date", "source").latest("date"))


def history(
    index: Index, first: date | None = None, last: date | None = None, as_of: datetime | None = None
) -> QuerySet[Level, Stored]:
    levels = Level.objects.as_of(as_of).filter(index=index, date__range=(first or date.min, last or date.max))
    return levels.order_by("date").values_list("date", "published", "status")


def level_rows(index: Index, levels: Iterable[Stored], handover: Handover | None = None) -> list[SourcedLevelRow]:
    rows: list[SourcedLevelRow] = [
        {"date": day, "index": index.code, "level": Decimal(figure), "status": status} for day, figure, status in levels
    ]
    if handover:
        for row in rows:
            row["source"] = handover.source if row["date"] <= handover.day else ""
    return rows


def daily_level_rows(published: FamilyDay) -> Iterator[DailyLevelRow]:
    rules = published.family.rules().in_force(published.day)
    for code, level in published.levels.items():
        detail = DayDetail([], [], {}) if level.source else published.detail(code)
        basket, (weight, rate) = detail.snapshot(code, "close"), detail.exposures.get(code, (None, None))
        amounts = map(prod, zip(basket.shares, basket.prices, basket.fx, strict=True)) if basket else None
        yield DailyLevelRow(
            date=level.date,
            index=code,
            level=level.figure,
            status=level.status,
            revision=level.revision,
            unrounded=level.unrounded,
            currency=level.index.currency,
            divisor=basket.divisor if basket else None,
            market_value=fsum(amounts) if amounts else None,
            underlying=level.index.underlying,
            weight=weight,
            rate=rate,
            days_in_year=getattr(rules.index(code), "days_in_year", None) if level.index.underlying else None,
            source=level.source,
            tax_table=getattr(rules.index(code), "tax_table", "") if level.index.type == Index.Type.NET else "",
        )
