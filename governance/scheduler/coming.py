"""Tells clients when a corporate action changes a composition that has been announced."""

from datetime import datetime

from governance.messages.duties import item
from governance.models import Announcement, Proposal, Submission
from governance.proposal_types.compositions import ScheduledReview, SuppliedComposition, announced_composition
from governance.wording.tables import named
from governance.workflow.publication import announce
from indices.daily.forward_view import ForwardView
from indices.engine.treatments.coming import ComingBasket


def announce_changed_compositions(view: ForwardView, now: datetime) -> None:
    """Announce each security that has joined or dropped out of a coming composition since it was announced."""
    day = view.head.day
    announced = Proposal.objects.filter(
        family=view.family,
        kind__in=[ScheduledReview.name, SuppliedComposition.name],
        status__in=[Proposal.Status.ANNOUNCED, Proposal.Status.ENACTED],
        submission__effective__gte=day,
    )
    decided = {(each.basket, each.effective): each for each in view.market.decisions.compositions}
    for proposal in announced.select_related("submission"):
        with item(proposal.pk, f"announce what has changed in “{proposal.title}”", about=proposal):
            assert proposal.submission is not None
            composition = announced_composition(proposal.submission)
            if proposal.status == Proposal.Status.ENACTED:  # its ruling has the final shares
                composition = decided.get((composition.basket, composition.effective), composition)
            if composition.fixing <= day:
                _announce_news(proposal.submission, view.coming(composition), composition.ids, now)


def _announce_news(submission: Submission, coming: ComingBasket, ids: list[str], now: datetime) -> None:
    """Announce where the basket differs from what clients were last told. A suspension may end, and undo a change."""
    branch = f"composition/{submission.pk}/"
    earlier = submission.family.announcements.filter(topic__startswith=branch).order_by("pk")
    parts = [topic.split("/", 4) for topic in earlier.values_list("topic", flat=True)]
    told = {security: side == "in" for *_, side, security in parts}
    causes = {security: action for security, _, action in coming.changes(ids)}
    for security in sorted(causes.keys() | told.keys()):
        if (is_in := security in coming.holdings.shares) != told.get(security):
            cause, name = f"After {causes[security]}, " if security in causes else "", named(security)
            announce(
                family=submission.family,
                kind=Announcement.Kind.REVIEW,
                title=f"{name} {'is added to' if is_in else 'drops out of'} “{submission.title}”",
                summary=f"{cause}{name} will {'' if is_in else 'not '}be in the composition that takes effect after "
                f"the close of {submission.effective}.",
                effective=submission.effective,
                topic=f"{branch}{len(parts)}/{'in' if is_in else 'out'}/{security}",
                now=now,
            )
