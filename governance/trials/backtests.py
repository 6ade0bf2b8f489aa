"""The worker's part of a trial: the backtest, the checks as if each day were live, and the reconciliation."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import numpy as np
from django.conf import settings
from django.db.models import F, Q, QuerySet

from governance.families.adoption import check_compositions, check_prices_reach
from governance.families.taking_over import official_changes
from governance.models import Proposal, Trial
from governance.proposal_types.impact import PERIODS
from governance.proposal_types.versions import base_version_of, past_composition_changes
from governance.trials.notice import doubts_about_notice
from governance.trials.parallel import note_live_days
from governance.trials.report import Report, report_of, tables_of
from governance.workflow.enactment import load_shipped_taxes
from indices.checks import Finding, Period, check_period
from indices.engine.calculation import calculate
from indices.engine.calendars import add_months
from indices.engine.errors import Refusal
from indices.engine.levels.handover import handover_rows
from indices.engine.market.compositions import supplied_compositions
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.results import Result
from indices.engine.rules import family as engine
from indices.models import Ruling
from indices.reconciliation import official_levels, reconcile
from indices.rulings import decisions_from
from indices.store.blocks import last_batch, market_data

log = logging.getLogger(__name__)

Status = Trial.Status
STEPS, MAX_ATTEMPTS = 20, 2
Progress = Callable[[float], None]


class Superseded(Exception):
    """The trial has been edited or discarded, so its backtest is of no use."""


def unattended(now: datetime) -> QuerySet[Trial]:
    """Return the trials that wait for a worker or have lost theirs, and those that keep up with new data and days."""
    lease = now - settings.RUN_LEASE, now + settings.RUN_LEASE  # either way, since the clock may have been set back
    lost = Q(status=Status.RUNNING) & ~Q(worked_at__range=lease)
    kept_up = Q(status__in=[Status.DONE, Status.FAILED]) & ~Q(parallel_from=None, asked_by=None)
    return Trial.objects.filter(
        Q(status=Status.QUEUED) | lost | (kept_up & (Q(last_batch__lt=last_batch()) | Q(due_at__lte=now)))
    )


def work_on(*, trial_id: int, clock: Callable[[], datetime]) -> None:
    """Backtest a trial and store its report. If several workers call this, only one does the work."""
    taken = {"status": Status.RUNNING, "worked_at": clock(), "attempts": F("attempts") + 1, "progress": 0}
    if not (
        unattended(clock()).filter(pk=trial_id).update(**taken) and (trial := Trial.objects.filter(pk=trial_id).first())
    ):
        return
    row = Trial.objects.filter(pk=trial_id, edition=trial.edition, status=Status.RUNNING)

    def progress(done: float) -> None:
        if not row.update(progress=done, worked_at=clock()):
            raise Superseded

    seen, outcome = last_batch(), dict[str, Any](due_at=None)
    try:
        if trial.attempts > MAX_ATTEMPTS:
            raise Refusal("The worker stopped each time that it was tried: give it a later base date.")
        load_shipped_taxes(rules=trial.rulebook, now=clock())
        report = _backtest(trial, market_data(seen := last_batch()), progress, outcome, clock())
        report.warnings[:0] = doubts_about_notice(trial.rulebook, clock().date())
    except Superseded:
        return
    except Refusal as refusal:
        report = Report(error=str(refusal))
    except Exception as error:
        log.exception("Trial %s crashed", trial_id)
        report = Report(error=f"An unexpected error: {error!r}.")
    status = Status.FAILED if report.error else Status.DONE
    row.update(status=status, report=report.to_json(), last_batch=seen, attempts=0, progress=1, **outcome)


def _backtest(trial: Trial, data: MarketData, progress: Progress, outcome: dict[str, Any], now: datetime) -> Report:
    if trial.proposal:
        return _of_a_draft(trial.proposal, trial.rules, data, progress)
    rules, today = trial.rules, trial.rulebook.publication.local_date(now)
    check_prices_reach(rules, data)
    compositions = supplied_compositions(trial.composition_table, rules)
    coming = check_compositions(rules, compositions, trial.announced_on, today)
    assert data.last_close is not None
    market = Market(rules, data, min(data.last_close, today), Decisions(compositions))
    official = decisions_from(official_changes(rules, data.table("official"), today + engine.ONE_DAY), today).official
    list(handover_rows(market, official))  # refuses official levels that ours cannot go on from
    result, findings, error = _in_steps(market, progress)
    if trial.parallel_from:
        outcome |= note_live_days(trial, result, findings, now)
    reconciliation = reconcile(rules, result, official_levels(data.table("official"), official))
    report = report_of(market, result, findings, reconciliation)
    report.warnings[:0] = [
        f"{index.code} has the base value {index.base_value:,g}, but its official level on its base date is {level}. "
        "Clients will read both, so mend the base value or the base date."
        for index in trial.rulebook.indices
        if (level := official.get(index.code, {}).get(index.base_date)) and abs(float(level) - index.base_value) >= 0.01
    ]
    return report.model_copy(update={"error": error, "coming": [tables_of(each, report) for each in coming]})


def _of_a_draft(proposal: Proposal, rules: engine.Family, data: MarketData, progress: Progress) -> Report:
    """Run a proposed version by itself. A rule change gets a shorter period if the data begins too late."""
    is_change = base_version_of(proposal) is not None
    decided = Ruling.objects.standing().filter(
        family=proposal.family, kind__in=[Ruling.Kind.COMPOSITION, Ruling.Kind.ACTION]
    )
    decisions = decisions_from(
        [*(decided.order_by("pk") if is_change else []), *past_composition_changes(proposal)], date.max
    )
    supplied = {basket.name for basket in rules.versions[0].baskets if basket.selection == "supplied"}
    decisions = replace(decisions, compositions=[each for each in decisions.compositions if each.basket in supplied])
    later = [add_months(data.last_close, -months) for months in PERIODS] if is_change and data.last_close else []
    causes: list[str] = []
    for start in [None, *(each for each in later if each > rules.base_date)]:
        family = rules.rebased(data.calendars, start) if start else rules
        try:
            check_prices_reach(family, data)
            market = Market(family, data, data.last_close or date.min, decisions)
            result, findings, error = _in_steps(market, progress)
        except Refusal as refusal:
            causes.append(str(refusal))
            continue
        result.warnings[:0] = [f"It cannot be run from the base date. {cause}" for cause in causes[:1]]
        return report_of(market, result, findings, reconcile(family, result, {})).model_copy(update={"error": error})
    raise Refusal(causes[-1])


def _in_steps(market: Market, progress: Progress) -> tuple[Result, list[tuple[date, Finding]], str]:
    """Calculate and check a part of the days at a time. Return what was done, and why it stopped early, if it did."""
    first, last = market.row_from(market.family.base_date), len(market.dates) - 1
    whole: Result | None = None
    findings: list[tuple[date, Finding]] = []
    for row in np.unique(np.linspace(first, last, STEPS).astype(int)).tolist():
        before = whole.state if whole else None
        try:
            part = calculate(market, before, until=market.dates[row])
        except Refusal as refusal:
            if whole is None:
                raise
            return whole, findings, str(refusal)
        findings += [(market.dates[on], each) for on, each in check_period(Period(market, before, part))]
        whole = _joined(whole, part) if whole else part
        progress((row + 1 - first) / (last + 1 - first))
    assert whole is not None
    return whole, findings, ""


def _joined(whole: Result, part: Result) -> Result:
    for code, track in part.tracks.items():
        whole.track(code).extend(track.days, track.levels, track.decimals[-1])
    for name in ("adjustments", "rebalances", "reviews", "warnings"):
        getattr(whole, name).extend(getattr(part, name))
    whole.state = part.state
    return whole
