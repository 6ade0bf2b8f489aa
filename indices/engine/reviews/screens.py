"""Tests every security against a rulebook's conditions, and says in words how one of them fared."""

from typing import TYPE_CHECKING, Any

import numpy as np

from indices.engine.errors import DataError
from indices.engine.market.facts import Mask, is_known
from indices.engine.reviews.precision import exceeds, reaches
from indices.engine.rules.baskets import cited
from indices.engine.rules.conditions import Condition, Screen

if TYPE_CHECKING:
    from indices.engine.reviews.cross_section import CrossSection

_NUMERIC = {
    "above": exceeds,
    "at_least": reaches,
    "below": lambda value, limit: ~reaches(value, limit),
    "at_most": lambda value, limit: ~exceeds(value, limit),
}


def passes(screen: Screen, section: "CrossSection") -> Mask:
    holds, _ = verdict(screen, section)
    if not screen.months_earlier:
        return holds
    earlier = section.earlier(screen.months_earlier)
    held, _ = verdict(screen, earlier)
    if screen.or_unlisted_then and is_known(earlier.prices).any():  # prices that begin later show nobody to be new
        held |= ~is_known(earlier.prices)
    return holds & held if screen.and_months_earlier else holds | held


def verdict(condition: Condition, section: "CrossSection") -> tuple[Mask, Mask]:
    """Return where a condition is true and where it is false. A missing fact is neither, so `not` cannot pass it."""
    if condition.fact:
        holds, known = _compare(condition, condition.fact, section)
        return holds & known, ~holds & known
    if condition.before:
        holds = np.full(len(section.ids), section.day < condition.before)
        return holds, ~holds
    true, false = zip(*(verdict(part, section) for part in condition.parts), strict=True)
    if condition.negated:
        return false[0], true[0]
    if condition.all:
        return np.logical_and.reduce(true), np.logical_or.reduce(false)
    return np.logical_or.reduce(true), np.logical_and.reduce(false)


def _compare(condition: Condition, fact: str, section: "CrossSection") -> tuple[Mask, Mask]:
    comparison, values = condition.comparison, section.values(fact)
    wanted, known = getattr(condition, comparison), is_known(values)
    if comparison == "same_as":
        same = np.array(section.keys(fact), object) == np.array(section.keys(wanted), object)
        return values == section.values(wanted) if section.basket.exact_text else same, known & is_known(
            section.values(wanted)
        )
    if comparison in _NUMERIC:
        return _NUMERIC[comparison](section.numbers(fact), wanted), known
    if isinstance(wanted, bool):
        for column in np.flatnonzero(known & (values != 0) & (values != 1)):
            raise DataError(
                f"The fact {fact} of {section.ids[column]} is {values.item(column)!r}, "
                "but the rulebook needs true or false."
            )
        return values == wanted, known
    if isinstance(wanted, float):
        numbers = section.numbers(fact)
        return reaches(numbers, wanted) & ~exceeds(numbers, wanted), known
    listed = set(map(section.comparable, [wanted] if isinstance(wanted, str) else wanted))
    found = np.array([label in listed for label in section.keys(fact)], bool)
    return ~found if comparison == "none_of" else found, known


def explain(screen: Screen, section: "CrossSection", column: int) -> str:
    """Describe one screen, as in: esg_score is 18 and must be at least 20 (clause 2.2)."""
    words = _describe(screen, section, column)
    if screen.months_earlier and screen.fact:
        earlier = section.earlier(screen.months_earlier)
        days = "both days" if screen.and_months_earlier else "either day"
        now, then = (_shown(screen, each, column) for each in (section, earlier))
        words = f"{screen.fact} is {now} and was {then} on {earlier.day}, and must be {_wanted(screen)} on {days}"
    elif screen.months_earlier:
        earlier = section.earlier(screen.months_earlier)
        words += (
            f", {'and' if screen.and_months_earlier else 'or'} on {earlier.day} {_describe(screen, earlier, column)}"
        )
    if screen.or_unlisted_then and not is_known(section.earlier(screen.months_earlier).prices)[column]:
        words += ", unless it was not listed then"
    return cited(words, screen.clause)


def _describe(condition: Condition, section: "CrossSection", column: int) -> str:
    if condition.fact:
        return f"{condition.fact} is {_shown(condition, section, column)} and must be {_wanted(condition)}"
    if condition.before:
        return f"the day must be before {condition.before}"
    parts = "; ".join(_describe(part, section, column) for part in condition.parts)
    return f"{'not' if condition.negated else 'all of' if condition.all else 'one of'} [{parts}]"


def _wanted(condition: Condition) -> str:
    comparison = condition.comparison
    wanted = getattr(condition, comparison)
    if isinstance(wanted, list):
        listed = " or ".join(wanted) if len(wanted) <= 7 else f"one of the {len(wanted)} that the rulebook lists"
        return listed if comparison == "one_of" else f"other than {listed}"
    lead = {"equals": "", "same_as": "the same as "}.get(comparison, comparison.replace("_", " ") + " ")
    return lead + figure(wanted)


def _shown(condition: Condition, section: "CrossSection", column: int) -> str:
    name = condition.fact or ""
    value, wanted = section.values(name).item(column), getattr(condition, condition.comparison)
    if value is None or value != value:
        return section.gap(name, column)
    if isinstance(wanted, float) and isinstance(value, float) and figure(value) == figure(wanted):
        return f"{value:,.13g}"  # a near miss must not read as a hit
    return figure(value)


def figure(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value != value:
        return "none"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100_000 else f"{value:.6g}"
    return str(value)
