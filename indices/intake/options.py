"""What a sender can say about a file that the file does not say about itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from indices.engine.errors import DataError

SOURCES = ("close", "reference", "forward")  # of exchange rates; a forward rate is for one month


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
    source: Literal["close", "reference", "forward"] | None = None  # for exchange rates without a column of sources
    fact: str | None = None  # for a fund's holdings: the fact that takes the weights
    member_fact: str | None = None  # for a fund's holdings: a fact that is true for each member
    text_facts: list[str] = field(default_factory=list)  # facts that are text, however much they look like numbers
    skip_unknown: bool = False
    currency: str | None = None  # of securities, closes or amounts for which the file gives none
    country: str | None = None  # of securities for which the file gives none; "isin" takes it from each ISIN
    exchange: str | None = None  # of securities for which the file gives none
    base: str | None = None  # exchange rates are units for one of this currency, where the file does not say
    type: str | None = None  # of actions, for a file without a column of types
    layout: str | None = None  # the name of the saved layout from which the other options come
    vendor: str | None = None  # the file is this vendor's second opinion, for the checks alone

    def __post_init__(self) -> None:
        choices = {"date_order": ("dmy", "mdy", "ymd"), "decimal": (".", ","), "source": SOURCES}
        for name, allowed in choices.items():
            if (value := getattr(self, name)) and value not in allowed:
                raise DataError(f"The option {name} is {value!r}, but must be one of {', '.join(map(repr, allowed))}.")

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> "Options":
        """Make the options from a form's values, ignoring the empty ones."""
        stated = {each.name: values[each.name] for each in fields(cls) if values.get(each.name)}
        if "date" in stated:
            stated["date"] = str(stated["date"])
        return cls(**stated)

    def in_folder(self, kind: str) -> "Options":
        """Return the options for one file of a data folder. There, `currency` is meant for the securities alone."""
        return self if kind == "securities" else replace(self, currency=None)


def renamings(lines: Iterable[str]) -> dict[str, str]:
    """Make the option `columns` from lines of the form HEADER=COLUMN. Refuse any other line."""
    columns = {}
    for line in filter(str.strip, lines):
        header, _, column = line.rpartition("=")
        if not header.strip():
            raise DataError(f"{line!r} is not of the form HEADER=COLUMN.")
        columns[header.strip()] = column.strip()
    return columns


DEFAULTS = Options()
