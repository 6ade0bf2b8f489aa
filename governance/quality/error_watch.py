"""The scheduler compares each family's published levels with the data that has come since."""

import logging
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from django.db import transaction

from governance.messages import alerts
from governance.models import Correction, CorrectionWatch
from governance.quality.corrections import causes_of, follow_up, is_before_committee, recalculated, rows_of, unexamined
from governance.quality.differences import in_reviews
from governance.quality.late_rows import let_in, set_aside
from governance.record import audit
from indices.daily.inputs import Inputs
from indices.engine.calculation import REVISION
from indices.engine.errors import Refusal
from indices.models import Family, Run
from indices.rulings import lock
from indices.store.blocks import last_batch
from indices.store.late_data import LateBatch

log = logging.getLogger(__name__)

Status = Correction.Status
_REVISED = f"by revision {REVISION}"


class Situation(NamedTuple):
    """What the last comparison depended on. While this is unchanged, there is nothing new to compare."""

    head: Run | None
    last_batch: int
    correction: tuple[int, str] | None  # the open one, and the status of its proposal

    @classmethod
    def of(cls, family: Family) -> "Situation":
        correction = family.corrections.filter(status=Status.OPEN).values_list("pk", "proposal__status").first()
        return cls(Run.objects.head(family), last_batch(), correction)

    def __str__(self) -> str:
        return f"{self.head and self.head.pk} {self.last_batch} {self.correction} {_REVISED}"


def has_news(family: Family) -> bool:
    """Return True if anything has changed since the last comparison."""
    return not CorrectionWatch.objects.filter(family=family, seen=str(Situation.of(family))).exists()


def look_for_errors(*, family: Family, now: datetime) -> None:
    """Compare published levels with newer data, and open or update a correction. Only the scheduler calls it.

    It is safe to repeat, and cheap unless a batch concerns published days. A failure raises an alert, not an error.
    """
    watch, situation = CorrectionWatch.objects.get_or_create(family=family)[0], Situation.of(family)
    if watch.seen == str(situation):
        return
    unchanged = CorrectionWatch.objects.filter(family=family, seen=watch.seen)
    if (head := situation.head) is None:
        unchanged.update(seen=str(situation))
        return
    branch = f"correction/{family.code}/failed/"
    marks = {"last_batch": situation.last_batch, "last_day": head.day}
    late: list[LateBatch] = []
    try:
        late = unexamined(head, watch, situation.last_batch)
        correction = family.corrections.filter(status=Status.OPEN).first() if situation.correction else None
        outdated = None if watch.seen.endswith(_REVISED) else _first_day_of_an_earlier_engine(family)
        is_settled = correction is None or (watch.last_day == head.day and is_before_committee(correction))
        if not late and not outdated and is_settled:
            unchanged.update(seen=str(situation), **marks)
            return
        since = min(
            [*(each.since for each in late), correction.since if correction else date.max, outdated or date.max]
        )
        inputs = Inputs.current(family, head.day).trying(with_late_rows=True)
        undecided = {each.batch.pk: each for each in [*causes_of(correction, head), *late]}
        if correction and not late:
            reviews = [each for each in correction.differences if each.review]
        else:
            reviews = in_reviews(inputs, head, [undecided[number] for number in sorted(undecided)])
        found = replace(recalculated(inputs, since), reviews=reviews)
        with transaction.atomic():
            lock(family)
            if Situation.of(family) != situation or not unchanged.exists():
                return  # it is out of date, or another worker was first
            differences = audit.digest([*rows_of(found.changes), *found.differences])
            # Votes stay valid when another day is published, but not when new data changes a figure.
            only_later_days = not (late or outdated) or (
                differences == watch.differences and watch.last_day == head.day
            )
            follow_up(correction, found, late, only_later_days, now)
            _set_aside_causes(head, now)
            seen = Situation.of(family)._replace(last_batch=situation.last_batch)
            unchanged.update(seen=str(seen), differences=differences, **marks)
            alerts.resolve(branch, now=now)
    except Exception as error:
        if not isinstance(error, Refusal):
            log.exception("The search for errors failed for %s", family.code)
        message = f"Published days cannot be calculated again, as new data or a new release requires. {error}"
        message += " Until that is mended, live days go on from the published terms." if late else ""
        set_aside(head, late, now)
        alerts.raise_alert(f"{branch}{audit.digest(message)}", message, family=family, about=family, now=now)
        unchanged.update(seen=str(situation))


def _first_day_of_an_earlier_engine(family: Family) -> date | None:
    """Return the first live day, if an earlier revision of the engine published any. History is left as it is."""
    runs = family.runs.published().filter(day__gte=family.live_from, detail__engine_revision__lt=REVISION)
    return family.live_from if runs.exists() else None


def _set_aside_causes(head: Run, now: datetime) -> None:
    """Keep the rows of the open correction out of the live days, and let any others in."""
    undecided = causes_of(head.family.corrections.filter(status=Status.OPEN).first(), head)
    let_in(head.family, but=[each.batch.pk for each in undecided], authority="No correction is open on it", now=now)
    set_aside(head, undecided, now)
