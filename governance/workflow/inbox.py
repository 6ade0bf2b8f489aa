"""The votes and approvals that are waiting for one person."""

from datetime import datetime

from django.contrib.auth.models import User

from governance.models import Announcement, Approval, Membership, Proposal, Vote
from governance.roles import Role, has_role


def awaiting_vote_of(user: User, now: datetime) -> list[Proposal]:
    """List the proposals for which `voting.yet_to_vote` names the user, in a fixed number of queries."""
    if user.is_superuser:
        return []
    seats = Membership.objects.filter(user=user).select_related("committee__family")
    families = {
        seat.committee.family_id
        for seat in (seats if has_role(user, Role.COMMITTEE) else ())
        if seat.start <= (today := seat.committee.family.today(now)) <= (seat.end or today)
    }
    is_staff = has_role(user, Role.OPERATOR, Role.PUBLISHER)
    recusals = Vote.objects.filter(voter=user, choice=Vote.Choice.RECUSED).values("submission__proposal")
    voting = (
        Proposal.objects.filter(status=Proposal.Status.VOTING)
        .exclude(submission__votes__voter=user)
        .exclude(pk__in=recusals)
        .exclude(waives__proposal__in=recusals)
        .select_related("family", "submission")
    )
    return [
        proposal
        for proposal in voting.order_by("pk")
        if (submission := proposal.submission)
        and user.pk not in submission.authors
        and submission.was_put_to(user.pk)
        and (proposal.family_id in families if submission.approval == Approval.COMMITTEE else is_staff)
    ]


def awaiting_approval_of(user: User) -> list[Announcement]:
    """List the pending announcements that the user may approve."""
    if not has_role(user, Role.PUBLISHER):
        return []
    pending = Announcement.objects.filter(status=Announcement.Status.PENDING).select_related("family")
    return [announcement for announcement in pending.order_by("pk") if user.pk not in announcement.authors]
