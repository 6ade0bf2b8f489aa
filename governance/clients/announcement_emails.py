"""Each published announcement is mailed, once, to the contacts who chose its family and kind."""

from datetime import datetime

from django.conf import settings
from django.db import transaction

from governance.clients.access import Access
from governance.clients.models import Circular, Contact
from governance.clients.redaction import Reading
from governance.messages import outbox
from governance.messages.duties import item
from governance.models import Announcement
from governance.wording.tables import as_text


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
    if first:
        readings = {user: Reading.by(Access(user, now.date()), announcement) for user in readers}
        for reading in set(readings.values()):
            alike = [user for user in readers if readings[user] == reading]
            outbox.queue(to=alike, subject=announcement.title, body=_text_of(reading), now=now)


def _text_of(reading: Reading) -> str:
    announcement = reading.announcement
    parts = [
        f"{announcement.family}\n{announcement.title}",
        reading.summary,
        announcement.body,
        announcement.notice,
        *map(as_text, reading.tables),
        "Its weights, free floats and shares need a licence for the constituents." if reading.withheld else "",
        f"In full: {announcement_address(announcement.pk)}",
        f"Choose which announcements you get: {settings.PORTAL_URL}/account/",
    ]
    return "\n\n".join(filter(None, parts))
