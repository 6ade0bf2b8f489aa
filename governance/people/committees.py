"""Changing who sits on a committee, and its quorum and majority.

A superuser changes a new committee directly. Once it has sat, each change becomes a proposal, which these services
return. An actor of None is a script on the server, whose changes apply at once.
"""

from datetime import date, datetime, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from governance.models import Committee, Membership, Proposal
from governance.people.committee_changes import (
    Appointment,
    AppointmentContent,
    CommitteeChange,
    MembershipEnd,
    MembershipEndContent,
    TermsChange,
    TermsContent,
)
from governance.wording.people import person
from governance.workflow import proposals
from governance.workflow.seats import has_sat
from governance.workflow.types import ProposalContent
from indices.engine.errors import Refusal
from indices.models import Family
from indices.rulings import lock


def found_committee(*, family: Family, name: str, like: Committee | None = None, today: date) -> Committee:
    """Create a new family's committee. With `like`, it starts with that committee's seats and terms."""
    terms = {"quorum": like.quorum, "majority": like.majority} if like else {}
    committee = Committee.objects.create(family=family, name=name, **terms)
    for seat in like.seats_on(today) if like else ():
        Membership.objects.create(
            committee=committee, user=seat.user, is_chair=seat.is_chair, start=today, end=seat.end
        )
    return committee


@transaction.atomic
def appoint(
    *,
    committee: Committee,
    user: User,
    is_chair: bool = False,
    start: date,
    end: date | None = None,
    reason: str = "",
    actor: User | None,
    now: datetime,
) -> Membership | Proposal | None:
    """Give an account a seat and the role of committee member, or propose that.

    Only a superuser may call it. Refuses a past first day, a superuser, a closed account, a second seat for one
    account, and a second chair.
    """
    _authorise(committee, actor)
    if start < committee.family.today(now):
        raise Refusal(f"A membership cannot be back-dated to {start}.")
    user.refresh_from_db()
    content = AppointmentContent(user=user.pk, email=user.email, is_chair=is_chair, start=start, end=end)
    outcome = _change(committee, Appointment(), content, f"Appoint {person(user)}", reason, actor, now)
    user.refresh_from_db()
    vars(user).pop("_roles", None)  # it may have gained one
    return outcome


@transaction.atomic
def end_membership(
    *, membership: Membership, last_day: date, reason: str, actor: User | None, now: datetime
) -> Membership | Proposal | None:
    """Set the last day of a seat, or propose that.

    Only a superuser may call it. Refuses a day before yesterday, and one that would lengthen the membership.
    """
    committee = membership.committee
    _authorise(committee, actor)
    if last_day < (earliest := max(membership.start, committee.family.today(now) - timedelta(days=1))):
        raise Refusal(f"The membership can end on {earliest} at the earliest.")
    content = MembershipEndContent(membership=membership.pk, last_day=last_day)
    outcome = _change(
        committee, MembershipEnd(), content, f"End the membership of {person(membership.user)}", reason, actor, now
    )
    membership.refresh_from_db()
    return outcome


@transaction.atomic
def set_terms(
    *, committee: Committee, quorum: int, majority: str, reason: str, actor: User | None, now: datetime
) -> Membership | Proposal | None:
    """Set the quorum and the majority for later submissions, or propose that.

    Only a superuser may call it. Refuses a quorum outside 1 to 100, and an unknown majority.
    """
    _authorise(committee, actor)
    content = TermsContent(quorum=quorum, majority=majority)
    outcome = _change(committee, TermsChange(), content, "Change the quorum or the majority", reason, actor, now)
    committee.refresh_from_db()
    return outcome


def _authorise(committee: Committee, actor: User | None) -> None:
    TermsChange().check_proposer(actor)
    lock(committee.family)
    committee.refresh_from_db()


def _change(
    committee: Committee,
    change: CommitteeChange,
    content: ProposalContent,
    title: str,
    reason: str,
    actor: User | None,
    now: datetime,
) -> Membership | Proposal | None:
    fields: dict[str, Any] = {"family": committee.family, "kind": change.name, "content": content.to_json()}
    if actor and has_sat(committee, committee.family.today(now)):
        return proposals.propose(
            **fields, title=title, rationale=reason.strip() or "No reason was given.", actor=actor, now=now
        )
    unsaved = Proposal(**fields, rationale=reason)
    change.check(unsaved, now)
    return change.apply_and_tell(unsaved, actor, now)
