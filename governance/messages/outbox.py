"""Mail is stored in the transaction that causes it and sent later, so none is lost if the mail server is down."""

import time
from collections.abc import Iterable
from datetime import datetime, timedelta
from smtplib import SMTPRecipientsRefused

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.db.models import Q

from governance.models import Mail
from indices.store.batches import is_synthetic

MAX_ATTEMPTS = 12
FIRST_PAUSE = timedelta(minutes=1)  # doubles each time: about a day and a half in all
AT_A_TIME = 200
SECONDS_AT_A_TIME = 30  # so that a slow server that works does not meet the task's time limit in mid-message


def queue(*, to: Iterable[User], subject: str, body: str, now: datetime) -> None:
    """Queue one message for each of the users who has an address."""
    if is_synthetic():
        body += "\n\nThis portal runs on synthetic data."
    one_line = " ".join(subject.split())[:250]  # a line break in a header would start another header
    Mail.objects.bulk_create(
        Mail(recipient=address, subject=one_line, body=body, queued_at=now, next_attempt=now)
        for address in sorted({user.email for user in to if user.email})
    )


def admin_address(record: str) -> str:
    """Return the full URL of the admin page of a row, which is given as "app.model:id"."""
    return f"{settings.PORTAL_URL}{admin_path(record)}"


def admin_path(record: str) -> str:
    model, _, key = record.partition(":")
    return f"/admin/{model.replace('.', '/')}/{key}/change/" if record else "/admin/"


def deliver(*, now: datetime) -> list[Mail]:
    """Send the mail that is due, and stop if the server fails. Return the messages that have run out of attempts."""
    untried = Q(attempts=0, next_attempt__gt=now)  # queued before the clock was set back
    given_up, deadline = [], time.monotonic() + SECONDS_AT_A_TIME
    for mail in Mail.objects.filter(Q(next_attempt__lte=now) | untried).order_by("attempts", "pk")[:AT_A_TIME]:
        if time.monotonic() > deadline:
            break
        row = Mail.objects.filter(pk=mail.pk)
        again = now + FIRST_PAUSE * 2**mail.attempts if mail.attempts + 1 < MAX_ATTEMPTS else None
        if not row.filter(attempts=mail.attempts).update(attempts=mail.attempts + 1, next_attempt=again):
            continue  # another worker has it
        try:
            EmailMessage(mail.subject, mail.body, to=[mail.recipient]).send()
        except Exception as error:  # the task's time limit among them
            row.update(error=f"{type(error).__name__}: {error}")
            given_up += [] if again else [mail]
            if not isinstance(error, SMTPRecipientsRefused | ValueError):  # which concern this message alone
                break
        else:
            row.update(sent_at=now, next_attempt=None, error="")
    return given_up


def send_again(*, mail: Mail, now: datetime) -> None:
    """Queue an unsent message again, with a fresh count of attempts."""
    Mail.objects.filter(pk=mail.pk, sent_at=None).update(attempts=0, next_attempt=now)
