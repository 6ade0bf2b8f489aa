"""Where a sheet's rows begin, and which of its columns feed which of ours."""

from dataclasses import dataclass, field

from indices.intake.sheet import Row

# What the rows of each kind are about: the column that the `id` option stands in for.
SUBJECTS = {
    "prices": "id",
    "fx": "currency",
    "rates": "name",
    "actions": "id",
    "facts": "id",
    "holders": "id",
    "closures": "mic",
}
# The kinds that are one figure a day, with the column of that figure. Only they can be laid out wide.
SERIES = {"prices": "close", "fx": "per_eur", "rates": "percent"}


@dataclass
class ColumnGroup:
    """One pass over the rows. A long file takes one; a wide file takes one for each series."""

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

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for block in self.blocks for name in (*block.places, *block.constants)))

    def places_of(self, *names: str) -> set[int]:
        return {block.places[name] for block in self.blocks for name in names if name in block.places}

    def header(self, place: int) -> str:
        return self.headers[place] or f"column {place + 1}"


def filled_width(row: Row) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def below_captions(head: list[Row], start: int) -> int:
    """The first row from `start` on that has a digit: those between it and the header give units or descriptions."""
    return next(
        (number for number in range(start, len(head)) if any(c.isdigit() for c in "".join(head[number]))), start
    )
