"""Replays each published run from the inputs that it recorded, and checks the stored files."""

import hashlib
import zlib
from collections.abc import Iterator
from datetime import date
from math import isclose
from typing import NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import QuerySet

from indices.daily.details import DayDetail
from indices.daily.inputs import Inputs
from indices.daily.record import RunRecord
from indices.daily.stored import TOLERANCE, alike
from indices.engine.calculation import REVISION
from indices.engine.errors import Refusal
from indices.engine.results import Result
from indices.models import Batch, Family, Run
from indices.progress import Progress, silently


def altered_files(batches: QuerySet[Batch] | None = None, progress: Progress = silently) -> Iterator[str]:
    """Yield a sentence for each stored file or block that does not match its hash."""
    keys = list((Batch.objects.all() if batches is None else batches).order_by("pk").values_list("pk", flat=True))
    for key in progress(keys, len(keys), "stored files"):
        batch = Batch.objects.select_related("file").get(pk=key)
        try:
            intact = hashlib.sha256(batch.file.content).hexdigest() == batch.sha256
        except (OSError, EOFError, zlib.error, Batch.file.RelatedObjectDoesNotExist):
            intact = False
        if not intact:
            yield f"The original file of batch {batch.pk} does not match its hash."
        for block in batch.blocks.all():
            if hashlib.sha256(block.parquet).hexdigest() != block.sha256:
                yield f"The stored rows of batch {batch.pk} do not match their hash."


class Difference(NamedTuple):
    words: str
    is_fault: bool = True  # otherwise a later engine or calendar explains it, and the published level stands


def differences(family: Family) -> Iterator[str]:
    """Yield a sentence for each stored figure that its replay should give and does not."""
    return (each.words for each in compare_with_replay(family) if each.is_fault)


def runs_to_replay(family: Family, first: date, last: date) -> QuerySet[Run]:
    return family.runs.published().filter(day__gte=first, first_day__lte=last)


def compare_with_replay(
    family: Family, first: date = date.min, last: date = date.max, progress: Progress = silently
) -> Iterator[Difference]:
    """Replay every published run that has a day in the period, and yield each difference from what it stored."""
    keys = list(runs_to_replay(family, first, last).order_by("pk").values_list("pk", flat=True))
    inputs, changed_days = None, set[tuple[str, date, bool]]()
    for key in progress(keys, len(keys), f"runs of {family}"):
        run = family.runs.select_related("version", "detail", "previous").get(pk=key)
        try:
            if inputs != (own := Inputs.for_replay(run)):  # years of history share one reading of the data
                inputs = own
            assert inputs is not None
            for name, day, was_open in sorted(set(inputs.calendar_changes) - changed_days):
                now, then = ("closed", "open") if was_open else ("open", "closed")
                words = f"The calendar library has {name} {now} on {day}. It was {then} for {run}, and is replayed so."
                yield Difference(words, is_fault=False)
            changed_days.update(inputs.calendar_changes)
            yield from _of_this_revision(run, inputs) if _is_current(run) else _of_earlier_revision(run, inputs)
        except Refusal as refusal:
            words = f"{run} cannot be replayed: {refusal}"
            yield Difference(words) if _is_current(run) else _explained(run, words)
        except (ObjectDoesNotExist, AssertionError, LookupError, TypeError, ValueError) as error:
            yield Difference(f"{run} cannot be replayed, since what it stored is damaged: {error!r}.")


def _is_current(run: Run) -> bool:
    return run.detail.engine_revision >= REVISION


def _of_this_revision(run: Run, inputs: Inputs) -> Iterator[Difference]:
    detail, result = run.detail, _replay(run, inputs)
    yield from map(Difference, _level_differences(run, result))
    if not alike(detail.state, result.state):
        yield Difference(f"The closing state of {run} is not the one that its replay gives.")
    same_day = not detail.day or DayDetail.of(result, run.day).matches(detail.day)
    if not same_day or (detail.record and not RunRecord.of(result).matches(bytes(detail.record))):
        yield Difference(f"The baskets and adjustments of {run} are not the ones that its replay gives.")


def _of_earlier_revision(run: Run, inputs: Inputs) -> Iterator[Difference]:
    """Compare what matters to a fund, the levels and the shares. The seals show whether the levels are as published."""
    for code, day, unrounded, published in run.levels.values_list("index__code", "date", "unrounded", "published"):
        if not isclose(unrounded, float(published), abs_tol=0.51 / 10 ** len(published.partition(".")[2])):
            yield Difference(f"{code} on {day} is published as {published}, but stored unrounded as {unrounded!r}.")
    result = _replay(run, inputs)
    if found := list(_level_differences(run, result)):
        yield _explained(run, found[0] + (f" {len(found) - 1:,} more of its levels differ." if found[1:] else ""))
    elif not alike(
        *({name: each.shares for name, each in state.baskets.items()} for state in (run.state, result.state))
    ):
        yield _explained(run, "Its levels replay, but it closes with other shares.")


def _explained(run: Run, words: str) -> Difference:
    revisions = f"revision {run.detail.engine_revision} of the engine, and this is revision {REVISION}"
    return Difference(f"{run} was calculated by {revisions}. {words} The published levels stand.", is_fault=False)


def _replay(run: Run, inputs: Inputs) -> Result:
    state, snapshots_from = run.previous.state if run.previous else None, run.day if run.detail.day else date.max
    return inputs.calculate(state, run.day, snapshots_from=snapshots_from, journal=bool(run.detail.record))


def _level_differences(run: Run, result: Result) -> Iterator[str]:
    replayed = {(level.code, level.day): level for level in result.levels()}
    stored = run.levels.order_by("date", "index").values_list("index__code", "date", "unrounded", "published")
    for code, day, unrounded, published in stored:
        level = replayed.pop((code, day), None)
        if level is None:
            yield f"{code} on {day} is stored as {published}, but its replay has no level on that day."
        elif f"{level.published:f}" != published or not isclose(level.level, unrounded, rel_tol=TOLERANCE):
            yield (
                f"{code} on {day} is stored as {published} ({unrounded!r}), "
                f"but replays as {level.published:f} ({level.level!r})."
            )
    if not run.revision:
        for code, day in replayed:
            if day >= run.first_day:
                yield f"{code} on {day} is missing from the stored levels."
