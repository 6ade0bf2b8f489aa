"""Checks before publication: pure functions from a calculated day to what is doubtful about it."""

from collections.abc import Iterable

from indices.checks import actions, closes, rates
from indices.checks.day import Day
from indices.checks.findings import Finding, Severity

__all__ = ["Day", "Finding", "Severity", "check_day"]

_CHECKS = (closes.missing, closes.moves, rates.exchange_rates, rates.cash_rates, actions.shares, actions.dividends)
_FIGURES = {"close": closes.as_it_is, "fx": rates.as_it_is, "shares": actions.count, "dividend": actions.payments}


def check_day(day: Day, earlier: Iterable[Finding] = ()) -> list[Finding]:
    """`earlier` is what the last attempt found. A figure that held the day and has since been replaced still does."""
    findings = {each.key: each for check in _CHECKS for each in check(day)}
    doubted = {(each.topic, each.subject) for each in findings.values() if each.force == Severity.HOLDS}
    for held in earlier:
        if held.force == Severity.HOLDS and (held.topic, held.subject) not in doubted:
            figure, context, words = _FIGURES[held.topic](day, held.subject)
            cause = held.replaces or held.message
            message = f"New data has replaced a figure that held the day: {words}. It was held because: {cause}"
            finding = Finding("replaced", held.topic, held.subject, figure, context, message, replaces=cause)
            findings[finding.key] = finding
    return list(findings.values())
