"""Publishing an announcement, which starts its notice and stores the rulings of its proposal."""

from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from governance.messages import outbox
from governance.models import Announcement, Enactment, Proposal, Submission
from governance.record import audit
from governance.record.seals import seal
from governance.roles import Role, holders_of
from governance.workflow.enactment import revoke
from governance.workflow.notice import first_open_day, notice_in_words
from governance.workflow.transitions import lapse, lock_and_refresh, set_status
from governance.workflow.types import type_of
from indices.engine.errors import Refusal
from indices.models import Family, Ruling
from indices.rulings import lock

Status = Announcement.Status


def compose(
    *, family: Family, title: str, actor: User | None = None, quietly: bool = False, now: datetime, **content: Any
) -> Announcement:
    """Save an announcement that awaits approval, and mail the publishers unless `quietly` is set."""
    announcement = Announcement.objects.create(family=family, title=title[:300], drafted_at=now, **content)
    audit.record("announcement.drafted", announcement, actor=actor, now=now, after={"title": announcement.title})
    if not quietly:
        outbox.queue(
            to=holders_of(Role.PUBLISHER).exclude(pk__in=announcement.authors),
            subject=f"To approve: {announcement.title}",
            body=f"{announcement.summary}\n\n{outbox.admin_address(audit.record_of(announcement))}".lstrip(),
            now=now,
        )
    return announcement


@transaction.atomic
def announce(*, family: Family, now: datetime, **content: Any) -> Announcement:
    """Draft and publish at once, without approval. This is only for what follows from the rules or a decision."""
    lock(family)
    announcement = compose(family=family, quietly=True, now=now, **content)
    publish(announcement=announcement, actor=None, now=now)
    return announcement


@transaction.atomic
def publish(*, announcement: Announcement, actor: User | None, now: datetime) -> None:
    """Publish an announcement, and carry out the proposal or the withdrawal that it announces.

    The caller must have checked the approval. Refuses, and changes nothing, if the proposal has become invalid or can
    no longer be given its notice.
    """
    family, submission = announcement.family, announcement.submission
    lock(family)
    if not Announcement.objects.unpublished().filter(pk=announcement.pk).exists():
        raise Refusal(f"“{announcement}” has been published or discarded already.")
    if announcement.enacts and submission:
        check_still_lawful(submission, now)
        announcement.notice = notice_in_words(submission, family.today(now))
    announcement.status, announcement.published_at = Status.PUBLISHED, now
    announcement.save()
    if announcement.enacts and submission:
        carry_out(submission=submission, announcement=announcement, actor=actor, now=now)
    if announcement.withdraws:
        _undo(announcement.withdraws, announcement, actor, now)
    seal(
        "announcement.published",
        announcement,
        actor=actor,
        now=now,
        reason=announcement.notice,
        title=str(announcement),
    )


def check_still_lawful(submission: Submission, now: datetime) -> None:
    """Refuse unless this submission is the approved one, and still passes the checks of its type."""
    proposal = submission.proposal
    lock_and_refresh(proposal, Proposal.Status.APPROVED, to="be announced")
    if proposal.submission_id != submission.pk or not submission.decision.approved:
        raise Refusal(f"Proposal {proposal.pk} was not approved in this form.")
    type_of(submission).check(submission, now)


def carry_out(*, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime) -> None:
    """Enact an approved submission, and update the status of its proposal."""
    if announcement is None:
        check_still_lawful(submission, now)
    done = type_of(submission).enact(submission, announcement, actor, now)
    status = Proposal.Status.ENACTED if done else Proposal.Status.ANNOUNCED
    set_status(submission.proposal, status, status, actor=actor, now=now)


def rulings_under(announcement: Announcement) -> list[Ruling]:
    """Return the standing rulings of which the announcement gave notice."""
    enacted = Enactment.objects.filter(announcement=announcement)
    if announcement.enacts:  # a review's shares are enacted by a later announcement
        enacted = Enactment.objects.filter(submission=announcement.submission)
    return list(Ruling.objects.standing().filter(pk__in=enacted.values("ruling")))


def check_withdrawable(announcement: Announcement, now: datetime) -> None:
    """Refuse a withdrawal that would not be true, or that comes too late.

    That is one of another withdrawal, of a market action's notice, of a report, of a change on or after its effective
    day, or of a version that a later one builds on.
    """
    family, submission = announcement.family, announcement.submission
    if announcement.withdraws_id:
        raise Refusal("A withdrawal cannot be withdrawn: make a new announcement instead.")
    if announcement.enacts and submission and not type_of(submission).dated:
        raise Refusal("What it announced has been carried out, so it can be corrected but not withdrawn.")
    rulings, today = rulings_under(announcement), family.today(now)
    if not (rulings or announcement.enacts):
        if announcement.publish_by:
            raise Refusal(
                "The action happens whether or not its notice is withdrawn: cancel or correct the action, or propose "
                "another treatment. The notice is then corrected automatically."
            )
        if submission or not announcement.authors:
            raise Refusal("It reports what has already happened, so it can be corrected but not withdrawn.")
    # Funds trade on the effective day itself, so the day before is the last on which a change can be called off.
    days = [ruling.effective for ruling in rulings]
    is_enacted = submission and Proposal.objects.filter(submission=submission, status=Proposal.Status.ENACTED).exists()
    if announcement.effective and (rulings or is_enacted):
        days.append(announcement.effective)
    if any(day <= today or day < first_open_day(family, today) for day in days) or any(
        ruling.family != family for ruling in rulings
    ):
        raise Refusal("What it announced has taken effect, or does so today. It can be corrected but not withdrawn.")
    for ruling in rulings:
        if ruling.kind == Ruling.Kind.VERSION and (latest := family.versions()[-1]).pk != ruling.pk:
            raise Refusal(f"{latest} was drafted from the version that it announced: withdraw that one first.")


def _undo(withdrawn: Announcement, withdrawal: Announcement, actor: User | None, now: datetime) -> None:
    """Revoke the rulings of a withdrawn announcement, since a change without notice must not take effect."""
    check_withdrawable(withdrawn, now)
    rulings = rulings_under(withdrawn)
    for ruling in rulings:
        revoke(ruling=ruling, authority=f"Announcement {withdrawal.pk}", actor=actor, now=now)
    if (submission := withdrawn.submission) and (withdrawn.enacts or rulings):
        proposal = Proposal.objects.get(pk=submission.proposal_id)
        if proposal.submission_id == submission.pk and proposal.status != Proposal.Status.LAPSED:
            lapse(proposal, reason=f"Its announcement was withdrawn. {withdrawal.summary}".strip(), now=now)
