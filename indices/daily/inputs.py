"""Exactly what a run is given: the batches and the rulings up to a number, and a rulebook version."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

from indices.daily.history import LEAD_IN, needed_in_full
from indices.daily.month_ends import month_ends_as_published
from indices.daily.record import calendar_changes
from indices.engine.calculation import calculate, next_opening
from indices.engine.calendars import Exceptions, add_months
from indices.engine.errors import MissingData
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.results import Result
from indices.engine.reviews.estimates import ShareEstimates
from indices.engine.rules import family as engine
from indices.engine.rules.conditions import Lookup
from indices.engine.rules.definitions import SubIndex
from indices.engine.state import State
from indices.models import Family, RulebookVersion, Run, RunDetail
from indices.rulings import decisions_of, last_ruling
from indices.store.blocks import StoredTables, calendars, has_prices_before, last_batch, market_data
from indices.store.patches import Patch, PatchedTables
from indices.store.set_aside import patches_for

WINDOW = timedelta(days=21)  # of compositions that may still be waiting
# Long enough to hold the last close of a constituent that is suspended for the usual three months.
LOOK_BACK = timedelta(days=100)


@dataclass(frozen=True)
class Inputs:
    family: Family
    last_batch: int
    last_ruling: int
    version: RulebookVersion  # the newest that has come into force; later ones are ignored
    calendar_changes: Exceptions = ()  # where today's calendars must be put back to those that a run used
    # These two are for previews and trials. A run that is published never has them.
    trial: tuple[Patch, ...] = ()
    with_late_rows: bool = False  # count the rows that are set aside until the committee decides
    # Markets already built, by the day that they go on from (None for the whole history) and their last day.
    _markets: dict[tuple[date | None, date], Market] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def current(cls, family: Family, day: date) -> "Inputs":
        return cls(family, last_batch(), last_ruling(family), family.version_on(max(day, family.live_from)))

    @classmethod
    def of(cls, run: Run) -> "Inputs":
        assert run.version is not None
        return cls(run.family, run.last_batch, run.last_ruling, run.version)

    @classmethod
    def for_replay(cls, run: Run) -> "Inputs":
        """Return the run's inputs with the calendars that it used, whatever the calendar library says today."""
        used = RunDetail.objects.values_list("calendars", flat=True).get(run=run)
        return replace(cls.of(run), calendar_changes=calendar_changes(used, calendars(run.last_batch)))

    def trying(self, *patches: Patch, with_late_rows: bool = False) -> "Inputs":
        """Return the inputs with rows that do not count yet, to see what they would do."""
        return replace(self, trial=patches, with_late_rows=with_late_rows, _markets={})

    @cached_property
    def rules(self) -> engine.Family:
        versions = self.family.versions(self.last_ruling)
        return engine.Family(each.rulebook for each in versions if each.effective <= self.version.effective)

    def market(self, state: State | None, until: date) -> Market:
        """Return the market for the days after `state`: the last few weeks, and more where that is needed."""
        # Reviews and the judging of a newcomer look far back. On a live day, reviews arrive as compositions.
        if state is None or state.day < self.family.live_from - timedelta(days=1):
            return self.whole_market(until)
        market = self.recent_market(state, until)
        if not (_tests_a_company(market, state, until) or _sorts_by_prices(self.rules)):
            return market
        waiting = (each for each in market.decisions.compositions if state.day - WINDOW < each.effective <= until)
        return self.market_from(min([state.day, *(each.fixing for each in waiting)]) - WINDOW, until)

    def recent_market(self, state: State, until: date, months: int = 0) -> Market:
        """Return the market with recent prices only. To test a newcomer, pass the `months` that its rules look back."""
        if months:
            return self._window(state, until, months)
        if (state.day, until) not in self._markets:
            self._markets[state.day, until] = self._window(state, until)
        return self._markets[state.day, until]

    def market_from(self, first: date, until: date) -> Market:
        """Return a market in which a review or a test of any day from `first` on gives what the whole market gives.

        It has the prices that the rules look back on, and earlier ones only of the securities that may need them.
        """
        months = max(basket.lookback_months for rules in self.rules.versions for basket in rules.baskets)
        since = (add_months(first, -months) - WINDOW - LEAD_IN).replace(day=1)
        if not has_prices_before(since):
            return self.whole_market(until)
        since = min([since, *(earlier for earlier, last in self._abridged if last == until)])  # one at hand will do
        if (since, until) not in self._abridged:
            decisions = self._decisions(compositions_since=since)
            lead_in = PatchedTables(StoredTables(self.last_batch, since, since + LEAD_IN), self._patches)
            data = self.data(since, needed_in_full(lead_in, since, decisions.actions))
            horizon = max(until, data.last_close or until)
            self._abridged[since, until] = Market(self.rules, data, horizon, decisions, None, self.calendar_changes)
        return self._abridged[since, until]

    def whole_market(self, until: date) -> Market:
        """Return the market from the first close on. It reads every price, so it is slow after years of history."""
        data = self.data(None)
        horizon = max(until, data.last_close or until)  # so that all the years of a history share one market
        if (None, horizon) not in self._markets:
            decisions = self._decisions()
            self._markets[None, horizon] = Market(self.rules, data, horizon, decisions, None, self.calendar_changes)
        return self._markets[None, horizon]

    def calculate(
        self, state: State | None, until: date, *, snapshots_from: date = date.max, journal: bool = False
    ) -> Result:
        def calculated(market: Market) -> Result:
            return calculate(market, state, until=until, snapshots_from=snapshots_from, journal=journal)

        try:
            return calculated(self.market(state, until))
        except MissingData:
            if state:  # what it lacks may lie before the window
                self._markets[state.day, until] = self.whole_market(until)
            return calculated(self.whole_market(until))

    def next_opening(self, state: State, day: date) -> Result:
        try:
            return next_opening(self.market(state, day), state)
        except MissingData:
            return next_opening(self.whole_market(day), state)

    def _window(self, state: State, until: date, months: int = 0) -> Market:
        decisions = self._decisions(state.day - WINDOW)
        waiting = [each for each in decisions.compositions if state.day - WINDOW < each.effective <= until]
        needed = min([add_months(state.day, -months), *(each.fixing for each in waiting)]) - LOOK_BACK
        since = needed.replace(day=1)  # so that most runs share a reading of the data
        try:
            market = Market(self.rules, self.data(since), until, decisions, since, self.calendar_changes)
        except MissingData:
            return self.whole_market(until)
        if any(rules.updates.shares for rules in self.rules.versions):
            held = set[str]().union(*(each.shares for each in state.baskets.values()), *(each.ids for each in waiting))
            if ShareEstimates.of(market).needs_earlier_prices(held, needed):
                return self.market_from(needed, until)
        return market

    def data(self, since: date | None = None, in_full: frozenset[str] | None = None) -> MarketData:
        """Return the market data as a run sees it. The arguments are those of `StoredTables`."""
        if not self._patches:
            return market_data(self.last_batch, since, in_full)
        if (since, in_full) not in self._patched:
            stored = StoredTables(self.last_batch, since, in_full=in_full)
            self._patched[since, in_full] = MarketData(PatchedTables(stored, self._patches))
        return self._patched[since, in_full]

    def _decisions(self, since: date = date.min, compositions_since: date = date.min) -> Decisions:
        decisions = decisions_of(self.family, self.last_ruling, since, compositions_since)
        ends = month_ends_as_published(self.family, self.rules, self.last_batch, max(since, compositions_since))
        return replace(decisions, month_ends=ends)

    @cached_property
    def _patches(self) -> list[Patch]:
        return [*([] if self.with_late_rows else patches_for(self.family, self.last_ruling)), *self.trial]

    @cached_property
    def _patched(self) -> dict[tuple[date | None, frozenset[str] | None], MarketData]:
        return {}

    @cached_property
    def _abridged(self) -> dict[tuple[date, date], Market]:
        return {}


