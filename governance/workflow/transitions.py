"""Changes of a proposal's status, shared by the rest of the workflow."""

from datetime import datetime

from django.contrib.auth.models import User

from governance.messages import alerts
from governance.models import Announcement, Proposal
from governance.record import audit
from governance.record.sealed_rows import SETTLED
from governance.record.seals import seal
from indices.engine.errors import Refusal
from indices.rulings import lock

Status = Proposal.Status


def lock_and_refresh(proposal: Proposal, *statuses: str, to: str) -> None:
    """Lock the family and reload the proposal. Refuses unless it then has one of the given statuses."""
    lock(proposal.family)
    proposal.refresh_from_db()
    if proposal.status not in statuses:
        raise Refusal(f"Proposal {proposal.pk} cannot {to}: its status is “{proposal.get_status_display()}”.")


def set_status(
    proposal: Proposal, status: str, verb: str, *, reason: str = "", actor: User | None, now: datetime
) -> None:
    """Change the proposal's status, resolve its alerts, and record the event `proposal.<verb>`."""
    before = {"status": proposal.status}
    proposal.status, proposal.note = status, reason if status in (Status.LAPSED, Status.WITHDRAWN) else ""
    proposal.save()
    if status != Status.APPROVED:  # a deadline for its announcement still stands
        alerts.resolve(f"proposal/{proposal.pk}/", now=now)
    code = f"proposal.{verb}"
    if status in SETTLED:
        seal(code, proposal, actor=actor, now=now, reason=reason, before=before, status=status)
    else:
        audit.record(code, proposal, actor=actor, now=now, reason=reason, before=before, after={"status": status})


def cancel_dependents(proposal: Proposal, *, actor: User | None, now: datetime) -> None:
    """Discard the submission's unpublished announcement, and withdraw any waiver that is still being voted on."""
    if submission := proposal.submission:
        reason = f"Proposal {proposal.pk} does not go ahead as it was submitted."
        for announcement in Announcement.objects.unpublished().filter(submission=submission, enacts=True):
            mark_discarded(announcement, reason=reason, actor=actor, now=now)
        for waiver in submission.waivers.filter(status=Status.VOTING):
            set_status(waiver, Status.WITHDRAWN, "withdrawn", reason=reason, actor=actor, now=now)


def lapse(proposal: Proposal, *, reason: str, now: datetime) -> None:
    """Mark the proposal as lapsed, so that it does not take effect, and alert staff."""
    cancel_dependents(proposal, actor=None, now=now)
    set_status(proposal, Status.LAPSED, "lapsed", reason=reason, actor=None, now=now)
    message = (
        f"“{proposal.title}” will not take effect, and the index stays as it is. {reason} Reopen it for a new date."
    )
    topic = f"proposal/{proposal.pk}/lapsed/{proposal.submission_id}"
    alerts.raise_alert(topic, message, family=proposal.family, about=proposal, now=now)


def mark_discarded(announcement: Announcement, *, reason: str, actor: User | None, now: datetime) -> None:
    """Mark an unpublished announcement as discarded, and record why."""
    before = {"status": announcement.status}
    announcement.status = Announcement.Status.DISCARDED
    announcement.save()
    status = announcement.status
    seal("announcement.discarded", announcement, actor=actor, now=now, reason=reason, before=before, status=status)
