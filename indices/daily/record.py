"""What a run keeps so that its days never depend on later code: its journal, and the calendars that it used."""

import json
import zlib
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from indices.daily.stored import alike, with_names
from indices.engine.calendars import WEEKDAYS, Calendars, Exceptions
from indices.engine.results import Adjustment, HedgeDay, Journal, Result
from indices.engine.rules.family import Family

# A run also looks at the days around its own: for last closes before it, and for reviews under way after it.
MARGIN = timedelta(days=130)


@dataclass(frozen=True)
class RunRecord:
    """All that a run of several days calculated, apart from the closes, which stay in their batches."""

    journal: Journal
    levels: dict[str, dict[date, float]]
    exposures: dict[str, dict[date, tuple[float, float]]]
    adjustments: list[Adjustment]
    hedges: dict[str, dict[date, HedgeDay]] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result) -> "RunRecord":
        assert result.journal is not None
        levels = {code: dict(zip(each.days, each.levels, strict=True)) for code, each in result.tracks.items()}
        exposures = {code: each.exposures for code, each in result.tracks.items() if each.exposures}
        hedges = {code: each.hedges for code, each in result.tracks.items() if each.hedges}
        return cls(result.journal, levels, exposures, result.adjustments, hedges)

    def to_bytes(self) -> bytes:
        return zlib.compress(json.dumps(self._to_json(), separators=(",", ":")).encode(), level=3)

    @classmethod
    def from_bytes(cls, stored: bytes) -> "RunRecord":
        return _adapter().validate_python(json.loads(zlib.decompress(stored)))

    def matches(self, stored: bytes) -> bool:
        """Return True if the stored record says the same. A damaged one does not."""
        try:
            content = json.loads(zlib.decompress(stored))
        except (zlib.error, ValueError):
            return False
        return content == self._to_json() or alike(content, self)

    def _to_json(self) -> dict[str, Any]:
        return with_names(_adapter().dump_python(self, mode="json"), is_new=True)


def calendars_used(family: Family, calendars: Calendars, first: date, last: date) -> dict[str, Any]:
    """Return each exchange calendar of the rulebook around these days, as the days on which it is not Monday to Friday.

    That is its closed weekdays and its open weekend days.
    """
    used = {}
    for name in sorted({name for rules in family.versions for name in rules.calendar_names} - {WEEKDAYS}):
        calendar = calendars.get(name)
        start, end = max(first - MARGIN, calendar.first), min(last + MARGIN, calendar.last)
        if start <= end:
            unusual = np.setxor1d(calendar.between(start, end), calendars.get(WEEKDAYS).between(start, end))
            used[name] = {"first": str(start), "last": str(end), "unusual": unusual.astype(str).tolist()}
    return used


def calendar_changes(used: dict[str, Any], calendars: Calendars) -> Exceptions:
    """Return each day that today's calendars see differently from a run, as (MIC, day, was open for the run)."""
    changes = []
    for name, kept in used.items():
        span = date.fromisoformat(kept["first"]), date.fromisoformat(kept["last"])
        then = np.setxor1d(calendars.get(WEEKDAYS).between(*span), np.array(kept["unusual"], "datetime64[D]"))
        changes += [(name, day.item(), day in then) for day in np.setxor1d(then, calendars.get(name).between(*span))]
    return tuple(changes)


@cache
def _adapter() -> TypeAdapter[RunRecord]:
    return TypeAdapter(RunRecord)
