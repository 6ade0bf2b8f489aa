import logging

from django.utils import timezone

from governance.messages import alerts, outbox
from governance.messages.duties import Duties
from governance.models import Heartbeat, Submission
from governance.proposal_types.impact import awaiting_study, make_study
from governance.quality import error_watch
from governance.scheduler import housekeeping
from governance.scheduler.closing import close_due_days
from governance.scheduler.deadlines import keep_deadlines
from governance.scheduler.lateness import flag_late_close
from governance.scheduler.timetable import has_news
from governance.trials import backtests
from indices.daily.due import claim
from indices.models import Family
from tasks import broker, trials
from tasks.app import app
from tasks.leases import send_once, under_way

log = logging.getLogger(__name__)


@app.task(name="tasks.daily.tick")
def tick() -> None:
    """Work out what is due, and send it to the workers."""
    Heartbeat.objects.update_or_create(pk=1, defaults={"at": timezone.now()})
    for family in Family.objects.all():
        now, run = timezone.now(), None
        duties = Duties(family, now)
        with duties.run("keep_deadlines"):
            keep_deadlines(family=family, now=now)
        with duties.run("claim", "find the next day to calculate"):
            run = claim(family=family, now=now)
        with duties.run("flag_late_close", "check that the close is on time"):
            flag_late_close(family=family, now=now)  # before a worker takes the family's lock
        with duties.run("send_close", "hand the family's work to a worker"):
            if run or has_news(family=family, now=now) or error_watch.has_news(family):
                send_once(close, family.pk)
    for submission in awaiting_study().values_list("pk", flat=True):
        send_once(study, submission)
    for trial in backtests.unattended(timezone.now()).values_list("pk", flat=True):
        send_once(trials.backtest, trial)
    broker.sweep()


@app.task(name="tasks.daily.close")
def close(family_id: int) -> None:
    """Close the days that are due for one family."""
    family = Family.objects.get(pk=family_id)
    with Duties(family, timezone.now()).run("close", "close the days that are due"), under_way(close, family_id):
        for run in close_due_days(family=family, clock=timezone.now):
            facts = {"family": family.code, "run": run.pk, "day": run.day, "status": run.status}
            log.info("%s: %s. %s", run, run.status, run.message, extra=facts)


@app.task(name="tasks.daily.study")
def study(submission_id: int) -> None:
    """Calculate the impact study of one submission."""
    submission = Submission.objects.get(pk=submission_id)
    duties, task = Duties(submission.family, timezone.now()), f"study the impact of “{submission.title}”"
    with (
        duties.run(f"study/{submission.proposal_id}", task, about=submission.proposal),
        under_way(study, submission_id),
    ):
        if awaiting_study().filter(pk=submission_id).exists():
            make_study(submission=submission, now=timezone.now())


@app.task(name="tasks.daily.send_mail")
def send_mail() -> None:
    """Send the mail that is due, and alert staff if a message has run out of attempts."""
    now = timezone.now()
    if outbox.deliver(now=now):
        message = "Mail could not be sent, even after many attempts: see the outbox."
        alerts.raise_alert(f"mail/{now.date()}", message, family=None, now=now)


@app.task(name="tasks.daily.clear_old")
def clear_old() -> None:
    housekeeping.clear_old(now=timezone.now())
