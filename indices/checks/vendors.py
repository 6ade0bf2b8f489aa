"""Closes, exchange rates and dividends, compared with a second vendor's."""

from collections.abc import Iterator
from math import isclose, isnan

import pandas as pd

from indices.checks import closes, dividends, effects, rates
from indices.checks.findings import Finding, Found, number
from indices.checks.period import Period
from indices.engine.market.action_types import DISTRIBUTIONS
from indices.engine.market.actions import Action
from indices.engine.market.events import event_of
from indices.engine.market.market_data import actions_in
from indices.engine.market.series import days_of

COMPARABLE = ("prices", "fx", "actions")  # the tables that a second source may hold


def disagreements(period: Period) -> Iterator[Found]:
    """Find the figures that an index uses and a second source gives otherwise. Its silence is no disagreement."""
    for vendor, tables in sorted(period.evidence.comparisons.items()):
        for kind, compare in zip(COMPARABLE, (_closes, _rates, _dividends), strict=True):
            if kind in tables:
                yield from compare(period, vendor, tables[kind])


def _closes(period: Period, vendor: str, table: pd.DataFrame) -> Iterator[Found]:
    market = period.market
    for row, security, theirs in _figures(period, table, "id", "close"):
        column = market.data.column.get(security)
        if column is None or not (period.watched[row, column] and market.traded[row, column]):
            continue
        ours = market.price(security, row)
        if _differ(period, row, ours, theirs) and not period.is_frozen(security, row):
            message = f"{security} closed at {number(ours)}, but {vendor} has {number(theirs)}."
            context, effect = (
                closes.as_it_is(period, security, row)[1],
                effects.of_prices(period, row, {security: ours - theirs}),
            )
            yield row, Finding("vendors", "close", security, ours, context, message, effects=effect)


def _rates(period: Period, vendor: str, table: pd.DataFrame) -> Iterator[Found]:
    for row, currency, theirs in _figures(period, table[table["source"] == "close"], "currency", "per_eur"):
        ours, context, _words = rates.as_it_is(period, currency, row)
        if ours and _differ(period, row, ours, theirs) and currency in rates.currencies_used(period, row):
            message = f"{currency} is at {number(ours)} a euro, but {vendor} has {number(theirs)}."
            effect = effects.of_rate(period, row, currency, theirs)
            yield row, Finding("vendors", "fx", currency, ours, context, message, effects=effect)


def _dividends(period: Period, vendor: str, table: pd.DataFrame) -> Iterator[Found]:
    """Compare each security's total for the day, since vendors divide and name a distribution differently."""
    market, reported = period.market, dict[tuple[int, str], list[Action]]()
    for action in actions_in(table):
        row = market.row_from(action.ex_date)
        if action.type in DISTRIBUTIONS and action.amount and not action.cancelled and row in period.rows:
            reported.setdefault((row, action.id), []).append(action)
    for (row, security), actions in sorted(reported.items()):
        if period.concerns(event := event_of(actions[0], market.rules(row)), row):
            events = market.events.get(row, ())
            loaded = [each.action for each in events if each.action.id == security and each.effect.pays_cash]
            ours, theirs = (
                sum(dividends.in_own_currency(market, each, row) for each in own) for own in (loaded, actions)
            )
            if _differ(period, row, ours, theirs):
                message = f"{security} pays {number(ours) if ours else 'nothing'}, but {vendor} has {number(theirs)}."
                context = dividends.as_it_is(period, security, row)[1]
                effect = effects.of_distribution(period, row, event, ours - theirs)
                yield row, Finding("vendors", "dividend", security, None, context, message, effects=effect)


def _figures(period: Period, table: pd.DataFrame, subject: str, value: str) -> Iterator[tuple[int, str, float]]:
    rows = {period.market.dates[row]: row for row in period.rows}
    for day, name, figure in zip(days_of(table["date"]).tolist(), table[subject], table[value], strict=True):
        if day in rows:
            yield rows[day], name, figure


def _differ(period: Period, row: int, ours: float, theirs: float) -> bool:
    return not (isnan(ours) or isnan(theirs) or isclose(ours, theirs, rel_tol=period.limits(row).vendor_gap))
