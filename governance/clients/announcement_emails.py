"""Each published announcement is mailed, once, to the contacts who chose its family and kind."""

from datetime import datetime

from django.conf import settings
from django.db import transaction

from governance.clients.models import Circular, Contact
from governance.messages import outbox
from governance.messages.duties import item
from governance.models import Announcement


def mail_announcements(*, now: datetime) -> None:
    """Queue the mail for every published announcement that has not been mailed."""
    for announcement in Announcement.objects.published().filter(circular=None).order_by("published_at", "pk"):
        with item(announcement.pk, f"mail “{announcement}” to clients", about=announcement):
            _mail(announcement, now)


def announcement_address(announcement_id: int) -> str:
    return f"{settings.PORTAL_URL}/announcements/{announcement_id}/"


@transaction.atomic
def _mail(announcement: Announcement, now: datetime) -> None:
    following = Contact.objects.filter(mail_families=announcement.family, user__is_active=True).select_related("user")
    readers = [contact.user for contact in following if announcement.kind in contact.mail_kinds]
    _, first = Circular.objects.get_or_create(announcement=announcement, defaults={"recipients": len(readers)})
    if first and readers:
        parts = [
            f"{announcement.family}\n{announcement.title}",
            announcement.summary,
            announcement.body,
            announcement.notice,
            f"In full: {announcement_address(announcement.pk)}",
            f"Choose which announcements you get: {settings.PORTAL_URL}/account/",
        ]
        outbox.queue(to=readers, subject=announcement.title, body="\n\n".join(filter(None, parts)), now=now)
