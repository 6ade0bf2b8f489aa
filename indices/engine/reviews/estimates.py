"""The one best estimate of a company's shares: its last reported figure, taken through the actions since.

Reviews and updates both use it, so an action counts once, whether the vendor reports it early, late or never.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import isclose, isnan, nan
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary, proxy

from indices.engine.errors import DataError
from indices.engine.market.action_types import types_with
from indices.engine.market.actions import Action
from indices.engine.market.effects import BONUS, ISSUE, MERGER, RESCALING, RIGHTS, SHARES, SPLIT, TENDER
from indices.engine.market.events import IndexEvent
from indices.engine.market.facts import Facts
from indices.engine.market.series import Numbers
from indices.engine.rules.family import ONE_DAY

if TYPE_CHECKING:
    from indices.engine.market.market import Market

# A vendor is early if, this shortly before an action, its figure changed by what the action brings, to within 2%.
EARLY, EARLY_MATCH = timedelta(days=14), 0.02
# It is late if, this shortly after actions that changed the count by more than 5%, its figure has moved by under 1%.
LATE, LARGE_ACTION, SMALL_CHANGE = timedelta(days=92), 0.05, 0.01

_COUNTED = types_with(MERGER, RIGHTS, TENDER, BONUS, SPLIT, ISSUE, SHARES) | {"stock_dividend", "scrip_dividend"}
_cache: "WeakKeyDictionary[Market, ShareEstimates]" = WeakKeyDictionary()


@dataclass
class Step:
    """What one action does to a company's count, from `day` on: it becomes count × `factor` + `added`."""

    action: Action
    day: date
    factor: float = 1.0
    added: float = 0.0
    after: float = nan  # the estimate just after it
    reported_on: date = date.max  # the first day on which the vendor's figure included it
    is_assumed: bool = False  # an offer counts, although there is no price to show that it was worth taking

    def applied_to(self, count: float) -> float:
        return count * self.factor + self.added


@dataclass
class Timeline:
    """One company's estimate from each of `days` on, and the steps that went into it."""

    days: list[date] = field(default_factory=list)
    counts: list[float] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    _reported: tuple[date, float, float] = (date.min, nan, nan)  # the last figure taken, and the estimate before it
    _unreported: list[Step] = field(default_factory=list)
    _outdated: list[float] = field(default_factory=list)  # a vendor that gives one of these figures is late

    def on(self, day: date) -> tuple[float, date | None]:
        """Return the estimate and the day on which it last changed, or NaN and None before the first dated figure."""
        found = bisect_right(self.days, day)
        return (self.counts[found - 1], self.days[found - 1]) if found else (nan, None)

    def report(self, day: date, figure: float, *, by_staff: bool = False) -> None:
        before = self.counts[-1] if self.counts else nan
        if by_staff:  # the vendor may lag behind it
            self._outdated += [before, self._reported[1]]
        elif not isclose(figure, before) and any(isclose(figure, each) for each in self._outdated):
            return
        elif self._ignores_the_actions(day, figure):
            self._reported, self._outdated = (date.min, figure, nan), [*self._outdated, figure]
            for step in self._unreported:
                figure = step.applied_to(figure)
            self._set(day, figure)
            return
        else:
            self._outdated = []
        for step in self._unreported:
            step.reported_on = day
        self._reported, self._unreported = (day, figure, before), []
        self._set(day, figure)

    def report_all(self, reports: list[tuple[date, float]]) -> None:
        """Take the vendor's figures in order. Once no action is outstanding each is simply believed, which is quick."""
        for position, (day, figure) in enumerate(reports):
            if not (self._unreported or self._outdated) and (plain := reports[position:-1]):
                days, figures = zip(*plain, strict=True)
                self.days += days
                self.counts += figures
                self.report(*reports[-1])
                break
            self.report(day, figure)

    def take(self, step: Step) -> None:
        if not self.counts:
            return
        count = self.counts[-1]
        if self._is_reported_already(step):
            step.reported_on, self._reported = self._reported[0], (date.min, count, nan)
        else:
            self._outdated += [count, *(step.applied_to(each) for each in self._outdated)][:16]
            self._unreported.append(step)
            count = step.applied_to(count)
        step.after = count
        self.steps.append(step)
        self._set(step.day, count)

    def withdraw(self, day: date, action: Action) -> None:
        """Take an action out of the estimate again, unless the vendor has shown it by now."""
        for step in [each for each in self._unreported if each.action is action]:
            self._unreported.remove(step)
            self._outdated = [each for each in self._outdated if not isclose(each, step.after)]
            self._set(day, self.counts[-1] / step.factor)

    def _ignores_the_actions(self, day: date, figure: float) -> bool:
        if not self._unreported or day > self._unreported[-1].day + LATE:
            return False
        last, estimate = self._reported[1], self.counts[-1]
        return isclose(figure, last, rel_tol=SMALL_CHANGE) and not isclose(estimate, last, rel_tol=LARGE_ACTION)

    def _is_reported_already(self, step: Step) -> bool:
        day, figure, before = self._reported
        if self._unreported or isnan(before):
            return False
        miss, size = abs(figure - step.applied_to(before)), abs(step.applied_to(before) - before)
        # The new shares of a rights issue may be reported at any time between the ex-date and their first trading.
        return miss < size / 2 if day >= step.action.ex_date else day >= step.day - EARLY and miss < size * EARLY_MATCH

    def _set(self, day: date, count: float) -> None:
        self.days.append(day)
        self.counts.append(count)


