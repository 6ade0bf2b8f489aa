"""The committee's decision on a correction: for, and the levels are restated; against, and they stand."""

from datetime import datetime

from django.contrib.auth.models import User

from governance.models import Announcement, Correction, Matter, Submission, Vote
from governance.proposal_types.base import Kind
from governance.quality.corrections import settle
from governance.wording.corrections import restatement_content
from governance.wording.tables import TextTable
from indices.engine.errors import Refusal


class Restatement(Kind):
    """Only the scheduler proposes it. Content: `correction`, the `digest` of its figures, `summary` and `tables`."""

    name, label = "restatement", "Restatement of published levels"
    announced_as = Announcement.Kind.RESTATEMENT
    dated = False

    def topic(self, matter: Matter) -> str:
        return f"correction/{matter.content['correction']}"

    def check(self, matter: Matter, now: datetime) -> None:
        if matter.content != restatement_content(self._correction(matter)):
            raise Refusal("These are not the figures that the correction now shows.")

    def summary(self, matter: Matter) -> str:
        return matter.content["summary"]

    def tables(self, matter: Matter) -> list[TextTable]:
        return matter.content["tables"]

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        settle(correction=self._correction(submission), restating=True, reason=_reasons(submission), now=now)
        return True

    def on_rejection(self, submission: Submission, actor: User | None, now: datetime) -> None:
        settle(correction=self._correction(submission), restating=False, reason=_reasons(submission), now=now)

    def _correction(self, matter: Matter) -> Correction:
        still_open = matter.family.corrections.filter(status=Correction.Status.OPEN)
        if correction := still_open.filter(pk=matter.content.get("correction")).first():
            return correction
        raise Refusal("A restatement follows from an open correction, and there is none behind this one.")


def _reasons(submission: Submission) -> str:
    decision = submission.decision
    majority = submission.votes.filter(choice=Vote.Choice.FOR if decision.approved else Vote.Choice.AGAINST)
    return " ".join([decision.reason, *(f"{vote.voter}: {vote.comment}" for vote in majority)])
