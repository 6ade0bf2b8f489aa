"""The baskets and adjustments behind one day's levels."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from django.core.cache import cache as recent
from pydantic import TypeAdapter

from indices.daily.inputs import Inputs
from indices.daily.stored import alike, with_names
from indices.engine.results import Adjustment, Result, Snapshot
from indices.models import Family, Run, RunDetail


@dataclass(frozen=True)
class DayDetail:
    snapshots: list[Snapshot]
    adjustments: list[Adjustment]
    exposures: dict[str, tuple[float, float]]  # of indices on another: the weight of the underlying, and the rate

    @classmethod
    def of(cls, result: Result, day: date) -> "DayDetail":
        return cls(
            [snapshot for snapshot in result.snapshots if snapshot.day == day],
            [adjustment for adjustment in result.adjustments if adjustment.day == day],
            {code: track.exposures[day] for code, track in result.tracks.items() if day in track.exposures},
        )

    def snapshot(self, code: str, basis: str) -> Snapshot | None:
        return next((each for each in self.snapshots if (each.code, each.basis) == (code, basis)), None)

    def to_json(self) -> dict[str, Any]:
        return with_names(_adapter().dump_python(self, mode="json"), is_new=True)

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
    """Return a day as `run` calculated it. A live day's details are stored, and any other day is replayed."""
    if day == run.day and (stored := RunDetail.objects.values_list("day", flat=True).get(run=run)):
        return DayDetail.from_json(stored)

    def replayed() -> DayDetail:
        state = run.previous.state if run.previous else None
        return DayDetail.of(Inputs.of(run).calculate(state, day, snapshots_from=day), day)

    return recent.get_or_set(f"detail/{run.pk}/{run.queued_at.timestamp()}/{day}", replayed)  # type: ignore[return-value]


def coming_detail(family: Family, day: date) -> DayDetail:
    """Return the opening of `day`, the calculation day after the last published, by what is known now."""
    head, inputs = Run.objects.head(family), Inputs.current(family, day)
    assert head is not None

    def opened() -> DayDetail:
        return DayDetail.of(inputs.next_opening(head.state, day), day)

    key = f"opening/{head.pk}/{head.queued_at.timestamp()}/{inputs.last_batch}/{inputs.last_ruling}"
    return recent.get_or_set(key, opened)  # type: ignore[return-value]


@cache
def _adapter() -> TypeAdapter[DayDetail]:
    return TypeAdapter(DayDetail)
