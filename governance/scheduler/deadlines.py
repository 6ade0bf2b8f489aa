"""Deadlines: embargoes that end, and proposals that run out of time for their notice."""

from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q

from governance.messages import alerts
from governance.messages.duties import item
from governance.models import Announcement, Proposal
from governance.record import audit
from governance.scheduler.maintenance import publish_unprompted
from governance.scheduler.open_votes import follow_open_votes
from governance.scheduler.stale_alerts import clear_stale_alerts
from governance.workflow.notice import NoticeTooShort, announcement_deadline, check_notice_period, ground_of
from governance.workflow.publication import announce, publish
from governance.workflow.transitions import lapse
from governance.workflow.types import type_of
from indices.engine.errors import Refusal
from indices.models import Family
from indices.rulings import lock

WARNING = timedelta(days=3)


def keep_deadlines(*, family: Family, now: datetime) -> None:
    """Publish the announcements that are due, warn of deadlines, lapse what is past them, and clear stale alerts."""
    _keep(family, now)
    follow_open_votes(family=family, now=now)  # in transactions of its own, since a decision may need the batches' lock
    clear_stale_alerts(family=family, now=now)


@transaction.atomic
def _keep(family: Family, now: datetime) -> None:
    lock(family)
    today = family.today(now)
    due = Q(status=Announcement.Status.EMBARGOED, embargo_until__lte=now) | Q(publish_by__lte=today, embargo_until=None)
    for announcement in family.announcements.unpublished().filter(due).order_by("pk"):
        with item(["announcement", announcement.pk], f"publish “{announcement}”", about=announcement):
            _release(announcement, now)
    for proposal in Proposal.objects.filter(family=family, status__in=Proposal.UNDER_WAY).order_by("pk"):
        with item(["deadline", proposal.pk], f"check the deadline of “{proposal.title}”", about=proposal):
            if type_of(proposal).dated:
                _watch(proposal, today, now)


def _release(announcement: Announcement, now: datetime) -> None:
    """Publish a due announcement as of now, even if its embargo ended earlier, since notice is never back-dated."""
    try:
        with transaction.atomic():
            if announcement.publish_by:
                publish_unprompted(announcement, "publication was interrupted", now)
            else:
                publish(announcement=announcement, actor=None, now=now)
    except Refusal as refusal:
        announcement.refresh_from_db()
        announcement.status, announcement.approved_by, announcement.embargo_until = (
            Announcement.Status.PENDING,
            None,
            None,
        )
        announcement.save()
        audit.record("announcement.stopped", announcement, actor=None, now=now, reason=str(refusal))
        if not isinstance(refusal, NoticeTooShort):  # then its proposal lapses, and staff hear of that
            message = f"“{announcement}” could not be published when its embargo ended. {refusal}"
            topic = f"announcement/{announcement.pk}/{now.isoformat()}"
            alerts.raise_alert(topic, message, family=announcement.family, about=announcement, now=now)


def _watch(proposal: Proposal, today: date, now: datetime) -> None:
    submission, announced = proposal.submission, proposal.status == Proposal.Status.ANNOUNCED
    assert submission is not None
    ground = ground_of(submission, pending=True)
    try:
        check_notice_period(submission, today, ground, only="weights" if announced else None)
    except NoticeTooShort as refusal:
        lapse(proposal, reason=f"It was not announced in time. {refusal}", now=now)
        if announced:
            given = submission.announcements.published().get(enacts=True)
            summary = "Its final shares could not be announced in time, so the composition stays as it is."
            link = {"corrects" if given.withdrawals.exists() else "withdraws": given}
            announce(
                family=proposal.family, kind=given.kind, title=f"Withdrawn: {given}", summary=summary, now=now, **link
            )
        return
    last_day = announcement_deadline(submission, today, ground)
    embargoed = submission.announcements.unpublished().filter(enacts=True).exclude(embargo_until=None)
    if announced or not last_day or last_day - today > WARNING or embargoed.exists():
        alerts.resolve(f"proposal/{proposal.pk}/deadline/", now=now)  # an embargo or a waiver may have come since
        return
    step = "approved and announced" if proposal.status == Proposal.Status.VOTING else "announced"
    message = f"“{proposal.title}” must be {step} by {last_day}, or it needs a later date than {proposal.effective}."
    topic = f"proposal/{proposal.pk}/deadline/{submission.pk}"
    alerts.raise_alert(topic, message, family=proposal.family, about=proposal, recurs=True, now=now)
