"""One version of one family's rulebook: the file that the committee approves and the engine runs."""

import tomllib
from collections import Counter
from datetime import date
from difflib import get_close_matches
from typing import Any, Self

from pydantic import Field, ValidationError, model_validator

from indices.engine.errors import RulebookError
from indices.engine.rules.baskets import Basket, FreeFloat
from indices.engine.rules.definitions import BasketIndex, Index, Overlay
from indices.engine.rules.notice import Notice
from indices.engine.rules.policies import Checks, Corrections, Governance, Publication
from indices.engine.rules.schedule import Schedule
from indices.engine.rules.schema import CalendarName, Name, Part
from indices.engine.rules.timetable import Updates
from indices.engine.rules.treatment import Treatment

MAX_CHARACTERS = 500_000
MAX_DOTS = 200  # in a line: the time to read a dotted key grows with the square of its length


class Rulebook(Part):
    family: Name
    name: str = Field(min_length=1, max_length=200)
    version: str = Field(min_length=1, max_length=50)
    effective_from: date = Field(ge=date(1971, 1, 1), le=date(2068, 12, 31))
    applies_to_history: bool = False  # it replaces every earlier version, from the base date
    calendar: CalendarName
    document: str = ""  # the title of the text that the clauses refer to
    description: str = ""
    divisor_decimals: int | None = Field(None, ge=0, le=15)
    price_decimals: int | None = Field(None, ge=0, le=15)
    fx_decimals: int | None = Field(None, ge=0, le=15)

    treatment: Treatment
    baskets: list[Basket] = Field(alias="basket", min_length=1)
    indices: list[Index] = Field(alias="index", min_length=1)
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
        steps = (self.schedule.selection, self.schedule.fixing, self.schedule.effective) if self.schedule else ()
        periods = (period.calendar for period in (self.notice.shares, self.notice.free_float) if period)
        return {self.calendar, *(name for step in steps for name in step.calendars), *filter(None, periods)}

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

    def indices_on(self, basket: str) -> list[BasketIndex]:
        return [
            index
            for index in self.indices
            if isinstance(index, BasketIndex) and self.basket(index.basket).name == basket
        ]

    def currency_of(self, basket: str) -> str:
        """Return the currency in which a basket is weighted, which is that of its first index."""
        return self.indices_on(basket)[0].currency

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

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        names = [index.code for index in self.indices], [basket.name for basket in self.baskets]
        for name in (name for group in names for name, count in Counter(group).items() if count > 1):
            raise ValueError(f"{name!r} is defined twice")
        try:
            for index in self.indices:
                chain = self.chain(index.code)
                if isinstance(index, Overlay) and index.base_date < chain[1].base_date:
                    raise ValueError(f"{index.code} has its base date before that of its underlying {chain[1].code}")
            for basket in self.baskets:
                if not self.indices_on(basket.name):
                    raise ValueError(f"no index uses the basket {basket.name!r}")
                if basket.selection != "supplied" and self.schedule is None:
                    raise ValueError(f"the basket {basket.name!r} is selected by rule, so it needs a [schedule]")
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
        raise InvalidRulebook(name, _faults(error, document)) from None


def _faults(error: ValidationError, document: dict[str, Any]) -> list[tuple[str, str]]:
    found = [(_key(each["loc"], document, each["type"] == "missing"), each) for each in error.errors()]
    missing = [key for key, each in found if each["type"] == "missing"]
    faults: dict[str, str] = {}
    for key, each in found:
        message = each["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if each["type"] == "extra_forbidden":
            meant = get_close_matches(key, missing, 1, 0.8)
            message = "is not a known key" + (f" (did you mean {meant[0]}?)" if meant else "")
        elif each["type"] == "missing":
            message = "is missing"
        elif not isinstance(each["input"], dict | list):
            message = (
                f"= {each['input']!r:.80} {message}"
                if isinstance(each["input"], str)
                else f"= {each['input']} {message}"
            )
        faults.setdefault(key, message)
    return sorted(faults.items(), key=lambda fault: fault[1] == "is missing")


def _key(location: tuple[int | str, ...], document: Any, missing: bool) -> str:
    """Return the key as the file spells it, without the union names that pydantic puts in between."""
    key = ""
    for position, step in enumerate(location, 1):
        if isinstance(document, list) and isinstance(step, int):
            key, document = f"{key}[{step + 1}]", document[step]
        elif isinstance(document, dict) and (step in document or (missing and position == len(location))):
            key, document = f"{key}.{step}", document.get(step)
    return key.lstrip(".")
