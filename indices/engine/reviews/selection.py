"""Who is in the basket: by the rules, by a list that is checked against them, or as already approved."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from indices.engine.errors import NothingToRank, ReviewError
from indices.engine.market.facts import Mask, is_known
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.ranking import Quotas, Ranked
from indices.engine.rules.baskets import cited
from indices.engine.rules.conditions import Screen


@dataclass(frozen=True)
class Selection:
    chosen: Mask
    explain: Callable[[int], str]
    binding: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Screening:
    """A newcomer must pass the screens. So must a constituent, unless the basket has its own tests for staying."""

    def __init__(self, section: CrossSection) -> None:
        self.section, basket = section, section.basket
        self.buffered = section.mask(section.constituents if basket.stay is not None else [])
        self.passed = section.passing(basket.screens, section.candidates & ~self.buffered)
        if self.buffered.any():
            self.passed |= section.passing(basket.stay or [], section.universe & self.buffered)

    def explain(self, column: int) -> str:
        section, basket = self.section, self.section.basket
        if not section.candidates[column]:
            return section.why_outside(column)
        screens: list[Screen] = (basket.stay or []) if self.buffered[column] else basket.screens
        if not self.passed[column]:
            outcome = "Leaves" if section.ids[column] in section.constituents else "Not eligible"
            return f"{outcome}: {section.account(screens, column, passed=False)}"
        figures = section.account(screens or basket.universe, column, passed=True) or "it is in the universe"
        return f"{'Stays' if section.ids[column] in section.constituents else 'Selected'}: {figures}"


def by_rule(section: CrossSection) -> Selection:
    rule = section.basket.ranking
    if rule and rule.without_scores == "continue" and not is_known(section.values(rule.by)).any():
        raise NothingToRank(
            f"No security has the fact {rule.by} on or before {section.day}, which {cited('the ranking', rule.clause)} "
            "needs, and no list was supplied."
        )
    screening = Screening(section)
    if not rule:
        return Selection(screening.passed, screening.explain)
    ranked = Ranked(rule, section, screening.passed)
    return Selection(
        section.mask(section.ids[column] for column in ranked.chosen),
        lambda column: (ranked if screening.passed[column] else screening).explain(column),
        ranked.binding(),
    )


def from_list(section: CrossSection, supplied: Sequence[str]) -> Selection:
    """Check a supplied list against every rule but the ranking, since the supplier uses its own scores."""
    for security, count in Counter(supplied).items():
        if count > 1 or security not in section.market.data.column:
            raise ReviewError(
                f"The supplied list names {security}{' twice' if count > 1 else ', which is not among the securities'}."
            )
    screening, chosen, warnings = Screening(section), section.mask(supplied), []
    if barred := np.flatnonzero(chosen & ~screening.passed).tolist():
        first, *others = (section.ids[column] for column in barred)
        reason = screening.explain(barred[0]).split(": ", 1)[-1]
        also = f"; nor may {', '.join(others)}" if others else ""
        raise ReviewError(f"The supplied list may not hold {first}: {reason}{also}.")
    if rule := section.basket.ranking:
        quotas = Quotas(rule, section, screening.passed)
        if breach := quotas.breach(np.flatnonzero(chosen).tolist()):
            raise ReviewError(f"The supplied list breaks the rules: {breach}.")
        # A quota on the sub pools may override this limit, and only the supplier knows who is in them.
        replaced = (section.mask(section.constituents) & screening.passed & ~chosen).sum()
        if replaced > quotas.replacements_allowed():
            warnings.append(
                f"The supplied list replaces {replaced} constituents that are still investable, "
                f"where {quotas.name} allows {quotas.replacements_allowed()} unless a quota needs more."
            )

    def explain(column: int) -> str:
        if not screening.passed[column]:
            return screening.explain(column)
        return f"On the supplied list. {screening.explain(column)}" if chosen[column] else "Not on the supplied list"

    return Selection(chosen, explain, warnings=warnings)


def as_they_are(section: CrossSection) -> Selection:
    """Keep the constituents, for a review that only sets new weights."""
    chosen = section.mask(each for each in section.constituents if section.within is None or each in section.within)
    chosen &= section.prices > 0  # a spun-off company without a price cannot be weighted

    def explain(column: int) -> str:
        if section.ids[column] in section.constituents and not chosen[column]:
            return section.why_outside(column) if section.prices[column] else "Leaves: it has no price"
        return f"{'Stays' if chosen[column] else 'Not considered'}: this review only sets new weights"

    return Selection(chosen, explain)


def as_approved(section: CrossSection, selected: Sequence[str]) -> Selection:
    chosen = section.mask(selected)
    return Selection(chosen, lambda column: f"{'In' if chosen[column] else 'Not in'} the approved selection")
