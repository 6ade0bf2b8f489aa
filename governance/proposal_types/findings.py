"""Decisions that change nothing in the engine, and are recorded for their own sake."""

from datetime import date, datetime

from governance.models import Decision, Matter, WaiverReason
from governance.proposal_types.base import Invalid, Kind
from indices.engine.calendars import add_months
from indices.models import Family


class Waiver(Kind):
    """Content: `ground` and `finding`; and `digest`, of the very submission whose notice it cuts short."""

    name, label = "waiver", "Waiver of notice"
    announced_as = None  # it is stated in the announcement of the change itself
    dated = False

    def topic(self, matter: Matter) -> str:
        return f"waiver/{matter.content['digest']}"

    def check(self, matter: Matter, now: datetime) -> None:
        if matter.content["ground"] not in WaiverReason.values or not matter.content["finding"].strip():
            raise Invalid("waiver_finding", "A waiver needs a ground, and the finding that bears it out.")

    def summary(self, matter: Matter) -> str:
        return f"{WaiverReason(matter.content['ground']).label}. {matter.content['finding']}"


class MethodologyReview(Kind):
    """Content: `outcome`."""

    name, label = "methodology", "Review of the methodology"
    dated = False

    def topic(self, matter: Matter) -> str:
        return "methodology"

    def check(self, matter: Matter, now: datetime) -> None:
        if not matter.content["outcome"].strip():
            raise Invalid("outcome", "Say what the review found.")

    def summary(self, matter: Matter) -> str:
        return f"The committee has reviewed the methodology. {matter.content['outcome']}"


def methodology_review_due(family: Family, today: date) -> date:
    done = Decision.objects.filter(submission__family=family, submission__kind=MethodologyReview.name, approved=True)
    last = done.order_by("decided_at").values_list("decided_at", flat=True).last()
    months = family.version_on(today).rulebook.governance.methodology_review_months
    return add_months(family.today(last) if last else family.live_from, months)
