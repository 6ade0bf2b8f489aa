"""The engine's entry points: calculate a family's levels from its base date, or on from a closing state."""

from collections.abc import Container
from copy import deepcopy
from datetime import date
from itertools import pairwise
from math import inf

from indices.engine.collector import collector_paused
from indices.engine.errors import DataError, RulebookError
from indices.engine.levels.basket import open_basket_day, run_basket
from indices.engine.levels.calculator import BasketCalculator
from indices.engine.levels.handover import handover_rows, take_official_levels
from indices.engine.levels.hedging import hedge_days, hedge_edges
from indices.engine.levels.maintenance import apply_version
from indices.engine.levels.overlays import overlay_day
from indices.engine.levels.schedule import RebalanceSchedule
from indices.engine.levels.sub_indices import SubIndexCalculator
from indices.engine.market.market import Market
from indices.engine.results import Journal, ParentClose, Result
from indices.engine.rules.definitions import BasketIndex, Hedged, Overlay, RiskControl
from indices.engine.rules.family import ONE_DAY, Family
from indices.engine.state import State

# Each run stores this. Raise it in any release that can give another level for the same rulebook and data.
REVISION = 2


@collector_paused()
def calculate(
    market: Market,
    state: State | None = None,
    *,
    until: date = date.max,
    snapshots_from: date = date.max,
    itemised: bool = True,
    journal: bool = False,
) -> Result:
    """Calculate every calculation day after `state`, up to `until` or the end of the market.

    From `snapshots_from` on, the result also holds each day's opening and closing basket. Without snapshots, `itemised`
    may be turned off: distributions then count in the levels but are not listed as adjustments. With `journal`, the
    result also notes each change of holdings and divisor, from which every day's baskets can be looked up.

    Raises `DataError` if a price, rate or term is missing or impossible, `ReviewError` if a review cannot be completed,
    and `RulebookError` if a base date is not a calculation day. It never changes `state`.
    """
    family = market.family
    result = Result(deepcopy(state) if state else State(family.base_date - ONE_DAY))
    has_sub_indices = any(rules.sub_indices for rules in family.versions)  # they follow the adjustments
    result.itemised = itemised or journal or snapshots_from < date.max or has_sub_indices
    result.official, result.after = market.decisions.official, state.day if state else date.min
    result.parents = _parents(market, result.state)
    result.journal = Journal() if journal else None
    first, last = market.row_from(result.state.day + ONE_DAY), market.row(until)
    if first > last:
        return result
    _check_base_dates(market, first)
    schedules: dict[str, RebalanceSchedule] = {}
    for start, end in _steady_periods(market, first, last):
        for name in (basket.name for basket in market.rules(start).baskets):
            if market.calculated_on(name, start):
                schedules[name] = schedules.get(name) or RebalanceSchedule(market, name, start)
                calculator = BasketCalculator(market, name, result, start)
                run_basket(calculator, schedules[name], start, end, market.row_from(snapshots_from))
        _chain_overlays(market, result, start, end)
        take_official_levels(market, result, end)
    result.state.day = market.dates[last]
    for holdings in result.state.baskets.values():
        holdings.forget_entitlements(result.state.day)
    needed = _history_needed(family)
    for code in result.state.recent:
        result.state.keep_recent(code, needed.get(code, 1))
    return result


def next_opening(market: Market, state: State) -> Result:
    """Open the calculation day after `state`, and return its opening baskets. It needs none of that day's closes.

    Raises `DataError` if an action of that day cannot be applied.
    """
    result = Result(deepcopy(state))
    row = market.row_from(state.day + ONE_DAY)
    result.suspended, result.parents = set(market.suspended(market.dates[row])), _parents(market, state)
    for name in (basket.name for basket in market.rules(row).baskets):
        if name in state.baskets and market.calculated_on(name, row):
            calculator = BasketCalculator(market, name, result, row)
            subs = SubIndexCalculator(calculator)
            apply_version(calculator, row)
            subs.apply_version(row)
            open_basket_day(subs, RebalanceSchedule(market, name, row), row, with_snapshots=True)
    return result


