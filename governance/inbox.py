"""What is waiting for one person."""

from datetime import datetime

from django.contrib.auth.models import User

from governance.models import Announcement, Proposal
from governance.roles import Role, has_role
from governance.voting import yet_to_vote


def awaiting_vote_of(user: User, now: datetime) -> list[Proposal]:
    voting = Proposal.objects.filter(status=Proposal.Status.VOTING).select_related("family", "submission")
    return [
        proposal
        for proposal in voting.order_by("pk")
        if proposal.submission and user in yet_to_vote(proposal.submission, proposal.family.today(now))
    ]


def awaiting_approval_of(user: User) -> list[Announcement]:
    if not has_role(user, Role.PUBLISHER):
        return []
    pending = Announcement.objects.filter(status=Announcement.Status.PENDING).select_related("family")
    return [announcement for announcement in pending.order_by("pk") if user.pk not in announcement.authors]
