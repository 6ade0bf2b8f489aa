"""The market as one family sees it: a price for every security on each of its calculation days, and its events."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from math import isnan, nan

import numpy as np
from numpy.typing import NDArray

from indices.engine.actions import Action, in_order
from indices.engine.decisions import Decisions
from indices.engine.definitions import BasketIndex, Index
from indices.engine.errors import DataError
from indices.engine.events import LEAVING, REPRICING, Event, actions_for, event_of, new_shares_of
from indices.engine.family import Family
from indices.engine.market_data import MarketData
from indices.engine.repricing import reprice
from indices.engine.rulebook import Rulebook
from indices.engine.series import Numbers
from indices.engine.takeovers import retimed


class Market:
    """Rows are calculation days, columns are securities. Row 0 lies before every close, so each day has a cum day."""

    def __init__(
        self,
        family: Family,
        data: MarketData,
        until: date,
        decisions: Decisions | None = None,
        since: date | None = None,
    ) -> None:
        self.family, self.data, self.calendars = family, data, data.calendars
        self.decisions = decisions or Decisions()
        first = min(since or family.base_date, until, *data.closes.dates[:1].tolist())
        self.days = family.days(self.calendars, first - timedelta(days=14), until)
        self.dates: list[date] = self.days.tolist()
        self._rates: dict[tuple[str, str, bool, int | None], Numbers] = {}
        self._rules = [family.in_force(day) for day in self.dates]

        self.actions = actions_for(family, data, self.decisions)
        self.events: dict[int, list[Event]] = defaultdict(list)
        self._lasting: list[Event] = []  # those that end a security or change its size, whatever their date
        for action in self.actions:
            self._schedule(action)
        self._currencies = self._currency_changes()
        self.matrix, self.traded = self._carry_prices()
        self._schedule_what_follows()

    # Days

    def row(self, day: date) -> int:
        """The last calculation day on or before `day`."""
        return max(bisect_right(self.dates, day) - 1, 0)

    def row_from(self, day: date) -> int:
        """The first calculation day on or after `day`; past the last row if there is none."""
        return bisect_left(self.dates, day)

    def rules(self, row: int) -> Rulebook:
        return self._rules[row]

    def calculated(self, row: int) -> list[Index]:
        """The indices that have begun and have not been terminated."""
        day, rules, ends = self.dates[row], self._rules[row], self.decisions.terminations
        return [
            index
            for index in rules.indices
            if index.base_date <= day and all(day <= ends.get(link.code, day) for link in rules.chain(index.code))
        ]

    def calculated_on(self, basket: str, row: int) -> list[BasketIndex]:
        running = self.calculated(row)
        return [index for index in self._rules[row].indices_on(basket) if index in running]

    # Prices

    def prices(self, day: date) -> Numbers:
        return self.matrix[self.row(day)]

    def price(self, security: str, row: int) -> float:
        return self.matrix.item(row, self.data.column[security])

    def last_close_between(self, security: str, after: date, until: date) -> float | None:
        closes = self.data.closes
        first, last = closes.dates.searchsorted(np.array([after, until], "datetime64[D]"), "right")
        found = closes.close[first:last, self.data.column[security]]
        return next((close for close in found[::-1].tolist() if not isnan(close)), None)

    # Currencies

    def currency(self, security: str, row: int) -> str:
        return self.currencies_on(row)[self.data.column_of(security, "an action")]

    def currencies(self, day: date) -> NDArray[np.object_]:
        return self.currencies_on(self.row(day))

    def currencies_on(self, row: int) -> NDArray[np.object_]:
        return self._currencies[bisect_right(self._currencies, row, key=lambda change: change[0]) - 1][1]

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
        if source == target:
            return 1.0
        rate = self.rates(source, target, reference=reference, decimals=decimals).item(row)
        if isnan(rate):
            raise self.data.fx.missing(source, target, self.dates[row], str(purpose))
        return rate

    def fx(self, day: date, currency: str) -> Numbers:
        row = self.row(day)
        quoted = self.currencies_on(row).tolist()
        rates = {source: self.rates(source, currency).item(row) for source in set(quoted)}
        return np.array([rates[source] for source in quoted])

    # Events

    def opening_prices(self, row: int, security: str) -> Iterator[tuple[Event, float]]:
        """Each of the security's events on a day, with the price that it meets."""
        price, currency = self.price(security, row - 1), self.currency(security, row - 1)
        for event in self.events.get(row, ()):
            if event.action.id == security:
                yield event, price
                price, _ = reprice(self, event, row, price, currency)
                currency = event.action.currency or currency if event.kind == "currency" else currency

    def ended(self, day: date) -> dict[str, Action]:
        """The securities that are outside every universe on `day`, each with the action that ended it."""
        ended: dict[str, Action] = {}
        for event in self._lasting:
            action = event.action
            if action.ex_date > day:
                break
            # A removal by choice leaves the security free to return at a review; one for suspension does not.
            if event.kind in LEAVING and (event.kind != "removal" or action.original_date):
                ended[action.id] = action
            elif action.type == "resumption" and action.id in ended and ended[action.id].type == "removal":
                del ended[action.id]
        return ended

    def share_factors(self, security: str) -> list[tuple[date, float]]:
        """The splits and bonus issues of a security: each ex-date, and the shares for each one before."""
        return self._share_factors.get(security, [])

    @cached_property
    def resized(self) -> set[str]:
        return set(self._share_factors)

    @cached_property
    def _share_factors(self) -> dict[str, list[tuple[date, float]]]:
        factors = defaultdict(list)
        for event in self._lasting:
            if event.kind in ("split", "bonus"):
                ratio = (event.action.ratio or 0.0) + (event.kind == "bonus")
                factors[event.action.id].append((event.action.ex_date, ratio))
        return dict(factors)

    def _schedule(self, action: Action, kind: str | None = None) -> None:
        self.data.column_of(action.id, action)
        row = self.row_from(action.ex_date)
        in_range = 0 < row < len(self.dates)
        event = event_of(action, self._rules[row] if in_range else self.family.in_force(action.ex_date))
        event.kind = kind or event.kind
        if in_range and event.kind != "none":
            self.events[row].append(event)
        if event.kind in LEAVING or event.kind in ("split", "bonus", "currency") or action.type == "resumption":
            self._lasting.append(event)

    def _schedule_what_follows(self) -> None:
        """Events whose dates or whose very existence depend on prices."""
        for event in [event for event in self._lasting if event.kind == "merger"]:
            if (action := retimed(self, event.action)) != event.action:
                self._lasting.remove(event)
                if event in (entered := self.events.get(self.row_from(event.action.ex_date), [])):
                    entered.remove(event)
                self._schedule(action)
        for action in self.actions:
            if action.type == "rights" and (action.underwritten or action.first_trading):
                rules = self.family.in_force(action.ex_date)
                if rules.treatment.rights_new_shares and event_of(action, rules).treatment == "value":
                    self._schedule(new_shares_of(action), "issue")
        self._lasting.sort(key=lambda event: in_order(event.action))
        for events in self.events.values():
            events.sort(key=lambda event: in_order(event.action))

    def _currency_changes(self) -> list[tuple[int, NDArray[np.object_]]]:
        changes = [(0, self.data.securities["currency"].to_numpy(object))]
        for event in self._lasting:
            if event.kind == "currency":
                currencies = changes[-1][1].copy()
                currencies[self.data.column[event.action.id]] = event.action.currency
                changes.append((self.row_from(event.action.ex_date), currencies))
        return changes

    def _carry_prices(self) -> tuple[Numbers, NDArray[np.bool_]]:
        """The day's close where there is one; else the day before's price, adjusted for the day's actions."""
        self.matrix = matrix = self._closes_by_day()
        gaps = np.isnan(matrix)
        for row in np.flatnonzero(gaps[1:].any(axis=1)) + 1:
            np.copyto(matrix[row], matrix[row - 1], where=gaps[row])
            for event in self.events.get(row, ()):
                self._adjust_carried(event, row, gaps[row])
        return matrix, ~gaps

    def _adjust_carried(self, event: Event, row: int, gaps: NDArray[np.bool_]) -> None:
        action, prices = event.action, self.matrix[row]
        column = self.data.column[action.id]
        if gaps[column]:
            try:
                prices[column], _ = reprice(self, event, row, prices.item(column), self.currency(action.id, row - 1))
            except DataError:
                prices[column] = nan  # an index that holds the security meets the same fault, and reports it
        if event.kind == "spin_off" and event.treatment == "add" and action.other_id:
            child = self.data.column_of(action.other_id, action)
            if gaps[child] and (action.price is not None or isnan(prices[child])):
                prices[child] = action.price or 0.0

    def _closes_by_day(self) -> Numbers:
        """Each calculation day's latest close since the one before, unless an ex-date has come after it."""
        closes = self.data.closes
        rows = self.days.searchsorted(closes.dates)
        within = rows < len(self.days)
        on_the_day = within & np.isin(closes.dates, self.days)
        matrix = np.full((len(self.days), len(self.data.ids)), nan)
        matrix[rows[on_the_day]] = closes.close[on_the_day]
        for position in np.flatnonzero(within & ~on_the_day)[::-1]:
            row, dated, usable = rows[position], closes.dates[position].item(), closes.close[position].copy()
            for event in self.events.get(row, ()):
                if event.kind in REPRICING and event.action.ex_date > dated:
                    usable[self.data.column[event.action.id]] = nan
            np.copyto(matrix[row], usable, where=np.isnan(matrix[row]))
        return matrix
