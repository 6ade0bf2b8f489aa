import logging

from django.conf import settings
from django.utils import timezone

from governance.closing import close_due_days
from indices.due import claim
from indices.models import Family
from tasks.app import app

log = logging.getLogger(__name__)


@app.task
def tick() -> None:
    """Claims each family's due day, and hands it to a worker."""
    for family in Family.objects.all():
        try:
            if claim(family=family, now=timezone.now()):
                close.apply_async([family.pk], expires=settings.RUN_LEASE.total_seconds())
        except Exception:  # one family never holds up another
            log.exception("The tick failed for %s", family.code)


@app.task
def close(family_id: int) -> None:
    for run in close_due_days(family=Family.objects.get(pk=family_id), clock=timezone.now):
        log.info("%s: %s. %s", run, run.status, run.message)
