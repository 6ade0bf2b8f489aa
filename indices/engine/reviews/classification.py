"""Sorts a basket's constituents into its sub-indices."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import TYPE_CHECKING
from zlib import crc32

import numpy as np

from indices.engine.errors import DataError
from indices.engine.market.facts import is_known
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.eligibility import Pools
from indices.engine.reviews.screens import verdict
from indices.engine.rules.definitions import SubIndex
from indices.engine.rules.rulebook import Rulebook

if TYPE_CHECKING:
    from indices.engine.market.market import Market

LISTED = 10  # of the securities that a warning concerns


class Classifier:
    """The filters of some sub-indices of one basket. It adds to `warnings` whoever it cannot place."""

    def __init__(
        self,
        market: "Market",
        rules: Rulebook,
        indices: Collection[SubIndex],
        warnings: list[str] | None = None,
        pools: Pools | None = None,
    ) -> None:
        self.pools = pools or {}
        self.market, self.rules, self.warnings = market, rules, [] if warnings is None else warnings
        # A filter means the measures of its own version. Before a launch, that is the version which launches it.
        later = [each for each in market.family.versions if each.effective_from >= rules.effective_from]
        declaring = {index.code: each for each in reversed(later) for index in each.indices}
        alike: dict[object, tuple[Rulebook, list[SubIndex]]] = {}
        for index in indices:
            own = declaring.get(index.code, rules)
            alike.setdefault((own.version, id(index.where), index.by), (own, []))[1].append(index)
        self._declarations = list(alike.values())

    def filters(self) -> dict[str, str]:
        """Return for each sub-index a text that changes whenever its filter does, or a measure that this uses."""
        found: dict[str, str] = {}
        for rules, indices in self._declarations:
            first, basket = indices[0], rules.basket(indices[0].basket)
            used = sorted(basket.made_of(first.facts()) & basket.measures.keys())
            parts = filter(None, [first.where, *(basket.measures[name] for name in used)])
            text = " ".join(each.model_dump_json(exclude_defaults=True, exclude={"clause"}) for each in parts)
            found |= {
                each.code: f"{each.by} {each.value} {basket.exact_text} {crc32(text.encode())}" for each in indices
            }
        return found

    def at_rebalance(
        self, securities: Collection[str], fixing: date, day: date, untraded: Collection[str] = ()
    ) -> dict[str, list[str]]:
        """Sort a new composition by the facts of its fixing day, so that clients can know the result beforehand.

        A spun-off company that is `untraded` goes with the one that it came from. Raises `DataError` if no constituent
        has a fact that a filter needs.
        """
        found = self.on(securities, day, strict=True)
        found = self.on(securities, fixing, otherwise=found) if fixing < day else found
        for event in self.market.capital_events if untraded else ():
            action, child = event.action, event.action.other_id or ""
            if event.kind == "spin_off" and action.ex_date <= day and child in untraded and action.id in found:
                found[child] = list(found[action.id])
        return found

    def on(
        self,
        securities: Collection[str],
        day: date,
        *,
        otherwise: Mapping[str, Collection[str]] | None = None,
        strict: bool = False,
    ) -> dict[str, list[str]]:
        """Return the codes of each security's sub-indices. Where a fact is missing, it has those of `otherwise`."""
        found: dict[str, list[str]] = {security: [] for security in securities}
        unplaced: dict[str, set[str]] = defaultdict(set)
        section = None
        for rules, indices in self._declarations:
            first = indices[0]
            if section is None or section.rules is not rules:
                basket = rules.basket(first.basket)
                within = (
                    {*self.pools[basket.parent], *securities} if basket.parent and basket.parent in self.pools else None
                )
                section = CrossSection(self.market, rules, basket.name, day, securities, False, within=within)
            held = section.mask(securities)
            section.require(first.facts(), f"the filter of {first.code}", held)
            for name in first.facts() if strict else ():
                if not is_known(section.values(name))[held].any():
                    raise DataError(f"No constituent has the fact {name} on {day}, which {first.code} needs.")
            holds, fails = verdict(first.where, section) if first.where else (held, ~held)
            keys = section.keys(first.by) if first.by else [""] * len(held)
            codes: dict[str | None, list[str]] = defaultdict(list)
            for index in indices:
                codes[section.comparable(index.value or "")].append(index.code)
            for column in np.flatnonzero(held & ~fails).tolist():
                security, key = section.ids[column], keys[column]
                if holds[column] and key is not None:
                    found[security] += codes.get(key, ())
                    if key not in codes and not self._is_declared(section, first, key):
                        self._warn(f"No sub-index of {first.parent} is declared for the {first.by} {key}.")
                elif otherwise is not None:
                    found[security] += (index.code for index in indices if index.code in otherwise.get(security, ()))
                else:
                    lacking = next((each for each in first.facts() if not is_known(section.values(each))[column]), "")
                    unplaced[lacking].add(security)
        for name, names in unplaced.items():
            listed = ", ".join(sorted(names)[:LISTED]) + f" and {len(names) - LISTED} more" * (len(names) > LISTED)
            self._warn(f"These constituents have no {name}, and are in no sub-index that needs it: {listed}.")
        return found

    def _is_declared(self, section: CrossSection, index: SubIndex, key: str) -> bool:
        """Return True if another declaration has a sub-index for this value."""
        others = (each for each in self.rules.indices if isinstance(each, SubIndex) and each.by == index.by)
        return any(section.comparable(each.value or "") == key for each in others)

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
