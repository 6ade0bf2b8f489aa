"""The indices that a rulebook defines."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, field_validator

from indices.engine.rules.schema import Currency, Name, Part


class Definition(Part):
    code: Name
    name: str = Field("", max_length=200)
    base_date: date = Field(ge=date(1971, 1, 1), le=date(2068, 12, 31))
    base_value: float = Field(ge=1e-6, le=1e12)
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


class Decrement(Definition):
    type: Literal["decrement"]
    underlying: str
    rate: float = Field(ge=0, lt=1)


class RiskControl(Definition):
    type: Literal["risk_control"]
    underlying: str
    target: float = Field(gt=0, le=1)
    windows: list[Annotated[int, Field(ge=1, le=1000)]] = Field(min_length=1)
    lag: int = Field(ge=1, le=20)
    cash_rate: str

    @property
    def history_needed(self) -> int:
        """How many levels of the underlying, up to the cum day, its weight depends on."""
        return max(self.windows) + self.lag


Overlay = Decrement | RiskControl
Index = Annotated[BasketIndex | Decrement | RiskControl, Field(discriminator="type")]
