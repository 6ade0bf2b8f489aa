"""The weights and index shares of the selected securities on the fixing day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from indices.engine.errors import ReviewError
from indices.engine.market.facts import is_known
from indices.engine.market.series import Numbers
from indices.engine.reviews.capping import GroupLimit, Limit, Limits, bounded, percent
from indices.engine.reviews.cross_section import CrossSection
from indices.engine.reviews.free_float import banded
from indices.engine.rules.baskets import Weighting, cited
from indices.engine.state import Constituent

NOTIONAL = 1e9  # the value of an equally weighted basket on its fixing day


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

    def weigh(self, *, selection: CrossSection, effective: date, constituents: Mapping[str, Constituent]) -> Weighted:
        prices = self.prices()
        outstanding, floats = self.holdings(selection=selection, effective=effective, constituents=constituents)
        if self.rule.method == "equal":
            sizes = np.full(len(prices), NOTIONAL / len(prices))
        else:
            sizes = outstanding * np.nan_to_num(floats, nan=1.0) * prices
        if not sizes.sum() > 0:
            raise ReviewError(f"No selected security has any free float on {self.fixing.day}, which {self.name} needs.")
        result = bounded(sizes / sizes.sum(), self.limits(), self.ids)
        # Dividing by k gives a capping factor of one to each security that no limit holds.
        shares = result.weights * (NOTIONAL if self.rule.method == "equal" else sizes.sum() / result.scale) / prices
        if self.rule.method in ("market_cap", "free_float_market_cap"):  # exact shares, without binary noise
            unbound = ~np.isin(np.arange(len(shares)), list(result.held_by))
            shares = np.where(unbound, outstanding * np.nan_to_num(floats, nan=1.0), shares)
        return Weighted(result.weights, self.rounded(shares), floats, outstanding, result.held_by)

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
        outstanding = unused if self.rule.method == "equal" else self._needed("shares", self.name)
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
        rule, ceilings, floor, groups = self.rule, [], None, []
        if cap := rule.cap:
            name = cited(f"the cap of {percent(cap.at_most)}", cap.clause)
            ceilings.append(Limit(name, np.full(len(self.ids), cap.at_most)))
        if parent := rule.parent:
            name = cited(f"the band around {parent.fact}", parent.clause)
            centre = self._needed(parent.fact, name, optional=True)
            width = parent.within * centre if parent.relative else parent.within
            floor = Limit(name, np.fmax(centre - width, 0))
            ceilings.append(Limit(name, np.nan_to_num(centre + width, nan=1.0)))
        if liquidity := rule.liquidity_cap:
            name = cited("the liquidity cap", liquidity.clause)
            most = liquidity.times * self._needed(liquidity.turnover, name, optional=True) / liquidity.portfolio
            ceilings.append(Limit(name, np.nan_to_num(most, nan=1.0), liquidity.wins_over_floor))
        if group := rule.group_cap:
            for label, total in group.at_most.items():
                name = cited(f"the cap of {percent(total)} on {label}", group.clause)
                self._insist_on(group.fact, name, self.fixing)
                constituents = np.array(self.fixing.keys(group.fact), object)[self.columns] == self.fixing.comparable(
                    label
                )
                groups.append(GroupLimit(name, constituents, total, group.wins_over_floor))
        suspension, kept = self.fixing.rules.treatment.suspension, None
        if suspension and not np.isnan(self._kept).all():
            kept = Limit(cited("the rule on suspensions", suspension.clause), self._kept)
        return Limits(ceilings, floor, groups, rule.concentration, kept)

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
