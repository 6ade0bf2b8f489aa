"""A large newcomer that joins between reviews."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.errors import ReviewError
from indices.engine.market.compositions import stated
from indices.engine.market.facts import Mask
from indices.engine.reviews.capping import cap_of, percent
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.review import Line
from indices.engine.reviews.weighting import Weigher
from indices.engine.rules.baskets import Weighting, cited
from indices.engine.rules.conditions import Screen
from indices.engine.state import Constituent

if TYPE_CHECKING:
    from indices.engine.market.market import Market


def early_inclusion(market: "Market", *, basket: str, security: str, day: date, basket_value: float) -> Line:
    """Size a newcomer at the day's prices, within its caps, for a basket worth `basket_value` without it.

    Raises `ReviewError` if the rulebook has no early inclusion, or if the security does not qualify.
    """
    section = CrossSection(market, market.family.in_force(day), basket, day, constituents=())
    rule, weighting = section.basket.early_inclusion, section.basket.weighting
    if not (rule and weighting):
        raise ReviewError(f"{section.rules.name} has no early inclusion: {security} must wait for a review.")
    column = market.data.column_of(security, "an early inclusion")
    if not _qualifying(section)[column]:
        failed = section.account(_screens(section), column, passed=False)
        reason = failed if section.candidates[column] else (why := section.why_outside(column))[0].lower() + why[1:]
        raise ReviewError(
            f"{security} does not qualify for {cited('early inclusion', rule.clause)} on {day}: {reason}."
        )
    return _line(section, weighting, column, basket_value)


def early_inclusion_candidates(
    market: "Market", *, basket: str, day: date, constituents: Mapping[str, Constituent]
) -> list[Line]:
    """Return the outsiders that qualify. Their weights are estimated against the basket's uncapped market value."""
    section = CrossSection(market, market.family.in_force(day), basket, day, constituents, strict=False)
    if not (section.basket.early_inclusion and (weighting := section.basket.weighting)):
        return []
    held = section.mask(constituents)
    candidates = np.flatnonzero(_qualifying(section) & ~held).tolist()
    if not candidates:
        return []
    fx = market.fx(day, section.rules.currency_of(basket))
    floats = np.array([constituents[each].free_float if each in constituents else None for each in section.ids], float)
    floats = np.nan_to_num(np.where(np.isnan(floats), section.numbers("free_float"), floats), nan=1.0)
    value = float(np.nansum((section.numbers("shares") * floats * section.prices * fx)[held]))
    return [_line(section, weighting, column, value) for column in candidates] if value else []


def _screens(section: CrossSection) -> list[Screen]:
    basket = section.basket
    return basket.screens + (basket.early_inclusion.screens if basket.early_inclusion else [])


def _qualifying(section: CrossSection) -> Mask:
    return section.passing(_screens(section), section.candidates)


def _line(section: CrossSection, weighting: Weighting, column: int, basket_value: float) -> Line:
    weigher = Weigher(weighting, section, np.array([column]))
    price = weigher.prices().item()
    outstanding, floats = weigher.holdings(selection=section, effective=section.day, constituents={})
    shares = (outstanding * np.nan_to_num(floats, nan=1.0)).item()
    reason = f"Qualifies for early inclusion: {section.account(_screens(section), column, passed=True)}."

    ceilings = [(limit.weights.item(), limit.name) for limit in weigher.limits().ceilings]
    if weighting.cap:  # also one with a trigger, which looks at all the weights
        ceilings.append((weighting.cap.at_most, cap_of(weighting.cap, 1).name))
    if rule := weighting.concentration:  # the lower cap, since the others' weights are not reset
        ceilings.append((rule.large, cited(f"the cap of {percent(rule.large)}", rule.clause)))
    ceiling, name = min(ceilings, default=(1.0, ""))
    if shares * price > ceiling * (basket_value + shares * price):
        shares = ceiling / (1 - ceiling) * basket_value / price
        reason += f" Its weight is held down by {name}."
    shares = weigher.rounded(np.array(shares)).item()
    weight = shares * price / (basket_value + shares * price)
    return Line(section.ids[column], True, weight, shares, reason, stated(floats.item()), outstanding.item())
