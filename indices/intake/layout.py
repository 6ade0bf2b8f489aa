"""Where a sheet's rows begin, and which of its columns feed which of ours."""

import re
from dataclasses import dataclass, field

from indices.intake.reading import listed
from indices.intake.sheet import Row
from indices.intake.units import Unit, unit_of

# What the rows of each kind are about: the column that the `id` option stands in for.
SUBJECTS = {
    "prices": "id",
    "fx": "currency",
    "rates": "name",
    "actions": "id",
    "facts": "id",
    "holders": "id",
    "closures": "mic",
    "official": "index",
}
# The kinds that are one figure a day, with the column of that figure. Only they can be laid out wide.
SERIES = {"prices": "close", "fx": "per_eur", "rates": "percent", "official": "level"}


@dataclass
class ColumnGroup:
    """The columns that together make one record of each row. A long file has one group, a wide file one a series."""

    places: dict[str, int]
    constants: dict[str, str] = field(default_factory=dict)


@dataclass
class Layout:
    start: int  # how many rows stand above the data
    headers: Row
    blocks: list[ColumnGroup]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_wide: bool = False
    is_holdings: bool = False
    has_typed_columns: bool = False  # actions with a column for dividends and one for splits, zero on other days
    titles: list[Row] = field(default_factory=list)  # the rows above and below the table
    units: dict[int, Unit] = field(default_factory=dict)  # by place, as a header or a row of units gives them

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for block in self.blocks for name in (*block.places, *block.constants)))

    def places_of(self, *names: str) -> set[int]:
        return {block.places[name] for block in self.blocks for name in names if name in block.places}

    def header(self, place: int) -> str:
        return self.headers[place] or f"column {place + 1}"

    def name_unused_columns(self) -> None:
        taken = self.places_of(*self.names)
        if unused := [header for place, header in enumerate(self.headers) if header and place not in taken]:
            self.notes.append(f"Columns left out: {listed(dict.fromkeys(unused), 40)}.")


def filled_width(row: Row) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def below_captions(head: list[Row], start: int) -> int:
    """Return the first row from `start` on that has a digit. The rows before it give units or descriptions."""
    figures = (n for n in range(start, len(head)) if any(re.search("[0-9]", c) and not unit_of(c) for c in head[n]))
    return next(figures, start)
