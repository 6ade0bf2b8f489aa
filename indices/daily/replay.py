"""Replays each published run from the inputs that it recorded, and checks the stored files."""

import hashlib
from collections.abc import Iterator
from math import isclose

from indices.daily.details import DayDetail
from indices.daily.inputs import Inputs
from indices.daily.stored import TOLERANCE, alike
from indices.engine.errors import Refusal
from indices.models import Batch, Family, Run


def altered_files() -> Iterator[str]:
    """Yield a sentence for each stored file or block that does not match its hash."""
    for batch in Batch.objects.select_related("file").iterator(chunk_size=1):
        try:
            intact = hashlib.sha256(batch.file.content).hexdigest() == batch.sha256
        except (OSError, EOFError, Batch.file.RelatedObjectDoesNotExist):
            intact = False
        if not intact:
            yield f"The original file of batch {batch.pk} does not match its hash."
        for block in batch.blocks.all():
            if hashlib.sha256(block.parquet).hexdigest() != block.sha256:
                yield f"The stored rows of batch {batch.pk} do not match their hash."


def differences(family: Family) -> Iterator[str]:
    """Yield a sentence for each stored figure that its replay does not give."""
    inputs = None
    for run in family.runs.published().select_related("version", "detail", "previous").order_by("pk").iterator(20):
        if inputs != Inputs.of(run):  # years of history share one reading of the data
            inputs = Inputs.of(run)
        assert inputs is not None
        try:
            yield from _differences(run, inputs)
        except Refusal as refusal:
            yield f"{run} cannot be replayed: {refusal}"


def _differences(run: Run, inputs: Inputs) -> Iterator[str]:
    state = run.previous.state if run.previous else None
    result = inputs.calculate(state, run.day, **({"snapshots_from": run.day} if run.detail.day else {}))
    replayed = {(level.code, level.day): level for level in result.levels()}
    stored = run.levels.values_list("index__code", "date", "unrounded", "published")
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
    if not alike(run.detail.state, result.state):
        yield f"The closing state of {run} is not the one that its replay gives."
    if run.detail.day and not DayDetail.of(result, run.day).matches(run.detail.day):
        yield f"The baskets and adjustments of {run} are not the ones that its replay gives."
