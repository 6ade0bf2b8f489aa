"""A family's versions through time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import numpy as np

from indices.engine.calendars import Calendars, Days
from indices.engine.errors import RulebookError
from indices.engine.rules.definitions import BasketIndex, Hedged, Index, RiskControl
from indices.engine.rules.rulebook import Rulebook

ONE_DAY = timedelta(days=1)


class Family:
    """The versions of one rulebook, in order. Raises `RulebookError` if one cannot follow the others."""

    def __init__(self, versions: Iterable[Rulebook]) -> None:
        ordered = sorted(versions, key=lambda version: version.effective_from)
        rewrites = [position for position, version in enumerate(ordered) if version.applies_to_history]
        self.versions = self.as_written = ordered[max(rewrites, default=0) :]
        if start := self.versions[0].calculated_from:
            self.versions = [_rebased(each, Calendars(), start, date.min) for each in self.versions]
        self._starts = [version.effective_from for version in self.versions]
        self.code = self.versions[0].family
        self.base_date = min(index.base_date for version in self.versions for index in version.indices)
        for position, later in enumerate(ordered[1:], 1):
            _check_succession(ordered[:position], later)
        self._running = [_with_backfills(self.versions, position) for position in range(len(self.versions))]

    def in_force(self, day: date) -> Rulebook:
        """Return the version in force on a day. The first version also governs the history before it."""
        return self._running[max(bisect_right(self._starts, day) - 1, 0)]

    def periods(self, first: date, last: date) -> Iterator[tuple[Rulebook, date, date]]:
        """Yield each version with the part of the range in which it is in force."""
        ends = [start - ONE_DAY for start in self._starts[1:]]
        for version, start, end in zip(self._running, [first, *self._starts[1:]], [*ends, last], strict=True):
            if max(start, first) <= min(end, last):
                yield version, max(start, first), min(end, last)

    def days(self, calendars: Calendars, first: date, last: date) -> Days:
        """Return the calculation days from `first` to `last`."""
        parts = [calendars.get(rules.calendar).between(start, end) for rules, start, end in self.periods(first, last)]
        return np.concatenate(parts) if parts else np.array([], "datetime64[D]")

    def next_day(self, calendars: Calendars, day: date) -> date:
        """Return the first calculation day after `day`."""
        day += ONE_DAY
        while not calendars.get(self.in_force(day).calendar).is_open(day):
            day += ONE_DAY
        return day

    def rebased(self, calendars: Calendars, start: date) -> "Family":
        """Return the family with its base date moved to `start`. An index that began later never begins earlier."""
        start = self.next_day(calendars, start - ONE_DAY)
        return Family(_rebased(each, calendars, start, self.base_date) for each in self.versions)


def _rebased(rules: Rulebook, calendars: Calendars, start: date, first: date) -> Rulebook:
    """Return a version in which no index begins before `start`. Those that began on `first` begin at once."""

    def base_date(index: Index) -> date:
        earliest = start if isinstance(index, BasketIndex) else base_date(rules.chain(index.code)[1])
        if isinstance(index, RiskControl):
            earliest = calendars.get(rules.calendar).shift(earliest, index.history_needed - 1)
        return earliest if index.base_date == first else max(earliest, index.base_date)

    indices = [index.model_copy(update={"base_date": base_date(index)}) for index in rules.indices]
    return rules.model_copy(update={"indices": indices, "calculated_from": None})


def _with_backfills(versions: list[Rulebook], position: int) -> Rulebook:
    """Return a version, adding the indices that later versions launch with a history reaching back into it."""
    rules = versions[position]
    known = {index.code for version in versions[: position + 1] for index in version.indices}
    indices = [_placed(rules, index) for index in rules.indices]
    baskets, schedule = {basket.name: basket for basket in rules.baskets}, rules.schedule
    for later in versions[position + 1 :]:
        new = (index for index in later.indices if index.code not in known)
        indices += [_placed(later, index) for index in new if index.base_date < versions[position + 1].effective_from]
        known.update(index.code for index in later.indices)
        used = {index.basket for index in indices if isinstance(index, BasketIndex)}
        for basket in later.baskets:  # in their own order, since a parent is calculated first
            if basket.name in used and basket.name not in baskets:
                baskets[basket.name], schedule = basket, schedule or later.schedule
    if len(indices) == len(rules.indices):
        return rules
    return rules.model_copy(update={"indices": indices, "baskets": list(baskets.values()), "schedule": schedule})


def _placed(rules: Rulebook, index: Index) -> Index:
    """Return the index with its basket named, so that it can stand beside the indices of another version."""
    if isinstance(index, BasketIndex):
        return index.model_copy(update={"basket": rules.basket(index.basket).name})
    return index


def _check_succession(earlier: list[Rulebook], later: Rulebook) -> None:
    last = earlier[-1]
    if last.family != later.family:
        raise RulebookError(f"The versions belong to different families: {last.family} and {later.family}.")
    if last.effective_from == later.effective_from:
        raise RulebookError(
            f"Versions {last.version} and {later.version} both come into force on {later.effective_from}."
        )
    if any(version.version == later.version for version in earlier):
        raise RulebookError(f"Two versions of {later.family} are labelled {later.version!r}.")
    if later.applies_to_history:
        return
    if later.calculated_from != last.calculated_from:
        raise RulebookError(f"Version {later.version} changes calculated_from, which would move past levels.")

    def origin(rules: Rulebook, index: Index) -> tuple[object, ...]:
        follows = getattr(index, "parent", None)
        if isinstance(index, Hedged):  # the month's forwards are against the underlying's currency
            follows = index.underlying, getattr(rules.index(index.underlying), "currency", None)
        return index.base_date, index.base_value, getattr(_placed(rules, index), "basket", None), follows

    for index in later.indices:
        before = last.index(index.code)
        if before is None and any(version.index(index.code) for version in earlier):
            raise RulebookError(f"Version {later.version} brings back {index.code}, which had ended: use a new code.")
        if before and origin(last, before) != origin(later, index):
            raise RulebookError(
                f"Version {later.version} changes the base date, base value or basket of {index.code}, or what it is "
                "built on, but a change of version never moves a level: launch a new index, or set "
                "applies_to_history."
            )
