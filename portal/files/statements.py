"""The published versions of a family's benchmark statement. All of it is public."""

from datetime import date
from typing import TypedDict

from governance.clients.statement_text import StatementContent
from governance.clients.statements import review_by
from indices.models import Family


class StatementRow(TypedDict):
    family: str
    version: int
    status: str  # current or past
    published_on: date
    review_by: date
    rulebook_version: str
    announcement: int


class StatementSection(TypedDict):
    title: str
    paragraphs: list[str]


class StatementInFull(StatementRow):
    sections: list[StatementSection]


def statements_of(family: Family) -> list[StatementInFull]:
    """Return the versions, newest first."""
    found: list[StatementInFull] = []
    for statement in family.statements.select_related("submission").order_by("-number"):
        content = StatementContent.of(statement.submission)
        found.append(
            StatementInFull(
                family=family.code,
                version=statement.number,
                status="past" if found else "current",
                published_on=statement.published_on,
                review_by=review_by(statement),
                rulebook_version=content.version,
                announcement=statement.announcement_id,
                sections=[StatementSection(title=each.title, paragraphs=each.paragraphs) for each in content.sections],
            )
        )
    return found


def numbered(versions: list[StatementInFull], number: int | None) -> StatementInFull | None:
    """Return the version with this number, or with None the current one."""
    return next((each for each in versions if number in (None, each["version"])), None)
