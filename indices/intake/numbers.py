"""Numbers as people and vendors write them. Plain ones are read in bulk, and the rest one distinct value at a time."""

import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indices.intake.codes import CURRENCIES
from indices.intake.sheet import SURE_POINT, THREADS
from indices.intake.units import CURRENCY_SIGN, MAGNITUDES, NO_UNIT, unit_of

Floats = NDArray[np.float64]

_NO_VALUE = re.compile(
    r"|[-–—.?]+|#?n[/.]? ?[acdv]\.?|#n/a .*|nan|nat|<na>|null|none|nil|\\n|k\. ?a\.|s/o|n\.v\.t\."
    r"|missing|not available",
    re.IGNORECASE,
)
_GROUPERS = " '’\u00a0\u2009\u202f"
_DRESSED = re.compile(
    rf"(?P<sign>[-+(]?)\s?(?P<before>{CURRENCY_SIGN})?\s?(?P<inner>[-+(]?)"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,{SURE_POINT}{_GROUPERS}]*[0-9])?[.,]?)(?:[eE](?P<power>[-+]?[0-9]{{1,3}}))?"
    rf"\s?(?:(?P<magnitude>(?i:{'|'.join(MAGNITUDES)}))\.?)?\s?(?P<after>%|{CURRENCY_SIGN})?(?P<end>[-)]?)"
)
_RATIO = re.compile(r"(\S+?) ?(?::|/|-?for-?) ?(\S+)", re.IGNORECASE)
_SLICE = 250_000


def _grammar(mark: str) -> str:
    """Return a pattern, for both `re` and Arrow, of digits grouped in threes or the Indian way, and a fraction."""
    group = f"[{',' if mark == '.' else '.'}{_GROUPERS}]"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    if mark == ".":
        whole += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    return rf"(?:(?:{whole})(?:[{mark}{SURE_POINT}][0-9]*)?|[{mark}][0-9]+)"


_GRAMMARS = {mark: re.compile(_grammar(mark)) for mark in ".,"}


@dataclass(frozen=True, slots=True)
class Number:
    value: float
    percent: bool = False
    abbreviated: bool = False  # 318.64M
    currency: str | None = None


def is_no_value(text: str) -> bool:
    return bool(_NO_VALUE.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(number_of(text, ".") or number_of(text, ","))


def number_of(text: str, mark: str) -> Number | None:
    """Read a number with this decimal mark. It may have a sign, grouped digits and a unit."""
    match = _DRESSED.fullmatch(text.replace("−", "-").replace("–", "-")) if len(text) < 60 else None
    if not match or not _GRAMMARS[mark].fullmatch(match["digits"]):
        return None
    signs = match["sign"] + match["inner"] + match["end"]
    written = " ".join(filter(None, (match["before"], match["after"])))
    unit = unit_of(written) if written else NO_UNIT
    if signs not in ("", "+", "-", "()") or not unit:
        return None
    digits = re.sub(r"[^0-9#]", "", match["digits"].replace(mark, "#").replace(SURE_POINT, "#")).replace("#", ".")
    power = int(match["power"] or 0) + MAGNITUDES.get((match["magnitude"] or "").lower(), 0)
    value = float(f"{'-' if signs in ('-', '()') else ''}{digits}e{power}")
    return Number(value, unit.is_percent, bool(match["magnitude"]), unit.code)


def ratio_of(text: str, mark: str) -> float | None:
    """Read 2:1, 2/1 or 2-for-1 as the first number divided by the second."""
    match = _RATIO.fullmatch(text) if len(text) < 60 else None
    new, held = (number_of(match[1], mark), number_of(match[2], mark)) if match else (None, None)
    return new.value / held.value if new and held and held.value else None


def mark_in(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the decimal mark that the numbers prove, or else None and one number that could be read both ways."""
    votes, doubtful = {".": 0, ",": 0}, None
    for text in texts:
        if "." in text or "," in text:
            point, comma = number_of(text, "."), number_of(text, ",")
            if point and comma:
                doubtful = text if point != comma and (doubtful is None or "," in text) else doubtful
            elif point or comma:
                votes["." if point else ","] += 1
        if max(votes.values()) > 500:
            break
    return (max(votes, key=votes.__getitem__), None) if any(votes.values()) else (None, doubtful)


def plain_numbers(cells: pa.ChunkedArray, mark: str) -> tuple[Floats, NDArray[np.bool_]]:
    """Read the ordinary numbers in bulk. Also return which cells are filled but still have to be read one by one."""
    values, left = np.empty(len(cells)), np.zeros(len(cells), bool)

    def read(start: int) -> None:
        texts = cells.slice(start, _SLICE).cast(pa.string())
        filled = pc.cast(pc.binary_length(texts), pa.bool_())
        if not pc.all(filled).as_py():
            texts = pc.if_else(filled, texts, None)
        numbers = _bare(texts, mark)
        if numbers is None:
            numbers = _grouped(texts, mark)
        place = slice(start, start + len(texts))
        values[place] = numbers.to_numpy()
        if not (finite := np.isfinite(values[place])).all():
            left[place] = ~finite & filled.to_numpy()

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(read, range(0, len(cells), _SLICE)))
    return values, left


def _bare(texts: pa.ChunkedArray, mark: str) -> pa.ChunkedArray | None:
    if mark == ",":
        if pc.any(pc.match_substring(texts, ".")).as_py():
            return None
        texts = pc.replace_substring(texts, ",", ".")
    if pc.any(pc.match_substring(texts.slice(0, 1000), SURE_POINT)).as_py():
        texts = pc.replace_substring(texts, SURE_POINT, ".")
    try:
        pc.cast(texts.slice(0, 1000), pa.float64())  # a failing cast is slow, so it should fail early
        return pc.cast(texts, pa.float64())
    except pa.ArrowInvalid:
        return None


def _grouped(texts: pa.ChunkedArray, mark: str) -> pa.ChunkedArray:
    """Read numbers with grouped digits or a common currency sign. `Column.signs` keeps the sign."""
    unit = f"[ \u00a0]*(?:[$€£]|{'|'.join(sorted(CURRENCIES))})?[ \u00a0]*"
    texts = pc.if_else(pc.match_substring_regex(texts, f"^{unit}-?{_grammar(mark)}{unit}$"), texts, None)
    texts = pc.utf8_trim(texts, f" \u00a0$€£{ascii_uppercase}")
    texts = pc.replace_substring(texts, "," if mark == "." else ".", "")
    texts = pc.replace_substring(texts, ",", ".") if mark == "," else texts
    if pc.any(pc.match_substring_regex(texts, "[^-0-9.]")).as_py():
        texts = pc.replace_substring(pc.replace_substring_regex(texts, f"[{_GROUPERS}]", ""), SURE_POINT, ".")
    return pc.cast(texts, pa.float64())
