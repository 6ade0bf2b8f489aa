"""The steps of a run: it is started, calculated outside any transaction, and then published in one."""

from collections.abc import Iterable, Sized
from dataclasses import dataclass
from datetime import date, datetime

from django.db import connection, transaction
from django.db.models import F, Max

from indices.daily.details import DayDetail
from indices.daily.due import MAX_CRASHES, due_at, last_day_with_closes
from indices.daily.inputs import Inputs
from indices.daily.interventions import Interventions
from indices.daily.record import RunRecord, calendars_used
from indices.engine import results
from indices.engine.calculation import REVISION, can_continue
from indices.engine.errors import Refusal
from indices.engine.rules.family import ONE_DAY
from indices.models import Level, Run, RunDetail
from indices.rulings import last_ruling, list_indices, lock, official_sources
from indices.store.blocks import calendars


class Waiting(Refusal):
    """The day's data has not arrived, or staff have paused publication."""


class Held(Refusal):
    """The checks have found something that people must look at."""


@dataclass(frozen=True)
class Calculation:
    inputs: Inputs
    head: Run | None  # the family's last published run when the calculation began
    previous: Run | None  # the run whose state it continued; None if it started from the base date
    result: results.Result


def start(*, run: Run, inputs: Inputs, now: datetime) -> bool:
    """Take the run for this worker. Return False if another worker was first, or if it has crashed too often."""
    unchanged = Run.objects.filter(pk=run.pk, status=run.status, started_at=run.started_at)
    if run.status == Run.Status.RUNNING and run.crashes >= MAX_CRASHES:
        stop(run=run, status=Run.Status.FAILED, message="Its worker stopped each time that it was tried.", now=now)
        return False
    # The attempt counts as a crash until it ends in some other way.
    taken = unchanged.update(
        status=Run.Status.RUNNING,
        started_at=now,
        finished_at=None,
        crashes=F("crashes") + 1,
        last_batch=inputs.last_batch,
        last_ruling=inputs.last_ruling,
    )
    if taken:
        run.refresh_from_db()
    return bool(taken)


def calculate(*, run: Run, inputs: Inputs, now: datetime, until: date = date.max) -> Calculation:
    """Calculate one live day, or history up to the end of the year. Raises `Waiting` if the closes are missing."""
    family, first = run.family, run.first_day
    head = Run.objects.head(family)
    state = head.state if head else None
    last = first if first >= family.live_from else min(date(first.year, 12, 31), family.live_from - ONE_DAY, until)
    while last > first and due_at(family, last) > now:
        last -= ONE_DAY
    market = inputs.market(state, last)
    day = last_day_with_closes(market, state, first, last)
    if day is None and first >= family.live_from and Interventions.on(family, first).expect_no_closes:
        day = first
    if day is None:
        raise Waiting(f"The closes of {first} have not arrived.")
    continues = state is not None and can_continue(inputs.rules, state, market.decisions.terminations)
    snapshots_from = day if day >= family.live_from else date.max
    is_one_live_day = continues and day >= family.live_from
    result = inputs.calculate(
        state if continues else None, day, snapshots_from=snapshots_from, journal=not is_one_live_day
    )
    return Calculation(inputs, head, head if continues else None, result)


def stop(*, run: Run, status: str, message: str, now: datetime, crashed: bool = False, detail: str = "") -> None:
    """End an attempt that published nothing."""
    line = "" if (message, detail) == (run.message, "") else _logged(now, f"{message}\n{detail}")
    run.status, run.message, run.log, run.finished_at = status, message, run.log + line, now
    run.crashes = run.crashes if crashed or run.crashes > MAX_CRASHES else 0
    fields = {name: getattr(run, name) for name in ("status", "message", "log", "finished_at", "crashes", "findings")}
    Run.objects.filter(pk=run.pk).exclude(status=Run.Status.PUBLISHED).update(**fields)


def note(run: Run, lines: Iterable[str], now: datetime) -> None:
    """Add lines to the run's log, which is saved when the attempt ends."""
    run.log += "".join(_logged(now, line) for line in lines)


def retry(*, run: Run) -> None:
    stopped = [Run.Status.FAILED, Run.Status.WAITING, Run.Status.HELD]
    Run.objects.filter(pk=run.pk, status__in=stopped).update(status=Run.Status.QUEUED, crashes=0)


