"""Calculating published days again, from other data or under other rules."""

from dataclasses import dataclass
from datetime import date, datetime
from math import isclose

from django.db import transaction
from django.db.models import Max

from indices.daily import runs
from indices.daily.inputs import Inputs
from indices.daily.stored import TOLERANCE
from indices.engine import results
from indices.engine.calculation import can_continue
from indices.engine.errors import Refusal
from indices.models import Family, Level, Run, RunDetail
from indices.rulings import decisions_of, list_indices, lock


@dataclass(frozen=True)
class Change:
    old: Level | None  # None for a day that had no level
    new: results.Level

    @property
    def basis_points(self) -> float | None:
        return (self.new.level / self.old.unrounded - 1) * 10_000 if self.old else None


def recalculate(*, inputs: Inputs, since: date) -> runs.Calculation:
    """Calculate again from the last closing state before `since` up to the last published day.

    Refuses if nothing is published, or if the last published day is no longer a calculation day.
    """
    family = inputs.family
    if (head := Run.objects.head(family)) is None:
        raise Refusal(f"{family} has no published level.")
    # Follow the chain back: a run that a recalculation has passed over holds a state that no longer counts.
    chain = {pk: (day, earlier) for pk, day, earlier in family.runs.published().values_list("pk", "day", "previous")}
    link: int | None = head.pk
    while link and chain[link][0] >= since:
        link = chain[link][1]
    previous = Run.objects.get(pk=link) if link else None
    ended = decisions_of(family, inputs.last_ruling, head.day).terminations
    if previous and not can_continue(inputs.rules, previous.state, ended):
        previous = None
    state = previous.state if previous else None
    result = inputs.calculate(state, head.day, snapshots_from=head.day, journal=True)
    if result.state.day != head.day:
        raise Refusal(f"{head.day} has been published, but is no longer a calculation day of {family}.")
    return runs.Calculation(inputs, head, previous, result)


def changes_in(calculation: runs.Calculation, since: date) -> list[Change]:
    """Return the levels from `since` on that differ from the published ones."""
    standing = Level.objects.current().filter(index__family=calculation.inputs.family, date__gte=since)
    old = {(level.index.code, level.date): level for level in standing.select_related("index")}
    changes = (Change(old.get((new.code, new.day)), new) for new in calculation.result.levels() if new.day >= since)
    return [
        change
        for change in changes
        if change.old is None
        or change.old.published != f"{change.new.published:f}"
        or not isclose(change.old.unrounded, change.new.level, rel_tol=TOLERANCE)
    ]


@transaction.atomic
def restate(*, calculation: runs.Calculation, since: date, changes: list[Change], now: datetime) -> Run:
    """Publish a new revision for each of `changes`, and let later days go on from the new state.

    Refuses if another day has been published since the calculation began.
    """
    inputs, head = calculation.inputs, calculation.head
    family = inputs.family
    lock(family)
    if head is None or Run.objects.head(family) != head:
        raise Refusal(f"Another day of {family} has been published meanwhile: try again.")
    if head.version_id != inputs.version.pk:
        list_indices(family=family, rules=inputs.version.rulebook, live_from=inputs.version.effective)
    first_day, revision = max(since, inputs.rules.base_date), _next_revision(head)
    run = Run(family=family, first_day=first_day, day=head.day, revision=revision, queued_at=now, started_at=now)
    levels = runs.new_levels(run, (change.new for change in changes), now)
    for level, change in zip(levels, changes, strict=True):
        if change.old:
            level.replaces, level.revision = change.old, change.old.revision + 1
            # History that was never live stays marked as such, and an indicative level until it is confirmed.
            kept = change.old.status in (Level.Status.BACKTESTED, Level.Status.INDICATIVE)
            level.status = change.old.status if kept else Level.Status.RESTATED
    runs.store(run=run, calculation=calculation, levels=levels, now=now)
    for waiting in family.runs.exclude(status=Run.Status.PUBLISHED):
        runs.retry(run=waiting)
    return run


@transaction.atomic
def reissue(*, family: Family, levels: list[Level], status: str, now: datetime) -> list[Run]:
    """Publish the same figures under another status, as new revisions. Each goes into a copy of its run."""
    lock(family)
    head = Run.objects.head(family)
    sources = list(Run.objects.filter(pk__in={level.run_id for level in levels}).order_by("day", "revision"))
    if head and sources and sources[-1].day == head.day and sources[-1] != head:
        sources.append(head)  # the next day must still go on from its state
    copies = []
    for source in sources:
        own = [level for level in levels if level.run_id == source.pk]
        kept = ("first_day", "day", "previous_id", "version_id", "last_batch", "last_ruling")
        run = Run(family=family, revision=_next_revision(source), **{name: getattr(source, name) for name in kept})
        run.status, run.message = Run.Status.PUBLISHED, f"{len(own):,} levels of run {source.pk} become {status}."
        run.queued_at = run.started_at = run.finished_at = now
        run.save()
        details = ("state", "day", "record", "engine_revision", "calendars")
        RunDetail.objects.create(run=run, **{name: getattr(source.detail, name) for name in details})
        Level.objects.bulk_create(
            Level(
                **{name: getattr(level, name) for name in ("index_id", "date", "unrounded", "published")},
                revision=level.revision + 1,
                replaces=level,
                status=status,
                run=run,
                published_at=now,
            )
            for level in own
        )
        copies.append(run)
    return copies


def _next_revision(run: Run) -> int:
    return Run.objects.filter(family=run.family_id, day=run.day).aggregate(last=Max("revision"))["last"] + 1
