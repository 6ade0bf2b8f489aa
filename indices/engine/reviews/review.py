"""A review of one basket: every security in or out with the reason, and what that changes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from math import fsum
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.calendars import add_months
from indices.engine.errors import ReviewError
from indices.engine.market.action_types import types_with
from indices.engine.market.actions import Action
from indices.engine.market.compositions import stated
from indices.engine.market.effects import SPIN_OFF
from indices.engine.market.facts import Mask
from indices.engine.market.status import Status
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.selection import as_approved, as_they_are, by_rule, from_list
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
    first_chosen: list[str]  # on the selection day, before the actions up to the fixing day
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
    changes_by_fixing: Callable[[list[str]], Mapping[str, Action]] | None = None,
    within: Collection[str] | None = None,
) -> Review:
    """Select and weight a basket by the version in force on the effective day.

    `constituents` is the basket on the selection day. A `supplied` list is checked against the rules and then weighted.
    An approved list, `selected`, is only weighted. `changes_by_fixing` is given the selection, and returns each
    security that joins or leaves it by the fixing day, with the action. `conduct_review` supplies it. A basket that
    has a parent selects only `within` the parent's coming constituents.

    Raises `ReviewError` if a needed fact is missing, too few securities qualify, the supplied list breaks the rules, or
    the weight limits conflict.
    """
    rules = market.family.in_force(dates.effective)
    definition = rules.basket(basket)
    if not definition.weighting:
        raise ReviewError(
            f"The basket {basket} of {rules.name} has no rules of selection: supply it with its shares or weights."
        )
    on_selection = CrossSection(market, rules, basket, dates.selection, constituents, month=dates.month, within=within)
    later = CrossSection(market, rules, basket, dates.fixing, constituents)
    if dates.selection == dates.effective and not constituents:
        on_selection.barred = later.barred = {}  # nothing is added to a first composition
    if not on_selection.listed.any():
        raise ReviewError(f"No listed security has a close on or before the selection day, {dates.selection}.")
    if selected is not None:
        selection = as_approved(on_selection, selected)
    elif supplied is not None:
        selection = from_list(on_selection, supplied)
    elif constituents and rules.reweights(basket, dates):
        selection = as_they_are(on_selection)
    else:
        selection = by_rule(on_selection)

    ids, chosen = on_selection.ids, selection.chosen
    first_chosen = [ids[column] for column in np.flatnonzero(chosen)]
    changes = changes_by_fixing(first_chosen) if changes_by_fixing else {}
    changes, kept = _changes(on_selection, later, chosen, changes), _kept_weights(later, constituents)
    for security in changes_by_fixing(list(kept)) if kept and changes_by_fixing else ():
        kept.pop(security, None)  # it left the index before it was suspended
    # A spun-off company without a price cannot be weighted.
    joiners = later.mask(changes) & ~chosen & (later.prices > 0)
    columns = np.flatnonzero((chosen & ~later.mask(changes)) | joiners | later.mask(kept))
    # One constituent's stake in another is judged by the new composition.
    coming = {ids[column] for column in columns}
    pool = None if within is None else coming.union(within)
    on_fixing = CrossSection(market, rules, basket, dates.fixing, coming, month=dates.month, within=pool)
    on_bands = CrossSection(market, rules, basket, dates.selection, on_fixing.constituents)
    for column in np.flatnonzero(joiners).tolist():
        _stand_in(on_bands, on_fixing, column, changes[ids[column]])

    def explain(column: int) -> str:
        if ids[column] in kept and not chosen[column]:
            return "Stays: it is suspended"
        if joiners[column]:
            return f"Joined after the selection day, by {changes[ids[column]]}"
        if chosen[column] and ids[column] in changes:
            return f"Selected, but dropped before weighting after {changes[ids[column]]}"
        return selection.explain(column)

    if len(columns) < definition.min_members:
        left_out = np.setdiff1d(np.flatnonzero(on_selection.listed), columns)[:1].tolist()
        example = "".join(f"; for instance {on_selection.ids[each]} ({explain(each)})" for each in left_out)
        raise ReviewError(
            f"Too few companies are left to weight on {dates.fixing}: {cited('the selection', definition.clause)} "
            f"needs at least {definition.min_members}, not {len(columns)}{example}."
        )
    known = {security: weight for security, weight in kept.items() if weight is not None}
    weigher = Weigher(definition.weighting, on_fixing, columns, joiners=changes.keys() | kept.keys(), kept=known)
    weighted = weigher.weigh(selection=on_bands, effective=dates.effective, constituents=constituents)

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
        first_chosen=first_chosen,
        _securities=on_selection.ids,
        _explain=explain,
    )


def _changes(
    selection: CrossSection, fixing: CrossSection, chosen: Mask, changes: Mapping[str, Action]
) -> dict[str, Action]:
    """Add to `changes` each selected security that has ended by the fixing day, or that may no longer join."""
    market, treatment = selection.market, selection.rules.treatment
    came_back = {
        each.cause for each in market.statuses(selection.day, selection.rules).values() if each.status == Status.BACK
    }
    # What a partial bid does to a maintained composition is up to its treatment, which `changes` has followed.
    is_followed = treatment.coming_composition == "maintained" and treatment.reentry
    gone = fixing.barred | {
        security: action
        for security, action in fixing.ended.items()
        if action not in came_back and not (is_followed and action.remaining_float)
    }
    return {security: action for security, action in gone.items() if chosen[market.data.column[security]]} | {**changes}


def _kept_weights(fixing: CrossSection, constituents: Mapping[str, Constituent]) -> dict[str, float | None]:
    """Return the suspended constituents that keep their weight, if the rulebook says that they do."""
    rule = fixing.rules.treatment.suspension
    suspended = fixing.market.suspended(fixing.day) if rule and rule.keeps_weight else {}
    return {each: constituents[each].weight for each in suspended if each in constituents and each not in fixing.ended}


def _stand_in(selection: CrossSection, fixing: CrossSection, column: int, action: Action) -> None:
    """Give a company that joined after the selection day the figures that it lacks, from its parent if it has one."""
    if action.type in _SPIN_OFFS:
        parent = fixing.market.data.column[action.id]
        fixing.assume("shares", column, fixing.numbers("shares")[parent] * (action.ratio or 0.0))
        fixing.assume("free_float", column, fixing.numbers("free_float")[parent])
        if fixing.basket.weighting and (measure := fixing.basket.weighting.by):
            fixing.assume(measure, column, fixing.numbers(measure)[parent])
    selection.assume("free_float", column, fixing.numbers("free_float")[column])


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
