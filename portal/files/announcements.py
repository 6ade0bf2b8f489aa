"""Published announcements. All of them are public, apart from their licensed figures."""

from datetime import date, datetime
from typing import TypedDict

from django.db.models import Prefetch, Q, QuerySet

from governance.clients.announcement_emails import announcement_address
from governance.clients.redaction import SEARCHABLE_SUMMARY, Reading
from governance.models import Announcement


class AnnouncementRow(TypedDict):
    id: int
    published_at: datetime | None
    family: str
    kind: str
    title: str
    effective: date | None
    summary: str
    body: str
    notice: str
    corrects: int | None
    withdraws: int | None
    corrected_by: int | None
    withdrawn_by: int | None
    url: str


def published_announcements(
    *, family: str = "", kind: str = "", q: str = "", first: date | None = None, last: date | None = None
) -> QuerySet[Announcement]:
    """Return the matching announcements, newest first, with only their published corrections and withdrawals."""
    published = Announcement.objects.published()
    wanted = {"family__code": family, "kind": kind, "published_at__date__gte": first, "published_at__date__lte": last}
    found = published.alias(words=SEARCHABLE_SUMMARY).filter(
        *(Q(title__icontains=word) | Q(words__icontains=word) | Q(body__icontains=word) for word in q.split()),
        **{lookup: value for lookup, value in wanted.items() if value},
    )
    later = (Prefetch(name, published.defer("tables").order_by("pk")) for name in ("corrections", "withdrawals"))
    return found.select_related("family").defer("tables").prefetch_related(*later).order_by("-published_at", "-pk")


def announcement_row(announcement: Announcement, in_full: bool = False) -> AnnouncementRow:
    return AnnouncementRow(
        id=announcement.pk,
        published_at=announcement.published_at,
        family=announcement.family.code,
        kind=announcement.kind,
        title=announcement.title,
        effective=announcement.effective,
        summary=Reading(announcement, in_full).summary,
        body=announcement.body,
        notice=announcement.notice,
        corrects=announcement.corrects_id,
        withdraws=announcement.withdraws_id,
        corrected_by=max((each.pk for each in announcement.corrections.all()), default=None),
        withdrawn_by=max((each.pk for each in announcement.withdrawals.all()), default=None),
        url=announcement_address(announcement.pk),
    )