class ShareEstimates:
    """The estimates of all securities, as one family's rules make them."""

    def __init__(self, market: "Market") -> None:
        self._market, self._facts = market, Facts.of(market.data)
        self._timelines: dict[str, Timeline] = {}
        self._events: dict[str, list[IndexEvent]] = defaultdict(list)
        for event in market.capital_events:
            issuer = event.action.other_id if event.kind in ("merger", "conversion") else event.action.id
            if issuer in market.data.column and event.action.type in _COUNTED and not event.action.original_date:
                self._events[issuer].append(event)

    @staticmethod
    def of(market: "Market") -> "ShareEstimates":
        if market not in _cache:
            _cache[market] = ShareEstimates(proxy(market))  # a strong reference would keep every market alive
        return _cache[market]

    def on(self, day: date) -> tuple[Numbers, list[date | None]]:
        """Return each security's estimate, and the day on which it last changed. An undated figure is left as it is."""
        counts, days = self._facts.numbers("shares", day), self._facts.dates("shares", day).tolist()
        for security in self._events:
            count, changed = self.timeline(security).on(day)
            if changed:
                column = self._market.data.column[security]
                counts[column], days[column] = count, changed
        return counts, days

    def carried(self, security: str, count: float, after: date, until: date, *, closed: bool = False) -> float:
        """Take a count of the day `after` through the actions that an index has applied once `until` has opened.

        With `closed`, that day is over, so the shares that join after its close count too.
        """
        timeline = self.timeline(security)
        if not timeline.counts:  # only staff have given counts
            for ex_date, factor in self._market.share_factors(security):
                count *= factor if after < ex_date <= until else 1
        for step in timeline.steps:
            is_due = step.day < until or (
                step.day == until and (closed or not _joins_after_the_close(self._market, step))
            )
            if after < step.day and is_due and step.reported_on > after:
                count = step.applied_to(count)
        return count

    def needs_earlier_prices(self, securities: Iterable[str], day: date) -> bool:
        """Return True if an estimate on `day` rests on an offer that was made before the prices at hand."""
        steps = (step for each in self._events.keys() & securities for step in self.timeline(each).steps)
        return any(step.is_assumed and step.reported_on > day for step in steps)

    def acquirers(self) -> list[str]:
        return [name for name, events in self._events.items() if any(each.action.id != name for each in events)]

    def timeline(self, security: str) -> Timeline:
        if security not in self._timelines:
            # Two companies may each have bought the other, so the timeline is listed while it is being built.
            timeline = self._timelines[security] = Timeline()
            events = self._events.get(security, [])
            entries: list[tuple[date, IndexEvent | Action]]
            entries = [(day, each) for each in events if (day := self._counts_from(each))]
            # An index that ignores a tender has not sold into it, and nothing but the vendor shows that anyone has.
            entries += [(each.action.ex_date + LATE, each.action) for each in events if each.treatment == "ignore"]
            reports = self._facts.changes("shares", self._market.data.column[security])
            for day, entry in sorted(entries, key=lambda each: each[0]):
                earlier = bisect_left(reports, (day,))  # a day's actions come before its report
                timeline.report_all(reports[:earlier])
                del reports[:earlier]
                if isinstance(entry, Action):
                    timeline.withdraw(day, entry)
                elif entry.kind == "shares":
                    figure = self.carried(security, entry.action.shares or 0.0, entry.action.announced or day, day)
                    timeline.report(day, figure, by_staff=True)
                elif step := self._step(entry, day):
                    timeline.take(step)
            timeline.report_all(reports)
        return self._timelines[security]

    def _counts_from(self, event: IndexEvent) -> date | None:
        """Return the day from which an event is in the count, or None if the rules wait for the vendor's figure."""
        action, rules = event.action, self._market.family.in_force(event.action.ex_date)
        every_action = rules.treatment.share_counts == "estimated"
        if event.kind in RESCALING or event.kind == "shares":
            return action.ex_date
        if not (every_action or rules.updates.shares):
            return None
        if (event.kind, event.treatment) == ("rights", "value"):
            day = action.ex_date if action.underwritten else action.first_trading
            return day if rules.treatment.rights_new_shares else (day or action.ex_date) if every_action else None
        is_applied = event.kind not in ("none", "dividend") and event.treatment != "ignore"
        return action.ex_date if every_action or is_applied else None

    def _step(self, event: IndexEvent, day: date) -> Step | None:
        action, ratio = event.action, event.action.ratio or 0.0
        if event.kind in ("merger", "conversion"):
            timeline = self.timeline(action.id)
            target, _ = timeline.on(action.ex_date - ONE_DAY)
            target += sum(step.added for step in timeline.steps if step.day == day)  # it may itself buy on that day
            added = target * ratio * (not action.remaining_float)
            return Step(action, day, added=added) if added > 0 else None
        if event.kind == "split":
            return Step(action, day, ratio)
        if event.kind in ("rights", "tender"):
            return self._offer(event, day)
        in_new_shares = (
            event.kind == "dividend"
            and action.dilutive is not False
            and (action.type == "stock_dividend" or action.amount is None)
        )
        if event.kind == "bonus" or action.type == "seasoned_offering" or in_new_shares:
            return Step(action, day, 1 + ratio)
        return None

    def _offer(self, event: IndexEvent, day: date) -> Step | None:
        """Count rights or a tender, unless the offer is known to be worse than the market and nobody must take it."""
        market, action, offered = self._market, event.action, event.action.price or 0.0
        factor = 1 + (action.ratio or 0.0) * (1 if event.kind == "rights" else -1)
        if event.treatment == "always" or (event.treatment == "value" and action.has_new_shares):
            return Step(action, day, factor)
        row = market.row_from(action.ex_date)
        try:
            price = market.price_before(event, action.id, row) if row else nan
        except DataError:  # an index that holds the security meets the same fault, and reports it
            price = nan
        is_worse = offered >= price if event.kind == "rights" else offered <= price
        return None if is_worse else Step(action, day, factor, is_assumed=isnan(price))


def _joins_after_the_close(market: "Market", step: Step) -> bool:
    return step.action.type == "rights" and market.family.in_force(step.action.ex_date).treatment.rights == "value"


def estimated_shares(market: "Market", day: date) -> Numbers:
    """Return the best estimate of each security's shares on a day, or NaN where none was ever reported."""
    return ShareEstimates.of(market).on(day)[0]
