"""The checks on days that are not live: warnings for history and backtests, and the rows of `checkdata`."""

from bisect import bisect_left
from datetime import date
from functools import partial

from indices.checks import Evidence, Finding, Period, Severity, check_period
from indices.engine.calculation import calculate
from indices.engine.errors import Refusal
from indices.engine.market.market import Market
from indices.engine.market.repricing import ImpossibleAction
from indices.engine.results import Result
from indices.engine.state import State

MOST = 50


def warnings_about(market: Market, before: State | None, result: Result) -> list[str]:
    """Return a line for each finding, up to a limit. A stale rate or a duplicate dividend is reported once."""
    lines: dict[object, str] = {}
    for row, finding in check_period(Period(market, before, result), as_live=False):
        line = f"Warning for {market.dates[row]}: {finding.message}"
        if finding.check == "stale" and finding.force != Severity.AWAITED:
            lines.setdefault((finding.subject, finding.figure), line)
        elif finding.check != "stale":
            lines[finding.message if finding.check == "dividend" else (row, finding.key)] = line
    more = [f"{len(lines) - MOST:,} more warnings are not listed: `checkdata` lists them all."]
    return [*lines.values()][:MOST] + (more if len(lines) > MOST else [])


def check_as_live(market: Market, evidence: Evidence) -> tuple[list[tuple[date, Finding]], date | None]:
    """Return every day's findings as if it were live, and the day on which the calculation stopped, if it did.

    An action that cannot be applied holds its day, and is then left out so that the later days can be checked.
    """
    left_out: dict[object, tuple[date, Finding]] = {}
    stopped = None
    while True:
        try:
            result = calculate(market, itemised=False)
        except Refusal as refusal:
            action = refusal.action if isinstance(refusal, ImpossibleAction) else None
            if action and action.key not in left_out:
                left_out[action.key] = action.ex_date, _failure(action.id, refusal)
                market = Market(market.family, market.data.without(action), market.dates[-1], market.decisions)
                continue
            row = bisect_left(market.dates, True, key=partial(_fails, market))
            stopped, left_out[None] = market.dates[row], (market.dates[row], _failure("", refusal))
            result = calculate(market, until=market.dates[row - 1], itemised=False)
        break
    found = [(_date_of(market, row, each), each) for row, each in check_period(Period(market, None, result, evidence))]
    return sorted([*found, *left_out.values()], key=lambda each: each[0]), stopped


def _date_of(market: Market, row: int, finding: Finding) -> date:
    """Return the finding's day, or the ex-date of its security's action if that was a holiday just before."""
    ex_dates = (each.action.ex_date for each in market.events.get(row, ()) if each.action.id == finding.subject)
    return min(ex_dates, default=market.dates[row])


def _failure(subject: str, refusal: Refusal) -> Finding:
    return Finding("calculation", "calculation", subject, None, "", str(refusal))


def _fails(market: Market, until: date) -> bool:
    try:
        calculate(market, until=until, itemised=False)
    except Refusal:
        return True
    return False
