"""Announcements of confirmed tax rates and closures."""

from datetime import date, datetime

from governance.intake.reach import first_day_of
from governance.messages.duties import item
from governance.models import Announcement, Correction, DataChange
from governance.wording.data_changes import rows_table
from governance.workflow.publication import announce
from indices.daily.forward_view import ForwardView
from indices.models import Family, Run

ANNOUNCED = {
    "taxes": (Announcement.Kind.GENERAL, "The net return indices deduct withholding tax at these rates."),
    "closures": (Announcement.Kind.PUBLICATION, "The indices follow these changes to an exchange's trading days."),
}


def announce_change(change: DataChange, family: Family, now: datetime) -> None:
    """Publish the confirmed rows for one family. It needs no approval, since two people have seen them."""
    kind, summary = ANNOUNCED[change.kind]
    head, first = Run.objects.head(family), min(map(first_day_of, change.rows))
    if head and first <= head.day:
        summary += " If that changes a published level, the committee decides on it separately."
    announce(
        family=family,
        kind=kind,
        title=change.title,
        summary=summary,
        tables=[each | {"title": "Changes"} for each in rows_table(change)],
        effective=None if first == date.min else first,
        topic=f"data-change/{change.pk}",
        now=now,
    )


def correct_rejected_data(view: ForwardView, now: datetime) -> None:
    """Tell clients if a committee has rejected tax rates or closures that were announced for the family."""
    rejected = Correction.objects.filter(status=Correction.Status.REJECTED).only("causes")
    changes = DataChange.objects.filter(stored_as__in=[cause.batch for each in rejected for cause in each.late_batches])
    topics = [f"data-change/{change.pk}" for change in changes]
    for earlier in view.family.announcements.published().filter(topic__in=topics, corrections=None):
        with item(earlier.pk, f"correct “{earlier}”", about=earlier):
            announce(
                family=earlier.family,
                kind=earlier.kind,
                title=f"Correction: {earlier.title}",
                summary="The committee has rejected these changes wherever they reach back to published days. "
                "What applied before them goes on applying.",
                corrects=earlier,
                now=now,
            )
