"""Lodging a supervisor's list before the selection day. The scheduler then opens the review with it."""

from collections import Counter
from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.errors import Invalid
from governance.models import Document, Proposal, Watch
from governance.proposal_types.lodged_lists import LODGED, WITHDRAWN, LodgedList, list_for, lodged_lists
from governance.record import audit
from governance.roles import NotAllowed, Role, has_role, require_role
from governance.scheduler.reviews import proposals_for_review, review_of_list
from governance.workflow.proposals import PROPOSERS
from indices.engine.errors import Refusal
from indices.engine.market.compositions import Composition
from indices.engine.rules.schedule import ReviewDates
from indices.models import Family, Run, Security
from indices.rulings import lock

_NOT_OPENED_AGAIN = (Proposal.Status.REJECTED, Proposal.Status.LAPSED)


def comes_early(family: Family, composition: Composition) -> bool:
    """Return True for a bare list whose selection day has not been published."""
    head = Run.objects.head(family)
    return composition.is_list and (head is None or head.day < review_of_list(family, composition).selection)


@transaction.atomic
def lodge_list(
    *,
    family: Family,
    composition: Composition,
    rationale: str,
    document: Document | None = None,
    waiver_ground: str = "",
    waiver_finding: str = "",
    actor: User,
    now: datetime,
) -> None:
    """Keep a bare list for its review, in place of any earlier one. Whoever lodges it is an author of that review.

    Operators, publishers and committee members may call it. Refuses a list that is not for a coming selection day, an
    unknown or repeated security, a basket that the rules cannot weight, and a day that has its composition already.
    """
    require_role(actor, *PROPOSERS, to="lodge a list")
    lock(family)
    basket, ids = composition.basket, composition.ids
    if not comes_early(family, composition):
        raise Invalid(
            "file", "Only a bare list is lodged, and only before the close of its selection day is published."
        )
    dates = review_of_list(family, composition)
    if not family.version_on(dates.effective).rulebook.basket(basket).weighting:
        raise Invalid("file", f"The rulebook cannot weight the basket {basket}: supply its shares or weights.")
    known = set(Security.objects.filter(code__in=ids).values_list("code", flat=True))
    if wrong := [security for security, count in Counter(ids).items() if count > 1 or security not in known]:
        raise Invalid("file", f"The list names {wrong[0]} twice, or it is not among the securities.")
    if not rationale.strip():
        raise Invalid("rationale", "Say where the list comes from: those who approve the review need that.")
    if waiver_ground and not waiver_finding.strip():
        raise Invalid("waiver_finding", "A waiver needs the finding that supports its ground.")
    if rival := _opened(family, basket, dates):
        raise Refusal(f"{rival} takes the place of that review, so the list would not be used.")
    if earlier := list_for(family, basket, dates.effective):
        _check_own(earlier, actor)
    listed = LodgedList(
        basket=basket,
        selection=dates.selection,
        effective=dates.effective,
        ids=ids,
        author=actor.pk,
        rationale=rationale,
        document=document.pk if document else None,
        waiver_ground=waiver_ground,
        waiver_finding=waiver_finding,
    )
    audit.record(LODGED, family, actor=actor, now=now, reason=rationale, after=listed.to_json())


def waiting_lists(family: Family) -> list[LodgedList]:
    """Return the lodged lists whose review is still to be opened."""
    if not (lodged := lodged_lists(family)):
        return []
    head, waiting = Run.objects.head(family), []
    for each in (each for each in lodged if head is None or each.effective > head.day):
        dates = ReviewDates(each.selection, each.selection, each.effective)
        decided = proposals_for_review(family, each.basket, dates).filter(proposer=None, status__in=_NOT_OPENED_AGAIN)
        if not (_opened(family, each.basket, dates) or decided.exists()):
            waiting.append(each)
    return waiting


@transaction.atomic
def withdraw_list(*, family: Family, basket: str, effective: date, reason: str, actor: User, now: datetime) -> None:
    """Withdraw a lodged list, so that the rules select by themselves.

    Operators and publishers may call it, and so may the committee member who lodged it. Refuses a list whose review is
    under way.
    """
    require_role(actor, *PROPOSERS, to="withdraw a list")
    lock(family)
    if (listed := next((each for each in waiting_lists(family) if each.is_for(basket, effective)), None)) is None:
        raise Refusal("No such list is waiting. If its review has been opened, withdraw that proposal first.")
    _check_own(listed, actor)
    audit.record(WITHDRAWN, family, actor=actor, now=now, reason=reason, before=listed.to_json())
    Watch.objects.filter(family=family).delete()  # so that a review that the list has stopped is tried again at once


def _opened(family: Family, basket: str, dates: ReviewDates) -> Proposal | None:
    going_ahead = [*Proposal.UNDER_WAY, Proposal.Status.ENACTED]
    return proposals_for_review(family, basket, dates).filter(status__in=going_ahead).defer("content").first()


def _check_own(listed: LodgedList, actor: User) -> None:
    if actor.pk != listed.author and not has_role(actor, Role.OPERATOR, Role.PUBLISHER):
        raise NotAllowed("A committee member replaces or withdraws only a list of their own.")
