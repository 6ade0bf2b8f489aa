"""Announcements that staff handle: one person writes each, and a second approves it."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

from django.contrib.auth.models import User
from django.db import transaction

from governance.errors import Invalid
from governance.models import Announcement
from governance.record import audit
from governance.roles import NotAllowed, Role, require_role
from governance.workflow.notice import check_notice_period, ground_of
from governance.workflow.publication import check_still_lawful, check_withdrawable, compose, publish
from governance.workflow.transitions import mark_discarded
from governance.workflow.types import type_of
from indices.engine.errors import Refusal
from indices.models import Family
from indices.rulings import lock

Status = Announcement.Status
WRITERS = (Role.OPERATOR, Role.PUBLISHER)


def digest_of(announcement: Announcement) -> str:
    """Return a hash of the wording, so that an approval can name the text that was read."""
    return audit.digest([announcement.title, announcement.summary, announcement.tables, announcement.body])


@transaction.atomic
def write(
    *,
    family: Family,
    title: str,
    body: str,
    kind: str = Announcement.Kind.GENERAL,
    effective: date | None = None,
    actor: User,
    now: datetime,
    corrects: Announcement | None = None,
    withdraws: Announcement | None = None,
) -> Announcement:
    """Draft an announcement for a publisher to approve.

    Operators and publishers may call it. Refuses an empty title or text.
    """
    require_role(actor, *WRITERS, to="write an announcement")
    lock(family)
    _check_words(title, body)
    return compose(
        family=family,
        kind=kind,
        title=title,
        body=body,
        effective=effective,
        authors=[actor.pk],
        corrects=corrects,
        withdraws=withdraws,
        actor=actor,
        now=now,
    )


@transaction.atomic
def correct(*, announcement: Announcement, body: str, actor: User, now: datetime) -> Announcement:
    """Draft an announcement that corrects the wording of a published one. The calculation does not change.

    Operators and publishers may call it. Refuses an announcement that is not published.
    """
    _lock_and_refresh(announcement, Status.PUBLISHED, to="corrected")
    family, title = announcement.family, f"Correction: {announcement.title}"
    return write(
        family=family, kind=announcement.kind, title=title, body=body, corrects=announcement, actor=actor, now=now
    )


@transaction.atomic
def withdraw(*, announcement: Announcement, body: str, actor: User, now: datetime) -> Announcement:
    """Draft a withdrawal. Once that is published, the change that was announced does not take effect.

    Operators and publishers may call it. Refuses a second withdrawal, and whatever `check_withdrawable` refuses.
    """
    _lock_and_refresh(announcement, Status.PUBLISHED, to="withdrawn")
    if announcement.withdrawals.exclude(status=Status.DISCARDED).exists():
        raise Refusal("Its withdrawal has been drafted or published already.")
    check_withdrawable(announcement, now)
    family, title = announcement.family, f"Withdrawn: {announcement.title}"
    return write(
        family=family, kind=announcement.kind, title=title, body=body, withdraws=announcement, actor=actor, now=now
    )


@transaction.atomic
def edit(*, announcement: Announcement, title: str, body: str, actor: User, now: datetime) -> None:
    """Change the wording of an unpublished announcement, which then needs approval again.

    Operators and publishers may call it. Refuses an empty title or text.
    """
    require_role(actor, *WRITERS, to="edit an announcement")
    _lock_and_refresh(announcement, Status.PENDING, Status.EMBARGOED, to="edited")
    _check_words(title, body or announcement.summary)
    before = {"title": announcement.title, "body": announcement.body, "status": announcement.status}
    announcement.title, announcement.body, announcement.status = title[:300], body, Status.PENDING
    announcement.authors = sorted({*announcement.authors, actor.pk})
    announcement.approved_by = announcement.embargo_until = None
    announcement.save()
    after = {"title": title, "body": body, "status": Status.PENDING}
    audit.record("announcement.edited", announcement, actor=actor, now=now, before=before, after=after)


@transaction.atomic
def approve(
    *, announcement: Announcement, digest: str, embargo_until: datetime | None = None, actor: User, now: datetime
) -> None:
    """Approve an announcement, and publish it at once or when the embargo ends.

    Only a publisher who is not among its authors may call it. Refuses if `digest` is not that of the current wording,
    or if publication would come too late for the notice.
    """
    require_role(actor, Role.PUBLISHER, to="approve an announcement")
    _lock_and_refresh(announcement, Status.PENDING, Status.EMBARGOED, to="approved")
    if actor.pk in announcement.authors:
        raise NotAllowed("You worked on this announcement or its proposal, so a second person must approve it.")
    if digest != digest_of(announcement):
        raise Refusal("The announcement has been changed since you opened it: read it again, then approve it.")
    if embargo_until:
        _check_embargo(announcement, embargo_until, now)
    before = {"status": announcement.status}
    announcement.approved_by, announcement.embargo_until = actor, embargo_until
    after = {"digest": digest, "embargo_until": embargo_until}
    audit.record("announcement.approved", announcement, actor=actor, now=now, before=before, after=after)
    if embargo_until:
        announcement.status = Status.EMBARGOED
        announcement.save()
    else:
        publish(announcement=announcement, actor=actor, now=now)


def approve_several(*, digests: Mapping[Announcement, str], actor: User, now: datetime) -> dict[Announcement, Refusal]:
    """Approve and publish each announcement by the digest that was read, oldest first. Return the refusals.

    Only a publisher may call it. Each stands or falls by itself, under the rules of `approve`. One that has been put
    under embargo meanwhile is refused too, since approving it again would lift the embargo.
    """
    require_role(actor, Role.PUBLISHER, to="approve an announcement")
    refused = {}
    for announcement in sorted(digests, key=lambda each: each.pk):
        try:
            with transaction.atomic():
                _lock_and_refresh(announcement, Status.PENDING, to="approved with others")
                approve(announcement=announcement, digest=digests[announcement], actor=actor, now=now)
        except Refusal as refusal:
            refused[announcement] = refusal
    return refused


@transaction.atomic
def discard(*, announcement: Announcement, reason: str, actor: User, now: datetime) -> None:
    """Discard an unpublished announcement.

    Operators and publishers may call it. Refuses one that the rulebook requires.
    """
    require_role(actor, *WRITERS, to="discard an announcement")
    _lock_and_refresh(announcement, Status.PENDING, Status.EMBARGOED, to="discarded")
    if announcement.submission_id or announcement.publish_by:
        raise Refusal("The rulebook requires this announcement: withdraw the proposal, or cancel the action, instead.")
    mark_discarded(announcement, reason=reason, actor=actor, now=now)


def _check_embargo(announcement: Announcement, until: datetime, now: datetime) -> None:
    if until <= now:
        raise Invalid("embargo_until", "The embargo must end in the future. Leave it empty to publish now.")
    day = announcement.family.today(until)
    if announcement.publish_by and day > announcement.publish_by:
        raise Invalid("embargo_until", f"It must be published by {announcement.publish_by} to give its notice.")
    if announcement.enacts and (submission := announcement.submission):
        if type_of(submission).scheduler_only and until > now + timedelta(days=1):
            raise Invalid(
                "embargo_until", "Wrong levels stay published meanwhile, so this embargo lasts at most a day."
            )
        check_still_lawful(submission, now)
        check_notice_period(submission, day, ground_of(submission))


def _check_words(title: str, body: str) -> None:
    for field, text in {"title": title, "body": body}.items():
        if not text.strip():
            raise Invalid(field, "An announcement needs a title and a text.")


def _lock_and_refresh(announcement: Announcement, *statuses: str, to: str) -> None:
    lock(announcement.family)
    announcement.refresh_from_db()
    if announcement.status not in statuses:
        raise Refusal(f"“{announcement}” cannot be {to}: its status is “{announcement.get_status_display()}”.")
