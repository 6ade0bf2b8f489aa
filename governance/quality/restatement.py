"""The proposal that decides a correction: the levels are restated, or they stand, or the data is rejected."""

from datetime import datetime

from django.contrib.auth.models import User

from governance.models import AbstractProposal, Announcement, Correction, Submission, Vote
from governance.quality.corrections import reject_data, settle
from governance.wording.corrections import evidence_of, restatement_content
from governance.wording.people import person
from governance.wording.tables import TextTable
from governance.workflow.types import ProposalContent, ProposalType, register
from governance.workflow.voting import tally_of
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
    loads_data = True  # a rejection of the data is stored as a batch
    scheduler_only = True

    def topic(self, proposal: AbstractProposal) -> str:
        return f"correction/{RestatementContent.of(proposal).correction}"

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        if proposal.content != restatement_content(self._correction(proposal)):
            raise Refusal("These are not the figures that the correction now shows.")

    def summary(self, proposal: AbstractProposal) -> str:
        return RestatementContent.of(proposal).summary

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        return RestatementContent.of(proposal).tables

    def evidence(self, proposal: AbstractProposal) -> list[TextTable]:
        correction = proposal.family.corrections.get(pk=RestatementContent.of(proposal).correction)
        is_current = proposal.content["digest"] == restatement_content(correction)["digest"]
        return evidence_of(correction) if is_current else []

    def answers(self, proposal: AbstractProposal) -> dict[str, str]:
        correction = self._correction(proposal)
        answers: dict[str, str] = {Vote.Choice.FOR: "Restate the levels", Vote.Choice.AGAINST: "Let the levels stand"}
        if not correction.changes:
            answers = {Vote.Choice.FOR: "Accept the data, and announce that", Vote.Choice.AGAINST: "Let the data stand"}
        # The data behind the days that were published during a vote has been decided on already.
        if correction.causes != (correction.follows.causes if correction.follows else []):
            answers[Vote.Choice.REJECT] = "Reject the data: its rows are undone, for every family"
        return {**answers, Vote.Choice.ABSTAIN: "Abstain"}

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        settle(correction=self._correction(submission), restating=True, reason=_reasons(submission), now=now)
        return True

    def on_rejection(self, submission: Submission, actor: User | None, now: datetime) -> None:
        correction, reason = self._correction(submission), _reasons(submission)
        if tally_of(submission, submission.family.today(now)).on_the_data().as_it_stands():
            reject_data(correction=correction, reason=reason, now=now)
        else:
            settle(correction=correction, restating=False, reason=reason, now=now)

    def _correction(self, proposal: AbstractProposal) -> Correction:
        still_open = proposal.family.corrections.filter(status=Correction.Status.OPEN)
        if correction := still_open.filter(pk=RestatementContent.of(proposal).correction).first():
            return correction
        raise Refusal("A restatement follows from an open correction, and there is none behind this one.")


def _reasons(submission: Submission) -> str:
    decision = submission.decision
    choices = [Vote.Choice.FOR] if decision.approved else [Vote.Choice.AGAINST, Vote.Choice.REJECT]
    majority = submission.votes.filter(choice__in=choices)
    return " ".join([decision.reason, *(f"{person(vote.voter)}: {vote.comment}" for vote in majority)])
