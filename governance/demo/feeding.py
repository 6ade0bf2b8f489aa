"""The demo's data vendor."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from django.db.models import Max

from governance.intake.loading import DataFile, load_files
from governance.quality.confirming import confirm, may_answer, open_changes
from governance.roles import Role, holders_of
from indices.engine.errors import Refusal
from indices.models import Batch
from indices.synthetic import arrivals_on, csv_of, tables_arriving

_MARK = "_synthetic_"


def feed(*, now: datetime) -> list[Batch]:
    """Load, in one transaction, all the files that have fallen due since the last delivery, and confirm their rows."""
    batches = _deliver(now)
    confirm_deliveries(now)
    return batches


def confirm_deliveries(now: datetime) -> None:
    """Stand in for the second person, so that the demo runs unattended. Data from anyone else is left waiting."""
    for change in open_changes().filter(batch__source=Batch.Source.DEMO):
        staff = holders_of(Role.OPERATOR, Role.PUBLISHER).order_by("-username")
        if actor := next((each for each in staff if may_answer(change, each)), None):
            with suppress(Refusal):  # someone else was first
                confirm(change=change, reason="The demo confirms its own vendor's data.", actor=actor, now=now)


def _deliver(now: datetime) -> list[Batch]:
    # The time at which the last delivery was loaded is all that the feed has to remember.
    fed = Batch.objects.filter(source=Batch.Source.DEMO, name__contains=_MARK).aggregate(at=Max("loaded_at"))["at"]
    arrival = _last_arrival(now)
    if fed and arrival <= fed:
        return []
    files = [
        DataFile(f"{kind}{_MARK}{arrival:%Y-%m-%d_%H%M}.csv", kind, csv_of(table))
        for kind, table in tables_arriving(after=fed, until=arrival).items()
    ]
    # Two workers may both get here. They bring the same files, and a file that is loaded twice changes nothing.
    loaded = load_files(files=files, source=Batch.Source.DEMO, actor=None, now=now) if files else []
    return [each.batch for each in loaded if each.is_new]


def _last_arrival(now: datetime) -> datetime:
    days = (now.astimezone(UTC).date() - timedelta(days=back) for back in range(4))
    return max(moment for day in days for moment in arrivals_on(day) if moment <= now)
