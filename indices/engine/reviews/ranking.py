"""A fixed number of securities, chosen by rank under regional quotas and a limit on replacements."""

from collections import Counter
from collections.abc import Collection
from math import floor

import numpy as np
from numpy.typing import NDArray

from indices.engine.errors import ReviewError
from indices.engine.market.facts import Mask, is_known
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.precision import NOISE, exceeds, highest_first
from indices.engine.reviews.screens import figure
from indices.engine.rules.baskets import Ranking, Region, cited

SUB_POOL, POOL, REST = range(3)
EVERYWHERE = "all regions"


class Quotas:
    """How many securities a basket takes, in all and from each region. A security is known by its column."""

    def __init__(self, rule: Ranking, section: CrossSection, investable: Mask) -> None:
        self.rule, self.section, self.name = rule, section, cited("the ranking", rule.clause)
        self.regions = rule.regions or {EVERYWHERE: Region()}
        section.require(filter(None, [rule.region]), self.name, investable)
        labels = section.labels(rule.region) if rule.region else [EVERYWHERE] * len(investable)
        names = {section.comparable(name): name for name in self.regions}
        self.region = [names.get(section.comparable(label or ""), label or "") for label in labels]

    def fill(self, candidates: list[int]) -> list[int]:
        """Fill each region's minimum, and then the other places, both in the order given."""
        chosen: dict[int, None] = {}
        taken = Counter[str]()
        for room in (lambda region: region.at_least, self.rule.room):
            for column in candidates:
                region = self.region[column]
                if (
                    len(chosen) < self.rule.count
                    and column not in chosen
                    and taken[region] < room(self.regions[region])
                ):
                    chosen[column] = None
                    taken[region] += 1
        return list(chosen)

    def breach(self, chosen: Collection[int]) -> str | None:
        taken = Counter(self.region[column] for column in chosen)
        for name in sorted(taken.keys() - self.regions.keys()):
            return f"{self.name} has no quota for the {self.rule.region} {name or 'that is missing'}"
        for name, region in self.regions.items():
            if taken[name] < region.at_least:
                return f"{self.name} needs at least {region.at_least} from {name}, not {taken[name]}"
            if region.at_most is not None and taken[name] > region.at_most:
                return f"{self.name} allows at most {region.at_most} from {name}, not {taken[name]}"
        return None if len(chosen) == self.rule.count else f"{self.name} needs {self.rule.count}, not {len(chosen)}"

    def replacements_allowed(self) -> int:
        constituents, share = len(self.section.constituents), self.rule.replace_at_most
        return constituents if share is None else floor(constituents * share * (1 + NOISE))


class Ranked(Quotas):
    def __init__(self, rule: Ranking, section: CrossSection, investable: Mask) -> None:
        super().__init__(rule, section, investable)
        self._needs = [name for name in (rule.by, rule.pool_by, rule.pool_size) if name]
        section.require(self._needs, self.name, investable)
        rankable = investable & np.array([region in self.regions for region in self.region], bool)
        for name in self._needs:
            rankable &= is_known(section.numbers(name))
        by_score = highest_first(section.numbers(rule.by), np.flatnonzero(rankable))
        self.tier = np.full(len(investable), REST)
        for name, region in self.regions.items():
            in_region = np.array([each == name for each in self.region], bool)
            self.tier[self._pool(region, investable & in_region)] = POOL
            self.tier[by_score[(self.tier[by_score] == POOL) & in_region[by_score]][: region.sub_pool]] = SUB_POOL
        self.order: list[int] = by_score[np.argsort(self.tier[by_score], kind="stable")].tolist()
        self.rank = {column: rank for rank, column in enumerate(self.order, 1)}

        self.on_merit = self._choose(self.order)
        constituents = section.mask(section.constituents)
        outranked = [column for column in self.order[::-1] if constituents[column] and column not in self.on_merit]
        replaced = set(outranked[: self.replacements_allowed()])
        self.chosen = self._choose(
            sorted(self.order, key=lambda column: not constituents[column] or column in replaced)
        )

    def _pool(self, region: Region, investable: Mask) -> NDArray[np.intp]:
        """Return the best by `pool_by`, up to the region's share of the total size."""
        if not (self.rule.pool_by and self.rule.pool_size):
            return np.flatnonzero(investable)
        size, score = self.section.numbers(self.rule.pool_size), self.section.numbers(self.rule.pool_by)
        order = highest_first(score, np.flatnonzero(investable & is_known(size) & is_known(score)))
        return order[~exceeds(size[order].cumsum(), region.pool_share * np.nansum(size[investable]))]

    def _choose(self, candidates: list[int]) -> set[int]:
        chosen = set(self.fill(candidates))
        if breach := self.breach(chosen):
            raise ReviewError(f"Too few companies are investable on {self.section.day}: {breach}.")
        while (found := sum(self.tier[column] == SUB_POOL for column in chosen)) < self.rule.from_sub_pools:
            leavers = [column for column in self.order[::-1] if column in chosen and self.tier[column] != SUB_POOL]
            joiners = [column for column in self.order if column not in chosen and self.tier[column] == SUB_POOL]
            swaps = (chosen ^ {leaver, joiner} for leaver in leavers for joiner in joiners)
            if not (chosen := next((swapped for swapped in swaps if not self.breach(swapped)), set())):
                raise ReviewError(
                    f"Too few companies are in the sub pools on {self.section.day}: "
                    f"{self.name} needs at least {self.rule.from_sub_pools} from them, not {found}."
                )
        return chosen

    def binding(self) -> list[str]:
        unbound = set(self.order[: self.rule.count])
        limits = [
            ("The regional quotas", "bring in", self.on_merit - unbound),
            ("The limit on replacements", "keeps", self.chosen - self.on_merit),
        ]
        return [
            f"{cited(limit, self.rule.clause)} {verb} {', '.join(self.section.ids[each] for each in sorted(columns))}."
            for limit, verb, columns in limits
            if columns
        ]

    def explain(self, column: int) -> str:
        """Say how a security that passed the screens fared in the ranking."""
        section, rule = self.section, self.rule
        if column not in self.rank:
            gaps = [name for name in self._needs if not is_known(section.values(name))[column]]
            why = f"{gaps[0]} is {section.gap(gaps[0], column)}" if gaps else f"its {rule.region} has no quota"
            return cited(f"Cannot be ranked: {why}", rule.clause)
        if column in self.chosen:
            outcome = "Selected" if column in self.on_merit else "Kept by the limit on replacements"
        else:
            outcome = "Left out by the limit on replacements" if column in self.on_merit else "Outranked"
        scores = " and ".join(
            f"{name} {figure(section.numbers(name).item(column))}" for name in (rule.by, rule.pool_by) if name
        )
        place = ("in the sub pool", "in the pool", "outside the pool")[self.tier[column]]
        where = f", {place} of {self.region[column]}" if rule.regions else ""
        return cited(f"{outcome}: ranked {self.rank[column]} of {len(self.order)}{where}, with {scores}", rule.clause)
