"""Whether a calculated day may be published: by its findings, the staff's rulings and the time."""

from datetime import datetime

from indices.checks import Day, Finding, Severity, check_day
from indices.checks.history import warnings_about
from indices.daily.due import overdue_at
from indices.daily.interventions import FOR_EVER, Interventions, end_of
from indices.daily.runs import Calculation, Held, Waiting, note
from indices.models import Run


def check_publishable(*, run: Run, calculation: Calculation, now: datetime) -> None:
    """Notes the findings on the run, and raises `Held` or `Waiting` unless it may be published. History always may."""
    family, result = run.family, calculation.result
    day, before = result.state.day, calculation.previous.state if calculation.previous else None
    market = calculation.inputs.market(before, day)
    if day < family.live_from:
        note(run, warnings_about(market, before, result), now)
        return
    rulings, overdue = Interventions.on(family, day), now >= overdue_at(family, day)
    before = before or (calculation.head.state if calculation.head else None)
    findings = check_day(Day(market, before, result), map(Finding.from_json, run.findings))
    releases = [rulings.release_of(each) for each in findings]
    # That levels are to be indicative is no reason to stop waiting for data on its way.
    hasty = [bool(by and by.kind == by.Kind.INDICATIVE and not overdue) for by in releases]
    standing = [each for each, by in zip(findings, releases, strict=True) if not by]
    awaited = [each for each, by, soon in zip(findings, releases, hasty, strict=True) if not by or soon]
    awaited = [] if overdue else [each for each in awaited if each.force != Severity.HOLDS]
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
    note(run, (f"{each['released_by'] or 'Within the limits'}: {each['message']}" for each in run.findings), now)


def check_not_paused(rulings: Interventions, now: datetime) -> None:
    if rulings.pauses and (end := end_of(pause := rulings.pauses[-1])) > now:
        how = "suspended" if end == FOR_EVER else f"delayed until {end:%Y-%m-%d %H:%M} UTC"
        raise Waiting(f"Publication is {how} ({pause.authority.lower()}).")


def open_findings(run: Run) -> list[Finding]:
    """Those that stand in the way of the run, or will once it has waited long enough."""
    unreleased = (Finding.from_json(each) for each in run.findings if not each["released_by"])
    return [] if run.status == Run.Status.PUBLISHED else [each for each in unreleased if each.force != Severity.AWAITED]


def overridable(finding: Finding) -> list[tuple[str, str]]:
    """The figures that staff may put in its place, each a topic and a subject. A dividend is cancelled instead."""
    if finding.topic == "missing":
        return [("close", security) for security in finding.securities]
    return [] if finding.topic == "dividend" else [(finding.topic, finding.subject)]
