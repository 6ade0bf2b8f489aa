"""The tables in which a rulebook says how a basket is selected and weighted."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from indices.engine.rules.conditions import (
    Coverage,
    DividendYield,
    FactName,
    Lookup,
    Measure,
    MonthsPassed,
    Screen,
    ShareOfUniverse,
    Traded,
)
from indices.engine.rules.schedule import Schedule
from indices.engine.rules.schema import Fraction, Month, Name, Part

Share = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=0, le=100_000)]

HOLDER_KINDS = (
    "company", "individual", "director", "employee", "founder", "family", "government", "treasury",
    "nominee", "fund", "pension_fund",
)  # fmt: skip


class Rule(Part):
    clause: str = ""


def cited(name: str, clause: str) -> str:
    """Return a rule's name with its clause, for a message."""
    return f"{name} (clause {clause})" if clause else name


def _holder_kind(kind: str) -> str:
    if kind not in HOLDER_KINDS:
        raise ValueError(f"is not a kind of holder (use one of {', '.join(HOLDER_KINDS)})")
    return kind


class FreeFloat(Rule):
    """Which holdings are not free float, where that is worked out from a list of holders."""

    holdings_above: Fraction = 0.05
    never_free: list[Annotated[str, AfterValidator(_holder_kind)]] = []
    always_free: list[Annotated[str, AfterValidator(_holder_kind)]] = []
    combine_groups: bool = False
    deduct_locked_up: bool = False
    deduct_members: bool = False

    @model_validator(mode="after")
    def _kinds_are_apart(self) -> Self:
        if both := sorted(set(self.never_free) & set(self.always_free)):
            raise ValueError(f"lists {both[0]!r} as never free and as always free")
        return self


class OneLine(Rule):
    per: FactName = "issuer"
    highest: FactName


class Region(Part):
    pool_share: Share = 1.0
    sub_pool: Count | None = None
    at_least: Count = 0
    at_most: Count | None = None


class Ranking(Rule):
    count: int = Field(ge=1, le=100_000)
    by: FactName
    pool_by: FactName | None = None
    pool_size: FactName | None = None
    region: FactName | None = None
    regions: dict[str, Region] = {}
    from_sub_pools: Count = 0
    replace_at_most: Fraction | None = None
    without_scores: Literal["stop", "continue"] = "stop"  # with the last composition, if no security has `by`

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        regions = self.regions.values()
        if bool(self.region) != bool(regions) or bool(self.pool_by) != bool(self.pool_size):
            raise ValueError("needs region together with regions, and pool_by together with pool_size")
        if not self.pool_by and any(region.pool_share < 1 for region in regions):
            raise ValueError("has a pool_share, so it needs pool_by and pool_size")
        if self.pool_by and not regions:
            raise ValueError("has pool_by, so it needs regions with a pool_share")
        if any(region.at_least > self.room(region) for region in regions):
            raise ValueError("has a region whose at_least exceeds its at_most or the count")
        if regions and not sum(each.at_least for each in regions) <= self.count <= sum(map(self.room, regions)):
            raise ValueError(f"has regional quotas that cannot add up to {self.count}")
        if self.from_sub_pools > self.count:
            raise ValueError("has from_sub_pools above its count")
        return self

    def room(self, region: Region) -> int:
        return self.count if region.at_most is None else region.at_most


class Bands(Rule):
    step: Share
    sticky_months: list[Month] = []  # of the effective day
    sticky_steps: int = Field(1, ge=1, le=100)


class Cap(Rule):
    at_most: Share
    trigger: Share | None = None  # the cap applies only if some weight would be above this

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.trigger is not None and self.trigger < self.at_most:
            raise ValueError("has a trigger below its cap")
        return self


class LargeWeights(Rule):
    """If the weights above `above` add up to more than `trigger`, they are scaled together to `target`."""

    above: Share
    trigger: Share
    target: Share

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.above <= self.target <= self.trigger:
            raise ValueError("needs a target that lies between the size of a large weight and the trigger")
        return self


class Largest(Rule):
    """The `count` largest weights are scaled together to `at_most`, and no other may then pass them."""

    count: int = Field(ge=1, le=100_000)
    at_most: Share


class Concentration(Rule):
    """5/10/40: no weight above `at_most`, and those above `large` add up to at most `large_total`."""

    large: Share
    at_most: Share
    large_total: Share

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.large <= self.at_most <= self.large_total:
            raise ValueError("needs large ≤ at_most ≤ large_total")
        return self


class ParentBand(Rule):
    fact: FactName
    within: Share
    relative: bool = False  # `within` is a share of the parent's weight, not a difference in weight


class GroupCap(Rule):
    fact: FactName
    at_most: dict[str, Share] = Field(min_length=1)
    wins_over_floor: bool = False


