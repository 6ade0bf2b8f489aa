"""Who is in the basket: by the rules, by a list that is checked against them, or as already approved."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from indices.engine.data.facts import Mask
from indices.engine.errors import ReviewError
from indices.engine.reviews.conditions import Screen
from indices.engine.reviews.ranking import Quotas, Ranked
from indices.engine.reviews.snapshot import Snapshot


@dataclass(frozen=True)
class Selection:
    chosen: Mask
    explain: Callable[[int], str]
    binding: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Screening:
    """A newcomer must pass the screens. So must a member, unless the basket has its own tests for staying."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, basket = snapshot, snapshot.basket
        self.buffered = snapshot.mask(snapshot.members if basket.stay is not None else [])
        self.passed = snapshot.passing(basket.screens, snapshot.universe & ~self.buffered)
        if self.buffered.any():
            self.passed |= snapshot.passing(basket.stay or [], snapshot.universe & self.buffered)

    def explain(self, column: int) -> str:
        snapshot, basket = self.snapshot, self.snapshot.basket
        if not snapshot.universe[column]:
            return snapshot.why_outside(column)
        screens: list[Screen] = (basket.stay or []) if self.buffered[column] else basket.screens
        if not self.passed[column]:
            outcome = "Leaves" if snapshot.ids[column] in snapshot.members else "Not eligible"
            return f"{outcome}: {snapshot.account(screens, column, passed=False)}"
        figures = snapshot.account(screens or basket.universe, column, passed=True) or "it is in the universe"
        return f"{'Stays' if snapshot.ids[column] in snapshot.members else 'Selected'}: {figures}"


def by_rule(snapshot: Snapshot) -> Selection:
    screening = Screening(snapshot)
    if not (rule := snapshot.basket.ranking):
        return Selection(screening.passed, screening.explain)
    ranked = Ranked(rule, snapshot, screening.passed)
    return Selection(
        snapshot.mask(snapshot.ids[column] for column in ranked.chosen),
        lambda column: (ranked if screening.passed[column] else screening).explain(column),
        ranked.binding(),
    )


def from_list(snapshot: Snapshot, supplied: Sequence[str]) -> Selection:
    """The supplier's scores are its own, so the list is checked against everything but the ranking."""
    for security, count in Counter(supplied).items():
        if count > 1 or security not in snapshot.market.data.column:
            raise ReviewError(
                f"The supplied list names {security}{' twice' if count > 1 else ', which is not among the securities'}."
            )
    screening, chosen, warnings = Screening(snapshot), snapshot.mask(supplied), []
    if barred := np.flatnonzero(chosen & ~screening.passed).tolist():
        first, *others = (snapshot.ids[column] for column in barred)
        reason = screening.explain(barred[0]).split(": ", 1)[-1]
        also = f"; nor may {', '.join(others)}" if others else ""
        raise ReviewError(f"The supplied list may not hold {first}: {reason}{also}.")
    if rule := snapshot.basket.ranking:
        quotas = Quotas(rule, snapshot, screening.passed)
        if breach := quotas.breach(np.flatnonzero(chosen).tolist()):
            raise ReviewError(f"The supplied list breaks the rules: {breach}.")
        # A quota on the sub pools may override this limit, and only the supplier knows who is in them.
        replaced = (snapshot.mask(snapshot.members) & screening.passed & ~chosen).sum()
        if replaced > quotas.replacements_allowed():
            warnings.append(
                f"The supplied list replaces {replaced} members that are still investable, "
                f"where {quotas.name} allows {quotas.replacements_allowed()} unless a quota needs more."
            )

    def explain(column: int) -> str:
        if not screening.passed[column]:
            return screening.explain(column)
        return f"On the supplied list. {screening.explain(column)}" if chosen[column] else "Not on the supplied list"

    return Selection(chosen, explain, warnings=warnings)


def as_approved(snapshot: Snapshot, selected: Sequence[str]) -> Selection:
    chosen = snapshot.mask(selected)
    return Selection(chosen, lambda column: f"{'In' if chosen[column] else 'Not in'} the approved selection")
