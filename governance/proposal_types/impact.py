"""The impact study of a new version: the old rules and the new, each run over the same past."""

from dataclasses import asdict, replace
from datetime import date, datetime

from django.db.models import QuerySet
from pydantic import Field

from governance.models import Proposal, Study, Submission
from governance.models.json_model import JsonModel
from governance.proposal_types.versions import base_version_of, past_composition_changes, proposed_rulebook
from governance.workflow.enactment import load_shipped_taxes
from governance.workflow.types import all_types
from indices.engine.calculation import calculate
from indices.engine.calendars import add_months
from indices.engine.errors import DataError, Refusal
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.performance import performance
from indices.engine.results import LevelSeries, Result
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import Rulebook
from indices.models import Ruling, Run
from indices.rulings import decisions_from
from indices.store.blocks import StoredTables

# The months that a study looks back. A shorter period is tried if the data does not reach that far.
PERIODS = (60, 12, 6)


class StudiedSeries(JsonModel):
    days: list[date]
    levels: list[float]
    total_return: float
    yearly_return: float | None
    volatility: float | None
    max_drawdown: float


class StudiedIndex(JsonModel):
    code: str
    old: StudiedSeries | None
    new: StudiedSeries | None


class StudiedWeight(JsonModel):
    basket: str
    id: str
    old: float | None
    new: float | None


class StudyContent(JsonModel):
    """Either the reason why the versions could not be run, or the comparison."""

    error: str = ""
    first: date | None = None
    last: date | None = None
    indices: list[StudiedIndex] = []
    weights: list[StudiedWeight] = Field(default=[], alias="members")  # those that differ on the last day


def study_of(submission: Submission | None) -> StudyContent | None:
    """Return the impact study of a submission, or None if it has not been calculated."""
    study = Study.objects.filter(submission=submission.pk).first() if submission else None
    return StudyContent.model_validate(study.content) if study else None


def awaiting_study() -> QuerySet[Submission]:
    """Return the submissions whose vote is waiting for an impact study."""
    studied = [name for name, each in all_types().items() if each.studied]
    voting = Proposal.objects.filter(status=Proposal.Status.VOTING, kind__in=studied)
    return Submission.objects.filter(pk__in=voting.values("submission"), study=None)


def make_study(*, submission: Submission, now: datetime) -> Study:
    """Calculate and store a submission's impact study. If the versions cannot be run, the study says why."""
    # The table is loaded here because the study needs it, and enactment cannot take the loader's lock in order.
    load_shipped_taxes(rules=proposed_rulebook(submission), now=now)
    try:
        content = _compare(submission)
    except Refusal as refusal:
        content = StudyContent(error=str(refusal))
    fields = {"content": content.to_json(), "calculated_at": now}
    return Study.objects.get_or_create(submission=submission, defaults=fields)[0]


def _compare(submission: Submission) -> StudyContent:
    new, base, data = proposed_rulebook(submission), base_version_of(submission), MarketData(StoredTables())
    head = Run.objects.head(submission.family) if base else None
    if (last := head.day if head else data.last_close) is None:
        raise DataError("There are no prices to run it on.")
    rulings = Ruling.objects.standing().filter(family=submission.family).exclude(kind=Ruling.Kind.UPDATE)
    decisions = decisions_from(
        [*(rulings.order_by("pk") if base else []), *past_composition_changes(submission)], date.max
    )
    base_date = min(index.base_date for index in new.indices)
    starts = [max(base_date, add_months(last, -months)) for months in PERIODS]
    for start in (starts := list(dict.fromkeys([base_date] * new.applies_to_history + starts))):
        try:
            old = _run(base.rulebook, data, decisions, start, last) if base else None
            return _findings(new, old, _run(new, data, decisions, start, last), start, last)
        except Refusal:
            if start == starts[-1]:
                raise
    raise AssertionError


def _run(rules: Rulebook, data: MarketData, decisions: Decisions, start: date, last: date) -> Result:
    """Calculate one version. It selects constituents by its own rules, or uses past compositions if that fails."""
    family = engine.Family([rules])
    family = family.rebased(data.calendars, start) if start > family.base_date else family
    supplied = {basket.name for basket in rules.baskets if basket.selection == "supplied"}
    given = [each for each in decisions.compositions if each.basket in supplied]
    try:
        market = Market(family, data, last, replace(decisions, compositions=given, terminations={}))
        return calculate(market, snapshots_from=market.dates[-1])
    except Refusal:
        if len(given) == len(decisions.compositions):
            raise
    market = Market(family, data, last, replace(decisions, terminations={}))
    return calculate(market, snapshots_from=market.dates[-1])


def _findings(rules: Rulebook, old: Result | None, new: Result, start: date, last: date) -> StudyContent:
    def series(track: LevelSeries | None) -> StudiedSeries | None:
        if not (track and track.days):
            return None
        figures = asdict(performance(track.days, track.levels))
        return StudiedSeries(days=track.days, levels=[round(each, 6) for each in track.levels], **figures)

    indices = [
        StudiedIndex(
            code=index.code,
            old=series(old.tracks.get(index.code) if old else None),
            new=series(new.tracks.get(index.code)),
        )
        for index in rules.indices
    ]
    weights = []
    for basket in rules.baskets:
        codes = [index.code for index in rules.indices_on(basket.name)]
        before, after = _weights(old, codes), _weights(new, codes)
        weights += [
            StudiedWeight(basket=basket.name, id=security, old=before.get(security), new=after.get(security))
            for security in sorted(before | after)
            if abs(before.get(security, -1) - after.get(security, -1)) >= 5e-5  # it shows at two decimals of a percent
        ]
    return StudyContent(first=start, last=last, indices=indices, weights=weights)


def _weights(result: Result | None, codes: list[str]) -> dict[str, float]:
    for close in result.snapshots if result else ():
        if close.basis == "close" and close.code in codes:
            amounts = [
                shares * price * fx for shares, price, fx in zip(close.shares, close.prices, close.fx, strict=True)
            ]
            return {security: amount / sum(amounts) for security, amount in zip(close.ids, amounts, strict=True)}
    return {}
