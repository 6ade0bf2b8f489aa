"""Decides whether a calculated day may be published, by its findings, the staff's rulings and the time."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime

from indices.checks import Finding, Period, Severity, check_day
from indices.checks.history import warnings_about
from indices.checks.period import Coming
from indices.daily.due import overdue_at
from indices.daily.evidence import evidence_for
from indices.daily.interventions import FOR_EVER, Interventions, end_of
from indices.daily.runs import Calculation, Held, Waiting, note
from indices.models import Run

_OUTCOMES = defaultdict(lambda: "Within the limits", {Severity.WARNS: "Warning"})


def check_publishable(*, run: Run, calculation: Calculation, coming: Coming | None = None, now: datetime) -> None:
    """Check a calculated run, and note the findings on it. Raises `Held` or `Waiting` unless it may be published.

    Backtested days get warnings, but are never blocked. `coming` has the securities of announced reviews.
    """
    family, result, inputs = run.family, calculation.result, calculation.inputs
    day, before = result.state.day, calculation.previous.state if calculation.previous else None
    market = inputs.market(before, day)
    if day < family.live_from:
        note(run, warnings_about(market, before, result), now)
        return
    rulings, overdue = Interventions.on(family, day), now >= overdue_at(family, day)
    before = before or (calculation.head.state if calculation.head else None)
    evidence = replace(evidence_for(market, day, inputs.last_batch), coming=coming or {})
    findings = check_day(Period(market, before, result, evidence), map(Finding.from_json, run.findings))
    releases = [rulings.release_of(each) for each in findings]
    # That levels are to be indicative is no reason to stop waiting for data on its way.
    hasty = [bool(by and by.kind == by.Kind.INDICATIVE and not overdue) for by in releases]
    standing = [each for each, by in zip(findings, releases, strict=True) if not by]
    awaited = [each for each, by, soon in zip(findings, releases, hasty, strict=True) if not by or soon]
    awaited = [] if overdue else [each for each in awaited if each.force in (Severity.OVERDUE, Severity.AWAITED)]
    holding = [
        each for each in standing if each.force == Severity.HOLDS or (overdue and each.force == Severity.OVERDUE)
    ]
    run.findings = [
        each.to_json() | {"holds": each in holding, "released_by": by.authority if by else ""}
        for each, by in zip(findings, releases, strict=True)
    ]
    if holding:
        more = f" ({len(holding) - 3} more findings follow.)" if len(holding) > 3 else ""
        raise Held(" ".join(each.message for each in holding[:3]) + more)
    check_not_paused(rulings, now)
    if awaited:
        raise Waiting(f"It waits for data until {overdue_at(family, day):%H:%M} UTC. {awaited[0].message}")
    note(run, (f"{each['released_by'] or _OUTCOMES[each['force']]}: {each['message']}" for each in run.findings), now)


def check_not_paused(rulings: Interventions, now: datetime) -> None:
    if rulings.pauses and (end := end_of(pause := rulings.pauses[-1])) > now:
        how = "suspended" if end == FOR_EVER else f"delayed until {end:%Y-%m-%d %H:%M} UTC"
        raise Waiting(f"Publication is {how} ({pause.authority.lower()}).")


def open_findings(run: Run) -> list[Finding]:
    """Return the findings that hold the run, or that will once it has waited long enough."""
    unreleased = (Finding.from_json(each) for each in run.findings if not each["released_by"])
    return [] if run.status == Run.Status.PUBLISHED else [each for each in unreleased if each.can_hold]


def overridable(finding: Finding) -> list[tuple[str, str]]:
    """Return the figures that staff may override, each as a topic and a subject. An action is entered anew instead."""
    if finding.topic == "missing":
        return [("close", security) for security in finding.securities]
    return (
        [(finding.topic, finding.subject)]
        if finding.topic in ("close", "fx", "forward", "rate", "shares", "free_float")
        else []
    )
