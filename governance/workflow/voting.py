"""Who may vote on a submission, their votes, and the decision that follows."""

from dataclasses import replace
from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from governance.errors import Invalid
from governance.messages import alerts, outbox
from governance.models import (
    AbstractProposal,
    Announcement,
    Approval,
    Committee,
    Decision,
    Event,
    Majority,
    Proposal,
    Study,
    Submission,
    Vote,
)
from governance.record.audit import record_of
from governance.record.seals import seal
from governance.roles import NotAllowed, Role, holders_of
from governance.wording.people import person
from governance.workflow.publication import carry_out, compose, publish
from governance.workflow.seats import has_sat, seat_holders, voting_seats
from governance.workflow.tally import Tally
from governance.workflow.transitions import cancel_dependents, lock_and_refresh, set_status
from governance.workflow.types import type_of
from indices.engine.errors import Refusal
from indices.locks import advisory_lock

Choice, Status = Vote.Choice, Proposal.Status


def voters_for(proposal: AbstractProposal, approval: str, today: date) -> list[int] | None:
    """Return the ids of the voters to fix in a submission.

    Return None while the portal is being set up: a new committee has too few seats, or there is no second member of
    staff. Those who are added later may then vote.
    """
    if approval == Approval.COMMITTEE:
        committee = Committee.objects.get(family=proposal.family)
        voters = [user.pk for user in seat_holders(committee, today)]
        return voters if len(voters) >= committee.quorum or has_sat(committee, today) else None
    voters = [user.pk for user in _staff()] if approval == Approval.STAFF else []
    return voters if set(voters) - set(proposal.authors) else None


def electorate(submission: Submission, today: date) -> list[User]:
    """List everyone who may vote on the submission today, whether or not they have.

    They are the voters fixed at submission who still have their seat or role, and an open account. Its authors may not
    vote, nor anyone who declared a conflict on an earlier submission of it.
    """
    return [person for person in _entitled(submission, today) if person.is_active]


def _entitled(submission: Submission, today: date, fixed: bool = True) -> list[User]:
    """List the electorate, including committee members whose accounts are closed."""
    by_committee = submission.approval == Approval.COMMITTEE
    people = seat_holders(submission.family.committee, today) if by_committee else _staff()
    related = [submission.proposal_id, *([waived.proposal_id] if (waived := submission.proposal.waives) else [])]
    recused = Vote.objects.filter(submission__proposal__in=related, choice=Choice.RECUSED).exclude(
        submission=submission
    )
    barred = {*submission.authors, *recused.values_list("voter", flat=True)}
    return [each for each in people if each.pk not in barred and (not fixed or submission.was_put_to(each.pk))]


def _staff() -> list[User]:
    return list(holders_of(Role.OPERATOR, Role.PUBLISHER).filter(is_superuser=False))


def yet_to_vote(submission: Submission, today: date) -> list[User]:
    """List those who may vote and have not."""
    voted = set(submission.votes.values_list("voter", flat=True))
    return [person for person in electorate(submission, today) if person.pk not in voted]


def tally_of(submission: Submission, today: date) -> Tally:
    """Count the votes cast so far.

    The vote of a closed account lapses. While its owner keeps the seat, it counts as still to come, so that closing the
    accounts of opponents cannot carry a vote.
    """
    votes = dict(
        submission.votes.filter(Q(voter__is_active=True) | Q(choice=Choice.RECUSED)).values_list("voter", "choice")
    )
    counts = [list(votes.values()).count(choice) for choice in (Choice.FOR, Choice.AGAINST, Choice.ABSTAIN)]
    if submission.approval == Approval.STAFF:  # the first to take a side settles it
        return Tally(counts[0], counts[1], 0, 0, 1, Majority.SIMPLE)
    chair, seats = _chair(submission, today), submission.family.committee.seats_on(today)
    to_come = {person.pk for person in _entitled(submission, today)}.difference(votes)
    casting = votes.get(chair.pk) if chair else None
    if not (casting or any(seat.is_chair and seat.user_id in to_come for seat in seats)):
        casting = Choice.RECUSED  # there is no casting vote to wait for
    rejecting = list(votes.values()).count(Choice.REJECT)
    terms = submission.quorum, submission.majority
    return Tally(counts[0], counts[1] + rejecting, counts[2], len(to_come), *terms, casting, rejecting)


def open_vote(*, submission: Submission, now: datetime) -> None:
    """Ask the voters by mail, or approve the submission at once if the rulebook requires no approval."""
    if submission.approval == Approval.NONE:
        _decide(submission, True, "The rulebook requires no approval.", None, now)
        return
    today, wait = submission.family.today(now), type_of(submission).passes_unopposed_after
    unopposed = f" It takes effect in {wait.days} days unless someone votes against it." if wait else ""
    outbox.queue(
        to=_entitled(submission, today) if wait else electorate(submission, today),
        subject=f"Your vote is needed: {submission.title}",
        body=f"{submission.family}: {type_of(submission).summary(submission)}{unopposed}\n\n"
        f"{submission.rationale}\n\n{outbox.admin_address(record_of(submission.proposal))}",
        now=now,
    )
    _warn_without_quorum(submission, today, now)


