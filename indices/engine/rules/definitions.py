"""The indices that a rulebook defines."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from indices.engine.rules.conditions import Condition, FactName
from indices.engine.rules.schema import Currency, Name, Part

BaseDate = Annotated[date, Field(ge=date(1971, 1, 1), le=date(2068, 12, 31))]
BaseValue = Annotated[float, Field(ge=1e-6, le=1e12)]
DayCount = Literal["actual/365", "actual/360"]


class Definition(Part):
    code: Name
    name: str = Field("", max_length=200)
    base_date: BaseDate
    base_value: BaseValue
    decimals: int = Field(ge=0, le=20)
    launch_date: date | None = None  # earlier levels are backtested
    isin: str = ""
    ric: str = Field("", max_length=50)
    bloomberg: str = Field("", max_length=50)

    @field_validator("isin")
    @classmethod
    def _valid_isin(cls, value: str) -> str:
        from stdnum import isin  # few rulebooks need it

        if value and not isin.is_valid(value):
            raise ValueError("is not a valid ISIN")
        return value


class BasketIndex(Definition):
    type: Literal["price", "net", "gross"]
    currency: Currency
    basket: str | None = None
    tax_table: str = "default"


class SubIndex(BasketIndex):
    """The constituents of the index `parent` that pass a filter, at the same shares. `SubIndices` declares it."""

    parent: str
    where: Condition | None = None
    by: str | None = None
    value: str | None = None  # of the fact `by`

    def facts(self) -> list[str]:
        return [*(self.where.facts() if self.where else ()), *filter(None, [self.by])]


class SubIndices(Part):
    """One sub-index, or one for each of the `values` of the fact `by`. What it leaves out is as in the parent."""

    parent: str
    code: Name  # with `by`, each index has its value after this and a dash
    name: str = Field("", max_length=150)
    where: Condition | None = None
    by: FactName | None = None
    values: list[Annotated[str, Field(min_length=1, max_length=45)]] = Field([], max_length=5000)
    base_date: BaseDate | None = None
    base_value: BaseValue | None = None
    launch_date: date | None = None
    clause: str = ""

    @model_validator(mode="after")
    def _has_a_filter(self) -> Self:
        if not (self.where or self.by):
            raise ValueError("needs a filter: where, or by with its values")
        if bool(self.by) != bool(self.values):
            raise ValueError("needs by together with values, which lists each value that gets an index")
        for value in self.values:
            if len(code := self._code_for(value)) > 50 or code.endswith("-"):
                raise ValueError(f"cannot make a code of 50 letters or digits at most from the value {value!r}")
        return self

    def _code_for(self, value: str) -> str:
        return f"{self.code}-{re.sub('[^A-Z0-9]+', '-', value.upper()).strip('-')}"

    def indices(self, parent: BasketIndex) -> list[SubIndex]:
        shared: dict[str, Any] = parent.model_dump(include={"type", "currency", "basket", "tax_table", "decimals"})
        shared |= {
            "base_date": self.base_date or parent.base_date,
            "base_value": self.base_value or parent.base_value,
            "launch_date": self.launch_date or parent.launch_date,
            "parent": self.parent,
            "where": self.where,
        }
        if not self.by:
            return [
                SubIndex(code=self.code, name=self.name or f"{parent.name or parent.code} {self.code}"[-200:], **shared)
            ]
        name = self.name or (parent.name or parent.code)[:150]
        return [
            SubIndex(code=self._code_for(value), name=f"{name} {value}", by=self.by, value=value, **shared)
            for value in self.values
        ]


class Accruing(Definition):
    underlying: str
    day_count: DayCount = "actual/365"

    @property
    def days_in_year(self) -> int:
        return int(self.day_count.removeprefix("actual/"))


class Decrement(Accruing):
    type: Literal["decrement"]
    rate: float = Field(ge=0, lt=1)


class RiskControl(Accruing):
    type: Literal["risk_control"]
    target: float = Field(gt=0, le=1)
    windows: list[Annotated[int, Field(ge=1, le=1000)]] = Field(min_length=1)
    lag: int = Field(ge=1, le=20)
    cash_rate: str
    spread: float = Field(0.0, gt=-1, lt=1)  # added to the yearly rate on cash

    @property
    def history_needed(self) -> int:
        """How many levels of the underlying, up to the cum day, its weight depends on."""
        return max(self.windows) + self.lag


class Hedged(Definition):
    """The underlying, with its foreign currencies sold one month forward at the end of each month."""

    type: Literal["hedged"]
    underlying: str


Overlay = Decrement | RiskControl | Hedged
Index = Annotated[BasketIndex | Decrement | RiskControl | Hedged, Field(discriminator="type")]
