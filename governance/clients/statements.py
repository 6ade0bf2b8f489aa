"""The benchmark statement of a family: its type of proposal, its versions, and when the next one is due."""

from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.contrib.auth.models import User

from governance.clients.models import Statement
from governance.clients.statement_text import WRITTEN, StatementContent, drawn_from, first_words
from governance.errors import Invalid
from governance.messages import alerts
from governance.messages.duties import item
from governance.models import AbstractProposal, Announcement, Proposal, Submission
from governance.record.seals import seal
from governance.wording.tables import TextTable, table
from governance.workflow import proposals
from governance.workflow.types import ProposalType, register
from indices.engine.calendars import add_months
from indices.engine.errors import Refusal
from indices.engine.rules.differences import differences
from indices.engine.rules.rulebook import Rulebook
from indices.models import Family, Ruling

FIRST_WITHIN = timedelta(days=14)  # of the family's first live day
VALID_MONTHS = 24
WARNING = timedelta(days=30)
MAX_TEXT = 5000


class Due(NamedTuple):
    day: date
    reason: str


@register
class BenchmarkStatement(ProposalType):
    name, label = "statement", "Benchmark statement"
    content_model = StatementContent
    text_fields = WRITTEN
    dated = False

    def topic(self, proposal: AbstractProposal) -> str:
        return "statement"

    def completed(self, proposal: AbstractProposal) -> dict[str, Any]:
        content = StatementContent.of(proposal)
        if (rules := _rulebook(proposal.family, content.version)) is None:
            raise Invalid("content", f"{proposal.family} has no version {content.version!r} of its rulebook.")
        return content.to_json() | {"drawn": [each.to_json() for each in drawn_from(rules, content.indices)]}

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        content, family = StatementContent.of(proposal), proposal.family
        for key, title in WRITTEN.items():
            if not 0 < len(getattr(content, key).strip()) <= MAX_TEXT:
                raise Invalid(key, f"“{title}” needs a text of up to {MAX_TEXT:,} characters.")
        if not content.indices:
            raise Refusal(f"Every index of {family} has ended, so it needs no statement.")
        if change := _change_since(content, family, family.today(now)):
            raise Refusal(f"This statement is out of date: withdraw it, and draft another. {change.reason}")

    def summary(self, proposal: AbstractProposal) -> str:
        return (
            f"A new benchmark statement describes {proposal.family} under version "
            f"{StatementContent.of(proposal).version} of its rulebook. From its announcement on, it is public at "
            f"{settings.PORTAL_URL}/statements/{proposal.family.code}/"
        )

    def evidence(self, proposal: AbstractProposal) -> list[TextTable]:
        rows = [(each.title, "\n".join(each.paragraphs)) for each in StatementContent.of(proposal).sections]
        return table("The statement", ["Section", "Text"], rows)

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        assert announcement is not None
        family = submission.family
        statement = family.statements.create(
            number=family.statements.count() + 1,
            submission=submission,
            announcement=announcement,
            published_on=family.today(now),
        )
        seal("statement.published", statement, actor=actor, now=now)
        alerts.resolve(f"statement/{family.pk}/", now=now)
        return True


def starting_texts(family: Family, today: date) -> dict[str, str]:
    """Return the texts to begin a draft with: those of the last draft that was not rejected, or else the rulebook's."""
    earlier = Proposal.objects.filter(family=family, kind=BenchmarkStatement.name)
    if last := earlier.exclude(status=Proposal.Status.REJECTED).order_by("pk").last():
        return {key: last.content[key] for key in WRITTEN}
    return first_words(family.version_on(today).rulebook)


def draft_statement(*, family: Family, texts: dict[str, str], actor: User, now: datetime, **details: Any) -> Proposal:
    """Draft a statement from the rulebook in force and the staff's `texts`, which have the keys of `WRITTEN`.

    Operators, publishers and committee members may call it. Refuses an empty text, and a family that has ended.
    """
    today = family.today(now)
    content = texts | {"version": family.version_on(today).subject, "indices": _running(family, today)}
    title = f"Benchmark statement of {family}"
    return proposals.draft(
        family=family, kind=BenchmarkStatement.name, title=title, content=content, actor=actor, now=now, **details
    )


def next_due(family: Family, today: date) -> Due | None:
    """Return when the family's next statement is due, and why, or None if all its indices have ended."""
    if not _running(family, today):
        return None
    if (last := family.statements.select_related("submission").order_by("number").last()) is None:
        return Due(family.live_from + FIRST_WITHIN, "The family has none yet.")
    by_age = Due(review_by(last), f"Version {last.number} is then two years old.")
    return min(filter(None, [by_age, _change_since(StatementContent.of(last.submission), family, today)]))


def review_by(statement: Statement) -> date:
    return add_months(statement.published_on, VALID_MONTHS)


def flag_due_statements(*, now: datetime) -> None:
    """Alert staff to each statement that is due within 30 days, and resolve the alerts whose cause has gone."""
    for family in Family.objects.all():
        with item(family.code, f"check if the benchmark statement of {family} is due", about=family):
            today, branch = family.today(now), f"statement/{family.pk}/"
            due = next_due(family, today)
            topic = f"{branch}{family.statements.count()}/{due.day}" if due and due.day - today <= WARNING else ""
            alerts.resolve(branch, but=[topic], now=now)
            if due and topic:
                message = (
                    f"A benchmark statement is due on {due.day}. {due.reason} Draft it under Benchmark statements."
                )
                alerts.raise_alert(topic, message, family=family, about=family, now=now)


def _change_since(content: StatementContent, family: Family, today: date) -> Due | None:
    """Return the material change that the statement does not describe. Every change of a rule counts as material."""
    described, version = _rulebook(family, content.version), family.version_on(today)
    changed = differences(described, version.rulebook) if described else None
    if changed is None or any(not _is_citation(each.parameter) for each in changed):
        return Due(version.effective, f"Version {version.subject} of the rulebook has changed the rules.")
    if content.indices != _running(family, today):
        ended = [day for code, day in _last_days(family).items() if code in content.indices and day < today]
        return Due(min(ended) + date.resolution if ended else today, "The family's indices are no longer the same.")
    return None


def _is_citation(parameter: str) -> bool:
    return parameter == "document" or parameter.endswith(".clause")


def _rulebook(family: Family, label: str) -> Rulebook | None:
    return next((version.rulebook for version in family.versions() if version.subject == label), None)


def _running(family: Family, today: date) -> list[str]:
    ends = _last_days(family)
    return sorted(
        each.code for each in family.version_on(today).rulebook.indices if ends.get(each.code, today) >= today
    )


def _last_days(family: Family) -> dict[str, date]:
    return dict(family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION).values_list("subject", "effective"))
