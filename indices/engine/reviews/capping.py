"""Weights within limits: min(high, max(low, k × raw)), with k such that they add up to one."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from indices.engine.errors import ReviewError
from indices.engine.market.facts import Mask
from indices.engine.market.series import Numbers
from indices.engine.reviews.precision import exceeds, highest_first
from indices.engine.rules.baskets import Cap, Concentration, Largest, LargeWeights, cited


@dataclass(frozen=True)
class Limit:
    name: str
    weights: Numbers  # one for each security
    wins_over_floor: bool = False


@dataclass(frozen=True)
class GroupLimit:
    name: str
    members: Mask
    total: float
    wins_over_floor: bool = False


@dataclass(frozen=True)
class Limits:
    ceilings: list[Limit] = field(default_factory=list)
    floor: Limit | None = None
    groups: list[GroupLimit] = field(default_factory=list)  # no security is in two
    concentration: Concentration | None = None
    fixed: Limit | None = None  # weights that no other limit changes; NaN for the rest
    triggered: list[Cap | LargeWeights | Largest] = field(default_factory=list)  # each applies only once it is broken


@dataclass(frozen=True)
class Bounded:
    weights: Numbers
    scale: float  # k
    held_by: dict[int, str]  # the limit that binds a security, and which way


class Conflict(ReviewError):
    def __init__(self, cause: str) -> None:
        self.cause = cause
        super().__init__(f"The weight limits cannot all be met: {cause}.")


def percent(fraction: float) -> str:
    return f"{fraction * 100:.6g}%"


def bounded(raw: Numbers, limits: Limits, ids: Sequence[str]) -> Bounded:
    """Bring `raw`, which adds up to one, within the limits. Raises `Conflict` if they cannot all be met.

    A rule with a trigger becomes a ceiling for each security, in the order given, once the weights break it.
    """
    while True:
        result = _concentrated(raw, limits, ids)
        broken = ((rule, ceiling) for rule in limits.triggered if (ceiling := _ceiling(rule, result.weights, limits)))
        if (found := next(broken, None)) is None:
            return result
        waiting = [rule for rule in limits.triggered if rule is not found[0]]
        limits = replace(limits, ceilings=[*limits.ceilings, found[1]], triggered=waiting)


def cap_of(rule: Cap, count: int) -> Limit:
    return Limit(cited(f"the cap of {percent(rule.at_most)}", rule.clause), np.full(count, rule.at_most))


def _ceiling(rule: Cap | LargeWeights | Largest, weights: Numbers, limits: Limits) -> Limit | None:
    """Return the ceilings that mend a broken rule, or None if the weights keep it."""
    if isinstance(rule, Cap):
        return cap_of(rule, len(weights)) if exceeds(weights.max(), rule.trigger) else None
    if isinstance(rule, LargeWeights):
        group, trigger, total = exceeds(weights, rule.above), rule.trigger, rule.target
        name = f"the target of {percent(total)} for the weights above {percent(rule.above)}"
    else:
        group = highest_first(weights, np.arange(len(weights))).argsort() < rule.count
        trigger = total = rule.at_most
        name = f"the cap of {percent(total)} on the {rule.count} largest"
    if not exceeds(weights[group].sum(), trigger):
        return None
    low = limits.floor.weights if limits.floor else np.zeros(len(weights))
    low = np.fmax(low, limits.fixed.weights) if limits.fixed else low

    def scaled(least: float) -> Numbers:
        floors, high = np.maximum(low[group], least), np.maximum(weights[group], least)
        if exceeds(floors.sum(), total):
            raise Conflict(f"under {cited(name, rule.clause)}, the other {(~group).sum()} cannot hold the rest")
        return np.clip(_scale(weights[group], floors, high, total) * weights[group], floors, high)

    if isinstance(rule, LargeWeights):
        ceilings, ceilings[group] = np.full(len(weights), rule.above), scaled(0.0)
    else:  # the others take the rest without passing the smallest of the group, which rises if they need the room
        room = np.minimum.reduce([np.ones(len(weights)), *(each.weights for each in limits.ceilings)])
        room = np.where(weights > 0, room, 0.0)[~group]
        top = scaled(_scale(np.ones(len(room)), 0 * room, room, 1 - total) if len(room) else 1.0)
        ceilings, ceilings[group] = np.full(len(weights), top.min()), top
    return Limit(cited(name, rule.clause), ceilings)


def _concentrated(raw: Numbers, limits: Limits, ids: Sequence[str]) -> Bounded:
    """Under 5/10/40, as many of the largest securities as possible get the higher cap."""
    if not (rule := limits.concentration):
        return _within(raw, limits, limits.ceilings, ids)
    name = cited(f"the {rule.large * 100:g}/{rule.at_most * 100:g}/{rule.large_total * 100:g} rule", rule.clause)
    rank = highest_first(raw, np.arange(len(raw))).argsort()
    allowed, tried = len(raw), ""
    while True:
        caps = Limit(name, np.where(rank < allowed, rule.at_most, rule.large))
        try:
            result = _within(raw, limits, [caps, *limits.ceilings], ids)
        except Conflict as conflict:  # lower caps can only make it worse
            raise Conflict(tried + conflict.cause) from None
        large = exceeds(result.weights, rule.large)
        total = result.weights[large].sum()
        if not exceeds(total, rule.large_total):
            return result
        tried = f"the weights above {percent(rule.large)} add up to {percent(total)}, and with one fewer of them "
        if not (can_fall := large & np.isnan(limits.fixed.weights) if limits.fixed else large).any():
            raise Conflict(f"under {name}, the weights that cannot change add up to {percent(total)}")
        allowed = rank[can_fall].max()  # a lower cap on any smaller security would change nothing


def _within(raw: Numbers, limits: Limits, ceilings: list[Limit], ids: Sequence[str]) -> Bounded:
    low = limits.floor.weights.copy() if limits.floor else np.zeros(len(raw))
    floor = limits.floor.name if limits.floor else ""
    high, ceiling = np.ones(len(raw)), np.full(len(raw), "", object)
    for limit in ceilings:
        ceiling[limit.weights < high] = limit.name
        high = np.minimum(high, limit.weights)
        if limit.wins_over_floor:
            low = np.minimum(low, limit.weights)
    is_fixed = ~np.isnan(limits.fixed.weights) if limits.fixed else np.zeros(len(raw), bool)
    if limits.fixed:
        low[is_fixed] = high[is_fixed] = limits.fixed.weights[is_fixed]
    for group in limits.groups:
        if exceeds(least := low[group.members].sum(), group.total):
            kept = low[group.members & is_fixed].sum()
            if not group.wins_over_floor or exceeds(kept, group.total):
                raise Conflict(f"{floor} needs {percent(least)} under {group.name}")
            low[group.members & ~is_fixed] *= (group.total - kept) / (least - kept)
    for each in np.flatnonzero(exceeds(low, high)).tolist():
        raise Conflict(
            f"{floor} needs at least {percent(low[each])} for {ids[each]}, "
            f"but {ceiling[each]} allows at most {percent(high[each])}"
        )
    high = np.where(raw > 0, high, low)  # no k moves a raw weight of zero

    # A full group has its own, lower k. Its weights at that k serve as ceilings for the whole.
    for group in limits.groups:
        part = np.flatnonzero(group.members)
        if exceeds(high[part].sum(), group.total):
            full = np.clip(_scale(raw[part], low[part], high[part], group.total) * raw[part], low[part], high[part])
            ceiling[part[full < high[part]]] = group.name
            high[part] = full

    if exceeds(low.sum(), 1):
        raise Conflict(f"the floors of {floor} add up to {percent(low.sum())}")
    if exceeds(1, high.sum()):
        names = " and ".join(sorted(set(ceiling) - {""}))
        raise Conflict(f"under {names}, the weights of the {len(raw)} selected add up to at most {percent(high.sum())}")
    scale = _scale(raw, low, high, 1.0)
    free = scale * raw
    held_by = {each: f"held down by {ceiling[each]}" for each in np.flatnonzero(exceeds(free, high)).tolist()}
    held_by |= dict.fromkeys(np.flatnonzero(exceeds(low, free)).tolist(), f"held up by {floor}")
    held_by |= dict.fromkeys(np.flatnonzero(is_fixed).tolist(), f"kept by {limits.fixed.name}" if limits.fixed else "")
    return Bounded(np.clip(free, low, high), scale or 1.0, held_by)


def _scale(raw: Numbers, low: Numbers, high: Numbers, total: float) -> float:
    """Solve for k exactly: the sum is linear in k between the points at which a security meets a bound."""
    moves = raw > 0
    lifts, stops = low[moves] / raw[moves], high[moves] / raw[moves]
    points = np.unique(np.concatenate([lifts, stops]))
    after = bisect_left(points, True, key=lambda k: bool(exceeds(np.clip(k * raw, low, high).sum(), total)))
    if after in (0, len(points)):
        return float(points[min(after, len(points) - 1)])
    free = moves.copy()
    free[moves] = (lifts <= points[after - 1]) & (stops >= points[after])
    fixed = np.clip(points[after] * raw, low, high)[~free].sum()
    return max(float((total - fixed) / raw[free].sum()), float(points[after - 1]))
