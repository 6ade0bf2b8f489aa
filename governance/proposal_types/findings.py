"""The periodic review of the methodology. It is recorded and announced, and changes no calculation."""

from datetime import date, datetime

from governance.errors import Invalid
from governance.models import AbstractProposal, Decision
from governance.workflow.types import ProposalContent, ProposalType, register
from indices.engine.calendars import add_months
from indices.models import Family


class MethodologyContent(ProposalContent):
    outcome: str


@register
class MethodologyReview(ProposalType):
    name, label = "methodology", "Review of the methodology"
    content_model = MethodologyContent
    text_fields = {"outcome": "What the review found"}
    dated = False

    def topic(self, proposal: AbstractProposal) -> str:
        return "methodology"

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        if not MethodologyContent.of(proposal).outcome.strip():
            raise Invalid("outcome", "Say what the review found.")

    def summary(self, proposal: AbstractProposal) -> str:
        return f"The committee has reviewed the methodology. {MethodologyContent.of(proposal).outcome}"


def methodology_review_due(family: Family, today: date) -> date:
    """Return the day on which the next review is due, counted from the last one or else from the adoption."""
    done = Decision.objects.filter(submission__family=family, submission__kind=MethodologyReview.name, approved=True)
    last = done.order_by("decided_at").values_list("decided_at", flat=True).last()
    months = family.version_on(today).rulebook.governance.methodology_review_months
    return add_months(family.today(last) if last else family.live_from, months)
