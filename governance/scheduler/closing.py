"""A family's daily close. Due days are calculated in order, until one has to wait."""

import logging
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime

from django.db import transaction

from governance.families.taking_over import take_over_official_levels
from governance.messages import alerts
from governance.messages.duties import Duties
from governance.models import Alert
from governance.proposal_types.compositions import awaiting_fixing
from governance.quality.confirming import check_confirmed
from governance.quality.error_watch import has_news, look_for_errors
from governance.quality.holds import withdraw_overtaken
from governance.record import audit
from governance.record.seals import seal
from governance.scheduler.maintenance import confirm_actions
from governance.scheduler.rewriting import rewrite_history_if_due
from governance.scheduler.timetable import advance
from indices.daily import runs
from indices.daily.due import MAX_CRASHES, claim, overdue_at
from indices.daily.inputs import Inputs
from indices.daily.interventions import pauses_of
from indices.daily.publication_checks import check_publishable
from indices.engine.errors import Refusal
from indices.models import Family, Run
from indices.rulings import last_ruling

log = logging.getLogger(__name__)

Clock = Callable[[], datetime]


def close_due_days(*, family: Family, clock: Clock, until: date = date.max) -> Iterator[Run]:
    """Calculate and publish the days that are due, and yield each run as it ends.

    Several workers may call it at once, and only one calculates each day. A failure is stored on the run, not raised.
    """
    inputs = None
    while True:
        look_for_errors(family=family, now=clock())  # first, so that nothing is announced from late rows
        advance(family=family, now=clock())
        if (run := claim(family=family, now=clock(), until=until)) is None:
            return
        current = Inputs.current(family, run.first_day)
        if has_news(family):  # a batch has come meanwhile, and its late rows may have to be set aside
            continue
        inputs = inputs if inputs == current else current  # keeps the data that it has read
        assert inputs is not None
        started = runs.start(run=run, inputs=inputs, now=clock())
        if started:
            _attempt(run, inputs, clock, until)
            withdraw_overtaken(family=family, now=clock())
        _tell_staff(run, clock())
        if started:
            yield run
        if not started or run.status not in (Run.Status.PUBLISHED, Run.Status.RUNNING):
            return


def _attempt(run: Run, inputs: Inputs, clock: Clock, until: date) -> None:
    try:
        if run.first_day <= run.family.live_from and not Run.objects.head(run.family):
            take_over_official_levels(family=run.family, now=clock())
            if (ruling := last_ruling(run.family)) != inputs.last_ruling:
                inputs = replace(inputs, last_ruling=ruling, _markets={})
        check_confirmed(run, clock())
        rewrite_history_if_due(inputs=inputs, now=clock())
        calculation = runs.calculate(run=run, inputs=inputs, now=clock(), until=until)
        check_publishable(run=run, calculation=calculation, coming=awaiting_fixing(run.family), now=clock())
        with transaction.atomic():
            now = clock()
            if (levels := runs.publish(run=run, calculation=calculation, now=now)) is not None:
                seal("run.published", run, actor=None, now=now, levels=len(levels), version=inputs.version.subject)
                if run.day >= run.family.live_from:
                    task = f"announce the corporate actions that were applied on {run.day}"
                    with (
                        Duties(run.family, now).run(f"confirm_actions/{run.day}", task, about=run),
                        transaction.atomic(),
                    ):
                        confirm_actions(run, now)
                    for warning in calculation.result.warnings if calculation.previous else ():
                        topic = f"calculation/{run.family.code}/{audit.digest(warning)}"
                        alerts.raise_alert(topic, warning, family=run.family, about=run, now=now)
    except runs.Waiting as waiting:
        runs.stop(run=run, status=Run.Status.WAITING, message=str(waiting), now=clock())
    except runs.Held as held:
        runs.stop(run=run, status=Run.Status.HELD, message=str(held), now=clock())
    except Refusal as refusal:
        runs.stop(run=run, status=Run.Status.FAILED, message=str(refusal), now=clock())
    except Exception as error:
        log.exception("%s crashed", run)
        run.refresh_from_db()
        message, detail = f"An unexpected error: {error!r}.", traceback.format_exc()
        runs.stop(run=run, status=Run.Status.FAILED, message=message, now=clock(), crashed=True, detail=detail)


def _tell_staff(run: Run, now: datetime) -> None:
    """Alert staff if the run has failed, is held or is late. The alert replaces any earlier one about the run."""
    family, day, trouble = run.family, run.first_day, ""
    if run.status == Run.Status.PUBLISHED:
        alerts.resolve(f"run/{run.pk}/", now=now)
    elif run.status == Run.Status.FAILED and not 0 < run.crashes < MAX_CRASHES:  # else it is tried again
        trouble = "has failed"
    elif run.status == Run.Status.HELD:
        trouble = "is held"
    elif run.status == Run.Status.WAITING and day >= family.live_from and now >= overdue_at(family, day):
        trouble = "" if pauses_of(family, now) else "is late"
    if trouble:
        message = f"The close of {day} {trouble}. {run.message}"
        if not Alert.objects.filter(topic=(topic := f"run/{run.pk}/{audit.digest(message)}")).exists():
            alerts.resolve(f"run/{run.pk}/", now=now)
            alerts.raise_alert(topic, message, family=family, about=run, now=now)
