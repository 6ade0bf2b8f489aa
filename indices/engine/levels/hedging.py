"""An index whose foreign currencies are sold one month forward on the last calculation day of each month.

With day 0 that day and day −1 the one before, U the underlying, w a currency's weight in it on day −1, and S and F the
spot and forward rates in that currency for one unit of the index's:

    H(t) = H(0) × (U(t) / U(0) + H(−1) / H(0) × Σ w × S(−1) × (1 / F(0) − 1 / I(t)))
    I(t) = S(t) + (F(t) − S(t)) × calendar days left to the month's last calculation day / days from day 0 to that day
"""

from collections import defaultdict
from datetime import date
from math import isnan

from indices.engine.calendars import Calendar, add_months
from indices.engine.errors import MissingData
from indices.engine.market.market import Market
from indices.engine.market.series import SUBUNITS
from indices.engine.results import HedgeDay, HedgeLeg, Result
from indices.engine.rules.definitions import BasketIndex, Hedged
from indices.engine.rules.family import ONE_DAY
from indices.engine.state import Hedge, HedgeClose, State


def hedge_edges(market: Market, first: int, last: int) -> set[int]:
    """Return the rows at which a period must begin, so that one ends on each close that a hedge may be made from."""
    if not any(type(index) is Hedged for rules in market.family.versions for index in rules.indices):
        return set()
    months = (row for row in range(first + 1, last + 1) if market.dates[row].month != market.dates[row - 1].month)
    return {last, *(edge for row in months for edge in (row - 1, row))}


def last_day_of_month(calendar: Calendar, day: date) -> date:
    return calendar.on_or_before(add_months(day.replace(day=1), 1) - ONE_DAY)


def hedge_days(market: Market, result: Result, index: Hedged, first: int, last: int) -> list[float]:
    """Return the levels of rows within one month. The underlying's basket must stand as after the last of them."""
    state, track = result.state, result.track(index.code)
    underlying, base = state.recent[index.underlying][first - last - 1 :], market.rules(first).index(index.underlying)
    assert isinstance(base, BasketIndex)
    if market.dates[first] == index.base_date:  # it serves as day 0 and as day −1
        close = _close(market, state, base, first, index.base_value, underlying[-1])
        state.hedges[index.code] = Hedge(close, close, {}, [close])
        return [index.base_value]
    hedge, day, levels = state.hedges[index.code], market.dates[first], []
    if day.month != (before := hedge.closes[-1]).day.month or before.day == index.base_date:
        hedge.start, hedge.sized = before, hedge.closes[0]
        hedge.forwards = {each: _forward(market, base, each, first - 1) for each in hedge.sized.weights}
    # By the calendar in force, since a later version must not move this day's level.
    month_end = last_day_of_month(market.calendars.get(market.rules(first).calendar), day)
    start, sized = hedge.start, hedge.sized
    for row, level in enumerate(underlying, first):
        end = market.decisions.month_ends.get(market.dates[row], month_end)
        left, days, legs = (end - market.dates[row]).days, (end - start.day).days, []
        for currency, weight in sized.weights.items():
            spot, forward = market.rate(base.currency, currency, row, index.code), _forward(market, base, currency, row)
            rates = hedge.forwards[currency], spot, forward, spot + (forward - spot) * left / days
            legs.append(HedgeLeg(currency, weight, sized.spots[currency], *rates))
        figures = HedgeDay(start.day, start.level, sized.level, start.underlying, level, left, days, legs)
        track.hedges[market.dates[row]], track.exposures[market.dates[row]] = figures, (1.0, 0.0)
        levels.append(figures.level)
    hedge.closes = [before, _close(market, state, base, last, levels[-1], underlying[-1])]
    return levels


def _close(market: Market, state: State, base: BasketIndex, row: int, level: float, underlying: float) -> HedgeClose:
    holdings, members = state.baskets[market.rules(row).basket(base.basket).name], state.standings[base.code].members
    values: dict[str, float] = defaultdict(float)
    for security in sorted(holdings.shares) if members is None else members:
        quoted = market.currency(security, row)
        rate = market.rate(quoted, base.currency, row, base.code)
        values[SUBUNITS.get(quoted, quoted)] += holdings.shares[security] * holdings.prices[security] * rate
    foreign = sorted(
        each for each, value in values.items() if value and each != SUBUNITS.get(base.currency, base.currency)
    )
    weights = {each: values[each] / sum(values.values()) for each in foreign}
    spots = {each: market.rate(base.currency, each, row, base.code) for each in foreign}
    return HedgeClose(market.dates[row], level, underlying, weights, spots)


def _forward(market: Market, base: BasketIndex, currency: str, row: int) -> float:
    fx, day = market.data.fx, market.days[row : row + 1]
    if isnan(rate := fx.forward(base.currency, currency, day).item()):
        lacking = currency if isnan(fx.forward("EUR", currency, day).item()) else base.currency
        raise MissingData(
            f"There is no one-month forward rate for {lacking} on or before {market.dates[row]}, which the hedge of "
            f"{base.code} needs: add it to the fx file, with the source forward."
        )
    return rate
