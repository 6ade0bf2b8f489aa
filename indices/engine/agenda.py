"""The days on which something other than a corporate action happens to a basket."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta

from indices.engine.compositions import Composition, Member
from indices.engine.errors import DataError
from indices.engine.market import Market
from indices.engine.rebalancing import composition_of
from indices.engine.reviews.review import Review, run_review
from indices.engine.schedule import ReviewDates, review_dates
from indices.engine.updates import UpdateDates, update_dates

# No schedule leaves longer than this between a selection day and its effective day.
LONGEST_REVIEW = timedelta(days=366)


class Agenda:
    """Each table is keyed by the row of the day. What falls on a holiday moves to the next calculation day."""

    def __init__(self, market: Market, basket: str, first: int) -> None:
        self.market, self.basket = market, basket
        family, decisions = market.family, market.decisions
        versions = [rules for rules in family.versions if any(each.name == basket for each in rules.baskets)]
        self.base_date = min(index.base_date for rules in versions for index in rules.indices_on(basket))
        # A basket that a later version launches has a history of its own, up to that launch.
        launched = versions[0].effective_from if versions[0] is not family.versions[0] else date.min
        self.live_from = max(decisions.live_from, launched)
        start, end = max(market.dates[first], self.base_date), market.dates[-1]

        self._supplied = [each for each in decisions.compositions if each.basket == basket]
        self.compositions = {market.row_from(each.effective): each for each in self._supplied}
        self.reviews: dict[int, ReviewDates] = {}
        self.selections: dict[int, list[date]] = defaultdict(list)
        if start < self.live_from and any(rules.basket(basket).selection != "supplied" for rules in versions):
            for dates in review_dates(family, market.calendars, start, min(end + LONGEST_REVIEW, self.live_from)):
                if self.base_date <= dates.selection and dates.effective < self.live_from:
                    self.reviews[market.row_from(dates.effective)] = dates
                    if dates.selection <= end:
                        self.selections[market.row(dates.selection)].append(dates.effective)

        self.updates: dict[int, list[UpdateDates]] = defaultdict(list)
        for update in update_dates(market, max(market.dates[first - 1], self.base_date), end):
            needs_notice = family.in_force(update.effective).notice.period(update.kind) is not None
            if not (needs_notice and update.effective >= self.live_from):
                self.updates[market.row(update.effective) + 1].append(update)

    def composition(self, row: int, members: dict[date, dict[str, Member]]) -> tuple[Composition | None, Review | None]:
        """What takes effect after this day's close. `members` are those of each review's selection day."""
        day, dates = self.market.dates[row], self.reviews.get(row)
        supplied = self.compositions.get(row)
        by_rule = self.market.rules(row).basket(self.basket).selection != "supplied"
        if day == self.base_date:
            dates = ReviewDates(day, day, day)
            supplied = supplied or (None if by_rule else self._inherited(day))
        if supplied and not supplied.is_list:
            return supplied, None
        if supplied and not by_rule:
            raise DataError(f"The composition of {supplied.effective} has neither shares nor weights.")
        if supplied:
            dates = dates or ReviewDates(supplied.fixing, supplied.fixing, day)
        if dates is None or not by_rule:
            return None, None
        review = run_review(
            self.market,
            basket=self.basket,
            dates=dates,
            members=members.get(dates.effective, {}),
            supplied=supplied.ids if supplied else None,
        )
        return composition_of(review), review

    def _inherited(self, day: date) -> Composition:
        """The composition in force on a base date that has none of its own."""
        earlier = [each for each in self._supplied if each.effective < day]
        if not earlier:
            raise DataError(f"The basket {self.basket!r} has no composition on or before its base date, {day}.")
        latest = max(earlier, key=lambda each: each.effective)
        closes = self.market.data.closes.dates
        before_the_data = not len(closes) or latest.fixing < closes[0].item()
        return replace(latest, fixing=day) if before_the_data else latest
