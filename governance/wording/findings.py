"""The findings of the data checks, in words for those who must judge them."""

from collections.abc import Iterable

from governance.wording.tables import TextTable, named, table
from indices.checks import Finding

_ABOUT_A_SECURITY = ("close", "shares", "free_float", "dividend", "action", "review")


def companies_of(finding: Finding) -> list[str]:
    """Return the name and id of each company that a finding is about."""
    return [named(each) for each in finding.securities or [finding.subject] * (finding.topic in _ABOUT_A_SECURITY)]


def in_words(finding: Finding) -> str:
    """Return the finding's message, with its company's name before it and its largest effect after it."""
    name = f"{named(finding.subject)}: " if finding.topic in _ABOUT_A_SECURITY else ""
    code, points = max(finding.effects.items(), key=lambda each: abs(each[1]), default=("", 0.0))
    return f"{name}{finding.message}" + (f" It moves {code} by {points:+,.1f} basis points." if points else "")


def effects_in_words(finding: Finding) -> list[tuple[str, str]]:
    """Return each index that the figure moves, with the basis points."""
    return [(code, f"{points:+,.1f}") for code, points in finding.effects.items() if points]


def findings_table(findings: Iterable[Finding]) -> list[TextTable]:
    rows = (
        [
            each.label,
            ", ".join(companies_of(each)[:8]),
            each.message,
            "; ".join(map(" ".join, effects_in_words(each))),
            each.likely_cause,
        ]
        for each in findings
    )
    return table("Findings", ["Check", "Company", "Finding", "Effect (bp)", "Likely cause"], rows)
