"""Keeps votes moving when a committee changes, a waiting time ends, or a restatement is left lying."""

from datetime import datetime, timedelta

from django.db import transaction

from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Approval, Proposal
from governance.workflow import proposals, voting
from governance.workflow.types import type_of
from indices.engine.errors import Refusal
from indices.models import Family
from indices.rulings import lock

Status = Proposal.Status
UNFINISHED = (Status.DRAFT, Status.VOTING, Status.APPROVED)
REMINDER = timedelta(days=7)


def follow_open_votes(*, family: Family, now: datetime) -> None:
    """Decide the votes that need no further ballot, and resubmit the scheduler's own proposals if they are stuck."""
    unfinished = Proposal.objects.filter(family=family, status__in=UNFINISHED)
    for proposal in unfinished.defer("content").order_by("pk"):
        with item(["vote", proposal.pk], f"follow the vote on “{proposal.title}”", about=proposal):
            _follow_or_withdraw(proposal, now)


def _follow_or_withdraw(proposal: Proposal, now: datetime) -> None:
    try:
        with transaction.atomic():
            lock(proposal.family)
            proposal.refresh_from_db(fields=["status", "submission"])
            _follow(proposal, now)
    except Refusal as refusal:  # any other proposal stays as it is, and is tried again on the next tick
        if (
            type_of(proposal).passes_unopposed_after
            and Proposal.objects.filter(pk=proposal.pk, status=Status.VOTING).exists()
        ):
            proposals.withdraw(proposal=proposal, reason=str(refusal), actor=None, now=now)


def _follow(proposal: Proposal, now: datetime) -> None:
    if proposal.status not in UNFINISHED:  # someone else has just ended it
        return
    submission, is_mandatory = proposal.submission, type_of(proposal).scheduler_only
    if submission is None:
        if is_mandatory and not proposal.proposer_id:
            proposals.submit(proposal=proposal, actor=None, now=now)
        return
    if proposal.status == Status.VOTING and submission.approval == Approval.COMMITTEE:
        if voting.decide_if_settled(submission=submission, now=now):
            return
        if not submission.authors and voting.needs_new_voters(submission, proposal.family.today(now)):
            reason = "Too few of its voters are left, so it goes to the committee as it is today."
            proposals.reopen(proposal=proposal, reason=reason, actor=None, now=now)
            proposals.submit(proposal=proposal, actor=None, now=now)
            return
    if is_mandatory and (weeks := (now - submission.submitted_at) // REMINDER):
        message = f"“{proposal.title}” has been waiting since {submission.submitted_at:%Y-%m-%d}."
        topic = f"proposal/{proposal.pk}/waiting/{submission.pk}/{weeks}"
        alerts.resolve(f"proposal/{proposal.pk}/waiting/", but=[topic], now=now)
        alerts.raise_alert(topic, message, family=proposal.family, about=proposal, now=now)
