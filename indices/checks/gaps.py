"""Closes that are missing."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from indices.checks.findings import Finding, Found, Severity, fingerprint, some
from indices.checks.period import CLOSE, OPEN, Period, halted_on
from indices.engine.errors import DataError
from indices.engine.market.facts import Facts
from indices.engine.market.market import Market
from indices.engine.market.repricing import NOISE
from indices.engine.market.series import SUBUNITS

LONG_GAP = 10  # calculation days, which is longer than any exchange's holidays
# Whose holidays count for a security that names no exchange.
_HOME_EXCHANGES = {
    "AUD": "XASX", "BRL": "BVMF", "CAD": "XTSE", "CHF": "XSWX", "DKK": "XCSE", "EUR": "XETR", "GBP": "XLON",
    "HKD": "XHKG", "JPY": "XTKS", "MXN": "XMEX", "NOK": "XOSL", "NZD": "XNZE", "SEK": "XSTO", "SGD": "XSES",
    "USD": "XNYS", "ZAR": "XJSE",
}  # fmt: skip


def missing(period: Period) -> Iterator[Found]:
    """Find each open exchange that lacks closes, if together they weigh too much in some basket."""
    market, closes = period.market, period.market.data.closes
    for row in period.rows:
        # Only the day's own close will do, although the engine also takes one from a holiday just before.
        dated = closes.close[closes.dates == market.days[row]]
        has_close = ~np.isnan(dated[0]) if len(dated) else np.zeros(len(market.data.ids), bool)
        if absent := _expected(period, row, np.flatnonzero(period.held[row] & ~has_close).tolist()):
            yield from ((row, each) for each in _missing_on(period, row, absent, has_close.tolist()))


def _expected(period: Period, row: int, columns: list[int]) -> set[str]:
    """Return those of the securities that should have traded."""
    if not columns:
        return set()
    excused = set(halted_on(period.market, period.market.dates[row]))
    excused = excused.union(*(each.frozen | each.insolvent for each in period.baskets(row).values()))
    securities = (period.market.data.ids[column] for column in columns)
    return {each for each in securities if each not in excused and not period.is_untraded_child(each, row)}


def _missing_on(period: Period, row: int, absent: set[str], has_close: list[bool]) -> Iterator[Finding]:
    market, day = period.market, period.market.dates[row]
    mics, quoted = Facts.of(market.data).values("mic", day).tolist(), market.currencies_on(row)
    listed: dict[tuple[str, str], list[int]] = {}  # by the exchange that is named, and the one whose holidays count
    for column in np.flatnonzero(period.held[row]).tolist():
        mic = mics[column] if isinstance(mics[column], str) else ""
        home = mic or _HOME_EXCHANGES.get(SUBUNITS.get(quoted[column], quoted[column]), "")
        listed.setdefault((mic, home), []).append(column)
    # The weights of the day before count too, since one wild close shrinks everyone else's.
    moments = ((row - 1, CLOSE), (row, OPEN), (row, CLOSE))
    weights = [
        period.weights(on, name, each.shares) for on, at in moments for name, each in period.baskets(on, at).items()
    ]

    for name, basket in period.baskets(row).items():  # a small constituent may be much of a sub-index
        parts = (period.held_by(each, row, basket.shares) for each in market.calculated_on(name, row))
        weights += [
            period.weights(row - 1, name, each) for each in parts if each is not basket.shares and absent & each.keys()
        ]

    def weight(securities: list[str]) -> float:
        return max(sum(basket.get(security, 0.0) for security in securities) for basket in weights)

    lacking = {
        key: [each for each in map(market.data.ids.__getitem__, own) if each in absent] for key, own in listed.items()
    }
    # Not one close from an exchange with several constituents looks like a file on its way, whatever they weigh.
    silent = {key for key, own in listed.items() if len(lacking[key]) > 1 and not any(has_close[each] for each in own)}
    limit = period.limits(row).missing_weight + NOISE
    if weight([*absent]) <= limit and not silent:
        return  # without building a calendar, which is slow
    lacking = {key: found for key, found in lacking.items() if found and may_be_open(market, key[1], day)}
    too_much = weight([security for found in lacking.values() for security in found]) > limit
    for (mic, home), found in sorted(lacking.items()):
        if too_much or (mic, home) in silent:
            where = f", although {mic} was open" if mic else ""
            message = f"There is no close for {some(found)}{where}: {weight(found):.1%} of the index."
            severity = Severity.OVERDUE if too_much else Severity.AWAITED
            yield Finding("missing", "missing", mic, None, fingerprint(day, found), message, severity, securities=found)


def long_gaps(period: Period) -> Iterator[Found]:
    """Find each gap on the day on which it becomes long. History uses it for `missing`, since it needs no calendar."""
    market, traded, rows = period.market, period.market.traded, period.rows
    start = max(rows.start - LONG_GAP, 1)
    for offset, column in np.argwhere(traded[start - 1 : rows.stop - 1] > traded[start : rows.stop]).tolist():
        since, row, security = start + offset, start + offset + LONG_GAP - 1, market.data.ids[column]
        is_long = row in rows and period.held[row, column] and not traded[since : row + 1, column].any()
        if is_long and _expected(period, row, [column]):
            message = f"{security} has had no close since {market.dates[since - 1]}."
            yield row, Finding("missing", "missing", security, None, "", message, Severity.WARNS)


def may_be_open(market: Market, mic: object, day: date) -> bool:
    try:
        return market.calendars.of_exchange(mic if isinstance(mic, str) else None).is_open(day)
    except DataError:
        return True
