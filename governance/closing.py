"""A family's daily close: whatever is due, in order, until a day has to wait."""

import logging
import traceback
from collections.abc import Callable, Iterator
from datetime import date, datetime

from django.db import transaction

from governance.seals import seal
from indices import runs
from indices.due import claim
from indices.engine.errors import Refusal
from indices.inputs import Inputs
from indices.models import Family, Run

log = logging.getLogger(__name__)

Clock = Callable[[], datetime]


def close_due_days(*, family: Family, clock: Clock, until: date = date.max) -> Iterator[Run]:
    """Each run as it ends. Any number of workers may do this at once: one wins each day, and the rest leave."""
    inputs = None
    while run := claim(family=family, now=clock(), until=until):
        if inputs != (current := Inputs.current(family, run.first_day)):  # else keep the data that it has read
            inputs = current
        assert inputs is not None
        if not runs.start(run=run, inputs=inputs, now=clock()):
            return
        _attempt(run, inputs, clock, until)
        yield run
        if run.status not in (Run.Status.PUBLISHED, Run.Status.RUNNING):
            return


def _attempt(run: Run, inputs: Inputs, clock: Clock, until: date) -> None:
    try:
        calculation = runs.calculate(run=run, inputs=inputs, now=clock(), until=until)
        with transaction.atomic():
            now = clock()
            if (levels := runs.publish(run=run, calculation=calculation, now=now)) is not None:
                seal("run.published", run, actor=None, now=now, levels=len(levels), version=inputs.version.subject)
    except runs.Waiting as waiting:
        runs.stop(run=run, status=Run.Status.WAITING, message=str(waiting), now=clock())
    except Refusal as refusal:
        runs.stop(run=run, status=Run.Status.FAILED, message=str(refusal), now=clock())
    except Exception as error:
        log.exception("%s crashed", run)
        run.refresh_from_db()
        message, detail = f"An unexpected error: {error!r}.", traceback.format_exc()
        runs.stop(run=run, status=Run.Status.FAILED, message=message, now=clock(), crashed=True, detail=detail)
