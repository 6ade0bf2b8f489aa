"""A review of one basket: every security in or out with the reason, and what that changes."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from math import fsum
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.calendars import add_months
from indices.engine.errors import ReviewError
from indices.engine.market.action_types import types_with
from indices.engine.market.compositions import stated
from indices.engine.market.effects import SPIN_OFF
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.screens import verdict
from indices.engine.reviews.selection import as_approved, by_rule, from_list
from indices.engine.reviews.weighting import Weigher, Weighted
from indices.engine.rules.baskets import cited
from indices.engine.rules.schedule import ReviewDates
from indices.engine.state import Constituent

if TYPE_CHECKING:
    from indices.engine.market.market import Market

_SPIN_OFFS = types_with(SPIN_OFF)
HOLIDAYS = 7  # the days by which full prices may still begin after the start of a window


@dataclass(frozen=True, slots=True)
class Line:
    id: str
    selected: bool
    weight: float
    shares: float  # as of the fixing day
    reason: str
    free_float: float | None = None
    outstanding: float | None = None


@dataclass(frozen=True, eq=False)
class Review:
    dates: ReviewDates
    basket: str
    ids: list[str]  # the selected, in order
    weighted: Weighted  # their figures, for a caller that needs no reasons
    additions: list[str]
    deletions: list[str]
    turnover: float | None  # one-way; None if the old weights are not known, as at the first selection
    binding: list[str]
    warnings: list[str]
    _securities: list[str] = field(repr=False)
    _explain: Callable[[int], str] = field(repr=False)

    @cached_property
    def lines(self) -> list[Line]:
        """One line for every security, in order of id. It is lazy, since wording the reasons is slow."""
        position, weighted = {security: each for each, security in enumerate(self.ids)}, self.weighted
        lines = []
        for column, security in enumerate(self._securities):
            reason = f"{self._explain(column)}."
            if (each := position.get(security)) is None:
                lines.append(Line(security, False, 0.0, 0.0, reason))
                continue
            reason += f" Its weight is {weighted.held_by[each]}." if each in weighted.held_by else ""
            factors = stated(weighted.free_floats[each]), stated(weighted.outstanding[each])
            lines.append(
                Line(security, True, weighted.weights.item(each), weighted.shares.item(each), reason, *factors)
            )
        return lines


def review_basket(
    market: "Market",
    *,
    basket: str,
    dates: ReviewDates,
    constituents: Mapping[str, Constituent],
    supplied: Sequence[str] | None = None,
    selected: Sequence[str] | None = None,
) -> Review:
    """Select and weight a basket by the version in force on the effective day.

    `constituents` is the basket on the selection day. A `supplied` list is checked against the rules and then weighted.
    An approved list, `selected`, is only weighted.

    Raises `ReviewError` if a needed fact is missing, too few securities qualify, the supplied list breaks the rules, or
    the weight limits conflict.
    """
    rules = market.family.in_force(dates.effective)
    definition = rules.basket(basket)
    if not definition.weighting:
        raise ReviewError(
            f"The basket {basket} of {rules.name} has no rules of selection: supply it with its shares or weights."
        )
    on_selection = CrossSection(market, rules, basket, dates.selection, constituents)
    on_fixing = (
        on_selection
        if dates.fixing == dates.selection
        else CrossSection(market, rules, basket, dates.fixing, constituents)
    )
    if not on_selection.listed.any():
        raise ReviewError(f"No listed security has a close on or before the selection day, {dates.selection}.")
    if selected is not None:
        selection = as_approved(on_selection, selected)
    else:
        selection = by_rule(on_selection) if supplied is None else from_list(on_selection, supplied)

    dropped = selection.chosen & on_fixing.mask(on_fixing.ended)
    columns = np.flatnonzero(selection.chosen & ~dropped)

    def explain(column: int) -> str:
        if dropped[column]:
            return f"Selected, but dropped before weighting after {on_fixing.ended[on_fixing.ids[column]]}"
        return selection.explain(column)

    if len(columns) < definition.min_members:
        left_out = np.setdiff1d(np.flatnonzero(on_selection.listed), columns)[:1].tolist()
        example = "".join(f"; for instance {on_selection.ids[each]} ({explain(each)})" for each in left_out)
        raise ReviewError(
            f"Too few companies are left to weight on {dates.fixing}: {cited('the selection', definition.clause)} "
            f"needs at least {definition.min_members}, not {len(columns)}{example}."
        )
    weigher = Weigher(definition.weighting, on_fixing, columns)
    weighted = weigher.weigh(selection=on_selection, effective=dates.effective, constituents=constituents)

    weights = dict(zip(weigher.ids, weighted.weights.tolist(), strict=True))
    return Review(
        dates=dates,
        basket=basket,
        ids=weigher.ids,
        weighted=weighted,
        additions=[security for security in weights if security not in constituents],
        deletions=sorted(constituents.keys() - weights.keys()),
        turnover=_turnover(constituents, weights),
        binding=selection.binding + _binding(weighted, weigher.ids),
        warnings=selection.warnings + _short_history(on_selection) + _stale_prices(market, dates.fixing),
        _securities=on_selection.ids,
        _explain=explain,
    )


def is_eligible(market: "Market", *, basket: str, security: str, day: date, spun_off: bool | None = None) -> bool:
    """Return True if a security passes the screens for a newcomer on `day`. The ranking is not applied.

    A company that was just spun off is spared the screens that the rulebook waives for it, and any look at earlier
    days. Unless `spun_off` says otherwise, that is a company with no close between its spin-off and `day`.
    """
    rules = market.family.in_force(day)
    definition = rules.basket(basket)
    if definition.selection == "supplied":
        return True
    column = market.data.column_of(security, "an action")
    section = CrossSection(market, rules, basket, day, constituents=(), strict=False)
    if not (_is_just_spun_off(market, security, day) if spun_off is None else spun_off):
        return bool(section.passing(definition.screens, section.universe & section.mask([security]))[column])
    screens = [screen for screen in [*definition.universe, *definition.screens] if not screen.waived_for_spin_offs]
    for screen in screens:
        section.require(screen.facts(), cited("a screen", screen.clause), section.mask([security]))
    return security not in section.ended and all(verdict(screen, section)[0][column] for screen in screens)


def _is_just_spun_off(market: "Market", security: str, day: date) -> bool:
    closes = market.data.closes
    traded = closes.dates[~np.isnan(closes.close[:, market.data.column[security]])]
    return any(
        action.ex_date <= day and not ((traded >= np.datetime64(action.ex_date)) & (traded < np.datetime64(day))).any()
        for action in market.actions
        if action.other_id == security and action.type in _SPIN_OFFS
    )


def _turnover(constituents: Mapping[str, Constituent], weights: dict[str, float]) -> float | None:
    """Return the share of the basket that is bought, which is the sum of the rises in weight."""
    before = {
        security: constituent.weight for security, constituent in constituents.items() if constituent.weight is not None
    }
    if len(before) < len(constituents) or not (total := fsum(before.values())):
        return None
    return fsum(max(weight - before.get(security, 0.0) / total, 0.0) for security, weight in weights.items())


def _binding(weighted: Weighted, ids: list[str]) -> list[str]:
    held = defaultdict(list)
    for each, limit in sorted(weighted.held_by.items()):
        held[limit].append(ids[each])
    return [f"{limit[0].upper()}{limit[1:]}: {', '.join(securities)}." for limit, securities in held.items()]


def _short_history(section: CrossSection) -> list[str]:
    months, first = section.basket.lookback_months, section.market.data.closes.dates[0].item()
    if months and (first - add_months(section.day, -months)).days > HOLIDAYS:
        return [f"The rules look back {months} months from {section.day}, but the prices begin on {first}."]
    return []


def _stale_prices(market: "Market", fixing: date) -> list[str]:
    last = market.data.last_close
    return [f"The prices end on {last}, before the fixing day, {fixing}."] if last and last < fixing else []
