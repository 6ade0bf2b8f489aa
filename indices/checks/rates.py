"""Exchange rates and interest rates that are stale, or hard to believe."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from math import isnan, log

import numpy as np
from dateutil.easter import easter

from indices.checks import effects
from indices.checks.closes import usual_move
from indices.checks.findings import Finding, Found, Severity, fingerprint, number
from indices.checks.period import CLOSE, Period
from indices.engine.market.repricing import NOISE
from indices.engine.market.series import SUBUNITS, Numbers, Series
from indices.engine.rules.definitions import BasketIndex, Hedged, Index, RiskControl

SMALLEST_INVERSION = 0.015  # a real rate can cross parity by less than this in a day


def is_fixing_day(day: date) -> bool:
    """Return True if the ECB sets rates on that day: a weekday, but for six holidays a year."""
    fixed = (day.month, day.day) in ((1, 1), (5, 1), (12, 25), (12, 26))
    return day.weekday() < 5 and not fixed and (day - easter(day.year)).days not in (-2, 1)


def fixings_missed(latest: date, day: date) -> int:
    return sum(is_fixing_day(latest + timedelta(days=count + 1)) for count in range((day - latest).days))


def exchange_rates(period: Period) -> Iterator[Found]:
    """Find the closing rates that are stale, inverted or far from the day before's."""
    market, rows = period.market, period.rows
    limit = min(period.strictest("fx_move"), period.strictest("unusual_fx_move"), SMALLEST_INVERSION)
    for (currency, source), series in sorted(market.data.fx.per_eur.items()):
        if source != "close":
            continue
        rates, positions = series.on(market.days), series.dates.searchsorted(market.days, "right") - 1
        latest = series.dates[positions]
        suspect = (latest < market.days) | (np.abs(rates / np.roll(rates, 1) - 1) > limit)
        for row in np.flatnonzero(suspect & (positions >= 0)).tolist():
            if row in rows and currency in currencies_used(period, row):
                yield from ((row, each) for each in _doubts(period, row, currency, rates, latest[row].item()))


def _doubts(period: Period, row: int, currency: str, rates: Numbers, latest: date) -> Iterator[Finding]:
    day, limits, (before, rate) = period.market.dates[row], period.limits(row), rates[row - 1 : row + 1].tolist()
    if latest < day:
        severity = Severity.OVERDUE if fixings_missed(latest, day) > limits.stale_fx_days else Severity.AWAITED
        message = f"There is no {currency} rate for {day}: the latest is {number(rate)}, from {latest}."
        yield Finding("stale", "fx", currency, rate, fingerprint(day, latest), message, severity)
    move, usual = rate / before - 1, usual_move(rates[:row])
    message = f"{currency} is at {number(rate)} a euro, {move:+.1%} on {number(before)}."
    if is_inverted(rate, before):
        check, message = "inverted", f"{message} That is close to its inverse, {number(1 / before)}."
    elif abs(move) > limits.fx_move + NOISE:
        check = "move"
    elif usual and abs(move) > max(limits.unusual_fx_move, limits.usual_moves * usual):
        check, message = "unusual", f"{message} It usually moves {usual:.2%} a day."
    else:
        return
    effect = effects.of_rate(period, row, currency, before)
    yield Finding(check, "fx", currency, rate, fingerprint(day), message, effects=effect)


def is_inverted(rate: float, expected: float) -> bool:
    """Near parity an inverted rate is only a small move, but it lands on the inverse of the one expected."""
    move = abs(log(rate / expected))
    return move > SMALLEST_INVERSION and abs(log(rate * expected)) < move / 3


def reference_rates(period: Period) -> Iterator[Found]:
    """Compare each reference rate that converts a dividend with that day's closing rate, or else the one before."""
    market = period.market
    if not any(source == "reference" for _currency, source in market.data.fx.per_eur):
        return
    for row in (each for each in period.rows if market.rules(each).treatment.dividend_fx == "reference"):
        paid = [each for each in market.events.get(row, ()) if each.effect.pays_cash and period.concerns(each, row)]
        for event in paid:
            on = row if event.treatment == "returns" else row - 1
            paid_in = event.action.currency or market.currency(event.action.id, row - 1)
            for currency in _converted([paid_in], market.calculated(row)):
                references = market.rates("EUR", currency, reference=True)
                rate, close = references.item(on), market.rates("EUR", currency).item(on)
                other, name = (
                    (references.item(on - 1), "the day before's") if isnan(close) else (close, "a closing rate of")
                )
                if abs(rate / other - 1) > period.limits(row).unusual_fx_move or is_inverted(rate, other):
                    message = f"The {currency} reference rate of {market.dates[on]} is {number(rate)}, "
                    message += f"against {name} {number(other)}."
                    check = "inverted" if is_inverted(rate, other) else "move"
                    yield row, Finding(check, "reference", currency, rate, fingerprint(market.dates[row]), message)


