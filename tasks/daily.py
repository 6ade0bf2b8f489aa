import logging

from django.conf import settings
from django.utils import timezone

from governance import alerts, outbox
from governance.closing import close_due_days
from governance.deadlines import keep_deadlines
from governance.impact import awaiting_study, make_study
from governance.timetable import has_news
from indices.due import claim
from indices.models import Family
from tasks.app import app

log = logging.getLogger(__name__)


@app.task
def tick() -> None:
    """Works out what is due, and hands it to the workers."""
    for family in Family.objects.all():
        try:
            now = timezone.now()
            keep_deadlines(family=family, now=now)
            if claim(family=family, now=now) or has_news(family=family, now=now):
                close.apply_async([family.pk], expires=settings.RUN_LEASE.total_seconds())
        except Exception:  # one family never holds up another
            log.exception("The tick failed for %s", family.code)
    for submission in awaiting_study().values_list("pk", flat=True):
        study.apply_async([submission], expires=settings.RUN_LEASE.total_seconds())


@app.task
def close(family_id: int) -> None:
    for run in close_due_days(family=Family.objects.get(pk=family_id), clock=timezone.now):
        log.info("%s: %s. %s", run, run.status, run.message)


@app.task
def study(submission_id: int) -> None:
    for submission in awaiting_study().filter(pk=submission_id):
        make_study(submission=submission, now=timezone.now())


@app.task
def send_mail() -> None:
    now = timezone.now()
    if outbox.deliver(now=now):
        message = "Mail could not be sent, even after many attempts: see the outbox."
        alerts.raise_alert(f"mail/{now.date()}", message, family=None, now=now)
