"""How a rulebook writes a test on facts, and a figure that it derives from facts. Both are data, never code."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from indices.engine.rules.schema import Currency, Month, Part

FactName = Annotated[str, Field(min_length=1, max_length=100)]
Months = Annotated[int, Field(ge=1, le=60)]
COMPARISONS = ("above", "at_least", "below", "at_most", "equals", "one_of", "none_of", "same_as")


class Condition(Part):
    """One fact with one comparison; or all, any or none of other conditions; or a limit on the day."""

    fact: FactName | None = None
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    equals: bool | str | float | None = None
    one_of: list[str] | None = Field(None, min_length=1)
    none_of: list[str] | None = Field(None, min_length=1)
    same_as: FactName | None = None
    all: "list[Condition] | None" = Field(None, min_length=1)
    any: "list[Condition] | None" = Field(None, min_length=1)
    negated: "Condition | None" = Field(None, alias="not")
    before: date | None = None

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if sum(part is not None for part in (self.fact, self.all, self.any, self.negated, self.before)) != 1:
            raise ValueError("needs exactly one of fact, all, any, not and before")
        if sum(getattr(self, name) is not None for name in COMPARISONS) != (self.fact is not None):
            raise ValueError(f"needs a fact together with exactly one of {', '.join(COMPARISONS)}")
        return self

    @property
    def comparison(self) -> str:
        return next(name for name in COMPARISONS if getattr(self, name) is not None)

    @property
    def parts(self) -> "list[Condition]":
        return self.all or self.any or ([self.negated] if self.negated else [])

    def facts(self) -> Iterator[str]:
        yield from filter(None, (self.fact, self.same_as))
        for part in self.parts:
            yield from part.facts()


class Screen(Condition):
    and_months_earlier: Months | None = None  # it must have held then too
    or_months_earlier: Months | None = None  # it is enough that it held then
    or_unlisted_then: bool = False  # with `or_months_earlier`: it is also enough that it had no close yet
    waived_for_spin_offs: bool = False
    in_months: list[Month] = []  # of the scheduled reviews that apply it; all of them if none is named
    clause: str = ""

    @model_validator(mode="after")
    def _looks_back_once(self) -> Self:
        if self.and_months_earlier and self.or_months_earlier:
            raise ValueError("takes and_months_earlier or or_months_earlier, not both")
        if self.or_unlisted_then and not self.or_months_earlier:
            raise ValueError("has or_unlisted_then, which needs or_months_earlier")
        return self

    @property
    def months_earlier(self) -> int:
        return self.and_months_earlier or self.or_months_earlier or 0


class Derived(Part):
    clause: str = ""

    def facts(self) -> list[str]:
        """The facts and measures that it is made of."""
        return []


class MarketCap(Derived):
    kind: Literal["market_cap", "free_float_market_cap"]
    currency: Currency

    def facts(self) -> list[str]:
        return ["shares"] if self.kind == "market_cap" else ["shares", "free_float"]


class Turnover(Derived):
    kind: Literal["turnover"]
    currency: Currency
    months: Months


class Volume(Derived):
    """The total number of shares traded."""

    kind: Literal["volume"]
    months: Months


class Median(Derived):
    """The median day's number of shares traded or, with a currency, their value."""

    kind: Literal["median_volume", "median_turnover"]
    months: Months
    currency: Currency | None = None

    @model_validator(mode="after")
    def _has_its_currency(self) -> Self:
        if (self.kind == "median_turnover") != (self.currency is not None):
            raise ValueError('needs kind = "median_turnover" and a currency together')
        return self


class DividendYield(Derived):
    """The ordinary dividends that went ex in the last months, over the close."""

    kind: Literal["dividend_yield"]
    months: Months = 12


class MonthsPassed(Derived):
    """On how many days a condition held: the day itself, and the same day of the months before."""

    kind: Literal["months_passed"]
    when: Condition
    months: Months

    def facts(self) -> list[str]:
        return [*self.when.facts()]


class ShareOfUniverse(Derived):
    kind: Literal["share_of_universe"]
    of: FactName
    within: FactName | None = None  # the total is then that of the securities with the same value of this fact

    def facts(self) -> list[str]:
        return [self.of, *filter(None, [self.within])]


class Coverage(Derived):
    """The share of the universe's total that a security and those ranked above it make up."""

    kind: Literal["coverage"]
    of: FactName
    ranked_by: FactName | None = None  # by default, `of`
    within: FactName | None = None
    counts_itself: bool = True  # if false, a limit on it also takes the security that crosses the limit

    def facts(self) -> list[str]:
        return [self.of, *filter(None, [self.ranked_by, self.within])]


class Combination(Derived):
    kind: Literal["mean", "sum", "product", "ratio", "first_known"]
    of: list[FactName] = Field(min_length=1)
    chosen_by: list[FactName] = []  # for "first_known": the first of these that is known picks its match in `of`

    @model_validator(mode="after")
    def _choosers_match(self) -> Self:
        if self.chosen_by and (self.kind != "first_known" or len(self.chosen_by) != len(self.of)):
            raise ValueError('has chosen_by, which needs kind = "first_known" and one name for each in of')
        if self.kind == "ratio" and len(self.of) != 2:
            raise ValueError("is a ratio, so it needs two names in of: what is divided, and by what")
        return self

    def facts(self) -> list[str]:
        return [*self.of, *self.chosen_by]


class Lookup(Derived):
    """The name of the group that lists a fact's value."""

    kind: Literal["lookup"]
    of: FactName
    groups: dict[str, list[str]] = Field(min_length=1)

    @model_validator(mode="after")
    def _groups_are_apart(self) -> Self:
        values = [value for group in self.groups.values() for value in group]
        if twice := [value for value in values if values.count(value) > 1]:
            raise ValueError(f"lists {twice[0]!r} twice")
        return self

    def facts(self) -> list[str]:
        return [self.of]


class Choice(Derived):
    """The fact `then` where the condition holds; elsewhere the fact `otherwise`, or the text `otherwise_label`."""

    kind: Literal["choice"]
    when: Condition
    then: FactName
    otherwise: FactName | None = None
    otherwise_label: str | None = None
    when_unknown: Literal["otherwise", "missing"] = "otherwise"  # where the condition lacks a fact

    @model_validator(mode="after")
    def _has_one_fallback(self) -> Self:
        if (self.otherwise is None) == (self.otherwise_label is None):
            raise ValueError("needs either otherwise or otherwise_label")
        return self

    def facts(self) -> list[str]:
        return [*self.when.facts(), self.then, *filter(None, [self.otherwise])]


Measure = Annotated[
    MarketCap
    | Turnover
    | Volume
    | Median
    | DividendYield
    | MonthsPassed
    | ShareOfUniverse
    | Coverage
    | Combination
    | Lookup
    | Choice,
    Field(discriminator="kind"),
]
Traded = Turnover | Volume | Median  # the measures that need volumes