@transaction.atomic
def cast_vote(
    *, submission: Submission, choice: str, comment: str = "", conflict: str = "", actor: User, now: datetime
) -> Vote:
    """Record a vote, and decide the proposal if that settles it. A voter who declares a `conflict` is recused.

    Only the submission's electorate may call it, once each. Refuses a vote without a reason, on a submission that has
    been replaced, or before its impact study is ready; and a vote in favour if the study failed.
    """
    today = _lock_and_refresh(submission, now)
    if actor.pk in submission.authors:
        raise NotAllowed("You drafted, edited or submitted this proposal, so you cannot vote on it.")
    if submission.votes.filter(voter=actor).exists():
        raise NotAllowed("You have voted on this already.")
    if actor not in electorate(submission, today):
        if actor.is_active and actor in _entitled(submission, today, fixed=False):
            raise NotAllowed("You have no vote on this, since you got your seat or role after it was submitted.")
        raise NotAllowed(f"You have no vote on this: it is for {submission.get_approval_display().lower()}.")
    conflict, comment = conflict.strip(), comment.strip()
    if conflict:
        choice = Choice.RECUSED
    elif choice not in type_of(submission).answers(submission):
        raise Invalid("choice", "Vote for, vote against or abstain; or declare your conflict.")
    elif not comment:
        raise Invalid("comment", "Give your reason: it goes into the minutes.")
    elif type_of(submission).studied and not Study.objects.filter(submission=submission).exists():
        raise Refusal("The impact study is still being calculated: vote once you have seen it.")
    elif choice == Choice.FOR and type_of(submission).studied:
        type_of(submission).check(submission, now)

    vote = Vote.objects.create(
        submission=submission, voter=actor, choice=choice, conflict=conflict, comment=comment, cast_at=now
    )
    seal("vote.cast", vote, family=submission.family, actor=actor, now=now, reason=conflict or comment, choice=choice)
    tally = tally_of(submission, today)
    if (approved := tally.outcome()) is None:
        _warn_without_quorum(submission, today, now)
    else:
        by_committee = submission.approval == Approval.COMMITTEE
        reason = f"{tally}." if by_committee else f"Decided by {person(actor)}: {comment}"
        _decide(submission, approved, reason, actor, now)
    return vote


@transaction.atomic
def close_vote(*, submission: Submission, reason: str, actor: User, now: datetime) -> None:
    """Decide the proposal on the votes cast so far, without waiting for absent committee members.

    Only the chair may call it, and not as an author or with a conflict. Refuses without a quorum.
    """
    today = _lock_and_refresh(submission, now)
    if not may_close(submission, actor, today):
        raise NotAllowed("Only the chair closes a vote, and not on a proposal of their own or with a conflict.")
    tally = tally_of(submission, today)
    if not tally.has_quorum:
        raise Refusal(f"There is no quorum yet: it takes {tally.quorum} votes, and there are {tally}.")
    _decide(submission, tally.as_it_stands(), f"{tally}. The chair closed the vote: {reason}", actor, now)


@transaction.atomic
def decide_if_settled(*, submission: Submission, now: datetime) -> bool:
    """Decide a committee's vote that needs no further ballot, and return True if so. Only the scheduler calls it.

    That is so if those yet to vote have left. A type that passes unopposed also does so when its waiting time ends, or
    when all who could vote have consented.
    """
    today, wait = submission.family.today(now), type_of(submission).passes_unopposed_after
    tally = tally_of(submission, today)
    approved, reason = tally.outcome(), f"{tally}."
    if approved is None and wait and (deadline := passes_unopposed_at(submission, today)):
        if now >= deadline:
            approved, reason = True, f"Nobody objected within {wait.days} days: {tally}."
        elif tally.in_favour and not tally.to_come:
            approved = True
    if approved is not None:
        _lock_and_refresh(submission, now)
        _decide(submission, approved, reason, None, now)
    return approved is not None


def passes_unopposed_at(submission: Submission, today: date) -> datetime | None:
    """Return when the proposal is approved without a decision, or None if it will not be.

    One vote against prevents that, even on an earlier submission or from a closed account. Committee members must also
    be able to object: the time does not run while most of their accounts are closed, and restarts when one is reopened.
    """
    wait = type_of(submission).passes_unopposed_after
    if not wait or Vote.objects.filter(submission__proposal=submission.proposal_id, choice=Choice.AGAINST).exists():
        return None
    people = _entitled(submission, today)
    if 2 * sum(not person.is_active for person in people) > len(people):
        return None
    reopened = Event.objects.filter(code="account.reopened", record__in=[record_of(person) for person in people])
    return max([submission.submitted_at, *reopened.values_list("time", flat=True)]) + wait


