"""What a sender can say about a file that the file does not say about itself."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Options:
    """Every field is optional and JSON-able, so that a batch can keep how it was read."""

    id: str | None = None  # the security, currency or rate, where the file does not name it
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None  # a workbook's sheet, or a file inside a zip
    columns: dict[str, str] = field(default_factory=dict)  # the file's header -> our column, or "" to leave it out
    date: str | None = None  # ISO; for a file without a column of dates
    accept_adjusted: bool = False
    source: Literal["close", "reference"] | None = None  # for exchange rates without a column of sources
    fact: str | None = None  # for a fund's holdings: the fact that takes the weights
    skip_unknown: bool = False
