"""The impact study of a new version: the old rules and the new, each run over the same past."""

from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date, datetime
from functools import partial
from math import inf

from django.db import transaction
from django.db.models import QuerySet
from pydantic import Field

from governance.messages import alerts
from governance.models import Proposal, Study, Submission
from governance.models.json_model import JsonModel
from governance.proposal_types.versions import base_version_of, past_composition_changes, proposed_rulebook
from governance.record.seals import seal
from governance.workflow.enactment import load_shipped_taxes
from governance.workflow.types import all_types
from indices.daily.stored import TOLERANCE
from indices.engine.calculation import calculate
from indices.engine.calendars import add_months
from indices.engine.errors import DataError, Refusal
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.performance import performance
from indices.engine.results import LevelSeries, Result
from indices.engine.rules import family as engine
from indices.engine.rules.definitions import SubIndex
from indices.engine.rules.rulebook import Rulebook
from indices.models import Family, Ruling, Run
from indices.rulings import PendingChange, decisions_from
from indices.store.blocks import StoredTables

# The months that a study looks back. A shorter period is tried if the data does not reach that far.
PERIODS = (60, 12, 6)
MOST_SUB_INDICES = 20  # since each is stored with its levels, and gets a chart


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
    warning: str = ""  # what the comparison could not show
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
        message = f"The impact study of “{submission.title}” failed, so it cannot be approved. {refusal}"
        topic = f"proposal/{submission.proposal_id}/study/{submission.pk}"
        alerts.raise_alert(topic, message, family=submission.family, about=submission.proposal, now=now)
    fields = {"content": content.to_json(), "calculated_at": now}
    with transaction.atomic():
        study, is_new = Study.objects.get_or_create(submission=submission, defaults=fields)
        if is_new:
            seal("study.calculated", study, family=submission.family, actor=None, now=now)
    return study


def _compare(submission: Submission) -> StudyContent:
    new, base, data = proposed_rulebook(submission), base_version_of(submission), MarketData(StoredTables())
    head = Run.objects.head(submission.family) if base else None
    if (last := head.day if head else data.last_close) is None:
        raise DataError("There are no prices to run it on.")
    rulings = Ruling.objects.standing().filter(family=submission.family).exclude(kind=Ruling.Kind.UPDATE)
    decisions = decisions_from(
        [*(rulings.order_by("pk") if base else []), *past_composition_changes(submission)], date.max
    )
    if base and head and not new.applies_to_history:
        _try_new_indices(submission.family, new, data, past_composition_changes(submission), last)
    base_date = engine.Family([new]).base_date
    recent = list(dict.fromkeys(max(base_date, add_months(last, -months)) for months in PERIODS))
    run = partial(_run, data=data, decisions=decisions, last=last)
    starts = [base_date] if new.applies_to_history else recent
    for start in starts:
        try:
            after, warning = _run_somehow(run, new, start)
        except Refusal:
            if start == starts[-1]:
                raise
            continue
        try:
            before = _run_somehow(run, base.rulebook, start)[0] if base else None
        except Refusal as refusal:
            if start != starts[-1]:
                continue
            # This must not block the version, which may be the one that mends the present rules.
            before, warning = None, f"{warning} The present rules could not be run for comparison. {refusal}".strip()
        if warning and base and _selects(run, base.rulebook, recent[-1]):
            run(new, start=recent[-1], by_rule=True)  # the data is there, so past compositions must not hide a failure
        return _findings(new, before, after, start, last, warning)
    raise AssertionError


def _try_new_indices(family: Family, new: Rulebook, data: MarketData, past: list[PendingChange], last: date) -> None:
    """Calculate the history of any index that the version adds, as its first live close will have to.

    If that failed then, it would stop the whole family.
    """
    earlier = [each.rulebook for each in family.versions() if each.effective < new.effective_from]
    known = {index.code for index in earlier[-1].indices}
    if any(index.code not in known and index.base_date <= last for index in new.indices):
        decisions = decisions_from([*family.rulings.standing().order_by("pk"), *past], family.live_from)
        calculate(Market(engine.Family([*earlier, new]), data, last, decisions), itemised=False)