def forward_rates(period: Period) -> Iterator[Found]:
    """Find the forward rates of a hedge that are stale, or far from the closing rate."""
    market = period.market
    for row in period.rows if period.result.state.hedges else ():
        day, limits = market.dates[row], period.limits(row)
        for currency in sorted(_hedged(period, row)):
            spot, (forward, _, _) = market.rates("EUR", currency).item(row), forward_as_it_is(period, currency, row)
            if isnan(forward):  # only the hedge that this close makes needs it, so the engine has not asked yet
                message = f"There is no {currency} forward rate, which the hedge of the coming month needs."
                yield row, Finding("stale", "forward", currency, None, fingerprint(day), message, Severity.OVERDUE)
                continue
            series = market.data.fx.per_eur[currency, "forward"]
            if (latest := series.dates[series.dates.searchsorted(market.days[row], "right") - 1].item()) < day:
                severity = Severity.OVERDUE if fixings_missed(latest, day) > limits.stale_fx_days else Severity.AWAITED
                rate = series.on(market.days[row : row + 1]).item()
                message = f"There is no {currency} forward rate for {day}: the latest is {number(rate)}, from {latest}."
                yield row, Finding("stale", "forward", currency, rate, fingerprint(day, latest), message, severity)
            elif abs(forward / spot - 1) > limits.forward_gap + NOISE:
                message = f"The {currency} forward rate is {number(forward)} a euro, and its close {number(spot)}."
                effect = effects.of_hedges(period, row, currency, 1.0, spot / forward)
                yield row, Finding("forward", "forward", currency, forward, fingerprint(day), message, effects=effect)


def forward_as_it_is(period: Period, currency: str, row: int) -> tuple[float, str, str]:
    rate = float(f"{period.market.data.fx.forward('EUR', currency, period.market.days[row : row + 1]).item():.13g}")
    return rate, fingerprint(period.market.dates[row]), f"the {currency} forward rate is now {number(rate)} a euro"


def _hedged(period: Period, row: int) -> set[str]:
    """Return the currencies whose forward rate against the euro values a hedge on that day, or makes the next."""
    market, state, used = period.market, period.result.state, set()
    for index in market.calculated(row) if state.hedges else ():
        if isinstance(index, Hedged):
            day, hedges = market.dates[row], period.result.tracks[index.code].hedges
            days = (hedges[each] for each in market.dates[row : row + 2] if each in hedges)
            currencies = [leg.currency for each in days for leg in each.legs]
            if day == state.day and (day == index.base_date or not hedges[day].days_left):
                currencies += state.hedges[index.code].closes[0].weights
            used |= _converted(currencies, market.rules(row).chain(index.code))
    return used


def as_it_is(period: Period, currency: str, row: int) -> tuple[float | None, str, str]:
    rate = period.market.rates("EUR", currency).item(row)
    return rate, fingerprint(period.market.dates[row]), f"{currency} is now at {number(rate)} a euro"


def cash_rates(period: Period) -> Iterator[Found]:
    """Find the interest rates that are stale or jump. A day earns the rate of the day before."""
    market = period.market
    indices = [each for rules in market.family.versions for each in rules.indices if isinstance(each, RiskControl)]
    for name in sorted({index.cash_rate for index in indices}):
        table = market.data.table("rates")
        series = Series(table[table["name"] == name], "percent")
        percents, positions = series.on(market.days).tolist(), series.dates.searchsorted(market.days, "right") - 1
        earning = [period.result.tracks.get(each.code) for each in indices if each.cash_rate == name]
        for day in sorted({day for levels in earning if levels for day in levels.exposures}):
            if (row := market.row(day)) not in period.rows or positions[row - 1] < 0:
                continue
            cum_day, limits = market.dates[row - 1], period.limits(row)
            latest, percent, before = series.dates[positions[row - 1]].item(), percents[row - 1], percents[row - 2]
            if (cum_day - latest).days > limits.stale_rate_days:
                message = f"The latest {name} rate up to {cum_day} is {number(percent)}%, from {latest}."
                yield row, Finding("stale", "rate", name, percent, fingerprint(day, latest), message, Severity.OVERDUE)
            elif abs(percent - before) > 100 * limits.rate_move + NOISE:
                message = f"The {name} rate of {cum_day} is {number(percent)}%, after {number(before)}%."
                yield row, Finding("move", "rate", name, percent, fingerprint(day), message)


def currencies_used(period: Period, row: int) -> set[str]:
    """Return the currencies whose rate against the euro enters some level or divisor on that day."""
    market, used = period.market, _hedged(period, row)
    for name, basket in [*period.baskets(row).items(), *period.baskets(row, CLOSE).items()]:
        quoted = set(market.currencies_on(row)[market.data.columns_of([*basket.shares], "the basket")].tolist())
        paid = (each.action for each in market.events.get(row, ()) if each.action.id in basket.shares)
        used |= _converted(quoted | {each.currency for each in paid if each.currency}, market.calculated_on(name, row))
    return used


def _converted(sources: Iterable[str], indices: Iterable[Index]) -> set[str]:
    targets = {index.currency for index in indices if isinstance(index, BasketIndex)}
    pairs = ({SUBUNITS.get(each, each) for each in (source, target)} for source in sources for target in targets)
    return {currency for pair in pairs if len(pair) > 1 for currency in pair} - {"EUR"}
