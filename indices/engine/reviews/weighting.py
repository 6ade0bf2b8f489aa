"""The weights and index shares of the selected securities on the fixing day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from indices.engine.errors import ReviewError
from indices.engine.market.facts import is_known
from indices.engine.market.series import Numbers
from indices.engine.reviews.capping import Bounded, GroupLimit, Limit, Limits, bounded, cap_of, percent
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.free_float import banded
from indices.engine.rules.baskets import Cap, Largest, LargeWeights, Weighting, cited
from indices.engine.state import Constituent

NOTIONAL = 1e9  # the value on its fixing day of a basket that is not weighted by market value


@dataclass(frozen=True)
class Weighted:
    """One entry for each selected security. NaN where the method does not use a figure."""

    weights: Numbers
    shares: Numbers
    free_floats: Numbers
    outstanding: Numbers
    held_by: dict[int, str]


class Weigher:
    def __init__(
        self,
        rule: Weighting,
        fixing: CrossSection,
        columns: NDArray[np.intp],
        *,
        joiners: Collection[str] = (),
        kept: Mapping[str, float] | None = None,
    ) -> None:
        """`joiners` came by an action after the selection day, so a limit whose fact they lack does not bind them.

        `kept` has the weights of the suspended constituents that keep theirs.
        """
        self.rule, self.fixing, self.columns = rule, fixing, columns
        self.ids = [fixing.ids[column] for column in columns]
        self.name = cited("the weighting", rule.clause)
        self._kept = np.array([(kept or {}).get(security, np.nan) for security in self.ids])
        self._spared = np.array([security in joiners for security in self.ids], bool) | ~np.isnan(self._kept)
        self._by_value = rule.method in ("market_cap", "free_float_market_cap")
        self._issuers = self._numbered_issuers()

    def weigh(self, *, selection: CrossSection, effective: date, constituents: Mapping[str, Constituent]) -> Weighted:
        prices = self.prices()
        outstanding, floats = self.holdings(selection=selection, effective=effective, constituents=constituents)
        if self.rule.method == "equal":
            sizes = np.full(len(prices), NOTIONAL / len(prices))
        elif self.rule.by:
            sizes = self._needed(self.rule.by, self.name)
        else:
            sizes = outstanding * np.nan_to_num(floats, nan=1.0) * prices
        if not sizes.sum() > 0:
            lacking = self.rule.by or "free float"
            raise ReviewError(f"No selected security has any {lacking} on {self.fixing.day}, which {self.name} needs.")
        result = self._bounded(sizes / sizes.sum())
        # Dividing by k gives a capping factor of one to each security that no limit holds.
        shares = result.weights * (sizes.sum() / result.scale if self._by_value else NOTIONAL) / prices
        if self._by_value:  # exact shares, without binary noise
            unbound = ~np.isin(np.arange(len(shares)), list(result.held_by))
            shares = np.where(unbound, outstanding * np.nan_to_num(floats, nan=1.0), shares)
        return Weighted(result.weights, self.rounded(shares), floats, outstanding, result.held_by)

    def _numbered_issuers(self) -> NDArray[np.intp]:
        """Give the lines to whose total the limits apply one number. A line that keeps its weight stands alone."""
        if not (fact := self.rule.limits_per):
            return np.arange(len(self.ids))
        self.fixing.require([fact], self.name, self.fixing.mask(self.ids))
        numbers: dict[object, int] = {}
        lines = zip(self._keys(fact), self.columns.tolist(), np.isnan(self._kept), strict=True)
        return np.array([numbers.setdefault((is_free and key) or line, len(numbers)) for key, line, is_free in lines])

    def _keys(self, fact: str) -> NDArray[np.object_]:
        return np.array(self.fixing.keys(fact), object)[self.columns]

    def _totals(self, figures: Numbers) -> Numbers:
        return np.bincount(self._issuers, figures).astype(float) if self.rule.limits_per else figures

    def _bounded(self, raw: Numbers) -> Bounded:
        """Bring each issuer's total within the limits. Its lines keep their proportions."""
        if not self.rule.limits_per:
            return bounded(raw, self.limits(), self.ids)
        issuers, totals = self._issuers, self._totals(raw)
        names = dict(zip(issuers.tolist(), self.ids, strict=True))
        result = bounded(totals, self.limits(), list(names.values()))
        parts = np.divide(raw, totals[issuers], out=1 / np.bincount(issuers)[issuers], where=totals[issuers] > 0)
        held_by = {line: result.held_by[each] for line, each in enumerate(issuers.tolist()) if each in result.held_by}
        return Bounded(result.weights[issuers] * parts, result.scale, held_by)

    def rounded(self, shares: Numbers) -> Numbers:
        return np.floor(shares.round(6) + 0.5) if self.rule.whole_shares else shares

    def prices(self) -> Numbers:
        """Return the selected securities' prices in the basket's currency."""
        market, day = self.fixing.market, self.fixing.day
        currency = self.fixing.rules.currency_of(self.fixing.basket.name)
        prices, fx = self.fixing.prices[self.columns], market.fx(day, currency)[self.columns]
        for each in np.flatnonzero(~(prices > 0)):
            raise ReviewError(f"{self.ids[each]} has no price on or before {day}, which {self.name} needs.")
        for each in np.flatnonzero(np.isnan(fx)):
            quoted = market.currencies(day)[self.columns[each]]
            raise market.data.fx.missing(quoted, currency, day, f"{self.name} of {self.ids[each]}")
        return prices * fx

    def holdings(
        self, *, selection: CrossSection, effective: date, constituents: Mapping[str, Constituent]
    ) -> tuple[Numbers, Numbers]:
        """Return the shares outstanding and the free-float factors. Bands are set on the selection day."""
        unused = np.full(len(self.ids), np.nan)
        outstanding = self._needed("shares", self.name) if self._by_value else unused
        if self.rule.method != "free_float_market_cap":
            return outstanding, unused
        if not (bands := self.rule.bands):
            return outstanding, self._needed("free_float", self.name)
        floats = self._needed("free_float", cited("the free-float band", bands.clause), selection)
        current = np.array(
            [constituents[each].free_float if each in constituents else None for each in self.ids], float
        )
        return outstanding, banded(floats, bands, current=current if effective.month in bands.sticky_months else None)

    def limits(self) -> Limits:
        """Return the limits, with one entry for each security or, under `limits_per`, for each issuer."""
        rule, ceilings, floor, groups, kept = self.rule, [], None, [], self._totals(self._kept)
        triggered: list[Cap | LargeWeights | Largest] = [*filter(None, [rule.large_weights, rule.largest])]
        if rule.cap and rule.cap.trigger:
            triggered.insert(0, rule.cap)
        elif rule.cap:
            cap = cap_of(rule.cap, len(kept))
            ceilings.append(Limit(cap.name, np.maximum(cap.weights - self._kept_by_other_lines(), 0.0)))
        if parent := rule.parent:
            name = cited(f"the band around {parent.fact}", parent.clause)
            centre = self._totals(self._needed(parent.fact, name, optional=True))
            width = parent.within * centre if parent.relative else parent.within
            floor = Limit(name, np.fmax(centre - width, 0))
            ceilings.append(Limit(name, np.nan_to_num(centre + width, nan=1.0)))
        if liquidity := rule.liquidity_cap:
            name = cited("the liquidity cap", liquidity.clause)
            traded = self._totals(self._needed(liquidity.turnover, name, optional=True))
            most = liquidity.times * traded / liquidity.portfolio
            ceilings.append(Limit(name, np.nan_to_num(most, nan=1.0), liquidity.wins_over_floor))
        if group := rule.group_cap:
            for label, total in group.at_most.items():
                name = cited(f"the cap of {percent(total)} on {label}", group.clause)
                self._insist_on(group.fact, name, self.fixing)
                is_in = self._keys(group.fact) == self.fixing.comparable(label)
                members = self._totals(is_in.astype(float)) > 0
                for line in np.flatnonzero(members[self._issuers] != is_in):
                    raise ReviewError(f"The lines of the {rule.limits_per} of {self.ids[line]} differ in {group.fact}.")
                groups.append(GroupLimit(name, members, total, group.wins_over_floor))
        suspension, fixed = self.fixing.rules.treatment.suspension, None
        if suspension and not np.isnan(kept).all():
            fixed = Limit(cited("the rule on suspensions", suspension.clause), kept)
        return Limits(ceilings, floor, groups, rule.concentration, fixed, triggered)

    def _kept_by_other_lines(self) -> Numbers:
        """Return, for each issuer, the weight that its suspended lines keep. It counts towards the cap."""
        taken = np.zeros(self._issuers.max(initial=-1) + 1)
        if self.rule.limits_per:
            keys = self._keys(self.rule.limits_per)
            for line in np.flatnonzero(~np.isnan(self._kept) & keys.astype(bool)):
                taken[np.unique(self._issuers[(keys == keys[line]) & np.isnan(self._kept)])] += self._kept[line]
        return taken

    def _needed(self, name: str, rule: str, section: CrossSection | None = None, *, optional: bool = False) -> Numbers:
        section = section or self.fixing
        self._insist_on(name, rule, section, optional=optional)
        numbers = section.numbers(name)[self.columns]
        for each in np.flatnonzero(numbers < 0):
            raise ReviewError(f"{name} of {self.ids[each]} is below zero on {section.day}, which {rule} cannot use.")
        return numbers

    def _insist_on(self, name: str, rule: str, section: CrossSection, *, optional: bool = False) -> None:
        section.require([name], rule, section.mask(self.ids))
        for column in self.columns[~is_known(section.values(name))[self.columns] & ~(self._spared & optional)]:
            gap = section.gap(name, column)
            raise ReviewError(f"{name} of {section.ids[column]} is {gap} on {section.day}, and {rule} needs it.")
