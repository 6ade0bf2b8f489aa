"""Closes and exchange rates for days that have not come. They would be published whenever the real ones were late."""

from datetime import datetime, timedelta

from governance.intake.reach import Reach
from indices.engine.errors import DataError
from indices.intake import Reading
from indices.models import Batch, Index


def check_not_early(reading: Reading, source: str, now: datetime) -> None:
    """Refuse closes or rates dated after tomorrow, while a family that sets `confirm_data` is running.

    The `load` command gets a warning instead, so that a trial can be given its days in advance.
    """
    if reading.kind == "official" and not reading.faults:
        _warn_if_too_late(reading)
    if reading.kind not in ("prices", "fx") or reading.faults or reading.table.empty:
        return
    last = reading.table["date"].max().date()
    if last > now.date() + timedelta(days=1) and any(each.is_guarded for each in Reach.of_all(now)):
        message = f"{reading.name} has rows for {last}, which has not come yet. Are its day and month swapped?"
        if source != Batch.Source.COMMAND:
            raise DataError(message)
        reading.warnings.append(message)


def _warn_if_too_late(reading: Reading) -> None:
    published = Index.objects.filter(code__in=reading.table["index"].unique().tolist(), levels__isnull=False).distinct()
    if codes := list(published.values_list("code", flat=True)[:5]):
        reading.warn(f"the history of {', '.join(codes)} is published already, so these levels do not replace it")