@transaction.atomic
def publish(*, run: Run, calculation: Calculation, now: datetime) -> list[Level] | None:
    """Store and return the new levels. If a day or a ruling came in the meantime, queue the run and return None."""
    family, inputs, result, head = run.family, calculation.inputs, calculation.result, calculation.head
    lock(family)
    if Run.objects.head(family) != head or last_ruling(family) != inputs.last_ruling:
        Run.objects.filter(pk=run.pk, status=Run.Status.RUNNING).update(status=Run.Status.QUEUED, crashes=0)
        return None
    if head and head.version_id != inputs.version.pk:
        list_indices(family=family, rules=inputs.version.rulebook, live_from=inputs.version.effective)
    levels = list(result.levels())
    if head and not calculation.previous:  # it went back to the base date for the sake of a new index
        reached = dict(Level.objects.filter(index__family=family).values_list("index__code").annotate(Max("date")))
        levels = [level for level in levels if level.day > reached.get(level.code, date.min)]
    rows = new_levels(run, levels, now)
    if Interventions.on(family, result.state.day).indicative:
        for row in rows:
            row.status = Level.Status.INDICATIVE if row.status == Level.Status.OFFICIAL else row.status
    return store(run=run, calculation=calculation, levels=rows, now=now)


def new_levels(run: Run, levels: Iterable[results.Level], now: datetime) -> list[Level]:
    indices, rows = {index.code: index for index in run.family.indices.all()}, []
    taken_over = official_sources(run.family)
    for day, code, level, published in levels:
        handover, source = taken_over.get(code, (date.min, ""))
        is_backtested = handover < day < indices[code].live_from
        rows.append(
            Level(
                index_id=indices[code].pk,
                date=day,
                unrounded=level,
                published=f"{published:f}",
                status=Level.Status.BACKTESTED if is_backtested else Level.Status.OFFICIAL,
                source=source if day <= handover else "",
                published_at=now,
            )
        )
    return rows


def store(*, run: Run, calculation: Calculation, levels: list[Level], now: datetime) -> list[Level]:
    """Write the run into the record, with its levels and its closing state."""
    inputs, result = calculation.inputs, calculation.result
    run.day, run.previous, run.version = result.state.day, calculation.previous, inputs.version
    run.last_batch, run.last_ruling = inputs.last_batch, inputs.last_ruling
    run.status, run.finished_at, run.crashes = Run.Status.PUBLISHED, now, 0
    run.message = f"{_counted(levels, 'level')} and {_counted(result.adjustments, 'adjustment')}."
    warnings = dict.fromkeys(warning for review in result.reviews for warning in review.warnings)
    published = f"Published {run.message[:-1]}, by {str(inputs.version).lower()}, from batches up to {run.last_batch}."
    note(run, [*warnings, *result.warnings, published], now)
    run.save()
    detail = DayDetail.of(result, run.day).to_json() if result.snapshots else None
    first = calculation.previous.day if calculation.previous else inputs.rules.base_date
    RunDetail.objects.create(
        run=run,
        state=result.state.to_json(),
        day=detail,
        record=RunRecord.of(result).to_bytes() if result.journal else None,
        engine_revision=REVISION,
        calendars=calendars_used(inputs.rules, calendars(inputs.last_batch), first, run.day),
    )
    for level in levels:
        level.run_id = run.pk
    if run.day < run.family.live_from and not run.revision:
        return _insert_history(levels, now)
    return Level.objects.bulk_create(levels, batch_size=5000)


def _insert_history(levels: list[Level], now: datetime) -> list[Level]:
    """Insert levels with plain SQL, since `bulk_create` would take longer than their calculation."""
    moment = connection.ops.adapt_datetimefield_value(now)
    with connection.cursor() as cursor:
        cursor.executemany(
            f"INSERT INTO {Level._meta.db_table} (index_id, date, unrounded, published, status, run_id, published_at, "
            "source, revision) VALUES (%s, %s, %s, %s, %s, %s, %s, %s, 0)",
            [
                (
                    each.index_id,
                    each.date,
                    each.unrounded,
                    each.published,
                    each.status,
                    each.run_id,
                    moment,
                    each.source,
                )
                for each in levels
            ],
        )
    return levels


def _counted(things: Sized, name: str) -> str:
    return f"{len(things):,} {name}{'' if len(things) == 1 else 's'}"


def _logged(now: datetime, line: str) -> str:
    return f"{now:%Y-%m-%d %H:%M:%S} UTC  {line.strip()}\n"
