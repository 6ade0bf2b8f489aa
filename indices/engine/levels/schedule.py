"""The days on which something other than a corporate action happens to a basket."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

from indices.engine.errors import DataError
from indices.engine.market.compositions import Composition
from indices.engine.market.effects import CASH
from indices.engine.market.market import Market
from indices.engine.rules.schedule import ReviewDates, review_dates
from indices.engine.treatments.updates import UpdateDates, update_dates

# No schedule leaves longer than this between a selection day and its effective day.
LONGEST_REVIEW = timedelta(days=366)


class RebalanceSchedule:
    """A basket's reviews, compositions and updates from row `first` on. Each table is keyed by row."""

    def __init__(self, market: Market, basket: str, first: int) -> None:
        self.market, self.basket, self._first = market, basket, first
        family = market.family
        versions = [rules for rules in family.versions if any(each.name == basket for each in rules.baskets)]
        self.base_date = min(index.base_date for rules in versions for index in rules.indices_on(basket))
        self._ever_by_rule = any(rules.basket(basket).selection != "supplied" for rules in versions)
        # A basket that a later version launches has a history of its own, up to that launch.
        launched = versions[0].effective_from if versions[0] is not family.versions[0] else date.min
        self._live_from = max(market.decisions.live_from, launched)
        # One that is dated on a holiday takes effect after the next close.
        own = [each for each in market.decisions.compositions if each.basket == basket]
        self._compositions = {market.row_from(each.effective): each for each in sorted(own, key=_effective)}
        self._own = own

    @cached_property
    def updates(self) -> dict[int, list[UpdateDates]]:
        """The timetabled updates that need no decision, by the day at whose opening they are applied."""
        market, due = self.market, defaultdict(list)
        for update in update_dates(market, max(market.dates[self._first - 1], self.base_date), market.dates[-1]):
            needs_notice = market.family.in_force(update.effective).notice.period(update.kind) is not None
            if not (needs_notice and update.effective >= self._live_from):
                due[market.row(update.effective) + 1].append(update)
        return due

    @cached_property
    def selections(self) -> dict[int, list[ReviewDates]]:
        """The reviews that select on a day, or on the holidays that follow it."""
        market, selecting = self.market, defaultdict(list)
        for dates in self._reviews.values():
            if dates.selection < market.family.next_day(market.calendars, market.dates[-1]):
                selecting[market.row(dates.selection)].append(dates)
        return selecting

    @cached_property
    def closes(self) -> set[int]:
        """The days after whose close there is something to do."""
        scheduled = {self.market.row_from(effective) for effective in self._reviews}
        return {self.market.row_from(self.base_date), *self._compositions, *scheduled, *self.selections}

    def next_break(self, row: int) -> int:
        """Return the first row after `row` that may open with other shares."""
        return self._breaks[bisect_right(self._breaks, row)]

    def supplied(self, row: int) -> Composition | None:
        day, composition, by_rule = self.market.dates[row], self._compositions.get(row), self._by_rule(row)
        if composition is None and day == self.base_date and not by_rule:
            composition = self._inherited(day)
        if composition and composition.is_list and not by_rule:
            raise DataError(f"The composition of {composition.effective} has neither shares nor weights.")
        return composition

    def review(self, row: int) -> ReviewDates | None:
        """Return the review to run after this close. Supplied shares or weights replace it; a bare list needs one."""
        day, supplied = self.market.dates[row], self._compositions.get(row)
        if not self._by_rule(row) or (supplied and not supplied.is_list):
            return None
        if day == self.base_date:
            return ReviewDates(day, day, day)
        return self._reviews.get(day) or (ReviewDates(supplied.fixing, supplied.fixing, day) if supplied else None)

    def _by_rule(self, row: int) -> bool:
        return self.market.rules(row).basket(self.basket).selection != "supplied"

    @cached_property
    def _reviews(self) -> dict[date, ReviewDates]:
        """The scheduled reviews that need no decision, by effective day."""
        market = self.market
        start = max(market.dates[self._first], self.base_date)
        if not self._ever_by_rule or start >= self._live_from:
            return {}
        end = min(market.dates[-1] + LONGEST_REVIEW, self._live_from)
        return {
            dates.effective: dates
            for dates in review_dates(market.family, market.calendars, start, end, self.basket)
            if self.base_date <= dates.selection and dates.effective < self._live_from
        }

    @cached_property
    def _breaks(self) -> list[int]:
        market = self.market
        eventful = (row for row, events in market.events.items() if any(each.kind not in CASH for each in events))
        return sorted({*eventful, *self.updates, *(row + 1 for row in self.closes), len(market.dates)})

    def _inherited(self, day: date) -> Composition:
        """Return the latest earlier composition, for a base date that has none of its own."""
        latest = max((each for each in self._own if each.effective < day), key=_effective, default=None)
        if latest is None:
            raise DataError(f"The basket {self.basket!r} has no composition on or before its base date, {day}.")
        closes = self.market.data.closes.dates
        before_the_data = not len(closes) or latest.fixing < closes[0].item()
        return replace(latest, fixing=day) if before_the_data else latest


def _effective(composition: Composition) -> date:
    return composition.effective