class LiquidityCap(Rule):
    """weight × `portfolio` may not exceed `times` × the measure `turnover`."""

    turnover: FactName
    portfolio: float = Field(gt=0)
    times: float = Field(gt=0)
    wins_over_floor: bool = False


class Weighting(Rule):
    method: Literal["equal", "market_cap", "free_float_market_cap", "measure"]
    by: FactName | None = None  # for "measure": the weights are in proportion to this
    limits_per: FactName | None = None  # every limit then applies to the total of the lines that share this fact
    whole_shares: bool = False
    bands: Bands | None = None
    cap: Cap | None = None
    concentration: Concentration | None = None
    large_weights: LargeWeights | None = None
    largest: Largest | None = None
    parent: ParentBand | None = None
    group_cap: GroupCap | None = None
    liquidity_cap: LiquidityCap | None = None

    @model_validator(mode="after")
    def _fits_its_method(self) -> Self:
        if (self.method == "measure") != (self.by is not None):
            raise ValueError('needs method = "measure" and by together')
        if self.bands and self.method != "free_float_market_cap":
            raise ValueError('has bands, which need method = "free_float_market_cap"')
        return self


class EarlyInclusion(Rule):
    screens: list[Screen] = []  # beyond those of any newcomer


class Basket(Part):
    name: Name
    selection: Literal["supplied", "screened", "ranked"]
    parent: Name | None = None  # it selects only among the constituents of this basket
    schedule: Schedule | None = None  # in place of the rulebook's
    measures: dict[FactName, Measure] = {}
    universe: list[Screen] = []
    one_line: OneLine | None = None
    screens: list[Screen] = Field([], alias="screen")
    stay: list[Screen] | None = None  # what a constituent must pass instead of the screens
    exact_text: bool = True  # if false, text is compared without regard to case or surrounding spaces
    min_members: int = Field(1, ge=1, le=100_000)
    ranking: Ranking | None = None
    weighting: Weighting | None = None
    early_inclusion: EarlyInclusion | None = None
    clause: str = ""

    @property
    def lookback_months(self) -> int:
        """How many months of prices before its selection day a review reads."""
        early = self.early_inclusion.screens if self.early_inclusion else []
        screens = [*self.screens, *(self.stay or []), *early]
        # A screen may look back at a universe that looks back itself.
        earlier = sum(max((each.months_earlier for each in group), default=0) for group in (screens, self.universe))
        return earlier + self.months_behind(self.measures)

    def months_behind(self, names: Iterable[str]) -> int:
        """Return how many months of prices these facts and measures read."""

        def reach(measure: Measure) -> int:
            if isinstance(measure, Traded | DividendYield):
                return measure.months
            return self.months_behind(measure.facts()) + (
                measure.months - 1 if isinstance(measure, MonthsPassed) else 0
            )

        return max((reach(self.measures[name]) for name in names if name in self.measures), default=0)

    def made_of(self, names: Iterable[str]) -> set[str]:
        """Return the names, with every fact and measure that they are made of."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.measures[name].facts() if name in self.measures else []
        return found

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if self.selection == "supplied":
            if extra := sorted(self.model_fields_set - {"name", "selection", "clause", "measures", "exact_text"}):
                raise ValueError(f"is supplied, so it takes no {extra[0]}")
            self._check_measures()  # its sub-indices may use them
            return self
        if self.weighting is None:
            raise ValueError("is selected by rule, so it needs a weighting")
        if (self.selection == "ranked") != (self.ranking is not None):
            raise ValueError('needs selection = "ranked" and a ranking together')
        if self.early_inclusion and self.weighting.method in ("equal", "measure"):
            raise ValueError("has early_inclusion, which needs weights by market capitalisation")
        if self.early_inclusion and self.parent:
            raise ValueError("has early_inclusion, but with a parent it takes newcomers only at its reviews")
        self._check_measures()
        return self

    def _check_measures(self) -> None:
        try:
            TopologicalSorter({name: measure.facts() for name, measure in self.measures.items()}).prepare()
        except CycleError as error:
            raise ValueError(f"has measures that are made of each other: {' → '.join(error.args[1])}") from None
        if taken := sorted({"shares", "free_float"} & set(self.measures)):
            raise ValueError(f"has a measure named {taken[0]}, which is the name of a fact")
        defining = [name for screen in self.universe for name in screen.facts()]
        defining += [self.one_line.per, self.one_line.highest] if self.one_line else []
        for name in sorted(self.made_of(defining)):
            if isinstance(self.measures.get(name), ShareOfUniverse | Coverage):
                raise ValueError(f"defines its universe by {name}, which is a share of that universe")
        if self.ranking and isinstance(lookup := self.measures.get(self.ranking.region or ""), Lookup):
            for region in sorted(self.ranking.regions.keys() - lookup.groups.keys()):
                raise ValueError(f"ranks the region {region!r}, which {self.ranking.region} never gives")
