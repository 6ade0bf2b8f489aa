"""Filling an empty database: the history in one go, then the days since the adoption one by one."""

from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

from django.db import transaction

from governance.demo.accounts import open_accounts
from governance.demo.database import refuse_real_data
from governance.demo.feeding import confirm_deliveries, feed
from governance.demo.scenes import MORNING, Scene, accept_real_events, scenes_for
from governance.families.adoption import adopt
from governance.scheduler.closing import close_due_days
from indices.daily.due import due_at
from indices.engine.calendars import WEEKDAYS, Calendars
from indices.engine.collector import collector_paused
from indices.engine.errors import Refusal
from indices.locks import advisory_lock
from indices.models import Family, Run
from indices.rulebooks import rulebook_texts, shipped_families
from indices.store.batches import is_synthetic
from indices.synthetic import arrivals_on

LIVE_FOR = timedelta(days=9)


@collector_paused()
@transaction.atomic
def fill(*, home: Path, now: datetime, tell: Callable[[str], None] = lambda progress: None) -> None:
    """Fill an empty database with the demo, in one transaction. Leaves a demo as it is, and refuses real data."""
    advisory_lock("batches")
    refuse_real_data()
    if is_synthetic():
        return
    first = Calendars().get(WEEKDAYS).on_or_before((now - LIVE_FOR).date())
    adopted = datetime.combine(first, MORNING)
    tell("Filling the demo, which happens only once. Loading the market's history.")
    feed(now=adopted)
    open_accounts(home=home, now=adopted)
    for code in shipped_families():
        family = adopt(texts=rulebook_texts(code), compositions=None, actor=None, now=adopted)
        tell(f"Calculating the history of {family}.")
        _close(family, adopted)
    tell(f"Playing the days since {first}.")
    days = Calendars().get(WEEKDAYS).between(first, now.astimezone(UTC).date()).tolist()
    play(days=days, now=now, scenes=scenes_for(days, now))


def play(*, days: list[date], now: datetime, scenes: Iterable[Scene] = ()) -> None:
    """Load each day's files, publish its closes and act out the scenes, by a simulated clock that stops at `now`."""
    arrivals = [Scene(moment, lambda moment: feed(now=moment)) for day in days for moment in arrivals_on(day)]
    closes = [Scene(due_at(family, day), partial(_close, family)) for day in days for family in Family.objects.all()]
    for scene in sorted([*arrivals, *closes, *scenes], key=lambda scene: scene.moment):
        if scene.moment <= now:
            scene.act(scene.moment)


def _close(family: Family, moment: datetime) -> None:
    for run in close_due_days(family=family, clock=lambda: moment):
        if run.status == Run.Status.HELD and accept_real_events(family, moment):
            _close(family, moment)
        if run.status == Run.Status.FAILED:
            raise Refusal(f"The demo cannot be filled, since the run of {run} failed: {run.message}")
    confirm_deliveries(moment)  # the close may have brought an outsider's rows into view
