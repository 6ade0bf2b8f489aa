"""Which of our columns a file's header names stand for."""

import difflib
import re
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

from indices.engine.market.tables import TABLES
from indices.intake import vocabulary
from indices.intake.dates import unaccented
from indices.intake.sheet import Row
from indices.intake.units import split_unit

AMOUNTS = ("amount", "reit_amount", "ordinary_amount", "exempt_amount")  # of a dividend: the whole, and its parts
MONEY = {"close", "price", *AMOUNTS}
COUNTS = {"volume", "shares"}


def squeezed(name: str) -> str:
    """Return the name in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unaccented(name[:200]))


@lru_cache(maxsize=65_536)
def spellings(header: str) -> tuple[str, ...]:
    """Return the forms in which a header is compared: whole, and without a unit or a number such as "4. "."""
    header = header[:200].strip()
    bare = split_unit(header)[0]
    return ("percent",) if header == "%" else (squeezed(header), squeezed(re.sub(r"^\d\. ", "", bare)))


@cache
def _ranks(names: str) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(dict.fromkeys(map(squeezed, names.split(","))))}


def rank_in(header: str, names: str) -> int | None:
    """Return the header's place in a comma-separated list of names, or None if it is not there."""
    ranks = _ranks(names)
    return next((ranks[spelling] for spelling in spellings(header) if spelling in ranks), None)


def is_one_of(header: str, *lists: str) -> bool:
    return any(rank_in(header, names) is not None for names in lists)


@cache
def names_for(kind: str) -> dict[str, str]:
    """Return each column of a kind with the names that it goes by, the best name first."""
    listed = vocabulary.COLUMNS[kind]
    names = {
        column: listed.get(column, column) for column in [*(TABLES[kind].columns if kind in TABLES else ()), *listed]
    }
    return {
        column: each if (kind, column) in vocabulary.OWN_NAME_NOT_FIRST else f"{column}, {each}"
        for column, each in names.items()
    }


def unit_fits(header: str, column: str) -> bool:
    """Say whether the header's unit suits the column. "Volume (EUR)" is turnover, and "Dividend %" is a yield."""
    unit = split_unit(header)[1]
    return not (unit.is_money and column in COUNTS) and not (unit.is_percent and column in MONEY | COUNTS)


@cache
def _every_name() -> str:
    names = (names for kind in vocabulary.COLUMNS for names in names_for(kind).values())
    return ",".join([*names, vocabulary.ADJUSTED, vocabulary.QUOTE_FIGURES, vocabulary.REMARKS])


def is_known(header: str) -> bool:
    if not header or (header[-1].isdigit() and not header.endswith("'000")):  # most cells asked about are figures
        return False
    return is_one_of(header, _every_name())


def chosen_for(header: str, chosen: Mapping[str, str]) -> str | None:
    """Return the column that the sender chose for this header: "" to leave it out, or None if they chose none."""
    return next((to for name, to in chosen.items() if squeezed(name) == squeezed(header) and header), None)


def candidates(row: Row, kind: str, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """Return, for each column that the row names, the places of its best-matching headers: usually just one."""
    found: dict[str, list[int]] = {}
    free = {}
    for place, header in enumerate(row):
        if (column := chosen_for(header, chosen)) is not None:
            if column in names_for(kind):
                found.setdefault(column, []).append(place)
        elif is_known(header):
            free[place] = header
    for column, names in names_for(kind).items():
        ranks = {
            place: rank
            for place, header in free.items()
            if (rank := rank_in(header, names)) is not None and unit_fits(header, column)
        }
        if ranks and column not in found:
            best = [place for place, rank in ranks.items() if rank == min(ranks.values())]
            # Beside a plain "Close", "Close (USD)" is a converted copy.
            found[column] = [place for place in best if not split_unit(row[place])[1].is_money] or best
            # A security's ISIN or ticker is still its ISIN or ticker when it also serves as its id.
            if (kind, column) != ("securities", "id"):
                free = {place: header for place, header in free.items() if place not in found[column]}
    return found


def nearest(header: str, kind: str, columns: Iterable[str]) -> str | None:
    """Return the column of which the header is probably a misspelling."""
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
