"""A family's rulebook versions and review dates. All of it is public."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import TypedDict

from governance.scheduler.reviews import coming_reviews
from indices.engine.errors import Refusal
from indices.models import Family, RulebookVersion
from portal.files.catalogue import search
from portal.files.states import StateRow

YEAR = timedelta(days=366)


class FamilyRow(TypedDict):
    code: str
    name: str
    description: str
    version: str
    calendar: str
    published_at: str
    timezone: str


class FamilyWithState(FamilyRow, StateRow):
    pass


class VersionRow(TypedDict):
    family: str
    version: str
    status: str  # past, current or coming
    first_day: date
    last_day: date | None
    document: str


class ReviewRow(TypedDict):
    family: str
    name: str
    selection: date
    fixing: date
    effective: date


def family_row(family: Family, today: date) -> FamilyRow:
    rules = family.version_on(today).rulebook
    return FamilyRow(
        code=family.code,
        name=family.name,
        description=rules.description,
        version=rules.version,
        calendar=rules.calendar,
        published_at=f"{rules.publication.at:%H:%M}",
        timezone=rules.publication.timezone,
    )


def versions_of(family: Family, today: date) -> dict[RulebookVersion, VersionRow]:
    """Return the versions with their rows, oldest first. Only adopted or announced versions exist, never drafts."""
    versions = family.versions()
    ends = [*(version.effective - date.resolution for version in versions[1:]), None]
    return {
        version: VersionRow(
            family=family.code,
            version=version.subject,
            status="coming" if version.effective > today else "past" if end and end < today else "current",
            first_day=version.effective,
            last_day=end,
            document=version.rulebook.document,
        )
        for version, end in zip(versions, ends, strict=True)
    }


def last_day_of(family: Family) -> date:
    """Return the day on which its last index ends, or `date.max` if one has no end."""
    return max((each["ends_on"] or date.max for each in search(family=family.code)), default=date.max)


def review_rows(families: Iterable[Family], first: date, last: date) -> list[ReviewRow]:
    """Return the scheduled reviews that take effect in the range, while the family is live and has an index."""
    rows = []
    for family in families:
        until = min(last, last_day_of(family))
        for dates in coming_reviews(family, first, until) if max(first, family.live_from) <= until else ():
            rows.append(
                ReviewRow(
                    family=family.code,
                    name=family.name,
                    selection=dates.selection,
                    fixing=dates.fixing,
                    effective=dates.effective,
                )
            )
    return sorted(rows, key=lambda row: row["effective"])


def reviews_ahead(families: Iterable[Family], first: date, span: timedelta = YEAR) -> list[ReviewRow]:
    """Return the coming reviews. If an exchange's holidays are unknown that far ahead, try a shorter span."""
    rows = []
    for family in families:
        for reach in (span, span / 2, span / 8):
            try:
                rows += review_rows([family], first, first + reach)
                break
            except Refusal:
                continue
    return sorted(rows, key=lambda row: row["effective"])
