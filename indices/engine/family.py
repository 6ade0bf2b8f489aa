"""A family's versions through time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from indices.engine.calendars import Calendars, Days
from indices.engine.definitions import Index, RiskControl
from indices.engine.errors import RulebookError
from indices.engine.rulebook import Rulebook

ONE_DAY = timedelta(days=1)


class Family:
    def __init__(self, versions: Iterable[Rulebook]) -> None:
        self.versions = sorted(versions, key=lambda version: version.effective_from)
        self._starts = [version.effective_from for version in self.versions]
        self.code = self.versions[0].family
        self.base_date = min(index.base_date for version in self.versions for index in version.indices)
        for earlier, later in pairwise(self.versions):
            _check_succession(earlier, later)
        if len({version.version for version in self.versions}) < len(self.versions):
            raise RulebookError(f"Two versions of {self.code} have the same label.")

    def in_force(self, day: date) -> Rulebook:
        """The first version also governs the history before it."""
        return self.versions[max(bisect_right(self._starts, day) - 1, 0)]

    def running_on(self, day: date) -> Rulebook:
        """The version in force, with the indices and baskets of later versions whose history reaches back to `day`."""
        rules = self.in_force(day)
        known = {index.code for version in self.versions[: self.versions.index(rules) + 1] for index in version.indices}
        indices = [_placed(rules, index) for index in rules.indices]
        baskets = {basket.name: basket for basket in rules.baskets}
        for later in self.versions[self.versions.index(rules) + 1 :]:
            for index in later.indices:
                if index.code not in known and index.base_date < later.effective_from:
                    indices.append(_placed(later, index))
                    basket = later.basket(later.chain(index.code)[-1].basket)  # type: ignore[union-attr]
                    baskets.setdefault(basket.name, basket)
                known.add(index.code)
        return rules.model_copy(update={"indices": indices, "baskets": list(baskets.values())})

    def periods(self, first: date, last: date) -> Iterator[tuple[Rulebook, date, date]]:
        """Each version with the part of the range in which it is in force."""
        ends = [start - ONE_DAY for start in self._starts[1:]]
        for version, start, end in zip(self.versions, [first, *self._starts[1:]], [*ends, last], strict=True):
            if max(start, first) <= min(end, last):
                yield version, max(start, first), min(end, last)

    def days(self, calendars: Calendars, first: date, last: date) -> Days:
        """The calculation days from `first` to `last`."""
        parts = [calendars.get(rules.calendar).between(start, end) for rules, start, end in self.periods(first, last)]
        return np.concatenate(parts) if parts else np.array([], "datetime64[D]")

    def next_day(self, calendars: Calendars, day: date) -> date:
        """The first calculation day after `day`."""
        day += ONE_DAY
        while not calendars.get(self.in_force(day).calendar).is_open(day):
            day += ONE_DAY
        return day

    def rebased(self, calendars: Calendars, start: date) -> "Family":
        """The family with its base date moved to `start`. Indices that began later do not begin earlier than before."""
        start = self.next_day(calendars, start - ONE_DAY)

        def base_date(rules: Rulebook, index: Index) -> date:
            earliest = start
            if underlying := rules.chain(index.code)[1:2]:
                earliest = base_date(rules, underlying[0])
            if isinstance(index, RiskControl):
                earliest = calendars.get(rules.calendar).shift(earliest, index.history_needed - 1)
            return earliest if index.base_date == self.base_date else max(earliest, index.base_date)

        def moved(rules: Rulebook) -> Rulebook:
            indices = [index.model_copy(update={"base_date": base_date(rules, index)}) for index in rules.indices]
            return rules.model_copy(update={"indices": indices})

        return Family(map(moved, self.versions))


def _placed(rules: Rulebook, index: Index) -> Index:
    """The index with its basket named, so that it can stand beside the indices of another version."""
    if index.type in ("decrement", "risk_control"):
        return index
    return index.model_copy(update={"basket": rules.basket(index.basket).name})  # type: ignore[union-attr]


def _check_succession(earlier: Rulebook, later: Rulebook) -> None:
    if earlier.family != later.family:
        raise RulebookError(f"The versions belong to different families: {earlier.family} and {later.family}.")
    if earlier.effective_from == later.effective_from:
        raise RulebookError(
            f"Versions {earlier.version} and {later.version} both come into force on {later.effective_from}."
        )
    for index in later.indices:
        before = earlier.index(index.code)
        if before and (before.base_date, before.base_value) != (index.base_date, index.base_value):
            raise RulebookError(
                f"Version {later.version} changes the base date or base value of {index.code}, "
                "but a change of version never moves a level."
            )
