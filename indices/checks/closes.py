"""Closes that are missing, and closes that are hard to believe."""

from collections.abc import Iterator
from datetime import date
from math import log

from indices.checks.day import Day
from indices.checks.findings import Finding, Severity, fingerprint, number, some
from indices.engine.errors import DataError
from indices.engine.market.facts import Facts
from indices.engine.market.market import Market
from indices.engine.market.repricing import NOISE, reprice

# A smaller split cannot be told from an ordinary day's move.
_SMALLEST_SPLIT = log(1.1) - NOISE


def missing(day: Day) -> Iterator[Finding]:
    """One finding for each open exchange that lacks closes, if together they weigh too much in some basket."""
    absent = [each for each in day.constituents if not day.has_close(each)]
    absent = [each for each in absent if each not in day.frozen | day.unsettled | day.halted]
    if not absent:
        return
    data, limit = day.market.data, day.limits.missing_weight + NOISE
    mics = Facts.of(data).values("mic", day.date).tolist()
    listed: dict[str, list[str]] = {}
    for security in day.constituents:
        mic = mics[data.column[security]]
        listed.setdefault(mic if isinstance(mic, str) else "", []).append(security)

    def weight(securities: list[str]) -> float:
        return max(sum(basket.get(security, 0.0) for security in securities) for basket in day.baskets)

    lacking = {
        mic: found
        for mic, constituents in listed.items()
        if (found := [each for each in constituents if each in absent])
    }
    # Not one close from an exchange with several constituents looks like a file on its way, whatever they weigh.
    silent = {mic for mic, found in lacking.items() if len(found) > 1 and not any(map(day.has_close, listed[mic]))}
    if weight(absent) <= limit and not silent:
        return  # without building a calendar, which is slow
    lacking = {mic: found for mic, found in lacking.items() if may_be_open(day.market, mic, day.date)}
    too_much = weight([security for found in lacking.values() for security in found]) > limit
    for mic, found in sorted(lacking.items()):
        if too_much or mic in silent:
            where = f", although {mic} was open" if mic else ""
            message = f"There is no close for {some(found)}{where}: {weight(found):.1%} of the index."
            force = Severity.OVERDUE if too_much else Severity.AWAITED
            yield Finding(
                "missing", "missing", mic, None, fingerprint(day.date, found), message, force, securities=found
            )


def may_be_open(market: Market, mic: object, day: date) -> bool:
    try:
        return market.calendars.of_exchange(mic if isinstance(mic, str) else None).is_open(day)
    except DataError:
        return True


def moves(day: Day) -> Iterator[Finding]:
    market = day.market
    for security in day.constituents:
        if market.traded[day.row, market.data.column[security]] and security not in day.frozen:
            doubt = doubt_about(market, security, day.row, day.cum_price(security), security in day.unsettled)
            if doubt:
                close, context, _words = as_it_is(day, security)
                yield Finding(doubt[0], "close", security, close, context, doubt[1])


def doubt_about(market: Market, security: str, row: int, cum: float, unsettled: bool = False) -> tuple[str, str] | None:
    """The check that a close fails and why, against the cum price as the day's actions leave it."""
    if not cum > 0:
        return None
    close, expected, resized, currency = market.price(security, row), cum, 1.0, market.currency(security, row - 1)
    events = [event for event in market.events.get(row, ()) if event.action.id == security]
    for event in events:
        try:
            expected, factor = reprice(market, event, row, expected, currency)
        except DataError:  # it is not yet a constituent, or the calculation would have stopped
            return None
        resized *= factor if event.kind in ("split", "bonus") else 1
        unsettled |= event.kind == "insolvency" or (event.kind == "spin_off" and not event.action.price)
    if not expected > 0:
        return None
    ratio, closed = close / expected, f"{security} closed at {number(close)}"
    against = (
        f"its last price of {number(cum)}" if expected == cum else f"the {number(expected)} that its actions imply"
    )
    if close > 0 and abs(log(resized)) >= _SMALLEST_SPLIT and abs(log(ratio / resized)) < abs(log(resized)) / 3:
        return "split", f"{closed}, not near {against}: its split or bonus issue does not show. Is the data adjusted?"
    if 50 <= ratio <= 200 or 1 / 200 <= ratio <= 1 / 50:
        size = "100 times" if ratio > 1 else "a hundredth of"
        return "hundredfold", f"{closed}, about {size} {against}. Pence or pounds?"
    if abs(ratio - 1) > market.rules(row).checks.move + NOISE and not unsettled and not _resumes(market, security, row):
        return "move", f"{closed}, {ratio - 1:+.1%} on {against}, and no action explains it."
    return None


def as_it_is(day: Day, security: str) -> tuple[float | None, str, str]:
    """A security's close, the fingerprint of all else that sets its return, and both in words."""
    market = day.market
    close = market.price(security, day.row) if market.traded[day.row, market.data.column[security]] else None
    actions = [event.action for event in market.events.get(day.row, ()) if event.action.id == security]
    words = f"{security} now has no close" if close is None else f"{security} now closes at {number(close)}"
    words += f", after {' and '.join(map(str, actions))}" if actions else ""
    return close, fingerprint(day.date, day.cum_price(security), market.currency(security, day.row), actions), words


def _resumes(market: Market, security: str, row: int) -> bool:
    resumptions = (each for each in market.actions if each.type == "resumption" and each.id == security)
    return any(market.row_from(each.ex_date) == row for each in resumptions)
