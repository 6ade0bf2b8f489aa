"""The public figures about an index: its terms, its return and risk, and those of its basket."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import TypedDict

from indices.engine.calendars import add_months
from indices.engine.performance import performance
from indices.engine.rules.definitions import Decrement, Hedged, RiskControl, SubIndex
from indices.models import Index, Level
from portal.files.basket_figures import NO_BASKET, Breakdown, breakdown_of
from portal.files.families import ReviewRow, reviews_ahead
from portal.files.levels import Stored, handover_of, history

_MONTHS = {"1 month": 1, "3 months": 3, "Year to date": 0, "1 year": 12, "3 years": 36, "5 years": 60, "10 years": 120}
_SINCE_BASE = "Since the base date"


class PeriodRow(TypedDict):
    period: str
    since: date
    total_return: float
    yearly_return: float | None
    volatility: float | None
    max_drawdown: float
    backtested: bool  # in part, at least


class Factsheet(Breakdown):
    periods: list[PeriodRow]
    years: list[PeriodRow]
    next_review: ReviewRow | None
    decrement: float | None  # a year; this and the target may be those of an index that it is built on
    volatility_target: float | None
    day_count: str  # of the decrement, or of the interest on cash
    hedged: bool
    source: str  # of the levels that were taken over
    source_until: date | None


def factsheet_of(index: Index, today: date, *, with_weights: bool = False) -> Factsheet:
    """Return the figures at the last close. Those of single constituents are left out unless `with_weights` is set."""
    levels = Level.objects.current().filter(index=index).order_by("date")
    series = list(levels.values_list("date", "unrounded"))
    last = levels.select_related("run").last()
    # An index that has ended is missing from later versions, and one that is coming from earlier ones.
    versions = [index.family.version_on(last.date if last else today), *reversed(index.family.versions())]
    chain = next((each.rulebook.chain(index.code) for each in versions if each.rulebook.index(index.code)), [])
    handover = handover_of(index)
    sheet = Factsheet(
        **breakdown_of(index, last, with_weights=with_weights) if last else NO_BASKET,
        periods=_periods(index, series) if series else [],
        years=_years(index, series) if series else [],
        next_review=next(iter(reviews_ahead([index.family], today)), None),
        decrement=next((each.rate for each in chain if isinstance(each, Decrement)), None),
        volatility_target=next((each.target for each in chain if isinstance(each, RiskControl)), None),
        day_count=next((each.day_count for each in chain if isinstance(each, Decrement | RiskControl)), ""),
        hedged=any(isinstance(each, Hedged) for each in chain),
        source=handover.source if handover else "",
        source_until=handover.day if handover else None,
    )
    if not with_weights:
        sheet["largest"] = None
        if chain and isinstance(chain[-1], SubIndex) and sheet["members"] < 3:  # it would tell a company's holding
            sheet["market_value"] = None
    return sheet


def chart_levels(index: Index, first: date, last: date, *, daily: bool) -> list[Stored]:
    """Return the levels to draw. Daily history is licensed, so without it earlier years have only their month ends."""
    levels, recent = list(history(index, first)), add_months(last, -12)
    kept = [
        each for each, later in pairwise(levels[1:]) if daily or later[0] > recent or later[0].month != each[0].month
    ]
    return [*levels[:1], *kept, *levels[1:][-1:]]


def period_row(label: str, index: Index, series: Sequence[tuple[date, float]], years: float | None = None) -> PeriodRow:
    days, levels = zip(*series, strict=True)
    figures = performance(days, levels, years)
    backtested = index.levels.filter(date__range=(days[0], days[-1]), status=Level.Status.BACKTESTED)
    return PeriodRow(
        period=label,
        since=days[0],
        total_return=figures.total_return,
        yearly_return=figures.yearly_return,
        volatility=figures.volatility,
        max_drawdown=figures.max_drawdown,
        backtested=days[0] < index.live_from and backtested.exists(),
    )


def _periods(index: Index, series: list[tuple[date, float]]) -> list[PeriodRow]:
    """Return each period that the history covers, measured from the last close on or before its first day."""
    last = series[-1][0]
    starts = {
        label: add_months(last, -months) if months else date(last.year - 1, 12, 31) for label, months in _MONTHS.items()
    }
    return [
        period_row(label, index, series[_position(series, start) :], _MONTHS[label] / 12 if label in _MONTHS else None)
        for label, start in (starts | {_SINCE_BASE: series[0][0]}).items()
        if start >= series[0][0]
    ]


def _years(index: Index, series: list[tuple[date, float]]) -> list[PeriodRow]:
    """Return the last five whole calendar years."""
    ends = {year: _position(series, date(year, 12, 31)) for year in range(series[0][0].year, series[-1][0].year)}
    return [period_row(str(year), index, series[ends[year - 1] : ends[year] + 1], 1) for year in list(ends)[1:][-5:]]


def _position(series: list[tuple[date, float]], day: date) -> int:
    return bisect_right(series, day, key=lambda point: point[0]) - 1
