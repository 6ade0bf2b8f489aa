"""Exchange rates and interest rates that are stale, or hard to believe."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter

from indices.checks.day import Day
from indices.checks.findings import Finding, Severity, fingerprint, number
from indices.engine.market.effects import CASH
from indices.engine.market.repricing import NOISE
from indices.engine.market.series import SUBUNITS, days_of
from indices.engine.rules.definitions import BasketIndex, RiskControl


def is_fixing_day(day: date) -> bool:
    """Whether the ECB sets rates: on weekdays but for the six holidays of the euro's payment system."""
    fixed = (day.month, day.day) in ((1, 1), (5, 1), (12, 25), (12, 26))
    return day.weekday() < 5 and not fixed and (day - easter(day.year)).days not in (-2, 1)


def fixings_missed(latest: date, day: date) -> int:
    return sum(is_fixing_day(latest + timedelta(days=count + 1)) for count in range((day - latest).days))


def exchange_rates(day: Day) -> Iterator[Finding]:
    for currency in _currencies(day):
        series = day.market.data.fx.per_eur.get((currency, "close"))
        if series is None or not len(known := series.dates[series.dates <= np.datetime64(day.date)]):
            continue  # only a reference rate was needed, or the calculation would have stopped
        (before, rate), latest = series.on(day.market.days[day.row - 1 : day.row + 1]).tolist(), known[-1].item()
        if latest < day.date:
            force = (
                Severity.OVERDUE if fixings_missed(latest, day.date) > day.limits.stale_fx_days else Severity.AWAITED
            )
            message = f"There is no {currency} rate for {day.date}: the latest is {number(rate)}, from {latest}."
            yield Finding("stale", "fx", currency, rate, fingerprint(day.date, latest), message, force)
        if abs(rate / before - 1) > day.limits.fx_move + NOISE:
            message = f"{currency} is at {number(rate)} a euro, {rate / before - 1:+.1%} on {number(before)}."
            yield Finding("move", "fx", currency, rate, fingerprint(day.date), message)


def as_it_is(day: Day, currency: str) -> tuple[float | None, str, str]:
    rate = day.market.rates("EUR", currency).item(day.row)
    return rate, fingerprint(day.date), f"{currency} is now at {number(rate)} a euro"


def cash_rates(day: Day) -> Iterator[Finding]:
    """A day earns the rate of its cum day."""
    market, cum_day = day.market, day.market.dates[day.row - 1]
    earning = [
        each for each in market.calculated(day.row) if isinstance(each, RiskControl) and each.base_date < day.date
    ]
    for name in sorted({index.cash_rate for index in earning}):
        table = market.data.table("rates")
        dates = days_of(table["date"][table["name"] == name])
        latest = dates[dates <= np.datetime64(cum_day)].max().item()
        if (cum_day - latest).days > day.limits.stale_rate_days:
            percent = round(100 * market.data.rates.on(name, market.days[day.row - 1 : day.row]).item(), 10)
            message = f"The latest {name} rate up to {cum_day} is {number(percent)}%, from {latest}."
            yield Finding("stale", "rate", name, percent, fingerprint(day.date, latest), message, Severity.OVERDUE)


def _currencies(day: Day) -> list[str]:
    """Those whose rate against the euro enters some level or divisor."""
    market, pairs = day.market, set()
    for index in market.calculated(day.row):
        if isinstance(index, BasketIndex):
            closing = (each.ids for each in day.result.snapshots if (each.code, each.basis) == (index.code, "close"))
            held = set(day.result.state.baskets[market.rules(day.row).basket(index.basket).name].shares).union(*closing)
            quoted = set(market.currencies_on(day.row)[[market.data.column[each] for each in held]].tolist())
            paid = (each.action for each in market.events.get(day.row, ()) if each.kind in CASH)
            quoted |= {action.currency for action in paid if action.currency and action.id in held}
            pairs |= {frozenset(SUBUNITS.get(each, each) for each in (source, index.currency)) for source in quoted}
    return sorted({currency for pair in pairs if len(pair) > 1 for currency in pair} - {"EUR"})
