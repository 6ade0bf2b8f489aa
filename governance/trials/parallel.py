"""A parallel run: each live day is noted when it would have been published, and is compared with the official level."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from governance.models import Trial
from governance.trials.report import ParallelDay, Report
from indices.checks import Finding, Severity
from indices.checks.effects import BASIS_POINTS
from indices.engine.results import Result


class Compared(NamedTuple):
    noted: ParallelDay
    code: str
    ours: float  # going on from their level of the day before, if that is known
    theirs: Decimal | None
    gap_bp: float | None


def note_live_days(trial: Trial, result: Result, findings: list[tuple[date, Finding]], now: datetime) -> dict[str, Any]:
    """Return the trial's fields with the days that have fallen due. A day waits for missing data as a live one does."""
    assert trial.parallel_from is not None
    rules, noted, due_at = trial.rulebook, list(trial.parallel_days), None
    last = ParallelDay.model_validate(noted[-1]).day if noted else trial.parallel_from - timedelta(days=1)
    for day in sorted({day for track in result.tracks.values() for day in track.days[1:] if day > last}):
        found = [each for on, each in findings if on == day]
        waits = any(each.force in (Severity.OVERDUE, Severity.AWAITED) for each in found)
        if now < (due := rules.publication.due(day) + timedelta(minutes=rules.checks.wait_minutes * waits)):
            due_at = due
            break
        levels = {}
        for code, track in result.tracks.items():
            if 0 < (position := bisect_left(track.days, day)) < len(track.days):
                levels[code] = track.days[position - 1], track.levels[position - 1], track.levels[position]
        held = [each.message for each in found if each.can_hold]
        noted.append(ParallelDay(day=day, calculated_at=now, levels=levels, held=held).to_json())
    return {"parallel_days": noted, "due_at": due_at}


def compared_days(trial: Trial, report: Report) -> Iterator[Compared]:
    """Yield the noted days, the latest first. If any index has official levels, only those indices are listed."""
    official = {(each.code, each.day): each.theirs for each in report.gaps}
    codes = {code for code, _ in official} or {each.code for each in report.indices if each.points}
    for noted in map(ParallelDay.model_validate, reversed(trial.parallel_days)):
        for code, (cum_day, before, level) in sorted(noted.levels.items()):
            start, theirs = official.get((code, cum_day)), official.get((code, noted.day))
            ours = float(start) * level / before if start else level
            if code in codes:
                yield Compared(
                    noted, code, ours, theirs, (ours / float(theirs) - 1) * BASIS_POINTS if start and theirs else None
                )
