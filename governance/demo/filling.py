"""Filling an empty database: the history in one go, then the days since the adoption one by one."""

from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from django.db import transaction

from governance.adoption import adopt
from governance.closing import close_due_days
from governance.demo.accounts import open_accounts
from governance.demo.database import refuse_real_data
from governance.demo.feeding import feed
from indices.batches import is_synthetic
from indices.due import due_at
from indices.engine.calendars import WEEKDAYS, Calendars
from indices.engine.errors import Refusal
from indices.locks import take_turn
from indices.models import Family, Run
from indices.rulebooks import rulebook_texts, shipped_families
from indices.synthetic import arrivals_on

LIVE_FOR = timedelta(days=30)
MORNING = time(9, tzinfo=UTC)  # the date is then the same at every family's place of publication

# What people do on a live weekday. It is given that morning, and the number of weekdays since the adoption.
Scene = Callable[[datetime, int], None]
SCENES: tuple[Scene, ...] = ()


@transaction.atomic
def fill(*, home: Path, now: datetime, tell: Callable[[str], None] = lambda progress: None) -> None:
    """Leaves a demo as it is. It is one transaction, so a fill that is interrupted leaves nothing."""
    take_turn("batches")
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
    play(first=first, now=now, scenes=SCENES)


def play(*, first: date, now: datetime, scenes: Iterable[Scene] = ()) -> None:
    """Each weekday from `first` by a simulated clock, up to `now`: its scenes, its files and its publications."""
    for number, day in enumerate(Calendars().get(WEEKDAYS).between(first, now.astimezone(UTC).date()).tolist()):
        if (morning := datetime.combine(day, MORNING)) <= now:
            for scene in scenes:
                scene(morning, number)
        timetable: list[tuple[datetime, Family | None]] = [(moment, None) for moment in arrivals_on(day)]
        timetable += [(due_at(family, day), family) for family in Family.objects.all()]
        for moment, family in sorted(timetable, key=lambda entry: entry[0]):
            if moment > now:
                break
            if family:
                _close(family, moment)
            else:
                feed(now=moment)


def _close(family: Family, moment: datetime) -> None:
    for run in close_due_days(family=family, clock=lambda: moment):
        if run.status == Run.Status.FAILED:
            raise Refusal(f"The demo cannot be filled, since the run of {run} failed: {run.message}")
