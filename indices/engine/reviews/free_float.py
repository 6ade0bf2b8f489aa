"""A security's free float: as supplied, or worked out from its holders; and the bands that round it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from math import fsum, isnan
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from indices.engine.errors import DataError
from indices.engine.market.facts import Facts
from indices.engine.market.market_data import MarketData
from indices.engine.market.series import Numbers, days_of
from indices.engine.reviews.estimates import ShareEstimates, Step
from indices.engine.reviews.precision import NOISE, exceeds
from indices.engine.rules.baskets import Bands, FreeFloat
from indices.engine.rules.family import ONE_DAY

if TYPE_CHECKING:
    from indices.engine.market.market import Market
    from indices.engine.rules.rulebook import Rulebook


class Holding(NamedTuple):
    holder: str
    fraction: float
    kind: str
    group: str
    locked_up: bool
    holder_id: str


Registers = dict[str, list[tuple[date, list[Holding]]]]
_cache: WeakKeyDictionary[MarketData, Registers] = WeakKeyDictionary()
_adjusted: "WeakKeyDictionary[Market, dict[str, list[Step]]]" = WeakKeyDictionary()


def free_floats_on(
    market: "Market", *, day: date, constituents: Collection[str], rules: "Rulebook | None" = None
) -> Numbers:
    """Return each security's free float: the supplied fact, or else what its large holders leave, or else NaN.

    After a merger in shares it is the mean of the two companies' figures, until the vendor reports the new company's.
    Holders are judged by `rules`, or by the version in force. Raises `DataError` for a fact that is not from 0 to 1.
    """
    rule = (rules or market.family.in_force(day)).free_float
    floats = _reported(market, day, rule, constituents)
    for security in _adjustments(market):
        floats[market.data.column[security]] = _estimate(market, security, day, rule, constituents)
    return floats


def _reported(market: "Market", day: date, rule: FreeFloat | None, constituents: Collection[str]) -> Numbers:
    data = market.data
    floats = Facts.of(data).numbers("free_float", day)
    for column in np.flatnonzero((floats < 0) | (floats > 1)).tolist():
        raise DataError(
            f"The free_float of {data.ids[column]} on {day} is {floats[column]:g}, not a fraction from 0 to 1."
        )
    if rule:
        for security, registers in _registers(data).items():
            column = data.column_of(security, "the holders")
            if np.isnan(floats[column]) and (found := bisect_right(registers, day, key=lambda each: each[0])):
                floats[column] = left_by(registers[found - 1][1], rule, constituents)
    return floats


def _last_reported(
    market: "Market", security: str, day: date, rule: FreeFloat | None, constituents: Collection[str]
) -> tuple[float, date]:
    """Return one security's reported free float and its date. An undated one counts as always up to date."""
    figure, dated = Facts.of(market.data).number("free_float", market.data.column[security], day)
    if not isnan(figure):
        return figure, dated or date.max
    registers = _registers(market.data).get(security, []) if rule else []
    if rule and (found := bisect_right(registers, day, key=lambda each: each[0])):
        return left_by(registers[found - 1][1], rule, constituents), registers[found - 1][0]
    return figure, date.min


def _estimate(
    market: "Market", security: str, day: date, rule: FreeFloat | None, constituents: Collection[str]
) -> float:
    """Take a security's reported free float through the mergers and staff entries that the vendor has yet to show."""
    reported, reported_on = _last_reported(market, security, day, rule, constituents)
    estimate = reported
    for step in _adjustments(market).get(security, ()):
        if step.day > day:
            break
        action, cum_day = step.action, step.day - ONE_DAY
        before, _ = _last_reported(market, security, cum_day, rule, constituents)
        # The old figure is believed again once it comes together with a share count that includes the merger.
        if reported_on < step.day or (reported == before and reported_on < step.reported_on):
            if action.free_float:
                estimate = action.free_float
            elif not isnan(target := _estimate(market, action.id, cum_day, rule, constituents)):
                estimate = merged_free_float(step.after - step.added, estimate, step.added, target)
    return estimate


def merged_free_float(shares: float, free_float: float, issued: float, of_target: float) -> float:
    """Return an acquirer's free float once it has issued shares to the holders of its target."""
    return round((shares * free_float + issued * of_target) / (shares + issued), 12)


def _adjustments(market: "Market") -> dict[str, list[Step]]:
    """Return, by security and in order, the mergers in shares and the free floats that staff have entered."""
    if market not in _adjusted:
        estimates, found = ShareEstimates.of(market), defaultdict(list)
        for acquirer in estimates.acquirers():
            found[acquirer] = [step for step in estimates.timeline(acquirer).steps if step.added]
        for action in (event.action for event in market.capital_events if event.kind == "free_float"):
            if not action.reported_on:
                found[action.id].append(Step(action, action.ex_date))
        _adjusted[market] = {name: sorted(steps, key=lambda step: step.day) for name, steps in found.items() if steps}
    return _adjusted[market]


def left_by(holdings: list[Holding], rule: FreeFloat, constituents: Collection[str]) -> float:
    counted = [holding for holding in holdings if holding.kind not in rule.always_free]

    def owner(holding: Holding) -> str:
        return holding.group if rule.combine_groups and holding.group else holding.holder

    stakes: dict[str, float] = defaultdict(float)
    for holding in counted:
        stakes[owner(holding)] += holding.fraction
    held = fsum(
        holding.fraction
        for holding in counted
        if exceeds(stakes[owner(holding)], rule.holdings_above)
        or holding.kind in rule.never_free
        or (rule.deduct_locked_up and holding.locked_up)
        or (rule.deduct_members and holding.holder_id in constituents)
    )
    return max(round(1 - held, 12), 0.0)


def banded(floats: Numbers, bands: Bands, *, current: Numbers | None = None) -> Numbers:
    """Round free floats up to a step. A `current` band is kept unless it would move by more than the sticky steps."""
    rounded = np.minimum((np.ceil(floats / bands.step * (1 - NOISE)) * bands.step).round(12), 1.0)
    if current is None:
        return rounded
    stays = np.abs(rounded - current).round(12) <= round(bands.sticky_steps * bands.step, 12)
    return np.where(stays, current, rounded)


def _registers(data: MarketData) -> Registers:
    """Return each security's lists of holders, in order of date."""
    if data not in _cache:
        table = data.table("holders").sort_values(["date", "holder"])
        texts = {name: table[name].astype("str").fillna("") for name in ("holder", "kind", "group", "holder_id")}
        columns = texts | {"fraction": table["percent"] / 100, "locked_up": table["locked_up"].fillna(False)}
        holdings = map(Holding, *(columns[name].tolist() for name in Holding._fields))
        registers: Registers = {}
        for security, day, holding in zip(table["id"], days_of(table["date"]).tolist(), holdings, strict=True):
            lists = registers.setdefault(security, [])
            if not lists or lists[-1][0] != day:
                lists.append((day, []))
            lists[-1][1].append(holding)
        _cache[data] = registers
    return _cache[data]
