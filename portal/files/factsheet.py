"""The public figures about an index: return, risk, and weights by country and sector."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import TypedDict

from django.core.cache import cache

from indices.daily.details import published_detail
from indices.daily.forward_view import ForwardView
from indices.engine.calendars import add_months
from indices.engine.performance import performance
from indices.engine.reviews.cross_section import CrossSection
from indices.models import Index, Level
from indices.store.blocks import last_batch
from portal.files.families import ReviewRow, reviews_ahead

_MONTHS = {"1 month": 1, "3 months": 3, "Year to date": 0, "1 year": 12, "3 years": 36, "5 years": 60, "10 years": 120}
_UNCLASSIFIED = "Unclassified"


class PeriodRow(TypedDict):
    period: str
    since: date
    total_return: float
    yearly_return: float | None
    volatility: float | None
    max_drawdown: float
    backtested: bool  # in part, at least


class Breakdown(TypedDict):
    members: int  # the number of constituents
    countries: dict[str, float]
    sectors: dict[str, float]


class Factsheet(Breakdown):
    periods: list[PeriodRow]
    years: list[PeriodRow]
    next_review: ReviewRow | None


def factsheet_of(index: Index, today: date) -> Factsheet:
    levels = Level.objects.current().filter(index=index).order_by("date")
    series = list(levels.values_list("date", "unrounded"))
    last = levels.select_related("run").last()
    return Factsheet(
        **_breakdown(index, last) if last else Breakdown(members=0, countries={}, sectors={}),
        periods=_periods(index, series) if series else [],
        years=_years(index, series) if series else [],
        next_review=next(iter(reviews_ahead([index.family], today)), None),
    )


def period_row(label: str, index: Index, series: Sequence[tuple[date, float]]) -> PeriodRow:
    days, levels = zip(*series, strict=True)
    figures = performance(days, levels)
    return PeriodRow(
        period=label,
        since=days[0],
        total_return=figures.total_return,
        yearly_return=figures.yearly_return,
        volatility=figures.volatility,
        max_drawdown=figures.max_drawdown,
        backtested=days[0] < index.live_from,
    )


def _periods(index: Index, series: list[tuple[date, float]]) -> list[PeriodRow]:
    """Return each period that the history covers, measured from the last close on or before its first day."""
    last = series[-1][0]
    starts = {
        label: add_months(last, -months) if months else date(last.year - 1, 12, 31) for label, months in _MONTHS.items()
    }
    return [
        period_row(label, index, series[_position(series, start) :])
        for label, start in (starts | {"Since the base date": series[0][0]}).items()
        if start >= series[0][0]
    ]


def _years(index: Index, series: list[tuple[date, float]]) -> list[PeriodRow]:
    """Return the last five whole calendar years."""
    ends = {year: _position(series, date(year, 12, 31)) for year in range(series[0][0].year, series[-1][0].year)}
    return [period_row(str(year), index, series[ends[year - 1] : ends[year] + 1]) for year in list(ends)[1:][-5:]]


def _position(series: list[tuple[date, float]], day: date) -> int:
    return bisect_right(series, day, key=lambda point: point[0]) - 1


def _breakdown(index: Index, level: Level) -> Breakdown:
    """Return the weights by country and sector, as the rulebook classes them where it does.

    An index on another index uses the basket at the bottom.
    """
    batch = last_batch()
    if found := cache.get(key := f"breakdown/{level.pk}/{batch}"):
        return found
    assert level.run.version is not None
    root = level.run.version.rulebook.chain(index.code)[-1].code
    basket = published_detail(level.run, level.date).snapshot(root, "close")
    assert basket is not None
    amounts = [shares * price * fx for shares, price, fx in zip(basket.shares, basket.prices, basket.fx, strict=True)]
    market = ForwardView.of(index.family, level.date).market
    section = CrossSection(market, level.run.version.rulebook, index.basket, level.date, basket.ids, strict=False)
    country = "index_country" if "index_country" in section.basket.measures else "country"

    def weights_by(name: str) -> dict[str, float]:
        groups, weights, value = section.labels(name), defaultdict[str, float](float), sum(amounts)
        for security, amount in zip(basket.ids, amounts, strict=True):
            weights[groups[market.data.column[security]] or _UNCLASSIFIED] += amount / value
        return dict(sorted(weights.items(), key=lambda weight: -weight[1]))

    cache.set(
        key, found := Breakdown(members=len(amounts), countries=weights_by(country), sectors=weights_by("sector"))
    )
    return found
