"""Who holds a seat on a committee, and whether the committee has begun its work."""

from datetime import date, timedelta

from django.contrib.auth.models import User
from django.db.models import Q

from governance.models import Approval, Committee, Membership, Submission
from governance.roles import Role, has_role
from indices.models import Ruling

TIME_TO_SET_UP = timedelta(days=7)


def voting_seats(committee: Committee, day: date) -> list[Membership]:
    """Return the seats whose holders can vote on that day."""
    return [seat for seat in committee.seats_on(day) if has_role(seat.user, Role.COMMITTEE)]


def seat_holders(committee: Committee, day: date) -> list[User]:
    """Return those who can vote on that day, and those who could if their accounts were not closed."""
    holders = (seat.user for seat in committee.seats_on(day))
    return [user for user in holders if has_role(user, Role.COMMITTEE) or not user.is_active]


def has_sat(committee: Committee, today: date) -> bool:
    """Return True once the committee counts as established, so that a superuser cannot change it alone.

    That is so once it has had a quorum of seats for a week, a proposal has been put to a quorum of it, or anyone has
    voted on it. The committee of a launched family is a copy of one that has sat.
    """
    family = committee.family
    seated = committee.memberships.filter(start__lte=today - TIME_TO_SET_UP)
    asked = Submission.objects.filter(family=family, approval=Approval.COMMITTEE)
    return (
        seated.count() >= committee.quorum
        or asked.filter(Q(voters__isnull=False) | Q(votes__isnull=False)).exists()
        or family.rulings.filter(enactment__submission__isnull=False, kind=Ruling.Kind.VERSION).exists()
    )
