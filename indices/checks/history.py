"""The same doubts for days before the adoption, as warnings. Whole years are sifted at once, so it costs little."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from indices.checks import actions, closes
from indices.checks.day import halted_on
from indices.engine.market.effects import CASH, LEAVING
from indices.engine.market.market import Market
from indices.engine.market.series import SUBUNITS
from indices.engine.results import Result
from indices.engine.state import State

MOST = 50
# Longer than any exchange's holidays, so that no calendar is needed.
LONG_GAP = 10


def warnings_about(market: Market, before: State | None, result: Result) -> list[str]:
    first = max(market.row_from(before.day + timedelta(days=1) if before else market.family.base_date), 1)
    held = _held(market, before, result, first)
    sifts = (_moves, _gaps, _repeats, _stale_rates)
    found = {each for sift in sifts for each in sift(market, held, first)}
    found |= {(each.day, doubt) for each in result.adjustments if (doubt := actions.doubt_about_update(market, each))}
    lines = [f"Warning for {day}: {message}" for day, message in sorted(found)]
    return lines[:MOST] + ([f"{len(lines) - MOST:,} more warnings are not listed."] if len(lines) > MOST else [])


def _held(market: Market, before: State | None, result: Result, first: int) -> NDArray[np.bool_]:
    """For each day from `first` and each security, whether the latest composition of some basket has it."""
    shape = market.row(result.state.day) + 1 - first, len(market.data.ids)
    starts = [(name, 0, list(holdings.shares)) for name, holdings in (before.baskets.items() if before else ())]
    starts += [(each.basket, max(market.row(each.day) + 1 - first, 0), each.ids) for each in result.rebalances]
    held, ends = np.zeros(shape, bool), dict[str, int]()
    for basket, start, ids in reversed(starts):
        held[start : ends.get(basket), [market.data.column[each] for each in ids]] = True
        ends[basket] = start
    for row in range(first, first + len(held)):
        for event in market.events.get(row, ()):
            if event.kind in LEAVING:
                held[row - first :, market.data.column[event.action.id]] = False
    return held


def _moves(market: Market, held: NDArray[np.bool_], first: int) -> Iterator[tuple[date, str]]:
    end = first + len(held)
    prices, cum = market.matrix[first:end], market.matrix[first - 1 : end - 1]
    suspect = np.abs(prices - cum) > market.rules(first).checks.move * cum
    for row in range(first, end):
        for event in market.events.get(row, ()):
            if event.kind in ("split", "bonus"):
                suspect[row - first, market.data.column[event.action.id]] = True
    for offset, column in np.argwhere(suspect & held & market.traded[first:end]).tolist():
        if doubt := closes.doubt_about(market, market.data.ids[column], first + offset, cum.item(offset, column)):
            yield market.dates[first + offset], doubt[1]


def _gaps(market: Market, held: NDArray[np.bool_], first: int) -> Iterator[tuple[date, str]]:
    start = max(first - LONG_GAP - 1, 0)
    counts = market.traded[start : first + len(held)].cumsum(axis=0, dtype=np.int32)
    # A gap is reported once, on the day on which it becomes long.
    last, then, earlier = counts[LONG_GAP + 1 :], counts[1:-LONG_GAP], counts[: -LONG_GAP - 1]
    for offset, column in np.argwhere((last == then) & (then > earlier) & held[len(held) - len(last) :]).tolist():
        row, security = start + LONG_GAP + 1 + offset, market.data.ids[column]
        if security not in halted_on(market, market.dates[row]):
            yield market.dates[row], f"{security} has had no close since {market.dates[row - LONG_GAP]}."


def _repeats(market: Market, held: NDArray[np.bool_], first: int) -> Iterator[tuple[date, str]]:
    paid: dict[str, date] = {}
    days = market.rules(first).checks.duplicate_dividend_days
    for row in range(max(first - days, 0), first + len(held)):
        for action in (event.action for event in market.events.get(row, ()) if event.kind in CASH):
            soon = (action.ex_date - paid.get(action.id, date.min)).days <= days
            suspect = soon and row >= first and held[row - first, market.data.column[action.id]]
            if suspect and (twins := actions.twins_of(market, action, row)):
                yield market.dates[row], actions.in_words(twins)
            paid[action.id] = action.ex_date


def _stale_rates(market: Market, held: NDArray[np.bool_], first: int) -> Iterator[tuple[date, str]]:
    days, rules = market.days[first : first + len(held)], market.rules(first)
    used = set(market.currencies_on(first)[held.any(axis=0)].tolist())
    used = {
        SUBUNITS.get(each, each) for each in used | {getattr(index, "currency", "") for index in rules.indices} if each
    }
    for currency in used if len(used) > 1 else ():
        if series := market.data.fx.per_eur.get((currency, "close")):
            latest = series.dates[np.maximum(series.dates.searchsorted(days, "right") - 1, 0)]
            stale = days - latest > np.timedelta64(rules.checks.stale_rate_days, "D")
            for dated, position in zip(*np.unique(latest[stale], return_index=True), strict=True):
                yield days[stale][position].item(), f"The latest {currency} rate is from {dated}."
