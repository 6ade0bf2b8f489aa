"""A coming composition is a basket too. From selection to effect it goes through the running basket's handlers."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from math import fsum, isnan

from indices.engine.errors import MissingData
from indices.engine.market.actions import Action
from indices.engine.market.effects import CASH, LEAVING
from indices.engine.market.events import IndexEvent
from indices.engine.market.market import Market
from indices.engine.market.repricing import reprice
from indices.engine.reviews.eligibility import Pools
from indices.engine.reviews.review import Review, review_basket
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.schedule import ReviewDates
from indices.engine.state import Constituent, Holdings
from indices.engine.treatments.handlers import handle
from indices.engine.treatments.opening import Opening
from indices.engine.treatments.probation import failing_their_test
from indices.engine.treatments.updates import update_dates, with_updates

# Before the fixing day only the names matter, so each is given this many shares.
PROVISIONAL_SHARES = 1e6


class ComingBasket:
    """Holdings that are not yet in the index, and so have no divisor. They take effect under `rules`."""

    def __init__(
        self, market: Market, basket: str, holdings: Holdings, rules: Rulebook, pools: Pools | None = None
    ) -> None:
        self.pools = pools or {}  # what the baskets that it is drawn from will hold when it takes effect
        self.market, self.basket, self.holdings, self.treatment = market, basket, holdings, rules.treatment
        self.is_maintained = rules.treatment.coming_composition == "maintained"
        self.causes: dict[str, Action] = {}  # for each security that has joined or left, the action behind it

    def follow(self, after: date, until: date, *, updated: bool = True) -> None:
        """Apply the actions that go ex after one day and up to another, and the updates that need no notice."""
        market, holdings = self.market, self.holdings
        updates = [
            each for each in update_dates(market, after, until) if updated and after < each.cut_off == each.effective
        ]
        if self.is_maintained:
            self._resume_probation(after)
        for row in range(bisect_right(market.dates, after), min(market.row_from(until) + 1, len(market.dates))):
            due = [each for each in updates if market.row(each.effective) + 1 == row]
            events = [each for each in with_updates(market, row, due, holdings) if each.action.ex_date <= until]
            if any(each.kind not in CASH for each in events):
                self._open(row, events, after)
            if holdings.is_being_tested and market.dates[row] <= until:
                for security in failing_their_test(market, self.basket, holdings, row, self.pools):
                    holdings.drop(security)
        # Any other price is the market's on the day on which the holdings take effect.
        holdings.prices = {child: holdings.prices[child] for child in holdings.on_probation}
        holdings.entitlements = {}

    def changes(self, ids: Iterable[str]) -> list[tuple[str, bool, Action]]:
        """Return how the constituents differ from `ids`: each security, whether it has joined, and the action."""
        held = self.holdings.shares
        return [(each, each in held, self.causes[each]) for each in sorted(held.keys() ^ ids) if each in self.causes]

    def drop(self, security: str, cause: Action) -> None:
        self.holdings.drop(security)
        self.causes[security] = cause

    def _open(self, row: int, events: list[IndexEvent], after: date) -> None:
        market, holdings = self.market, self.holdings
        estimates = {child: holdings.prices[child] for child in holdings.on_probation}
        holdings.prices = {security: market.price(security, row - 1) for security in holdings.shares} | estimates
        opening = Opening(market, self.basket, holdings, [], row, itemised=False)
        opening.pools = self.pools
        for event in events:
            action = event.action
            if event.kind == "currency" or (action.ex_date > after and self._counts(event)):
                self._handle(opening, event)
            elif action.id in holdings.shares and action.ex_date > after and event.kind in LEAVING:
                self.drop(action.id, action)
            elif action.id in holdings.shares:
                price, currency = holdings.prices[action.id], opening.currency(action.id)
                holdings.prices[action.id], _ = reprice(market, event, row, price, currency)

    def _counts(self, event: IndexEvent) -> bool:
        if event.kind in CASH or event.kind == "dividend_change":  # only the running basket is paid
            return False
        passed_over = event.kind in LEAVING or event.kind in ("tender", "spin_off", "inclusion")
        return self.is_maintained or event.kind == "conversion" or not passed_over

    def _handle(self, opening: Opening, event: IndexEvent) -> None:
        action, holdings = event.action, self.holdings
        needs_a_price = event.kind in ("rights", "tender") or event.treatment == "combine"
        for security in (action.id, action.other_id or action.id) if needs_a_price else ():
            if action.id in holdings.shares and isnan(holdings.prices.get(security, 0.0)):
                raise MissingData(f"{security} has no close before {action.ex_date} at which to value {action}.")
        held = {security: security in holdings.shares for security in (action.id, action.other_id or action.id)}
        handle(opening, event)
        for security, was_held in held.items():
            if was_held != (security in holdings.shares) or security in holdings.to_retest:
                self.causes[security] = action
        # A freeze or a write-down lasts until the next rebalance, which is this one. Only a partial bid is survived.
        is_frozen = holdings.frozen.pop(action.id, None) is not None
        if action.id in holdings.insolvent or (is_frozen and not (self.treatment.reentry and action.remaining_float)):
            self.drop(action.id, action)

    def _resume_probation(self, day: date) -> None:
        """Note the companies from an earlier spin-off that have not traded by `day`, and so are still to be tested."""
        market, holdings, last = self.market, self.holdings, self.market.row(day)
        for event in market.capital_events:
            action, child = event.action, event.action.other_id or ""
            if event.kind == "spin_off" and event.treatment == "add" and market.dates[0] < action.ex_date <= day:
                rows = slice(market.row_from(action.ex_date), last + 1)
                if child in holdings.shares and not market.traded[rows, market.data.column[child]].any():
                    holdings.on_probation.append(child)
                    holdings.prices[child], self.causes[child] = action.price or 0.0, action


def conduct_review(
    market: Market,
    *,
    basket: str,
    dates: ReviewDates,
    constituents: Mapping[str, Constituent],
    supplied: Sequence[str] | None = None,
    selected: Sequence[str] | None = None,
    within: Collection[str] | None = None,
) -> Review:
    """Select a basket, take the selection through the actions up to the fixing day, and weight it on that day.

    The arguments and refusals are those of `review_basket`.
    """

    def changes_by_fixing(ids: list[str]) -> dict[str, Action]:
        holdings = Holdings(dict.fromkeys(ids, PROVISIONAL_SHARES))
        rules = market.family.in_force(dates.effective)
        parent = rules.basket(basket).parent
        coming = ComingBasket(market, basket, holdings, rules, {parent: within} if parent and within else None)
        if not (coming.is_maintained and dates.selection < dates.fixing):
            return {}
        coming.follow(dates.selection, dates.fixing, updated=False)
        return {security: action for security, _, action in coming.changes(ids)}

    return review_basket(
        market,
        basket=basket,
        dates=dates,
        constituents=constituents,
        supplied=supplied,
        selected=selected,
        changes_by_fixing=changes_by_fixing,
        within=within,
    )


def respect_suspensions(coming: ComingBasket, running: Holdings, day: date, currency: str) -> None:
    """Where the rules say so, add no suspended security, and let each that is held keep its weight.

    `running` must have the prices of `day`.
    """
    market, new, rule = coming.market, coming.holdings, coming.treatment.suspension
    if rule is None or (rule.may_join and not rule.keeps_weight):
        return
    suspended = market.suspended(day)
    for security in () if rule.may_join else (suspended.keys() & new.shares.keys()) - running.shares.keys():
        coming.drop(security, suspended[security])
    kept = sorted(each for each in suspended.keys() & running.shares.keys() if each not in market.ended(day))
    if not (rule.keeps_weight and kept):
        return
    prices, rates, column = market.prices(day), market.fx(day, currency), market.data.column

    def value_of_the_others(holdings: Holdings) -> float:
        return fsum(
            shares * holdings.prices.get(security, prices.item(column[security])) * rates.item(column[security])
            for security, shares in holdings.shares.items()
            if security not in kept
        )

    before, after = value_of_the_others(running), value_of_the_others(new)
    for security in kept if before > 0 and after > 0 else ():
        if security not in new.shares:
            coming.causes[security] = suspended[security]
        new.shares[security] = running.shares[security] * after / before
        for counts, held in ((new.outstanding, running.outstanding), (new.free_floats, running.free_floats)):
            counts.pop(security, None)
            counts.update({security: held[security]} if security in held else {})
