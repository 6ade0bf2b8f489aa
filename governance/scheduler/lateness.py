"""Alerts staff when a live close is not published on time, even if no worker has picked it up."""

from datetime import date, datetime

from django.db import transaction

from governance.messages import alerts
from governance.models import Alert
from indices.daily.due import due_at, overdue_at
from indices.daily.interventions import pauses_of
from indices.engine.rules.family import ONE_DAY
from indices.models import Family, Run
from indices.rulings import lock
from indices.store.blocks import calendars

_IN_HAND = (Run.Status.QUEUED, Run.Status.RUNNING)


@transaction.atomic
def flag_late_close(*, family: Family, now: datetime) -> None:
    """Raise an alert if the family's next live close is overdue and no other alert or pause explains why."""
    lock(family)  # so that the run is not published between the look and the alert
    run = family.runs.exclude(status=Run.Status.PUBLISHED).first()
    standing = Alert.objects.filter(family=family, resolved_at=None, topic__startswith="run/")
    branch = f"run/{run.pk if run else ''}/"
    # Publishing a run resolves its alerts. This is for a run that a closure or a termination has overtaken.
    standing.filter(topic__endswith="/late").exclude(topic__startswith=branch).update(resolved_at=now)
    if run is None or (day := _day_unaccounted_for(run)) is None or now < overdue_at(family, day):
        return
    if not (standing.filter(topic__startswith=branch).exists() or pauses_of(family, now)):
        due = due_at(family, day)
        message = f"The close of {day} is late: it was due at {due:%Y-%m-%d %H:%M} UTC. Its run is {run.status}."
        alerts.raise_alert(f"{branch}late", f"{message} {run.message}".strip(), family=family, about=run, now=now)


def _day_unaccounted_for(run: Run) -> date | None:
    """Return the live day that the run delays. Return None if it is waiting or held, which has its own alert."""
    family = run.family
    if run.first_day >= family.live_from:
        return run.first_day if run.status in (*_IN_HAND, Run.Status.FAILED) else None
    # History has no publication time, but history that has come to a halt holds up the first live day.
    return None if run.status in _IN_HAND else family.rules().next_day(calendars(), family.live_from - ONE_DAY)
