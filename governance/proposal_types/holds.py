"""Proposals that release a held day. One member of staff proposes, and a second approves."""

from dataclasses import replace
from datetime import date, datetime
from typing import Annotated, Any, ClassVar

from django.contrib.auth.models import User
from pydantic import PlainSerializer, PlainValidator

from governance.errors import Invalid
from governance.intake.entries import file_of
from governance.intake.loading import load_files
from governance.models import AbstractProposal, Announcement, Approval, Submission
from governance.models.json_model import JsonModel
from governance.record import audit
from governance.wording.findings import findings_table
from governance.wording.tables import TextTable, figure, table
from governance.workflow.types import ProposalContent, ProposalType, register
from indices.checks import Finding, Severity
from indices.daily.interventions import acceptance_change
from indices.daily.publication_checks import open_findings, overridable
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import Rulebook
from indices.models import Batch, Run
from indices.rulings import PendingChange
from indices.store.blocks import calendars

FIGURES = {
    "close": "Close of",
    "fx": "Units a euro of",
    "forward": "Forward rate, in units a euro, of",
    "rate": "Percent a year of",
    "shares": "Shares of",
    "free_float": "Free float of",
}


def _finding(value: Any) -> Finding:
    try:
        return value if isinstance(value, Finding) else Finding.from_json(value)
    except TypeError:
        raise ValueError("it is not a finding as a run stores it") from None


class AcceptanceContent(ProposalContent):
    findings: list[Annotated[Finding, PlainValidator(_finding), PlainSerializer(Finding.to_json)]]


class NewFigure(JsonModel):
    topic: str  # a key of FIGURES
    subject: str
    value: float


class OverrideContent(AcceptanceContent):
    figures: list[NewFigure]


@register
class Acceptance(ProposalType):
    """Publishes the held day, which is its `effective` day, with the figures as they are."""

    name, label = "acceptance", "Acceptance of a held figure"
    content_model: ClassVar[type[ProposalContent]] = AcceptanceContent
    announced_as = None
    dated = False

    def findings(self, proposal: AbstractProposal) -> list[Finding]:
        return AcceptanceContent.of(proposal).findings

    def topic(self, proposal: AbstractProposal) -> str:
        return f"hold/{proposal.effective}/{self.name}/{audit.digest([each.key for each in self.findings(proposal)])}"

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        return Approval.STAFF

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        run = Run.objects.filter(family=proposal.family, first_day=proposal.effective or date.min, revision=0).first()
        if not self.findings(proposal):
            raise Invalid("findings", "Choose at least one finding.")
        standing = open_findings(run) if run else []
        if not {each.key for each in self.findings(proposal)} <= {each.key for each in standing}:
            raise Refusal(
                f"The close of {proposal.effective} is no longer held for these figures: look at the run again."
            )

    def summary(self, proposal: AbstractProposal) -> str:
        return f"The close of {proposal.effective} may be published with these figures as they are."

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        return findings_table(self.findings(proposal))

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        assert proposal.effective is not None
        return [acceptance_change(proposal.effective, (each.key for each in self.findings(proposal)))]


@register
class Override(Acceptance):
    """Replaces held figures. The new values are stored as a batch."""

    name, label = "override", "Override of a held figure"
    content_model = OverrideContent
    loads_data = True

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        super().check(proposal, now)
        allowed = {each for finding in self.findings(proposal) for each in overridable(finding)}
        for each in OverrideContent.of(proposal).figures:
            named = f"{FIGURES.get(each.topic, '')} {each.subject}".strip()
            if (each.topic, each.subject) not in allowed:
                raise Refusal(f"“{named}” does not hold this day, so it cannot be overridden.")
            if not (-100 if each.topic == "rate" else 0) < each.value <= (1 if each.topic == "free_float" else 1e15):
                raise Refusal(f"“{named}” cannot be {each.value:g}.")

    def summary(self, proposal: AbstractProposal) -> str:
        return f"For {proposal.effective}, these figures take the place of those that were loaded, for every family."

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        rows = (
            [
                f"{FIGURES[each.topic]} {each.subject}",
                f"{figure(each.value * 100)}%" if each.topic == "free_float" else figure(each.value),
            ]
            for each in OverrideContent.of(proposal).figures
        )
        return table("Overrides", ["Figure", "Value"], rows) + super().tables(proposal)

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        """Accept only the new figures, and only in the circumstances in which the old ones were doubted."""
        assert proposal.effective is not None
        values = {(each.topic, each.subject): each.value for each in OverrideContent.of(proposal).figures}
        doubted = (each for each in self.findings(proposal) if each.force == Severity.HOLDS)
        keys = [replace(each, figure=values[each.topic, each.subject]).key for each in doubted]
        return [acceptance_change(proposal.effective, keys)]

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        rows: dict[str, list[dict[str, Any]]] = {}
        for each in OverrideContent.of(submission).figures:
            kind, row = self._row(submission, each.topic, each.subject, each.value)
            rows.setdefault(kind, []).append(row)
        files = [file_of(kind, f"override-proposal-{submission.proposal_id}", own) for kind, own in rows.items()]
        load_files(files=files, source=Batch.Source.OVERRIDE, actor=submission.submitted_by, now=now)
        return super().enact(submission, announcement, actor, now)

    def _row(self, proposal: AbstractProposal, topic: str, subject: str, value: float) -> tuple[str, dict[str, Any]]:
        day = proposal.effective
        assert day is not None
        if topic == "rate":  # a day's interest accrues at the previous day's rate
            day = calendars().get(proposal.family.version_on(day).rulebook.calendar).shift(day, -1)
        kind, key, column = {
            "close": ("prices", "id", "close"),
            "fx": ("fx", "currency", "per_eur"),
            "forward": ("fx", "currency", "per_eur"),
            "rate": ("rates", "name", "percent"),
            "shares": ("facts", "id", "shares"),
            "free_float": ("facts", "id", "free_float"),
        }[topic]
        return kind, {"date": day, key: subject, column: value} | ({"source": topic} if topic == "forward" else {})