def needs_new_voters(submission: Submission, today: date) -> bool:
    """Return True if the voters fixed in the submission cannot reach its quorum, but today's committee could."""
    if can_be_decided(submission, today):
        return False
    recused = set(submission.votes.filter(choice=Choice.RECUSED).values_list("voter", flat=True))
    available = [
        each for each in _entitled(submission, today, fixed=False) if each.is_active and each.pk not in recused
    ]
    return len(available) >= submission.family.committee.quorum


def may_close(submission: Submission, user: User, today: date) -> bool:
    """Return True if the user is the chair, has a vote on the submission, and is not recused."""
    recused = submission.votes.filter(voter=user, choice=Choice.RECUSED).exists()
    by_committee = submission.approval == Approval.COMMITTEE
    return by_committee and user == _chair(submission, today) and user in electorate(submission, today) and not recused


def _lock_and_refresh(submission: Submission, now: datetime) -> date:
    proposal = submission.proposal
    lock_and_refresh(proposal, Status.VOTING, to="be voted on")
    if type_of(submission).loads_data:
        advisory_lock("batches")  # taken before the audit trail's lock, in the same order as every loader
    if proposal.submission_id != submission.pk:
        raise Refusal("The proposal has been changed since you opened it: read it again, then vote.")
    return submission.family.today(now)


def _chair(submission: Submission, today: date) -> User | None:
    return next((seat.user for seat in voting_seats(submission.family.committee, today) if seat.is_chair), None)


def can_be_decided(submission: Submission, today: date) -> bool:
    tally = replace(tally_of(submission, today), to_come=len(yet_to_vote(submission, today)))
    return tally.can_reach_quorum


def _warn_without_quorum(submission: Submission, today: date, now: datetime) -> None:
    if not (type_of(submission).passes_unopposed_after or can_be_decided(submission, today)):
        by_staff = submission.approval == Approval.STAFF
        remedy = "give another account the role of operator" if by_staff else "appoint more committee members"
        again = ", then reopen it and submit it again" if submission.voters is not None and submission.authors else ""
        message = f"Too few people can vote on “{submission.title}” to decide it: {remedy}{again}."
        topic = f"proposal/{submission.proposal_id}/quorum/{submission.pk}"
        alerts.raise_alert(topic, message, family=submission.family, about=submission.proposal, recurs=True, now=now)


def _decide(submission: Submission, approved: bool, reason: str, actor: User | None, now: datetime) -> None:
    proposal, family, proposal_type = submission.proposal, submission.family, type_of(submission)
    today, by_committee = family.today(now), submission.approval == Approval.COMMITTEE
    if lapsed := submission.votes.filter(voter__is_active=False).exclude(choice=Choice.RECUSED):
        reason += f" Lapsed with a closed account: {', '.join(str(vote.voter) for vote in lapsed)}."
    decision = Decision.objects.create(
        submission=submission,
        approved=approved,
        reason=reason,
        absent=[voter.username for voter in yet_to_vote(submission, today)] if by_committee else [],
        closed_by=actor,
        decided_at=now,
    )
    seal("decision.made", decision, actor=actor, now=now, reason=reason, approved=approved)
    verb = Status.APPROVED if approved else Status.REJECTED
    set_status(proposal, verb, verb, reason=reason, actor=actor, now=now)
    alerts.resolve(f"proposal/{proposal.pk}/quorum/", now=now)
    outbox.queue(
        to=User.objects.filter(pk__in=submission.authors),
        subject=f"{verb.capitalize()}: {submission.title}",
        body=f"{reason}\n\n{outbox.admin_address(record_of(proposal))}",
        now=now,
    )
    if not approved:
        cancel_dependents(proposal, actor=actor, now=now)
        proposal_type.on_rejection(submission, actor, now)
        if by_committee and family.version_on(today).rulebook.governance.publish_rejections:
            summary = f"On {today} the committee rejected the proposal “{submission.title}”. It does not take effect."
            title, about = f"Rejected: {submission.title}", Announcement.Kind.DECISION
            compose(family=family, kind=about, title=title, summary=summary, submission=submission, now=now)
    elif proposal_type.announced_as is None:
        carry_out(submission=submission, announcement=None, actor=actor, now=now)
    else:
        announcement = compose(
            family=family,
            kind=proposal_type.announced_as,
            title=submission.title,
            summary=proposal_type.summary(submission),
            tables=proposal_type.tables(submission),
            body=submission.rationale,
            effective=submission.effective,
            submission=submission,
            enacts=True,
            authors=submission.authors,
            quietly=submission.approval == Approval.NONE,
            now=now,
        )
        if submission.approval == Approval.NONE:
            publish(announcement=announcement, actor=None, now=now)
