"""Whether one security meets a basket's screens between reviews, after a merger or a spin-off."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.market.action_types import types_with
from indices.engine.market.effects import SPIN_OFF
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.screens import verdict
from indices.engine.rules.baskets import Basket, cited
from indices.engine.rules.conditions import Screen

if TYPE_CHECKING:
    from indices.engine.market.market import Market

_SPIN_OFFS = types_with(SPIN_OFF)
Pools = Mapping[str, Collection[str]]  # the constituents of the baskets that others are drawn from, by name


def is_eligible(
    market: "Market",
    *,
    basket: str,
    security: str,
    day: date,
    spun_off: bool | None = None,
    facts_on: date | None = None,
    pools: Pools | None = None,
) -> bool:
    """Return True if a security passes the screens for a newcomer on `day`. The ranking is not applied.

    A company that was just spun off is spared the screens that the rulebook waives for it, and any look at earlier
    days. Unless `spun_off` says otherwise, that is a company with no close between its spin-off and `day`.
    With `facts_on`, the facts are those of that day, while the prices are still those of `day`. The universe of a
    drawn basket lies within the security itself and its parent's constituents in `pools`.
    """
    rules = market.family.in_force(day)
    definition = rules.basket(basket)
    if definition.selection == "supplied":
        return True
    column = market.data.column_of(security, "an action")
    section = _section(market, basket, security, day, facts_on, pools)
    if not (_is_just_spun_off(market, security, day) if spun_off is None else spun_off):
        return bool(section.passing(definition.screens, section.candidates & section.mask([security]))[column])
    screens = _screens(definition, spun_off=True)
    for screen in screens:
        section.require(screen.facts(), cited("a screen", screen.clause), section.mask([security]))
    return security not in section.ended and all(verdict(screen, section)[0][column] for screen in screens)


def fails_a_screen(
    market: "Market",
    *,
    basket: str,
    security: str,
    day: date,
    spun_off: bool,
    facts_on: date | None = None,
    pools: Pools | None = None,
) -> bool:
    """Return True if a security is known to fail a screen. A missing fact is no reason to remove it between reviews.

    Nor is one bad day under a screen that looks back: it must fail that on both of its days.
    """
    column = market.data.column_of(security, "an action")
    section = _section(market, basket, security, day, facts_on, pools)
    return any(
        verdict(screen, section)[1][column]
        and (not screen.months_earlier or verdict(screen, section.earlier(screen.months_earlier))[1][column])
        for screen in _screens(section.basket, spun_off=spun_off)
    )


def _section(
    market: "Market", basket: str, security: str, day: date, facts_on: date | None, pools: Pools | None
) -> CrossSection:
    rules = market.family.in_force(day)
    pool = (pools or {}).get(rules.basket(basket).parent or "")
    within = None if pool is None else {*pool, security}
    return CrossSection(market, rules, basket, day, constituents=(), strict=False, facts_on=facts_on, within=within)


def _screens(basket: Basket, *, spun_off: bool) -> list[Screen]:
    return [each for each in [*basket.universe, *basket.screens] if not (spun_off and each.waived_for_spin_offs)]


def _is_just_spun_off(market: "Market", security: str, day: date) -> bool:
    closes = market.closes
    traded = closes.dates[~np.isnan(closes.close[:, market.data.column[security]])]
    return any(
        action.ex_date <= day and not ((traded >= np.datetime64(action.ex_date)) & (traded < np.datetime64(day))).any()
        for action in market.actions
        if action.other_id == security and action.type in _SPIN_OFFS
    )
