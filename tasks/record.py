from django.utils import timezone

from governance.messages.duties import Duties
from governance.scheduler.compacting import compact_finished_years
from governance.scheduler.daily_check import check_recent_days
from tasks.app import app


@app.task(name="tasks.record.check")
def check() -> None:
    """Verify the recent record and mail its head to the auditors, unless that has been done today."""
    check_recent_days(now=timezone.now())


@app.task(name="tasks.record.compact")
def compact() -> None:
    """Compact the market data of any finished year that needs it."""
    now = timezone.now()
    with Duties(None, now).run("compact_finished_years"):
        compact_finished_years(now=now)
