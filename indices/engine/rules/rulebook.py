"""One version of one family's rulebook: the file that the committee approves and the engine runs."""

import tomllib
from collections import Counter
from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, ValidationError, field_serializer, model_validator

from indices.engine.errors import RulebookError
from indices.engine.rules.baskets import Basket, FreeFloat
from indices.engine.rules.definitions import BaseDate, BasketIndex, Hedged, Index, Overlay, SubIndex, SubIndices
from indices.engine.rules.faults import faults_in
from indices.engine.rules.notice import Notice
from indices.engine.rules.policies import Checks, Corrections, Governance, Publication
from indices.engine.rules.schedule import ReviewDates, Schedule
from indices.engine.rules.schema import CalendarName, Name, Part
from indices.engine.rules.timetable import Updates
from indices.engine.rules.treatment import Treatment

MAX_CHARACTERS = 500_000
MAX_DOTS = 200  # in a line: the time to read a dotted key grows with the square of its length


class Rulebook(Part):
    family: Name
    name: str = Field(min_length=1, max_length=200)
    version: str = Field(min_length=1, max_length=50)
    effective_from: BaseDate
    calculated_from: BaseDate | None = None  # for indices whose earlier levels are all official ones, taken over
    applies_to_history: bool = False  # it replaces every earlier version, from the base date
    calendar: CalendarName
    document: str = ""  # the title of the text that the clauses refer to
    description: str = ""
    divisor_decimals: int | None = Field(None, ge=0, le=15)
    price_decimals: int | None = Field(None, ge=0, le=15)
    fx_decimals: int | None = Field(None, ge=0, le=15)

    treatment: Treatment
    baskets: list[Basket] = Field(alias="basket", min_length=1)
    indices: list[Index] = Field(alias="index", min_length=1)  # with the sub-indices after them
    sub_indices: list[SubIndices] = Field([], alias="sub_index")
    schedule: Schedule | None = None
    updates: Updates = Updates()
    free_float: FreeFloat | None = None
    notice: Notice = Notice()
    publication: Publication = Publication()
    governance: Governance = Governance()
    corrections: Corrections = Corrections()
    checks: Checks = Checks()

    @property
    def calendar_names(self) -> set[str]:
        """The calendars that decide its calculation days and the days of its reviews and updates."""
        steps = (step for each in self.schedules() for step in (each.selection, each.fixing, each.effective))
        periods = (period.calendar for period in (self.notice.shares, self.notice.free_float) if period)
        return {self.calendar, *(name for step in steps for name in step.calendars), *filter(None, periods)}

    def schedules(self, basket: str | None = None) -> list[Schedule]:
        """Return the schedule of one basket, or those of all. The list is empty if there is none."""
        found = (each.schedule or self.schedule for each in self.baskets if basket in (None, each.name))
        return list({id(each): each for each in found if each}.values())

    def reweights(self, basket: str, dates: ReviewDates) -> bool:
        """Return True if that review of the basket keeps the constituents, and only sets new weights."""
        is_its_month = any(dates.month in each.reweight_months for each in self.schedules(basket))
        return is_its_month and self.basket(basket).selection != "supplied"

    def index(self, code: str) -> Index | None:
        return next((index for index in self.indices if index.code == code), None)

    def basket(self, name: str | None) -> Basket:
        """Return the basket of that name. The name may be None if there is only one."""
        if name is None and len(self.baskets) == 1:
            return self.baskets[0]
        for basket in self.baskets:
            if basket.name == name:
                return basket
        asked = f"has no basket {name!r}" if name else "has several baskets"
        raise RulebookError(f"{self.name} {asked}: name one of {', '.join(each.name for each in self.baskets)}.")

    def lineage(self, basket: str) -> list[Basket]:
        """Return a basket, after those that it is drawn from."""
        own = self.basket(basket)
        return [*self.lineage(own.parent), own] if own.parent else [own]

    def indices_on(self, basket: str) -> list[BasketIndex]:
        return list(self._on(basket))

    def _on(self, basket: str) -> Iterator[BasketIndex]:
        on_baskets = (index for index in self.indices if isinstance(index, BasketIndex))
        return (index for index in on_baskets if self.basket(index.basket).name == basket)

    def currency_of(self, basket: str) -> str:
        """Return the currency in which a basket is weighted, which is that of its first index."""
        return next(self._on(basket)).currency

    def chain(self, code: str) -> list[Index]:
        """Return an index, its underlying, and so on down to the index on a basket."""
        links: list[Index] = []
        while (index := self.index(code)) and index not in links:
            links.append(index)
            if isinstance(index, BasketIndex):
                return links
            code = index.underlying
        problem = "lead in a circle" if index else f"lead to {code!r}, which is not an index of this rulebook"
        raise RulebookError(f"The underlyings of {links[0].code if links else code} {problem}.")

    def needs(self, code: str) -> list[str]:
        """Return the codes of an index and of those without which it cannot be calculated."""
        chain = self.chain(code)
        return [link.code for link in chain] + ([chain[-1].parent] if isinstance(chain[-1], SubIndex) else [])

    @field_serializer("indices", mode="wrap")
    def _as_written(self, indices: list[Index], serialize: SerializerFunctionWrapHandler) -> Any:
        return serialize([index for index in indices if not isinstance(index, SubIndex)])

    def _add_sub_indices(self) -> None:
        written = {index.code: index for index in self.indices}
        for each in self.sub_indices:
            if not isinstance(parent := written.get(each.parent), BasketIndex):
                raise ValueError(f"the parent of {each.code}, {each.parent!r}, is not a price, net or gross [[index]]")
            if each.base_date and each.base_date < parent.base_date:
                raise ValueError(f"{each.code} has its base date before that of its parent {parent.code}")
            self.indices.extend(each.indices(parent))

    def _check_parent(self, basket: Basket, earlier: list[Basket]) -> None:
        if basket.parent not in [each.name for each in earlier]:
            raise ValueError(f"the parent of the basket {basket.name!r} must be a basket that stands before it")
        own, parents = (min(each.base_date for each in self._on(name)) for name in (basket.name, basket.parent or ""))
        if own < parents:
            raise ValueError(f"the basket {basket.name!r} begins on {own}, before its parent")

    def _check_months(self, basket: Basket) -> None:
        selecting = {month for each in self.schedules(basket.name) for month in each.months}
        named = {
            month for each in [*basket.universe, *basket.screens, *(basket.stay or [])] for month in each.in_months
        }
        for month in sorted(named - selecting):
            raise ValueError(f"a screen of {basket.name!r} applies in month {month}, in which no review selects")

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        self._add_sub_indices()
        names = [index.code for index in self.indices], [basket.name for basket in self.baskets]
        for name in (name for group in names for name, count in Counter(group).items() if count > 1):
            raise ValueError(f"{name!r} is defined twice")
        try:
            for index in self.indices:
                chain = self.chain(index.code) if isinstance(index, Overlay) else []
                if chain and index.base_date < chain[1].base_date:
                    raise ValueError(f"{index.code} has its base date before that of its underlying {chain[1].code}")
                if isinstance(index, Hedged) and chain[2:]:
                    raise ValueError(f"{index.code} is hedged, so its underlying must be a price, net or gross index")
            for position, basket in enumerate(self.baskets):
                if not self.indices_on(basket.name):
                    raise ValueError(f"no index uses the basket {basket.name!r}")
                if basket.selection != "supplied" and not self.schedules(basket.name):
                    raise ValueError(f"the basket {basket.name!r} is selected by rule, so it needs a [schedule]")
                if basket.parent:
                    self._check_parent(basket, self.baskets[:position])
                self._check_months(basket)
        except RulebookError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return self


class InvalidRulebook(RulebookError):
    def __init__(self, name: str, faults: list[tuple[str, str]]) -> None:
        self.faults = faults  # the dotted key, and what is wrong with it
        shown = "; ".join(f"{key} {fault}".strip() for key, fault in faults[:5])
        super().__init__(f"{name}: {shown}{f'; and {len(faults) - 5} more' if len(faults) > 5 else ''}.")


def parse_rulebook(text: str, name: str = "The rulebook") -> Rulebook:
    """Read one version from its TOML. Raises `InvalidRulebook`, which lists each faulty key under `name`."""
    if len(text) > MAX_CHARACTERS:
        raise InvalidRulebook(name, [("", f"the file is longer than {MAX_CHARACTERS:,} characters")])
    for number, line in enumerate(text.split("\n"), 1):
        if line.count(".") > MAX_DOTS:
            raise InvalidRulebook(name, [("", f"line {number} has more than {MAX_DOTS} full stops: break it up")])
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidRulebook(name, [("", f"this is not valid TOML: {error}")]) from None
    try:
        return Rulebook.model_validate(document)
    except ValidationError as error:
        raise InvalidRulebook(name, faults_in(error, document)) from None