def _sorts_by_prices(rules: engine.Family) -> bool:
    """Return True if the filter of a sub-index uses a measure, which may look far back."""
    for version in rules.versions:
        for index in (each for each in version.indices if type(each) is SubIndex):
            basket = version.basket(index.basket)
            if any(
                name in basket.measures and not isinstance(basket.measures[name], Lookup)
                for name in basket.made_of(index.facts())
            ):
                return True
    return False


def _tests_a_company(market: Market, state: State, until: date) -> bool:
    """Return True if a running or a coming basket may have to screen a company by `until`, which looks far back."""
    if any(holdings.is_being_tested for holdings in state.baskets.values()):
        return True
    coming = [each for each in market.decisions.compositions if state.day - WINDOW < each.effective <= until]
    coming = [each for each in coming if market.row_from(each.effective) > market.row(state.day)]
    held = set().union(*(each.shares for each in state.baskets.values()), *(each.ids for each in coming))
    first = min([state.day, *(each.fixing - WINDOW for each in coming)])  # a child may be slow to trade
    return may_screen(market, held, first, until)


def may_screen(market: Market, held: set[str], after: date, until: date) -> bool:
    """Return True if an event between the two days may put a company to the screens of a basket that holds `held`."""
    return any(
        event.kind == "inclusion"
        or (event.kind in ("merger", "spin_off") and not held.isdisjoint([event.action.id, event.action.other_id]))
        for row in range(market.row(after) + 1, market.row(until) + 1)
        for event in market.events.get(row, ())
    )
