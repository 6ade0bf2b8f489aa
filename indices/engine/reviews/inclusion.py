"""A large newcomer that joins between reviews."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.compositions import Member, stated
from indices.engine.data.facts import Mask
from indices.engine.errors import ReviewError
from indices.engine.reviews.capping import percent
from indices.engine.reviews.conditions import Screen
from indices.engine.reviews.review import Line
from indices.engine.reviews.rules import Weighting, cited
from indices.engine.reviews.snapshot import Snapshot
from indices.engine.reviews.weighting import Weigher

if TYPE_CHECKING:
    from indices.engine.markets.market import Market


def early_inclusion(market: "Market", *, basket: str, security: str, day: date, basket_value: float) -> Line:
    """Its shares at the day's prices, within its ceilings as part of a basket worth `basket_value` without it."""
    snapshot = Snapshot(market, market.family.in_force(day), basket, day, members=())
    rule, weighting = snapshot.basket.early_inclusion, snapshot.basket.weighting
    if not (rule and weighting):
        raise ReviewError(f"{snapshot.rules.name} has no early inclusion: {security} must wait for a review.")
    column = market.data.column_of(security, "an early inclusion")
    if not _qualifying(snapshot)[column]:
        failed = snapshot.account(_screens(snapshot), column, passed=False)
        reason = failed if snapshot.universe[column] else snapshot.why_outside(column).replace("Outside", "outside", 1)
        raise ReviewError(
            f"{security} does not qualify for {cited('early inclusion', rule.clause)} on {day}: {reason}."
        )
    return _line(snapshot, weighting, column, basket_value)


def inclusion_candidates(market: "Market", *, basket: str, day: date, members: Mapping[str, Member]) -> list[Line]:
    """The non-members that qualify. Their weights are estimates, against the members' uncapped market value."""
    snapshot = Snapshot(market, market.family.in_force(day), basket, day, members, strict=False)
    if not (snapshot.basket.early_inclusion and (weighting := snapshot.basket.weighting)):
        return []
    held = snapshot.mask(members)
    candidates = np.flatnonzero(_qualifying(snapshot) & ~held).tolist()
    if not candidates:
        return []
    fx = market.fx(day, snapshot.rules.currency_of(basket))
    floats = np.array([members[each].free_float if each in members else None for each in snapshot.ids], float)
    floats = np.nan_to_num(np.where(np.isnan(floats), snapshot.numbers("free_float"), floats), nan=1.0)
    value = float(np.nansum((snapshot.numbers("shares") * floats * snapshot.prices * fx)[held]))
    return [_line(snapshot, weighting, column, value) for column in candidates] if value else []


def _screens(snapshot: Snapshot) -> list[Screen]:
    basket = snapshot.basket
    return basket.screens + (basket.early_inclusion.screens if basket.early_inclusion else [])


def _qualifying(snapshot: Snapshot) -> Mask:
    return snapshot.passing(_screens(snapshot), snapshot.universe)


def _line(snapshot: Snapshot, weighting: Weighting, column: int, basket_value: float) -> Line:
    weigher = Weigher(weighting, snapshot, np.array([column]))
    price = weigher.prices().item()
    outstanding, floats = weigher.holdings(selection=snapshot, effective=snapshot.day, members={})
    shares = (outstanding * np.nan_to_num(floats, nan=1.0)).item()
    reason = f"Qualifies for early inclusion: {snapshot.account(_screens(snapshot), column, passed=True)}."

    ceilings = [(limit.weights.item(), limit.name) for limit in weigher.limits().ceilings]
    if rule := weighting.concentration:  # the lower cap, since the others' weights are not reset
        ceilings.append((rule.large, cited(f"the cap of {percent(rule.large)}", rule.clause)))
    ceiling, name = min(ceilings, default=(1.0, ""))
    if shares * price > ceiling * (basket_value + shares * price):
        shares = ceiling / (1 - ceiling) * basket_value / price
        reason += f" Its weight is held down by {name}."
    shares = weigher.rounded(np.array(shares)).item()
    weight = shares * price / (basket_value + shares * price)
    return Line(snapshot.ids[column], True, weight, shares, reason, stated(floats.item()), outstanding.item())