def _run_somehow(run: Callable[..., Result], rules: Rulebook, start: date) -> tuple[Result, str]:
    """Run a version by its own selection or, if that fails, on past compositions. In that case return a warning too."""
    try:
        return run(rules, start=start, by_rule=True), ""
    except Refusal as refusal:
        warning = f"The proposed rules could not select over this period, so past compositions were used. {refusal}"
        try:
            return run(rules, start=start, by_rule=False), warning
        except Refusal:
            raise refusal from None


def _selects(run: Callable[..., Result], rules: Rulebook, start: date) -> bool:
    try:
        run(rules, start=start, by_rule=True)
    except Refusal:
        return False
    return True


def _run(rules: Rulebook, *, data: MarketData, decisions: Decisions, start: date, last: date, by_rule: bool) -> Result:
    """Calculate one version. With `by_rule` it selects its own constituents, so that a new selection shows."""
    family = engine.Family([rules])
    family = family.rebased(data.calendars, start) if start > family.base_date else family
    supplied = {basket.name for basket in rules.baskets if basket.selection == "supplied"}
    given = [each for each in decisions.compositions if each.basket in supplied or not by_rule]
    market = Market(family, data, last, replace(decisions, compositions=given, terminations={}, official={}))
    return calculate(market, snapshots_from=market.dates[-1])


def _findings(rules: Rulebook, old: Result | None, new: Result, start: date, last: date, warning: str) -> StudyContent:
    def series(track: LevelSeries | None) -> StudiedSeries | None:
        if not (track and track.days):
            return None
        figures = asdict(performance(track.days, track.levels))
        return StudiedSeries(days=track.days, levels=[round(each, 6) for each in track.levels], **figures)

    def gap(code: str) -> float:
        before, after = old.tracks.get(code) if old else None, new.tracks.get(code)
        if not (before and after):
            return inf if after else 0.0
        return max((abs(a / b - 1) for a, b in zip(after.levels, before.levels, strict=False)), default=0.0)

    parts = sorted((index.code for index in rules.indices if isinstance(index, SubIndex)), key=gap, reverse=True)
    left_out = set(parts[MOST_SUB_INDICES:])
    indices = [
        StudiedIndex(
            code=index.code,
            old=series(old.tracks.get(index.code) if old else None),
            new=series(new.tracks.get(index.code)),
        )
        for index in rules.indices
        if index.code not in left_out
    ]
    if left_out:
        warning += (
            f" Of {len(parts):,} sub-indices, {sum(gap(code) > TOLERANCE for code in parts):,} are new or would differ."
            f" The {MOST_SUB_INDICES} that differ most are shown."
        )
    weights = []
    for basket in rules.baskets:
        codes = [index.code for index in rules.indices_on(basket.name)]
        before, after = _weights(old, codes), _weights(new, codes)
        weights += [
            StudiedWeight(basket=basket.name, id=security, old=before.get(security), new=after.get(security))
            for security in sorted(before | after)
            if abs(before.get(security, -1) - after.get(security, -1)) >= 5e-5  # it shows at two decimals of a percent
        ]
    content = StudyContent(first=start, last=last, indices=indices, weights=weights)
    return content.model_copy(update={"warning": warning.strip()} if warning else {})


def _weights(result: Result | None, codes: list[str]) -> dict[str, float]:
    for close in result.snapshots if result else ():
        if close.basis == "close" and close.code in codes:
            amounts = [
                shares * price * fx for shares, price, fx in zip(close.shares, close.prices, close.fx, strict=True)
            ]
            return {security: amount / sum(amounts) for security, amount in zip(close.ids, amounts, strict=True)}
    return {}
