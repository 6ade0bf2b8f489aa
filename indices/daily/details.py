"""The baskets and adjustments behind one day's levels."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, lru_cache
from math import isclose
from typing import Any

from django.core.cache import cache as recent
from pydantic import TypeAdapter

from indices.daily.inputs import Inputs
from indices.daily.record import RunRecord
from indices.daily.stored import TOLERANCE, alike, with_names
from indices.engine.calculation import REVISION
from indices.engine.levels.journal import snapshots_on
from indices.engine.results import Adjustment, HedgeDay, Result, Snapshot
from indices.models import Family, Run, RunDetail


@dataclass(frozen=True)
class DayDetail:
    snapshots: list[Snapshot]
    adjustments: list[Adjustment]
    exposures: dict[str, tuple[float, float]]  # of indices on another: the weight of the underlying, and the rate
    recalculated: tuple[str, ...] = ()  # the indices whose replayed basket does not give their published level
    hedges: dict[str, HedgeDay] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, day: date) -> "DayDetail":
        return cls(
            [snapshot for snapshot in result.snapshots if snapshot.day == day],
            [adjustment for adjustment in result.adjustments if adjustment.day == day],
            {code: track.exposures[day] for code, track in result.tracks.items() if day in track.exposures},
            hedges={code: track.hedges[day] for code, track in result.tracks.items() if day in track.hedges},
        )

    def snapshot(self, code: str, basis: str) -> Snapshot | None:
        return next((each for each in self.snapshots if (each.code, each.basis) == (code, basis)), None)

    def to_json(self) -> dict[str, Any]:
        return with_names(_adapter().dump_python(self, mode="json", exclude={"recalculated"}), is_new=True)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "DayDetail":
        return _adapter().validate_python(with_names(stored))

    def matches(self, stored: dict[str, Any]) -> bool:
        """Return True if the stored details say the same. Damaged ones do not."""
        try:
            return "exposures" in stored and alike(with_names(stored), self)
        except (KeyError, TypeError, ValueError, AttributeError):
            return False


def published_detail(run: Run, day: date) -> DayDetail:
    """Return a day as `run` calculated it, from what the run stored. Only history of release 0.1.0 is replayed."""
    details = RunDetail.objects.filter(run=run)
    if day == run.day and (stored := details.values_list("day", flat=True).get()):
        return DayDetail.from_json(stored)

    def found() -> DayDetail:
        record = details.values_list("record", flat=True).get()
        return _recorded(run, _parsed(bytes(record)), day) if record else _replayed(run, day)

    return recent.get_or_set(f"detail/{REVISION}/{run.pk}/{run.queued_at.timestamp()}/{day}", found)  # type: ignore[return-value]


@lru_cache(maxsize=1)
def _parsed(record: bytes) -> RunRecord:
    """Keep the last record, since a range of days would otherwise parse the same year once for each day."""
    return RunRecord.from_bytes(record)


def _recorded(run: Run, record: RunRecord, day: date) -> DayDetail:
    return DayDetail(
        snapshots_on(record.journal, Inputs.of(run).data(), day, record.levels),
        [adjustment for adjustment in record.adjustments if adjustment.day == day],
        {code: exposures[day] for code, exposures in record.exposures.items() if day in exposures},
        # Our own basket of a day whose level was taken over.
        tuple(run.levels.filter(date=day).exclude(source="").values_list("index__code", flat=True)),
        {code: hedges[day] for code, hedges in record.hedges.items() if day in hedges},
    )


def _replayed(run: Run, day: date) -> DayDetail:
    result = Inputs.for_replay(run).calculate(run.previous.state if run.previous else None, day, snapshots_from=day)
    published = run.levels.filter(date=day).values_list("index__code", "unrounded")
    replayed = {code: track.levels[-1] for code, track in result.tracks.items() if track.days[-1:] == [day]}
    moved = [code for code, level in published if not isclose(level, replayed.get(code, 0.0), rel_tol=TOLERANCE)]
    return replace(DayDetail.of(result, day), recalculated=tuple(moved))


def coming_detail(family: Family, day: date) -> DayDetail:
    """Return the opening of `day`, the calculation day after the last published, by what is known now."""
    head, inputs = Run.objects.head(family), Inputs.current(family, day)
    assert head is not None

    def opened() -> DayDetail:
        return DayDetail.of(inputs.next_opening(head.state, day), day)

    key = f"opening/{REVISION}/{head.pk}/{head.queued_at.timestamp()}/{inputs.last_batch}/{inputs.last_ruling}"
    return recent.get_or_set(key, opened)  # type: ignore[return-value]


@cache
def _adapter() -> TypeAdapter[DayDetail]:
    return TypeAdapter(DayDetail)
