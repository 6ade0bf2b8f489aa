"""The types of proposal that change a committee. Each passes with its consent, or if nobody objects in time."""

from abc import abstractmethod
from datetime import date, datetime, timedelta

from django.contrib.auth.models import User
from django.db.models import Q

from governance.messages import outbox
from governance.models import AbstractProposal, Announcement, Committee, Majority, Membership, Submission
from governance.people.accounts import set_roles
from governance.record import audit
from governance.roles import NotAllowed, Role, roles_of
from governance.wording.people import person
from governance.workflow.seats import has_sat, seat_holders
from governance.workflow.types import ProposalContent, ProposalType, register
from indices.engine.errors import Refusal

WAITING_TIME = timedelta(days=14)


class CommitteeChange(ProposalType):
    announced_as = None
    dated = False
    passes_unopposed_after = WAITING_TIME

    @abstractmethod
    def apply(self, proposal: AbstractProposal, actor: User | None, now: datetime) -> Membership | None:
        """Make the change and record it. Return the seat, if it is a new one."""

    def check_proposer(self, actor: User | None) -> None:
        if actor and not (actor.is_superuser and actor.is_active):
            raise NotAllowed("Only a superuser changes a committee.")

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        self.apply_and_tell(submission, None, now)
        return True

    def apply_and_tell(self, proposal: AbstractProposal, actor: User | None, now: datetime) -> Membership | None:
        """Apply the change. If the committee has sat, mail those who are on it before or afterwards."""
        committee, today = _committee_of(proposal), proposal.family.today(now)
        before, summary = seat_holders(committee, today), self.summary(proposal)
        established, seat = has_sat(committee, today), self.apply(proposal, actor, now)
        if established:
            body = f"{summary}\n\n{outbox.admin_address(audit.record_of(committee))}"
            told = [*before, *([seat.user] if seat else [])]
            outbox.queue(to=told, subject=f"The committee of {proposal.family} has changed", body=body, now=now)
        return seat


class AppointmentContent(ProposalContent):
    user: int
    email: str  # tells the committee whose account it is
    is_chair: bool
    start: date
    end: date | None


@register
class Appointment(CommitteeChange):
    name, label = "appointment", "Appointment to the committee"
    content_model = AppointmentContent

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        content = AppointmentContent.of(proposal)
        user, start, end = _account(content.user), max(content.start, proposal.family.today(now)), content.end
        if user.is_superuser or not user.is_active:
            raise Refusal(f"{user} cannot sit on a committee: a superuser has no vote, nor has a closed account.")
        if user.email != content.email:
            raise Refusal(f"The e-mail address of {user} has changed since the appointment was proposed.")
        if end and end < start:
            raise Refusal(f"The last day, {end}, is before the first, {start}.")
        seats = _committee_of(proposal).memberships.filter(Q(end=None) | Q(end__gte=start), start__lte=end or date.max)
        if seats.filter(user=user).exists():
            raise Refusal(f"{user} already has a seat on some of those days: end that membership first.")
        if content.is_chair and (chair := seats.filter(is_chair=True).first()):
            raise Refusal(f"{chair.user} is the chair on some of those days: end that membership first.")

    def summary(self, proposal: AbstractProposal) -> str:
        content = AppointmentContent.of(proposal)
        who = f"{person(_account(content.user))}, with {content.email or 'no e-mail address'},"
        seat = "chairs" if content.is_chair else "joins"
        return f"{who} {seat} the committee from {content.start} at the earliest" + (
            f", until {content.end}." if content.end else "."
        )

    def apply(self, proposal: AbstractProposal, actor: User | None, now: datetime) -> Membership:
        content, committee = AppointmentContent.of(proposal), _committee_of(proposal)
        user, start = _account(content.user), max(content.start, proposal.family.today(now))
        seat = committee.memberships.create(user=user, is_chair=content.is_chair, start=start, end=content.end)
        set_roles(user=user, roles=roles_of(user) | {Role.COMMITTEE}, actor=actor, now=now)
        after = {"member": user.username, "chair": seat.is_chair, "start": start, "end": seat.end}
        audit.record("committee.appointed", committee, actor=actor, now=now, reason=proposal.rationale, after=after)
        return seat


class MembershipEndContent(ProposalContent):
    membership: int
    last_day: date


@register
class MembershipEnd(CommitteeChange):
    name, label = "membership_end", "End of a committee membership"
    content_model = MembershipEndContent

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        seat = self._seat(proposal)
        if seat.end and self._last_day(proposal, now) > seat.end:
            raise Refusal(f"The membership ends on {seat.end}, and cannot be lengthened.")

    def summary(self, proposal: AbstractProposal) -> str:
        last_day = MembershipEndContent.of(proposal).last_day
        return f"{person(self._seat(proposal).user)} leaves the committee after {last_day} at the earliest."

    def apply(self, proposal: AbstractProposal, actor: User | None, now: datetime) -> None:
        seat = self._seat(proposal)
        before = {"member": seat.user.username, "end": seat.end}
        seat.end = self._last_day(proposal, now)
        seat.save()
        audit.record(
            "committee.left",
            seat.committee,
            actor=actor,
            now=now,
            reason=proposal.rationale,
            before=before,
            after=before | {"end": seat.end},
        )

    def _seat(self, proposal: AbstractProposal) -> Membership:
        if seat := _committee_of(proposal).memberships.filter(pk=MembershipEndContent.of(proposal).membership).first():
            return seat
        raise Refusal(f"The committee of {proposal.family} has no such membership.")

    def _last_day(self, proposal: AbstractProposal, now: datetime) -> date:
        yesterday = proposal.family.today(now) - timedelta(days=1)
        return max(MembershipEndContent.of(proposal).last_day, yesterday, self._seat(proposal).start)


class TermsContent(ProposalContent):
    quorum: int
    majority: str


@register
class TermsChange(CommitteeChange):
    name, label = "committee_terms", "Quorum and majority of the committee"
    content_model = TermsContent

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        content = TermsContent.of(proposal)
        if not 1 <= content.quorum <= 100 or content.majority not in Majority.values:
            raise Refusal(f"A quorum is from 1 to 100, and a majority is one of {', '.join(Majority.values)}.")

    def summary(self, proposal: AbstractProposal) -> str:
        content = TermsContent.of(proposal)
        majority = Majority(content.majority).label.lower()
        return f"For later submissions, the quorum is {content.quorum} and the majority is “{majority}”."

    def apply(self, proposal: AbstractProposal, actor: User | None, now: datetime) -> None:
        content, committee = TermsContent.of(proposal), _committee_of(proposal)
        before, after = {"quorum": committee.quorum, "majority": committee.majority}, content.to_json()
        Committee.objects.filter(pk=committee.pk).update(**after)
        reason = proposal.rationale
        audit.record("committee.terms_set", committee, actor=actor, now=now, reason=reason, before=before, after=after)


def _committee_of(proposal: AbstractProposal) -> Committee:
    return Committee.objects.get(family=proposal.family)


def _account(key: int) -> User:
    if user := User.objects.filter(pk=key).first():
        return user
    raise Refusal(f"There is no account number {key}.")
