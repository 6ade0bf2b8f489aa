"""A waiver shortens the notice of another proposal. The committee votes on it separately."""

from datetime import datetime

from governance.errors import Invalid
from governance.models import AbstractProposal, WaiverReason
from governance.workflow.types import ProposalContent, ProposalType, register


class WaiverContent(ProposalContent):
    ground: str  # a WaiverReason
    finding: str
    digest: str  # of the submission whose notice it shortens


@register
class Waiver(ProposalType):
    name, label = "waiver", "Waiver of notice"
    content_model = WaiverContent
    announced_as = None  # the announcement of the change itself states the waiver
    dated = False

    def topic(self, proposal: AbstractProposal) -> str:
        return f"waiver/{WaiverContent.of(proposal).digest}"

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        content = WaiverContent.of(proposal)
        if content.ground not in WaiverReason.values or not content.finding.strip():
            raise Invalid("waiver_finding", "A waiver needs a ground, and a finding that supports it.")

    def summary(self, proposal: AbstractProposal) -> str:
        content = WaiverContent.of(proposal)
        return f"{WaiverReason(content.ground).label}. {content.finding}"