def can_continue(family: Family, state: State, terminated: Container[str]) -> bool:
    """Return False if a version needs more of the past than `state` holds, so the engine must start over."""
    for rules in [family.in_force(state.day), *(each for each in family.versions if each.effective_from > state.day)]:
        for index in rules.indices:
            ended = bool(terminated) and any(code in terminated for code in rules.needs(index.code))
            if not ended and index.base_date <= state.day and index.code not in state.recent:
                return False
            if not ended and isinstance(index, RiskControl) and _lacks_history(state, index):
                return False
    return True


def _lacks_history(state: State, index: RiskControl) -> bool:
    """Return True if the state no longer holds all the levels that the index looks back on."""
    kept = len(state.recent.get(index.underlying, ()))
    return kept < index.history_needed and (index.base_date <= state.day or index.underlying in state.trimmed)


def _parents(market: Market, state: State) -> dict[str, dict[int, ParentClose]]:
    """Return the baskets that others are drawn from, as they stand in `state`."""
    names = {each.parent for rules in market.family.versions for each in rules.baskets if each.parent}
    held = {name: frozenset(state.baskets[name].shares) for name in names & state.baskets.keys()}
    return {name: {market.row(state.day): ParentClose(held[name])} if name in held else {} for name in names}


def _steady_periods(market: Market, first: int, last: int) -> list[tuple[int, int]]:
    """Split the rows wherever a version or an index begins or ends. A base date gets a period of its own."""
    family = market.family
    edges = {market.row_from(rules.effective_from) for rules in family.versions}
    edges |= {market.row_from(day + ONE_DAY) for day in market.decisions.terminations.values()}
    edges |= {row + 1 for row in handover_rows(market, market.decisions.official)} | hedge_edges(market, first, last)
    for base_date in {index.base_date for rules in family.versions for index in rules.indices}:
        edges |= {market.row_from(base_date), market.row_from(base_date) + 1}
    starts = sorted({first, last + 1} | {edge for edge in edges if first < edge <= last})
    return [(start, following - 1) for start, following in pairwise(starts)]


def _check_base_dates(market: Market, first: int) -> None:
    for rules in market.family.versions:
        for index in rules.indices:
            day = index.base_date
            if market.dates[first - 1] < day <= market.dates[-1] and market.dates[market.row(day)] != day:
                raise RulebookError(f"The base date of {index.code}, {day}, is not a calculation day.")


def _chain_overlays(market: Market, result: Result, first: int, last: int) -> None:
    """Calculate the indices on other indices, each after its underlying, and refuse a level that is not positive."""
    rules, recent, count = market.rules(first), result.state.recent, last + 1 - first
    for index in sorted(
        market.calculated(first), key=lambda each: isinstance(each, Overlay) and len(rules.chain(each.code))
    ):
        track, own = result.track(index.code), recent.setdefault(index.code, [])
        if not isinstance(index, BasketIndex):
            _chain_overlay(market, result, index, first, last)
        levels = track.levels[-count:]
        if not (min(levels) > 0 and sum(levels) < inf):
            day, level = next(each for each in zip(track.days[-count:], levels, strict=True) if not 0 < each[1] < inf)
            raise DataError(f"The level of {index.code} on {day} would be {level:g}.")
        own += levels


def _chain_overlay(market: Market, result: Result, index: Overlay, first: int, last: int) -> None:
    track, recent = result.track(index.code), result.state.recent
    if isinstance(index, Hedged):
        track.extend(market.dates[first : last + 1], hedge_days(market, result, index, first, last), index.decimals)
        return
    if market.dates[first] == index.base_date:
        track.extend([index.base_date], [index.base_value], index.decimals)
        return
    underlying, level, levels = recent[index.underlying], recent[index.code][-1], []
    needed = index.history_needed if isinstance(index, RiskControl) else 1
    for position, row in enumerate(range(first, last + 1), len(underlying) - (last + 1 - first)):
        history = underlying[max(position - needed, 0) : position]
        growth, weight, rate = overlay_day(market, index, row, history, underlying[position])
        level *= growth
        levels.append(level)
        track.exposures[market.dates[row]] = weight, rate
    track.extend(market.dates[first : last + 1], levels, index.decimals)


def _history_needed(family: Family) -> dict[str, int]:
    """Return how many of its last levels each index must keep for those that measure its volatility."""
    on_top = (index for rules in family.versions for index in rules.indices if isinstance(index, RiskControl))
    return {index.underlying: index.history_needed for index in sorted(on_top, key=lambda each: each.history_needed)}
