"""What a trial's backtest found, in the form in which it is stored."""

from dataclasses import asdict
from datetime import date, datetime

import numpy as np

from governance.models.json_model import JsonModel
from governance.proposal_types.compositions import CompositionContent, composition_tables, content_of_supplied
from governance.wording.findings import in_words
from governance.wording.tables import TextTable
from indices.checks import Finding
from indices.engine.market.compositions import Composition
from indices.engine.market.market import Market
from indices.engine.performance import performance
from indices.engine.results import LevelSeries, Result
from indices.engine.state import Constituent
from indices.reconciliation import Gap, Reconciliation

CHARTED, LISTED = 8, 200  # indices, and rows of findings


class TriedIndex(JsonModel):
    code: str
    level: float
    total_return: float
    yearly_return: float | None
    volatility: float | None
    max_drawdown: float
    constituents: int | None = None
    points: list[tuple[date, float]] = []


class TriedSecurity(JsonModel):
    id: str
    weight: float | None  # None for one that is not a constituent
    reason: str


class TriedBasket(JsonModel):
    name: str
    reviewed: date | None
    securities: list[TriedSecurity]


class Doubt(JsonModel):
    day: date
    label: str
    message: str


class Report(JsonModel):
    error: str = ""  # why the backtest stopped. The rest then covers the days before
    first: date | None = None
    last: date | None = None
    indices: list[TriedIndex] = []
    baskets: list[TriedBasket] = []
    warnings: list[str] = []
    missing: list[Doubt] = []
    missing_count: int = 0
    held: list[Doubt] = []
    held_days: int = 0
    gaps: list[Gap] = []
    notes: list[str] = []  # of the reconciliation
    coming: list[tuple[str, list[TextTable]]] = []  # each composition that carries over, under its heading


class ParallelDay(JsonModel):
    """A live day as it was first calculated. Later data does not change it."""

    day: date
    calculated_at: datetime
    levels: dict[str, tuple[date, float, float]]  # by index: the day before, its level, and this day's
    held: list[str]


def report_of(
    market: Market, result: Result, findings: list[tuple[date, Finding]], reconciliation: Reconciliation
) -> Report:
    def doubts(found: list[tuple[date, Finding]]) -> list[Doubt]:
        return [Doubt(day=day, label=each.label, message=in_words(each)) for day, each in found[-LISTED:]]

    missing = [(day, each) for day, each in findings if each.check in ("missing", "stale")]
    held = [(day, each) for day, each in findings if each.can_hold]
    of_reviews = [warning for review in result.reviews for warning in review.warnings]
    return Report(
        first=market.family.base_date,
        last=result.state.day,
        indices=[
            _index(result, code, track, is_charted=position < CHARTED)
            for position, (code, track) in enumerate(result.tracks.items())
            if track.days
        ],
        baskets=[_basket(market, result, name) for name in result.state.baskets],
        warnings=[*dict.fromkeys([*result.warnings, *of_reviews])][:LISTED],
        missing=doubts(missing),
        missing_count=len(missing),
        held=doubts(held),
        held_days=len({day for day, _ in held}),
        gaps=reconciliation.gaps,
        notes=reconciliation.notes,
    )


def tables_of(composition: Composition, report: Report) -> tuple[str, list[TextTable]]:
    """Return a heading for a coming composition, and its changes against the constituents at the last close."""
    held = (each for basket in report.baskets if basket.name == composition.basket for each in basket.securities)
    before = {each.id: Constituent(each.weight, None) for each in held if each.weight is not None}
    content = CompositionContent.model_validate(content_of_supplied(composition, before))
    return f"The basket {composition.basket} after the close of {composition.effective}", composition_tables(content)


def _index(result: Result, code: str, track: LevelSeries, *, is_charted: bool) -> TriedIndex:
    standing = result.state.standings.get(code)
    return TriedIndex(
        code=code,
        level=track.levels[-1],
        constituents=len(standing.members) if standing and standing.members is not None else None,
        points=list(zip(track.days, np.round(track.levels, 4).tolist(), strict=True)) if is_charted else [],
        **asdict(performance(track.days, track.levels)),
    )


def _basket(market: Market, result: Result, name: str) -> TriedBasket:
    """List the constituents at the last close, and then the others, each with the last review's reason."""
    holdings, day = result.state.baskets[name], result.state.day
    rebalanced = max(each.day for each in result.rebalances if each.basket == name)
    review = next((each for each in result.reviews if (each.basket, each.dates.effective) == (name, rebalanced)), None)
    reasons = {line.id: line.reason for line in review.lines} if review else {}
    for each in result.adjustments:
        if each.basket == name and each.day >= rebalanced and bool(each.shares_before) != bool(each.shares_after):
            how = each.cause.replace("_", " ")
            reasons[each.security] = f"{'Joined' if each.shares_after else 'Left'} on {each.day}: {how}."
    fx = market.fx(day, market.family.in_force(day).currency_of(name))
    values = {
        each: count * holdings.prices[each] * fx.item(market.data.column[each])
        for each, count in holdings.shares.items()
    }
    total, supplied = sum(values.values()), f"In the composition that was supplied for {rebalanced}."
    securities = [
        TriedSecurity(
            id=each, weight=values[each] / total if each in values else None, reason=reasons.get(each, supplied)
        )
        for each in sorted({**values, **reasons}, key=lambda each: (-values.get(each, -1), each))
    ]
    return TriedBasket(name=name, reviewed=rebalanced if review else None, securities=securities)
