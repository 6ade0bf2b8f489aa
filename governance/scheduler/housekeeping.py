"""Clears what would otherwise pile up for years. None of it is part of the record."""

from datetime import datetime

from django.conf import settings
from django.contrib.sessions.models import Session

from governance.intake import inbox_folder
from governance.messages.duties import Duties
from governance.models import Mail


def clear_old(*, now: datetime) -> None:
    """Delete expired sessions, and the sent mail and loaded inbox files that are older than `KEEP_DAYS`."""
    duties, before = Duties(None, now), now - settings.KEEP_FOR
    with duties.run("clear_expired_sessions"):
        Session.objects.filter(expire_date__lt=now).delete()
    with duties.run("clear_sent_mail"):
        Mail.objects.filter(sent_at__lt=before).delete()
    with duties.run("clear_the_inbox", "clear inbox/done"):
        inbox_folder.clear_done(folder=settings.HOME / "inbox", before=before)
