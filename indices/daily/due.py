"""The database is the schedule: which day a family is due to calculate, and the row that claims it."""

from datetime import date, datetime, timedelta

import numpy as np
from django.conf import settings
from django.db import transaction

from indices.checks.gaps import may_be_open
from indices.daily.interventions import Interventions, end_of
from indices.engine.market.facts import Facts
from indices.engine.market.market import Market
from indices.engine.rules.family import ONE_DAY
from indices.engine.state import State
from indices.models import Family, Ruling, Run
from indices.rulings import last_ruling, lock
from indices.store.blocks import calendars, last_batch

MAX_CRASHES = 3
PAUSE_AFTER_CRASH = timedelta(minutes=1)
LONGEST_HOLIDAY = np.timedelta64(10, "D")


def next_day(family: Family) -> date | None:
    """Return the first calculation day without published levels, or None once every index has been terminated."""
    rules, head = family.rules(), Run.objects.head(family)
    day = rules.next_day(calendars(), head.day if head else rules.base_date - ONE_DAY)
    terminations = family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION)
    ends = dict(terminations.order_by("pk").values_list("subject", "effective"))
    version = rules.in_force(day)
    running = (all(day <= ends.get(code, day) for code in version.needs(index.code)) for index in version.indices)
    return day if any(running) else None


def due_at(family: Family, day: date) -> datetime:
    return family.version_on(day).rulebook.publication.due(day)


def overdue_at(family: Family, day: date) -> datetime:
    """Return the moment after which the day no longer waits for missing data."""
    rules = family.version_on(day).rulebook
    return rules.publication.due(day) + timedelta(minutes=rules.checks.wait_minutes)


@transaction.atomic
def claim(*, family: Family, now: datetime, until: date = date.max) -> Run | None:
    """Return the family's open run, creating it if its day is due. Return None if there is nothing new to try."""
    lock(family)
    day = next_day(family)
    run = family.runs.exclude(status=Run.Status.PUBLISHED).first()
    if run and run.first_day != day:  # a closure or a termination has overtaken it
        run.delete()
        run = None
    if day is None or day > until or due_at(family, day) > now:
        return None
    if run is None:
        return Run.objects.create(family=family, first_day=day, day=day, queued_at=now)
    return run if _worth_attempting(run, now) else None


def _worth_attempting(run: Run, now: datetime) -> bool:
    if run.status == Run.Status.QUEUED or run.started_at is None:
        return True
    if run.status == Run.Status.RUNNING:  # its worker may have died
        return abs(now - run.started_at) >= settings.RUN_LEASE  # either way, since the clock may have been set back
    if (run.last_batch, run.last_ruling) != (last_batch(), last_ruling(run.family)):
        return True
    if run.status in (Run.Status.WAITING, Run.Status.HELD):
        pauses = Interventions.on(run.family, run.first_day).pauses
        return any(run.started_at < end <= now for end in [overdue_at(run.family, run.first_day), *map(end_of, pauses)])
    return 0 < run.crashes < MAX_CRASHES and abs(now - run.started_at) >= PAUSE_AFTER_CRASH * run.crashes


def last_day_with_closes(market: Market, state: State | None, first: date, last: date) -> date | None:
    """Return the last day up to `last` whose closes have arrived, or None if `first` must wait for them."""
    data = market.data
    baskets = list(state.baskets.values()) if state else []
    constituents = {security for holdings in baskets for security in holdings.shares}
    joining = (each.ids for each in market.decisions.compositions if first <= each.effective < last)
    columns = [data.column[each] for each in constituents.union(*joining) if each in data.column] or list(
        data.column.values()
    )
    dates = data.closes.dates
    start = dates.searchsorted(np.datetime64(first))
    counts = (~np.isnan(data.closes.close[start:, columns])).sum(axis=1)
    traded = dates[start:][counts > 0]
    if len(traded) and first < market.decisions.live_from:
        # History is never held, so one file that runs on beyond the others must not carry the whole basket along.
        ended = {each for holdings in baskets for each in [*holdings.frozen, *holdings.insolvent]}
        busy = dates[start:][counts >= (len(constituents - ended) or counts.max()) / 4]
        traded = traded[traded <= busy[-1] + LONGEST_HOLIDAY] if len(busy) else busy
    if len(traded):
        return market.dates[market.row(min(traded[-1].item(), last))]
    exchanges = set(Facts.of(data).values("mic", first)[columns].tolist())
    return first if constituents and not any(may_be_open(market, mic, first) for mic in exchanges) else None
