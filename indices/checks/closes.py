"""Closes that are hard to believe, judged against their actions, their peers and their own past."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from math import log

import numpy as np

from indices.checks import effects
from indices.checks.actions import offer_value
from indices.checks.findings import Finding, Found, Severity, fingerprint, is_jump, number
from indices.checks.period import Period, actions_between
from indices.engine.errors import DataError
from indices.engine.market.action_types import MERGERS
from indices.engine.market.events import IndexEvent, event_of
from indices.engine.market.market import Market
from indices.engine.market.repricing import NOISE, reprice
from indices.engine.market.series import Numbers
from indices.engine.rules.family import ONE_DAY

USUAL_DAYS = 60  # over which a usual daily move is measured
FEWEST_DAYS, FEWEST_PEERS = 20, 3
# A smaller split cannot be told from an ordinary day's move without the peers.
_SMALLEST_SPLIT = log(1.1) - NOISE


def moves(period: Period) -> Iterator[Found]:
    """Judge each close that moves by more than the lowest limit, or whose security has an action that day."""
    market, first, stop = period.market, period.rows.start, period.rows.stop
    limit = 1 + min(period.strictest("move"), period.strictest("unusual_move"))
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = market.matrix[first:stop] / market.matrix[first - 1 : stop - 1]
    suspect = (ratios > limit) | (ratios < 1 / limit)
    for holdings in period.before.baskets.values() if period.before else ():
        # The index may have valued them at other prices than the market now shows.
        columns = market.data.columns_of(list(holdings.prices), "the basket")
        suspect[0, columns] |= market.matrix[first - 1, columns] != list(holdings.prices.values())
    column = market.data.column
    for row, event in [*((first, each) for each in market.events.get(first, ())), *period.rare_events]:
        suspect[row - first, [column[event.action.id], column.get(event.action.other_id or "", 0)]] = True
    suspect &= period.watched[first:stop] & market.traded[first:stop]
    for cell in np.flatnonzero(suspect).tolist():
        row, security = first + cell // suspect.shape[1], market.data.ids[cell % suspect.shape[1]]
        if not period.is_frozen(security, row) and (finding := doubt_about_close(period, security, row)):
            yield row, finding


def doubt_about_close(period: Period, security: str, row: int) -> Finding | None:
    market = period.market
    close, cum = market.price(security, row), period.cum_price(security, row)
    is_child = period.is_untraded_child(security, row)
    expected, resized = _estimate(market, security, row) if is_child else _implied(market, security, row, cum)
    if not expected > 0:
        return None
    ratio, limits, closed = close / expected, period.limits(row), f"{security} closed at {number(close)}"
    against = (
        f"its last price of {number(cum)}" if expected == cum else f"the {number(expected)} that its actions imply"
    )
    if abs(log(resized)) >= _SMALLEST_SPLIT and close > 0 and abs(log(ratio / resized)) < abs(log(resized)) / 3:
        doubt = "split", f"{closed}, not near {against}: its split or bonus issue does not show. Is the data adjusted?"
    elif 50 <= ratio <= 200 or 1 / 200 <= ratio <= 1 / 50:
        doubt = (
            "hundredfold",
            f"{closed}, about {'100 times' if ratio > 1 else 'a hundredth of'} {against}. Pence or pounds?",
        )
    elif is_child:
        if not is_jump(expected, close, limits.terms_gap):
            return None
        doubt = "child", f"{closed} on its first day, {ratio - 1:+.1%} on its estimate of {number(expected)}."
    elif period.is_insolvent(security, row) or _resumes(market, security, row):
        # Any price is possible then, short of one in another unit.
        if not ratio > 10:
            return None
        doubt = "move", f"{closed}, {ratio:,.0f} times {against}."
    elif abs(ratio - 1) > limits.move + NOISE:
        doubt = "move", f"{closed}, {ratio - 1:+.1%} on {against}, and no action explains it."
    elif unusual := _unusual(period, security, row, ratio, was_resized=resized != 1):
        doubt = "unusual", f"{closed}, {ratio - 1:+.1%} on {against}, {unusual}."
    else:
        return None
    _, context, _ = as_it_is(period, security, row)
    effect = effects.of_prices(period, row, {security: close - expected})
    is_slight = doubt[0] == "unusual" and 0 < max(map(abs, effect.values()), default=0.0) < limits.unusual_bp
    severity = Severity.WARNS if is_slight else Severity.HOLDS
    return Finding(doubt[0], "close", security, close, context, doubt[1], severity, effects=effect)


def _implied(market: Market, security: str, row: int, cum: float) -> tuple[float, float]:
    """Return the price that the day's actions leave, and the factor of its splits. The price is 0 if it is unknown."""
    price, resized, currency = cum, 1.0, market.currency(security, row - 1)
    for event in _events_of(market, security, row):
        try:
            price, factor = reprice(market, event, row, price, currency)
        except DataError:  # it is not a constituent yet, or the calculation would have stopped
            return 0.0, 1.0
        resized *= factor if event.effect.rescales else 1
        if event.kind == "spin_off" and not event.action.price:  # without an estimate, the new company's close serves
            child = event.action.other_id or ""
            if child not in market.data.column or not market.traded[row, market.data.column[child]]:
                return 0.0, 1.0
            rate = market.rate_on(market.currency(child, row), currency, market.dates[row])
            price = max(price - (event.action.ratio or 0.0) * market.price(child, row) * rate, cum / 1000)
    return price, resized


