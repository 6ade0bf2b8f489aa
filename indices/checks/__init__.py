"""The data checks: pure functions from calculated days to what is doubtful about them.

Live days, `checkdata`, history and `backtest` all run these same functions.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from indices.checks import actions, closes, dividends, figures, gaps, markets, rates, vendors
from indices.checks.findings import Finding, Found, Severity
from indices.checks.period import Evidence, Period

__all__ = ["Evidence", "Finding", "Period", "Severity", "check_day", "check_period"]

_CHECKS = (
    closes.moves,
    markets.whole_markets,
    rates.exchange_rates,
    rates.reference_rates,
    rates.forward_rates,
    rates.cash_rates,
    figures.jumps,
    figures.since_approval,
    figures.reviews,
    actions.terms,
    dividends.dividends,
    dividends.amended,
    dividends.changes,
    vendors.disagreements,
)
# The figures whose replacement needs a second person too, each with the function that describes it as it now is.
_REPLACEABLE: dict[str, Callable[[Period, str, int], tuple[float | None, str, str]]] = {
    "close": closes.as_it_is,
    "fx": rates.as_it_is,
    "forward": rates.forward_as_it_is,
    "shares": partial(figures.as_it_is, "shares"),
    "free_float": partial(figures.as_it_is, "free_float"),
    "dividend": dividends.as_it_is,
    "action": actions.as_it_is,
}


def check_period(period: Period, *, as_live: bool = True) -> list[Found]:
    """Run every check, and return the findings in order of day.

    History is not checked for each missing close, since that takes every exchange's calendar, but for long gaps.
    """
    if not period.rows:
        return []
    found: dict[tuple[int, str], Finding] = {}
    for check in (gaps.missing if as_live else gaps.long_gaps, *_CHECKS):
        for row, finding in check(period):
            found[row, finding.key] = _joined(found.get((row, finding.key)), finding)
    listed = [(row, finding) for (row, _key), finding in found.items()]
    return sorted([*listed, *markets.index_moves(period, listed)], key=lambda each: each[0])


def check_day(day: Period, earlier: Iterable[Finding] = ()) -> list[Finding]:
    """Check one live day. A figure that held the `earlier` attempt still holds the day after it has been replaced."""
    findings = {finding.key: finding for _row, finding in check_period(day)}
    doubted = {(each.topic, each.subject) for each in findings.values() if each.force == Severity.HOLDS}
    for held in earlier:
        if held.force == Severity.HOLDS and held.topic in _REPLACEABLE and (held.topic, held.subject) not in doubted:
            figure, context, words = _REPLACEABLE[held.topic](day, held.subject, day.rows[-1])
            cause = held.replaces or held.message
            message = f"New data has replaced a figure that held the day: {words}. It was held because: {cause}"
            finding = Finding("replaced", held.topic, held.subject, figure, context, message, replaces=cause)
            findings[finding.key] = held if finding.key == held.key else finding
    return list(findings.values())


def _joined(first: Finding | None, second: Finding) -> Finding:
    """Make one finding of two about the same figure, so that one acceptance covers both."""
    if first is None or second.message in first.message:
        return first or second
    first, second = (second, first) if second.can_hold and not first.can_hold else (first, second)
    return replace(first, message=f"{first.message} {second.message}", effects=first.effects or second.effects)
