"""Once a day the scheduler verifies the recent record, and mails the head of the audit trail to the auditors."""

import json
import logging
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from django.db import transaction

from governance.messages import alerts, outbox
from governance.models import Event
from governance.record import audit
from governance.record.download_seals import seal_downloads
from governance.record.scope import Scope
from governance.record.verification import faults_in_the_record
from governance.roles import Role, holders_of
from indices.locks import advisory_lock
from indices.models import Family

log = logging.getLogger(__name__)

CODE = "record.checked"
RECENT = timedelta(days=7)
OVERDUE = timedelta(hours=36)
FAULTS_KEPT = 20


@dataclass(frozen=True)
class DailyCheck:
    """The result of one check. It is kept as an audit event, whose hash is the head that the auditors are sent."""

    event: Event
    first: date
    differences: int
    faults: list[str]  # the first few

    @classmethod
    def latest(cls) -> "DailyCheck | None":
        if (event := Event.objects.filter(code=CODE).order_by("number").last()) is None:
            return None
        try:
            found = json.loads(event.after)
            return cls(event, date.fromisoformat(found["from"]), found["differences"], found["faults"])
        except (ValueError, KeyError, TypeError):
            return cls(event, event.time.date() - RECENT, 1, [f"Audit event {event.number} cannot be read."])

    @property
    def verdict(self) -> str:
        if not self.differences:
            return f"The record verifies from {self.first} on."
        return f"The record does not verify from {self.first} on. Differences: {self.differences:,}."

    def is_overdue(self, now: datetime) -> bool:
        return now - self.event.time > OVERDUE


def is_due(now: datetime) -> bool:
    last = DailyCheck.latest()
    return last.event.time.date() != now.astimezone(UTC).date() if last else Family.objects.exists()


def check_recent_days(*, now: datetime) -> None:
    """Verify the last week, record the result, and tell the auditors. It does nothing if that was done today.

    The period reaches back to the last check, and to the start of that one's period if it failed.
    """
    if not is_due(now):
        return
    first = now.date() - RECENT
    if last := DailyCheck.latest():
        first = min(first, last.first if last.differences else last.event.time.date())
    faults: list[str] = []
    try:
        faults.extend(faults_in_the_record(Scope(first=first)))
        seal_downloads(now=now)
    except Exception as error:  # a record so damaged that it cannot be read must not go unreported
        log.exception("The daily check of the record stopped")
        faults.append(f"The check stopped with an unexpected error: {error!r}.")
    _report(first, faults, now)


@transaction.atomic
def _report(first: date, faults: list[str], now: datetime) -> None:
    advisory_lock("audit")
    if not is_due(now):  # another worker was first
        return
    found = {"from": first, "differences": len(faults), "faults": faults[:FAULTS_KEPT]}
    head = audit.record(CODE, Event.objects.latest("number"), actor=None, now=now, after=found)
    check = DailyCheck(head, first, len(faults), faults[:FAULTS_KEPT])
    alerts.resolve("record/", now=now)
    if faults:
        alerts.raise_alert(f"record/{head.number}", f"{check.verdict} {faults[0]}", family=None, about=head, now=now)
    lines = [
        check.verdict,
        *check.faults,
        f"\nThe head of the audit trail is event {head.number}, with the hash\n\n    {head.hash}\n",
        "Keep this message. At any later time, this proves that nothing up to that event was changed or cut off:\n",
        f"    index-portal verify --since {head.hash}\n",
        outbox.admin_address(audit.record_of(head)),
    ]
    subject = f"Audit trail of {now.date()}: {'the record does not verify' if faults else 'the record verifies'}"
    outbox.queue(to=holders_of(Role.AUDITOR), subject=subject, body="\n".join(lines), now=now)
