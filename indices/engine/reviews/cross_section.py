"""All securities on one day as a basket's rules see them: their facts, their measures, and the universe."""

from collections.abc import Collection, Iterable
from datetime import date
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.calendars import add_months
from indices.engine.errors import ReviewError
from indices.engine.market.actions import Action
from indices.engine.market.facts import Facts, Mask, Values, as_numbers, is_known
from indices.engine.market.series import Numbers
from indices.engine.reviews.estimates import estimated_shares
from indices.engine.reviews.free_float import free_floats_on
from indices.engine.reviews.precision import highest_first
from indices.engine.reviews.screens import explain, figure, passes, verdict
from indices.engine.reviews.turnover import Unconverted, average_turnover, median_day, total_volume
from indices.engine.reviews.yields import dividend_yields
from indices.engine.rules.baskets import cited
from indices.engine.rules.conditions import (
    Choice,
    Combination,
    Coverage,
    DividendYield,
    Lookup,
    MarketCap,
    Measure,
    Median,
    MonthsPassed,
    Screen,
    ShareOfUniverse,
    Traded,
    Turnover,
    Volume,
)

if TYPE_CHECKING:
    from indices.engine.market.market import Market
    from indices.engine.rules.rulebook import Rulebook


class CrossSection:
    def __init__(
        self,
        market: "Market",
        rules: "Rulebook",
        basket: str,
        day: date,
        constituents: Collection[str],
        strict: bool = True,
        facts_on: date | None = None,
        *,
        month: int = 0,
        within: Collection[str] | None = None,
    ) -> None:
        """If `strict`, a fact that no security has stops the review. Otherwise it only fails the tests that need it.

        The facts are those of `facts_on`, if that is given. `month` is that of a scheduled review, and `within` has
        the constituents of the basket's parent.
        """
        self.market, self.rules, self.basket = market, rules, rules.basket(basket)
        self.day, self.constituents, self.strict = day, constituents, strict
        self.ids, self.prices, self.ended = market.data.ids, market.prices(day), market.ended(day, rules)
        self.facts_on, self.month, self.within = facts_on or day, month, within
        self._values: dict[str, Values] = {}
        self._unconverted: dict[str, Unconverted] = {}
        self._earlier: dict[int, CrossSection] = {}
        self._passes: dict[int, Mask] = {}

    def earlier(self, months: int) -> "CrossSection":
        if months not in self._earlier:
            day = add_months(self.day, -months)
            self._earlier[months] = CrossSection(
                self.market,
                self.rules,
                self.basket.name,
                day,
                self.constituents,
                strict=False,
                month=self.month,
                within=self.within,
            )
        return self._earlier[months]

    def mask(self, securities: Iterable[str]) -> Mask:
        mask = np.zeros(len(self.ids), bool)
        mask[[self.market.data.column_of(security, "the review") for security in securities]] = True
        return mask

    # Facts and measures

    def values(self, name: str) -> Values:
        if name not in self._values:
            if name in self.basket.measures:
                self._values[name] = self._measure(name, self.basket.measures[name])
            elif name == "shares":
                self._values[name] = estimated_shares(self.market, self.facts_on)
            elif name == "free_float":
                self._values[name] = free_floats_on(
                    self.market, day=self.facts_on, constituents=self.constituents, rules=self.rules
                )
            else:
                self._values[name] = Facts.of(self.market.data).values(name, self.facts_on)
        return self._values[name]

    def numbers(self, name: str) -> Numbers:
        return as_numbers(self.values(name), name, self.ids)

    def labels(self, name: str) -> list[str | None]:
        """Return the values as text, so that a code matches whether or not it was read as a number."""
        return [value if value is None or type(value) is str else _label(value) for value in self.values(name).tolist()]

    def comparable(self, text: str) -> str:
        """Return text in the form in which the basket compares it."""
        return text if self.basket.exact_text else text.strip().casefold()

    def keys(self, name: str) -> list[str | None]:
        """Return the values as text, in the form in which the basket compares it."""
        return [label and self.comparable(label) for label in self.labels(name)]

    def assume(self, name: str, column: int, value: float) -> None:
        """Fill one security's gap in a number."""
        if np.isnan((numbers := self.numbers(name))[column]):
            numbers[column], self._values[name] = value, numbers

    def _measure(self, name: str, measure: Measure) -> Values:
        match measure:
            case MarketCap():
                fx, quoted = self.market.fx(self.day, measure.currency), self.market.currencies(self.day)
                lacking = np.flatnonzero(np.isnan(fx) & is_known(self.prices)).tolist()
                self._unconverted[name] = {column: (quoted[column], self.day) for column in lacking}
                return reduce(np.multiply, map(self.numbers, measure.facts())) * self.prices * fx
            case Turnover():
                turnover, self._unconverted[name] = average_turnover(
                    self.market, day=self.day, months=measure.months, currency=measure.currency
                )
                return turnover
            case Volume():
                return total_volume(self.market, day=self.day, months=measure.months)
            case Median():
                medians, self._unconverted[name] = median_day(
                    self.market, day=self.day, months=measure.months, currency=measure.currency
                )
                return medians
            case DividendYield():
                yields, self._unconverted[name] = dividend_yields(self.market, day=self.day, months=measure.months)
                return yields
            case MonthsPassed():
                holds, fails = np.sum([verdict(measure.when, each) for each in self._months(measure)], axis=0)
                return np.where(holds + fails, holds, np.nan)
            case ShareOfUniverse() | Coverage():
                return self._shares(measure)
            case Combination(kind="product"):
                return reduce(np.multiply, map(self.numbers, measure.of))
            case Combination(kind="ratio"):
                dividend, divisor = map(self.numbers, measure.of)
                return dividend / np.where(divisor == 0, np.nan, divisor)
            case Combination(kind="first_known"):
                values = self.values(measure.of[-1])
                for part, chooser in list(zip(measure.of, measure.chosen_by or measure.of, strict=True))[-2::-1]:
                    values = np.where(is_known(self.values(chooser)), self.values(part), values)
                return values
            case Combination():
                total = np.sum([self.numbers(part) for part in measure.of], axis=0)
                return (total / len(measure.of) if measure.kind == "mean" else total).round(14)
            case Lookup():
                groups: dict[str | None, str] = {
                    self.comparable(each): key for key, group in measure.groups.items() for each in group
                }
                return np.array([groups.get(label) for label in self.keys(measure.of)], object)
            case Choice():
                other = (
                    self.values(measure.otherwise) if measure.otherwise else np.array(measure.otherwise_label, object)
                )
                holds, fails = verdict(measure.when, self)
                chosen = np.where(holds, self.values(measure.then), other)
                gap = np.array(None if chosen.dtype == object else np.nan)
                return np.where(holds | fails, chosen, gap) if measure.when_unknown == "missing" else chosen

    def _months(self, measure: MonthsPassed) -> list["CrossSection"]:
        return [self, *map(self.earlier, range(1, measure.months))]

    def _shares(self, measure: ShareOfUniverse | Coverage) -> Numbers:
        """Return each security's share of the universe or of its group in it, alone or with those ranked above it."""
        sizes, shares = self.numbers(measure.of), np.full(len(self.ids), np.nan)
        keys = np.array(self.keys(measure.within) if measure.within else ["all"] * len(sizes), object)
        for group in (keys == key for key in set(keys.tolist()) - {None}):
            total = np.nansum(sizes[group & self.universe]) or np.nan
            if isinstance(measure, ShareOfUniverse):
                shares[group] = sizes[group] / total
                continue
            scores = self.numbers(measure.ranked_by or measure.of)
            order = highest_first(scores, np.flatnonzero(group & self.universe & is_known(sizes) & is_known(scores)))
            shares[order] = (sizes[order].cumsum() - (0 if measure.counts_itself else sizes[order])) / total
        return shares

    def gap(self, name: str, column: int) -> str:
        """Say why a security has no such value."""
        measure = self.basket.measures.get(name)
        if isinstance(measure, Traded):
            return "missing for want of a volume"
        for part in measure.facts() if measure else []:
            if not is_known(self.values(part))[column]:
                return self.gap(part, column) if part in self.basket.measures else f"missing for want of {part}"
        if isinstance(measure, Lookup):
            return f"not listed for {measure.of} {figure(self.values(measure.of).item(column))}"
        return "missing"

    def require(self, names: Iterable[str], rule: str, among: Mask) -> None:
        """Stop if a rule cannot be applied: no security has one of its facts, or an exchange rate is lacking."""
        names = list(names)
        for name in sorted(self.basket.made_of(names)):
            self.values(name)
            measure = self.basket.measures.get(name)
            for column, (source, day) in self._unconverted.get(name, {}).items():
                if among[column]:
                    target = getattr(measure, "currency", None) or self.market.currencies(day)[column]
                    raise self.market.data.fx.missing(source, target, day, f"{rule} for {self.ids[column]}")
            if isinstance(measure, MonthsPassed):
                for earlier in self._months(measure)[1:]:
                    earlier.require(measure.facts(), rule, among)
        for absent in filter(None, map(self._absent, names)) if self.strict and among.any() else []:
            raise ReviewError(f"No security has {absent} on or before {self.day}, which {rule} needs.")

    def _absent(self, name: str) -> str | None:
        measure = self.basket.measures.get(name)
        if measure is None or isinstance(measure, Traded):
            known = is_known(self.values(name)).any() or self._unconverted.get(name)
            return None if known else "a traded volume" if measure else f"the fact {name}"
        absent = [self._absent(part) for part in (measure.of if isinstance(measure, Combination) else measure.facts())]
        return None if measure.kind == "first_known" and not all(absent) else next(filter(None, absent), None)

    # Screens and the universe

    def passing(self, screens: Iterable[Screen], among: Mask) -> Mask:
        """Return those of `among` that pass every screen."""
        passed = among.copy()
        for screen in self._applying(screens):
            for section in [self, self.earlier(screen.months_earlier)] if screen.months_earlier else [self]:
                section.require(screen.facts(), cited("a screen", screen.clause), among)
            passed &= self._passed(screen)
        return passed

    def _applying(self, screens: Iterable[Screen]) -> list[Screen]:
        return [each for each in screens if not (each.in_months and self.month) or self.month in each.in_months]

    def _passed(self, screen: Screen) -> Mask:
        if id(screen) not in self._passes:
            self._passes[id(screen)] = passes(screen, self)
        return self._passes[id(screen)]

    def account(self, screens: Iterable[Screen], column: int, *, passed: bool) -> str:
        """Describe the screens that a security passed, or those that it failed, with its figures."""
        return "; ".join(
            explain(each, self, column) for each in self._applying(screens) if self._passed(each)[column] == passed
        )

    @cached_property
    def listed(self) -> Mask:
        return is_known(self.prices) & ~self.mask(self.ended)

    @cached_property
    def universe(self) -> Mask:
        return self._every_line & ~self.mask(self.ids[column] for column in self._outranked)

    @cached_property
    def barred(self) -> dict[str, Action]:
        """The outsiders that may not join because they are suspended, each with its suspension."""
        rule = self.rules.treatment.suspension
        suspended = self.market.suspended(self.facts_on) if rule and not rule.may_join else {}
        return {security: action for security, action in suspended.items() if security not in self.constituents}

    @cached_property
    def candidates(self) -> Mask:
        """The universe without those that are barred from joining. Shares of the universe still count them."""
        return self.universe & ~self.mask(self.barred)

    @cached_property
    def _every_line(self) -> Mask:
        among = self.listed if self.within is None else self.listed & self.mask(self.within)
        return self.passing(self.basket.universe, among)

    @cached_property
    def _outranked(self) -> dict[int, int]:
        """Each further share class of an issuer, with the class that is used in its place."""
        if not (rule := self.basket.one_line):
            return {}
        self.require([rule.highest], cited("the choice of one line", rule.clause), self._every_line)
        issuers, chosen, outranked = self.keys(rule.per), dict[str, int](), {}
        for column in highest_first(self.numbers(rule.highest), np.flatnonzero(self._every_line)).tolist():
            if (issuer := issuers[column]) and chosen.setdefault(issuer, column) != column:
                outranked[column] = chosen[issuer]
        return outranked

    def why_outside(self, column: int) -> str:
        """Say why a security is not among the candidates."""
        if action := self.ended.get(self.ids[column]):
            return f"Outside the universe: it ended with {action}"
        if self.universe[column] and (action := self.barred.get(self.ids[column])):
            return f"Not eligible: it has been suspended since {action.ex_date}"
        if not self.listed[column]:
            return f"Outside the universe: there is no close on or before {self.day}"
        if self.within is not None and self.ids[column] not in self.within:
            return f"Outside the universe: it is not in the parent basket, {self.basket.parent}"
        if self._every_line[column] and (rule := self.basket.one_line):
            chosen = self._outranked[column]
            ours, theirs = (figure(self.numbers(rule.highest).item(each)) for each in (column, chosen))
            words = (
                f"{self.ids[chosen]} stands for the same {rule.per}, with a {rule.highest} of {theirs} against {ours}"
            )
            return cited(f"Outside the universe: {words}", rule.clause)
        return f"Outside the universe: {self.account(self.basket.universe, column, passed=False)}"


def _label(value: object) -> str | None:
    if isinstance(value, float):
        return None if value != value else f"{value:.15g}"
    return figure(value)