def _estimate(market: Market, child: str, row: int) -> tuple[float, float]:
    prices = (
        each.price for each in reversed(market.actions) if each.other_id == child and each.ex_date <= market.dates[row]
    )
    return next(prices, None) or 0.0, 1.0


def _unusual(period: Period, security: str, row: int, ratio: float, *, was_resized: bool) -> str | None:
    """Describe a move that is far from that of the peers, and many times the usual. Return None for any other."""
    market, limits = period.market, period.limits(row)
    floor = log(1 + limits.unusual_move / (2 if was_resized else 1))  # a wrong small bonus issue would slip through
    if ratio <= 0 or abs(log(ratio)) <= floor or _meets_offer(period, security, row):
        return None
    column = market.data.column[security]
    peers, usual = peer_moves(market, column, row), usual_move(market.matrix[:row, column])
    if not (len(peers) or usual):
        return None
    middle = float(np.median(peers)) if len(peers) else 0.0
    spread = float(np.median(np.abs(peers - middle))) if len(peers) else 0.0
    limit = max(floor, limits.usual_moves * max(usual, spread))
    if abs(log(ratio) - middle) <= (min(limit, 2 * floor) if len(peers) else limit):
        return None
    compared = [f"its peers moved {np.expm1(middle):+.1%}"] if len(peers) else []
    return "while " + " and ".join(compared + ([f"it usually moves {usual:.1%} a day"] if usual else []))


def _meets_offer(period: Period, security: str, row: int) -> bool:
    """Return True if a takeover offer was announced that day, and the close has moved to about its value."""
    market, (cum_day, day) = period.market, period.market.dates[row - 1 : row + 1]
    for action in actions_between(market, day, date.max):
        if action.id == security and action.type in MERGERS and cum_day <= (action.announced or date.min) <= day:
            with suppress(DataError):
                value = offer_value(market, row, event_of(action, market.rules(row)))
                return abs(market.price(security, row) - value) <= period.limits(row).unusual_move * value
    return False


def peer_moves(market: Market, column: int, row: int) -> Numbers:
    """Return the log returns since the security's last close of the others in its currency, or else of all others."""
    traded = np.flatnonzero(market.traded[:row, column])
    with np.errstate(invalid="ignore", divide="ignore"):
        returns = np.log(market.matrix[row] / market.matrix[traded[-1] if len(traded) else row - 1])
    usable = market.traded[row] & np.isfinite(returns)
    usable[column] = False
    currencies = market.quoted_on(row).positions
    groups = (usable & (currencies == currencies[column]), usable)
    return next((returns[group] for group in groups if group.sum() >= FEWEST_PEERS), returns[:0])


def usual_move(prices: Numbers) -> float:
    """Return the median size of the recent daily log returns other than zero, or 0 if there are too few."""
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = np.abs(np.diff(np.log(prices[-USUAL_DAYS - 1 :])))
    sizes = sizes[sizes > 0]
    return float(np.median(sizes)) if len(sizes) >= FEWEST_DAYS else 0.0


def as_it_is(period: Period, security: str, row: int) -> tuple[float | None, str, str]:
    """Return a security's close, a fingerprint of all else that sets its return, and both in words."""
    market = period.market
    close = market.price(security, row) if market.traded[row, market.data.column[security]] else None
    actions = [event.action for event in _events_of(market, security, row)]
    words = f"{security} now has no close" if close is None else f"{security} now closes at {number(close)}"
    words += f", after {' and '.join(map(str, actions))}" if actions else ""
    context = fingerprint(market.dates[row], period.cum_price(security, row), market.currency(security, row), actions)
    return close, context, words


def _events_of(market: Market, security: str, row: int) -> list[IndexEvent]:
    return [event for event in market.events.get(row, ()) if event.action.id == security]


def _resumes(market: Market, security: str, row: int) -> bool:
    today = actions_between(market, market.dates[row - 1] + ONE_DAY, market.dates[row])
    return any((each.id, each.type) == (security, "resumption") for each in today)
