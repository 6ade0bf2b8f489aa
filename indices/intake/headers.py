"""Which of our columns a file's header names stand for."""

import difflib
import re
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

from indices.engine.market.tables import TABLES
from indices.intake import vocabulary
from indices.intake.codes import CURRENCIES
from indices.intake.dates import unaccented
from indices.intake.sheet import Row

_UNIT = re.compile(r"(?:[\s_(\[]+(?:in |en )?)([A-Za-z]{3}|[€$£%])[)\]]?$")


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", unaccented(name[:200]))


@lru_cache(maxsize=65_536)
def spellings(header: str) -> tuple[str, ...]:
    """The header as it is compared: whole, and without a unit such as "(EUR)" or a number such as "4. "."""
    header = header[:200].strip()
    unit = _UNIT.search(header)
    bare = header[: unit.start()] if unit and (len(unit[1]) == 1 or unit[1].upper() in CURRENCIES) else header
    return ("percent",) if header == "%" else (squeezed(header), squeezed(re.sub(r"^\d\. ", "", bare)))


@cache
def _ranks(names: str) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(dict.fromkeys(map(squeezed, names.split(","))))}


def rank_in(header: str, names: str) -> int | None:
    ranks = _ranks(names)
    return next((ranks[spelling] for spelling in spellings(header) if spelling in ranks), None)


def is_one_of(header: str, *lists: str) -> bool:
    return any(rank_in(header, names) is not None for names in lists)


@cache
def names_for(kind: str) -> dict[str, str]:
    """Each column of a kind with its names. Its own name always comes first."""
    listed = vocabulary.COLUMNS[kind]
    columns = [*(TABLES[kind].columns if kind in TABLES else ()), *listed]
    return {column: f"{column}, {listed.get(column, column)}" for column in columns}


@cache
def _every_name() -> str:
    names = (names for kind in vocabulary.COLUMNS for names in names_for(kind).values())
    return ",".join([*names, vocabulary.ADJUSTED, vocabulary.QUOTE_FIGURES, vocabulary.REMARKS])


def is_known(header: str) -> bool:
    if not header or header[-1].isdigit():  # most cells that are asked about are figures
        return False
    return is_one_of(header, _every_name())


def chosen_for(header: str, chosen: Mapping[str, str]) -> str | None:
    """What the sender said that this header stands for."""
    return next((to for name, to in chosen.items() if squeezed(name) == squeezed(header) and header), None)


def candidates(row: Row, kind: str, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each column that the row names, the places that have the best claim to it: two, if a name is repeated."""
    found: dict[str, list[int]] = {}
    free = {}
    for place, header in enumerate(row):
        if (column := chosen_for(header, chosen)) is not None:
            if column in names_for(kind):
                found.setdefault(column, []).append(place)
        elif is_known(header):
            free[place] = header
    for column, names in names_for(kind).items():
        ranks = {place: rank for place, header in free.items() if (rank := rank_in(header, names)) is not None}
        if ranks and column not in found:
            best = min(ranks.values())
            found[column] = [place for place, rank in ranks.items() if rank == best]
            # A security's ISIN or ticker is still its ISIN or ticker when it also serves as its id.
            if (kind, column) != ("securities", "id"):
                free = {place: header for place, header in free.items() if place not in found[column]}
    return found


def nearest(header: str, kind: str, columns: Iterable[str]) -> str | None:
    """The column that a header is probably a slip for."""
    owners = {name: column for column in columns for name in _ranks(names_for(kind)[column]) if len(name) > 3}
    spelling = spellings(header)[-1]
    swapped = [name for name in owners if sorted(name) == sorted(spelling)]
    close = swapped or difflib.get_close_matches(spelling, owners, n=1, cutoff=0.82)
    return owners[close[0]] if close else None


def says_percent(header: str) -> bool:
    return "%" in header


def snake_case(name: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\b(in|en) ?%", "", name))
    return "_".join(re.findall(r"[^\W_]+", unaccented(words)))
