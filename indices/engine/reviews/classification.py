"""Sorts a basket's constituents into its sub-indices."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.errors import DataError
from indices.engine.market.facts import is_known
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.screens import verdict
from indices.engine.rules.definitions import SubIndex
from indices.engine.rules.rulebook import Rulebook

if TYPE_CHECKING:
    from indices.engine.market.market import Market


class Classifier:
    """The filters of some sub-indices of one basket."""

    def __init__(self, market: "Market", rules: Rulebook, indices: Sequence[SubIndex]) -> None:
        self.market, self.rules = market, rules
        self._declarations: dict[tuple[int, str | None], list[SubIndex]] = defaultdict(list)
        for index in indices:
            self._declarations[id(index.where), index.by].append(index)
        self.warnings: list[str] = []

    def at_rebalance(self, securities: Collection[str], fixing: date, day: date) -> dict[str, list[str]]:
        """Sort a new composition by the facts of its fixing day, so that clients can know the result beforehand.

        Raises `DataError` if no constituent has a fact that a filter needs.
        """
        later = self.on(securities, day, strict=True)
        return self.on(securities, fixing, otherwise=later) if fixing < day else later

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
        section = None
        for indices in self._declarations.values():
            first, rules = indices[0], self._declaring(indices[0])
            if section is None or section.rules is not rules:
                section = CrossSection(self.market, rules, rules.basket(first.basket).name, day, securities, False)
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
                    if strict and key not in codes:
                        self.warnings.append(f"No sub-index of {first.parent} is declared for the {first.by} {key}.")
                elif earlier := (otherwise or {}).get(security):
                    found[security] += (index.code for index in indices if index.code in earlier)
        return found

    def _declaring(self, index: SubIndex) -> Rulebook:
        """Return the version whose measures a filter means. Before its launch, that is the one that launches it."""
        versions = (each for each in self.market.family.versions if each.effective_from >= self.rules.effective_from)
        return next((each for each in versions if each.index(index.code)), self.rules)
