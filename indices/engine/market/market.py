"""The market as one family sees it: a price for every security on each of its calculation days, and its events."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby
from math import isnan
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from indices.engine.calendars import Exceptions
from indices.engine.errors import DataError
from indices.engine.market.actions import Action
from indices.engine.market.carrying import carry_prices, closes_by_day, holiday_prices
from indices.engine.market.decisions import Decisions
from indices.engine.market.effects import CASH, RESCALING
from indices.engine.market.events import IndexEvent, actions_for, event_of, is_paid_later, new_shares_of
from indices.engine.market.market_data import MarketData
from indices.engine.market.quotes import Quoted
from indices.engine.market.repricing import reprice
from indices.engine.market.series import Numbers
from indices.engine.market.status import SecurityStatus, changes_status, regular_closes, statuses_on
from indices.engine.market.takeovers import retimed
from indices.engine.rules.definitions import BasketIndex, Index
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import Rulebook


class Market:
    """Prices and events for one family. Rows are calculation days, and columns are securities.

    Row 0 lies before every close, so that each day has a day before it. Building a market raises `DataError` if an
    action names an unknown security, or if the calendar does not cover the days.
    """

    def __init__(
        self,
        family: Family,
        data: MarketData,
        until: date,
        decisions: Decisions | None = None,
        since: date | None = None,
        calendar_changes: Exceptions = (),
    ) -> None:
        self.family, self.data, self.calendars = family, data, data.calendars.amended(calendar_changes)
        self.decisions = decisions or Decisions()
        first = min(since or family.base_date, until, *data.closes.dates[:1].tolist())
        self.days = family.days(self.calendars, first - timedelta(days=14), until)
        self.dates: list[date] = self.days.tolist()
        self._rates: dict[tuple[str, str, bool, int | None], Numbers] = {}
        self._rules = [
            rules
            for rules, start, end in family.periods(self.dates[0], self.dates[-1])
            for _ in range(self.row_from(start), self.row(end) + 1)
        ]

        self.actions = actions_for(family, data, self.decisions)
        self.events: dict[int, list[IndexEvent]] = defaultdict(list)
        self.capital_events: list[IndexEvent] = []  # all but those that only pay cash, whatever their date
        self._statuses: dict[tuple[date, str], dict[str, SecurityStatus]] = {}
        for ex_date, actions in groupby(self.actions, attrgetter("ex_date")):
            self._schedule(ex_date, actions)
        self._quoted = self._currency_changes()
        self.closes = regular_closes(data, self.capital_events)
        self.matrix = closes_by_day(self)
        self.traded = ~np.isnan(self.matrix)
        self.unpriced: dict[tuple[str, int], DataError] = {}  # why a security has no carried price on a row
        carry_prices(self)
        self._schedule_what_follows()

    # Days

    def row(self, day: date) -> int:
        """Return the row of the last calculation day on or before `day`."""
        return max(bisect_right(self.dates, day) - 1, 0)

    def row_from(self, day: date) -> int:
        """Return the row of the first calculation day on or after `day`, or the number of rows if there is none."""
        return bisect_left(self.dates, day)

    def _is_holiday(self, day: date) -> bool:
        return self.dates[0] < day < self.dates[-1] and self.dates[self.row(day)] != day

    def rules(self, row: int) -> Rulebook:
        return self._rules[row]

    def calculated(self, row: int) -> list[Index]:
        """Return the indices that have begun and have not been terminated."""
        day, rules, ends = self.dates[row], self._rules[row], self.decisions.terminations
        return [
            index
            for index in rules.indices
            if index.base_date <= day
            and not (ends and any(ends.get(code, day) < day for code in rules.needs(index.code)))
        ]

    def calculated_on(self, basket: str, row: int) -> list[BasketIndex]:
        running = {index.code for index in self.calculated(row)}
        return [index for index in self._rules[row].indices_on(basket) if index.code in running]

    # Prices

    def prices(self, day: date) -> Numbers:
        return holiday_prices(self, day) if self._is_holiday(day) else self.matrix[self.row(day)]

    def price(self, security: str, row: int) -> float:
        return self.matrix.item(row, self.data.column[security])

    def last_close_between(self, security: str, after: date, until: date) -> float | None:
        closes = self.closes
        found = closes.close[closes.between(after, until), self.data.column[security]]
        return next((close for close in found[::-1].tolist() if not isnan(close)), None)

    # Currencies

    def currency(self, security: str, row: int) -> str:
        return self.currencies_on(row)[self.data.column_of(security, "an action")]

    def currencies(self, day: date) -> NDArray[np.object_]:
        return self.currencies_on(self.row(day))

    def currencies_on(self, row: int) -> NDArray[np.object_]:
        return self.quoted_on(row).currencies

    def quoted_on(self, row: int) -> Quoted:
        return self._quoted[bisect_right(self._quoted, row, key=attrgetter("from_row")) - 1]

    def rates(self, source: str, target: str, *, reference: bool = False, decimals: int | None = None) -> Numbers:
        key = source, target, reference, decimals
        if key not in self._rates:
            self._rates[key] = self.data.fx.between(source, target, self.days, reference=reference, decimals=decimals)
        return self._rates[key]

    def rate(
        self,
        source: str,
        target: str,
        row: int,
        purpose: object,
        *,
        reference: bool = False,
        decimals: int | None = None,
    ) -> float:
        """Return the units of `target` for one of `source`. Raises `MissingData`, naming `purpose`, if unknown."""
        if source == target:
            return 1.0
        rate = self.rates(source, target, reference=reference, decimals=decimals).item(row)
        if isnan(rate):
            raise self.data.fx.missing(source, target, self.dates[row], str(purpose))
        return rate

    def rate_on(self, source: str, target: str, day: date) -> float:
        """Return the exchange rate on any day, or NaN if there is none."""
        if self._is_holiday(day):
            return self.data.fx.between(source, target, np.array([day], "datetime64[D]")).item()
        return self.rates(source, target).item(self.row(day))

    def fx(self, day: date, currency: str) -> Numbers:
        quoted = self.quoted_on(self.row(day))
        return np.array([self.rate_on(source, currency, day) for source in quoted.names])[quoted.positions]

    # Events

    def price_before(self, event: IndexEvent, security: str, row: int) -> float:
        """Return a security's last price, adjusted for those of the day's events that come before `event`."""
        price, currency = self.price(security, row - 1), self.currency(security, row - 1)
        for earlier in self.events.get(row, ()):
            if earlier.action.id == security and earlier.order < event.order:
                price, _ = reprice(self, earlier, row, price, currency)
                currency = earlier.action.currency or currency if earlier.kind == "currency" else currency
        return price

    def statuses(self, day: date, rules: Rulebook | None = None) -> dict[str, SecurityStatus]:
        """Return the status of each security that is not simply trading, by `rules` or else the version in force."""
        rules = rules or self.family.in_force(day)
        if (key := (day, rules.version)) not in self._statuses:
            self._statuses[key] = statuses_on(self, self._status_events, day, rules.treatment)
        return self._statuses[key]

    def status(self, security: str, day: date) -> SecurityStatus:
        return self.statuses(day).get(security) or SecurityStatus()

    def ended(self, day: date, rules: Rulebook | None = None) -> dict[str, Action]:
        """Return the securities that are outside every universe on `day`, each with the action that ended it."""
        return {name: each.cause for name, each in self.statuses(day, rules).items() if each.has_ended and each.cause}

    def suspended(self, day: date) -> dict[str, Action]:
        """Return the securities that are suspended on `day`, each with its suspension."""
        return {name: each.suspension for name, each in self.statuses(day).items() if each.suspension}

    @cached_property
    def _status_events(self) -> list[IndexEvent]:
        return list(filter(changes_status, self.capital_events))

    def share_factors(self, security: str) -> list[tuple[date, float]]:
        """Return a security's splits and bonus issues, each as its ex-date and the new shares for one old."""
        return self._share_factors.get(security, [])

    @cached_property
    def resized(self) -> set[str]:
        return set(self._share_factors)

    @cached_property
    def _share_factors(self) -> dict[str, list[tuple[date, float]]]:
        factors = defaultdict(list)
        for event in self.capital_events:
            if event.kind in RESCALING:
                ratio = (event.action.ratio or 0.0) + (event.kind == "bonus")
                factors[event.action.id].append((event.action.ex_date, ratio))
        return dict(factors)

    def _schedule(self, ex_date: date, actions: Iterable[Action], kind: str | None = None) -> None:
        row = self.row_from(ex_date)
        in_range = 0 < row < len(self.dates)
        rules = self._rules[row] if in_range else self.family.in_force(ex_date)
        for action in actions:
            if action.id not in self.data.column:
                self.data.column_of(action.id, action)
            event = event_of(action, rules)
            event.kind = kind or event.kind
            if in_range and event.kind != "none":
                self.events[row].append(event)
            if event.kind not in CASH or action.ratio or (action.paid_on and action.type == "optional_dividend"):
                self.capital_events.append(event)

    def _schedule_what_follows(self) -> None:
        """Add the events whose dates depend on prices, the new shares of rights issues, and dividends paid later."""
        following = []
        for event in list(self.capital_events):
            action, rules = event.action, self.family.in_force(event.action.ex_date)
            if event.kind == "merger" and (moved := retimed(self, action)) != action:
                self.capital_events.remove(event)
                if event in (entered := self.events.get(self.row_from(action.ex_date), [])):
                    entered.remove(event)
                following.append((moved, "merger"))
            elif (event.kind, event.treatment) == ("rights", "value"):
                if rules.treatment.rights_new_shares and action.has_new_shares:
                    following.append((new_shares_of(action), "issue"))
            elif is_paid_later(action, rules):
                following.append(
                    (action.with_terms(ex_date=action.paid_on, dividend_date=action.ex_date), "dividend_change")
                )
        for action, kind in following:
            self._schedule(action.ex_date, [action], kind)
        self.capital_events.sort(key=attrgetter("order"))
        for event in self.capital_events:
            self._take_turns(event)
        for row in {self.row_from(event.action.ex_date) for event in self.capital_events}:
            self.events.get(row, []).sort(key=attrgetter("order"))

    def _take_turns(self, event: IndexEvent) -> None:
        """Put a freeze after the day's other actions, and before a merger what its target's holders receive first."""
        action = event.action
        if event.treatment == "freeze":
            event.turn = 1
        elif event.kind == "merger":
            is_paid = self.family.in_force(action.ex_date).treatment.target_leaves == "close"
            for other in self.events.get(self.row_from(action.ex_date), ()):
                if other.action.ex_date != action.ex_date or other.treatment == "freeze":
                    continue
                if is_paid and other.kind in CASH and other.action.id == action.id:
                    other.turn = -2
                elif other.kind == "merger" and other.action.other_id == action.id:  # the target's own purchase
                    other.turn = -1

    def _currency_changes(self) -> list[Quoted]:
        changes = [Quoted(0, self.data.securities["currency"].to_numpy(object))]
        for event in self.capital_events:
            if event.kind == "currency":
                row, column = self.row_from(event.action.ex_date), self.data.column[event.action.id]
                changes.append(changes[-1].changed(row, column, event.action.currency))
        return changes
