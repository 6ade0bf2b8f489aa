"""Who sits on a committee, and on what terms it decides. Only a superuser sets these, and it has no vote itself."""

from datetime import date, datetime, timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from governance.models import Committee, Majority, Membership
from governance.people.accounts import set_roles
from governance.record import audit
from governance.roles import NotAllowed, Role, has_role, roles_of
from indices.engine.errors import Refusal
from indices.models import Family
from indices.rulings import lock


def found_committee(*, family: Family, name: str, like: Committee | None = None, today: date) -> Committee:
    """A new family's committee. If another committee launched the family, it starts with those members and terms."""
    terms = {"quorum": like.quorum, "majority": like.majority} if like else {}
    committee = Committee.objects.create(family=family, name=name, **terms)
    for seat in like.seats_on(today) if like else ():
        Membership.objects.create(
            committee=committee, user=seat.user, is_chair=seat.is_chair, start=today, end=seat.end
        )
    return committee


def voting_seats(committee: Committee, day: date) -> list[Membership]:
    return [seat for seat in committee.seats_on(day) if has_role(seat.user, Role.COMMITTEE)]


@transaction.atomic
def appoint(
    *,
    committee: Committee,
    user: User,
    is_chair: bool = False,
    start: date,
    end: date | None = None,
    actor: User | None,
    now: datetime,
) -> Membership:
    _take_charge(committee, actor)
    if user.is_superuser or not user.is_active:
        raise Refusal(f"{user} cannot sit on a committee: a superuser has no vote, nor has a closed account.")
    if start < committee.family.today(now):
        raise Refusal(f"A membership cannot be back-dated to {start}.")
    if end and end < start:
        raise Refusal(f"The last day, {end}, is before the first, {start}.")
    overlapping = committee.memberships.filter(Q(end=None) | Q(end__gte=start), start__lte=end or date.max)
    if overlapping.filter(user=user).exists():
        raise Refusal(f"{user} already has a seat on some of those days: end that membership first.")
    if is_chair and (chair := overlapping.filter(is_chair=True).first()):
        raise Refusal(f"{chair.user} is the chair on some of those days: end that membership first.")
    seat = Membership.objects.create(committee=committee, user=user, is_chair=is_chair, start=start, end=end)
    set_roles(user=user, roles=roles_of(user) | {Role.COMMITTEE}, actor=actor, now=now)
    after = {"member": user.username, "chair": is_chair, "start": start, "end": end}
    audit.record("committee.appointed", committee, actor=actor, now=now, after=after)
    return seat


@transaction.atomic
def end_membership(*, membership: Membership, last_day: date, reason: str, actor: User | None, now: datetime) -> None:
    committee = membership.committee
    _take_charge(committee, actor)
    membership.refresh_from_db()
    earliest = max(membership.start, committee.family.today(now) - timedelta(days=1))
    if last_day < earliest or (membership.end and last_day > membership.end):
        raise Refusal(f"The membership can end on {earliest} at the earliest, and cannot be lengthened.")
    before = {"member": membership.user.username, "end": membership.end}
    membership.end = last_day
    membership.save()
    after = before | {"end": last_day}
    audit.record("committee.left", committee, actor=actor, now=now, reason=reason, before=before, after=after)


@transaction.atomic
def set_terms(
    *, committee: Committee, quorum: int, majority: str, reason: str, actor: User | None, now: datetime
) -> None:
    """For what is submitted from now on."""
    _take_charge(committee, actor)
    if not 1 <= quorum <= 100 or majority not in Majority.values:
        raise Refusal(f"A quorum is from 1 to 100, and a majority is one of {', '.join(Majority.values)}.")
    committee.refresh_from_db()
    before = {"quorum": committee.quorum, "majority": committee.majority}
    committee.quorum, committee.majority = quorum, majority
    committee.save()
    after = {"quorum": quorum, "majority": majority}
    audit.record("committee.terms_set", committee, actor=actor, now=now, reason=reason, before=before, after=after)


def _take_charge(committee: Committee, actor: User | None) -> None:
    if actor and not (actor.is_superuser and actor.is_active):
        raise NotAllowed("Only a superuser changes a committee.")
    lock(committee.family)
