"""The proposal that decides a correction. If it is approved the levels are restated, and otherwise they stand."""

from datetime import datetime

from django.contrib.auth.models import User

from governance.models import AbstractProposal, Announcement, Correction, Submission, Vote
from governance.quality.corrections import settle
from governance.wording.corrections import restatement_content
from governance.wording.tables import TextTable
from governance.workflow.types import ProposalContent, ProposalType, register
from indices.engine.errors import Refusal


class RestatementContent(ProposalContent):
    correction: int
    digest: str  # of all the correction's figures, also those that the tables leave out
    summary: str
    tables: list[TextTable]


@register
class Restatement(ProposalType):
    """Only the scheduler proposes it, for an open correction."""

    name, label = "restatement", "Restatement of published levels"
    content_model = RestatementContent
    announced_as = Announcement.Kind.RESTATEMENT
    dated = False

    def topic(self, proposal: AbstractProposal) -> str:
        return f"correction/{RestatementContent.of(proposal).correction}"

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        if proposal.content != restatement_content(self._correction(proposal)):
            raise Refusal("These are not the figures that the correction now shows.")

    def summary(self, proposal: AbstractProposal) -> str:
        return RestatementContent.of(proposal).summary

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        return RestatementContent.of(proposal).tables

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        settle(correction=self._correction(submission), restating=True, reason=_reasons(submission), now=now)
        return True

    def on_rejection(self, submission: Submission, actor: User | None, now: datetime) -> None:
        settle(correction=self._correction(submission), restating=False, reason=_reasons(submission), now=now)

    def _correction(self, proposal: AbstractProposal) -> Correction:
        still_open = proposal.family.corrections.filter(status=Correction.Status.OPEN)
        if correction := still_open.filter(pk=RestatementContent.of(proposal).correction).first():
            return correction
        raise Refusal("A restatement follows from an open correction, and there is none behind this one.")


def _reasons(submission: Submission) -> str:
    decision = submission.decision
    majority = submission.votes.filter(choice=Vote.Choice.FOR if decision.approved else Vote.Choice.AGAINST)
    return " ".join([decision.reason, *(f"{vote.voter}: {vote.comment}" for vote in majority)])
