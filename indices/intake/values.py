"""From a draft's cells to its dates, numbers, flags and text."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from indices.engine.market.tables import DATE, FLAG, NUMBER, TABLES, TEXT
from indices.intake import vocabulary
from indices.intake.dates import date_of, is_utc_evening, maybe_year_first, month_end, order_in, serial_date, unaccented
from indices.intake.draft import Draft, distinct
from indices.intake.headers import COUNTS, MONEY, is_one_of
from indices.intake.numbers import Floats, is_no_value, is_number, mark_in, number_of, plain_numbers, ratio_of
from indices.intake.reading import quoted
from indices.intake.sheet import SURE_POINT, Sheet

_TRUE = "true yes y t ja j wahr oui vrai si verdadero vero waar sim verdadeiro tak"
_FALSE = "false no n f nein falsch non faux falso nee onwaar nao nej nie"
_FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
# Unlike a number, text is missing only when it plainly says so: NA is a ticker, and Namibia.
_NO_TEXT = re.compile(r"|[-–—]+|#?[Nn]/[Aa]|#N/A .*|n\.a\.|null|NULL|NaN|nan|<NA>")
_TEXT_FACTS = re.compile(r"(.*_)?(id|code|isin|ticker|symbol|sedol|cusip|wkn|ric|name|country)")
_CODE = re.compile(r"0\d+|R\d+|\d+[pc]")  # in a fact, R1 and 2c are grades and not money
_AT_MOST_100 = {"percent", "reit_percent", "free_float", "weight"}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MARK_NAMES = {".": "point", ",": "comma"}


def read_values(draft: Draft, sheet: Sheet) -> None:
    """Fill `draft.values` from the cells. Refuse the file if its order of dates or its decimal mark is ambiguous."""
    kind = "holdings" if draft.layout.is_holdings else draft.reading.kind
    known = {name: NUMBER if name in vocabulary.UNSTORED_NUMBERS else TEXT for name in vocabulary.COLUMNS[kind]}
    known |= TABLES[draft.reading.kind].columns | {"second id": TEXT}
    if TABLES[draft.reading.kind].has_facts:
        known |= {"shares": NUMBER, "free_float": NUMBER}
    types = {name: known.get(name) or _type_of_fact(draft, name) for name in draft.columns}
    order = _date_order(draft, [name for name in types if types[name] == DATE])
    mark = _decimal_mark(draft, [name for name in types if types[name] == NUMBER], sheet)
    readers: dict[str, Callable[[str], Any]] = {
        DATE: lambda name: _dates(draft, name, order),
        NUMBER: lambda name: _numbers(draft, name, mark),
        FLAG: lambda name: _flags(draft, name),
        TEXT: lambda name: _texts(draft, name),
    }
    for name, dtype in types.items():
        draft.values[name] = readers[dtype](name)
        vars(draft.columns[name]).pop("distinct", None)


def _written(draft: Draft, name: str) -> tuple[list[str], list[int]]:
    """Return the different values in the rows of data, and how often each occurs."""
    codes, texts = draft.columns[name].distinct
    counts = np.bincount(codes if draft.standing.all() else codes[draft.standing], minlength=len(texts))
    return [text for text, count in zip(texts, counts, strict=True) if count], counts[counts > 0].tolist()


def _type_of_fact(draft: Draft, name: str) -> str:
    """Return the type of at least half of the column. Other cells among numbers or flags later become faults."""
    counts = {text: count for text, count in zip(*_written(draft, name), strict=True) if not is_no_value(text)}
    if name in draft.options.text_facts or _TEXT_FACTS.fullmatch(name) or any(map(_CODE.fullmatch, counts)):
        return TEXT
    total = sum(counts.values())
    # A single letter is more often a grade or a class, unless the column has nothing but Y and N.
    flags = [text for text in counts if unaccented(text) in _FLAGS and len(text) > 1]
    if counts and (2 * sum(counts[text] for text in flags) >= total or {t.lower() for t in counts} <= {"y", "n"}):
        return FLAG
    return NUMBER if 2 * sum(count for text, count in counts.items() if is_number(text)) >= total else TEXT


def _date_order(draft: Draft, names: list[str]) -> str:
    order: str | None = draft.options.date_order
    if not order:
        texts = [text for name in names for text in draft.columns[name].distinct[1]]
        order, doubtful = order_in(texts)
        if order and (short := maybe_year_first(texts, order)):
            raise draft.reading.refusal(
                f"{_place_of(draft, names, short)} has the date {quoted(short)}, which may begin or end with its "
                f"year; say which with --date-order ymd or {order}"
            )
        if doubtful:
            raise draft.reading.refusal(
                f"{_place_of(draft, names, doubtful)} has the date {quoted(doubtful)}, and no date shows whether "
                "the day or the month comes first; say which with --date-order dmy or mdy"
            )
    if order:
        draft.reading.note(f"Dates: {_ORDER_NAMES[order]}.")
    return order or "dmy"


def _decimal_mark(draft: Draft, names: list[str], sheet: Sheet) -> str:
    def in_head(places: set[int]) -> Iterator[str]:
        return (row[place] for row in sheet.head[draft.layout.start :] for place in places if place < len(row))

    def throughout() -> Iterator[str]:
        for name in names:
            cells = draft.columns[name].cells.cast("string")
            marked = cells.filter(pc.match_substring_regex(cells, "[.,]")).unique()
            for start in range(0, len(marked), 10_000):
                yield from (text.strip() for text in marked[start : start + 10_000].to_pylist())

    mark: str | None = draft.options.decimal or mark_in(in_head(draft.layout.places_of(*names)))[0]
    if not mark:
        mark, doubtful = mark_in(throughout())
        if doubtful and _AT_MOST_100.issuperset(names):  # 26.375 cannot be twenty-six thousand percent
            mark = "," if "," in doubtful else "."
        elif doubtful:
            figures = {
                p for p, header in enumerate(draft.layout.headers) if is_one_of(header, vocabulary.QUOTE_FIGURES)
            }
            mark = mark_in(in_head(figures))[0] or (None if "," in doubtful else sheet.usual_decimal)
            if not mark:
                raise draft.reading.refusal(
                    f"{_place_of(draft, names, doubtful)} has the number {quoted(doubtful)}, and no number shows "
                    "whether its mark is a decimal or a thousands separator; give the decimal mark with "
                    "--decimal . or --decimal ,"
                )
    if mark:
        draft.reading.note(f"Numbers: decimal {_MARK_NAMES[mark]}.")
    return mark or "."


def _place_of(draft: Draft, names: list[str], text: str) -> str:
    for name in names:
        position = pc.index(pc.match_substring(draft.columns[name].cells.cast("string"), text), True).as_py()
        if position >= 0 and draft.layout.places_of(name):
            return f"row {draft.rows[position]}"
    return "it"


def _dates(draft: Draft, name: str, order: str) -> np.ndarray:
    codes, texts = draft.columns[name].distinct
    reading = draft.reading

    def read(text: str) -> date | None:
        if day := date_of(text, order):
            if ":" in text and is_utc_evening(text):
                reading.warn("its times are in UTC, and each date is taken as written, not as at the exchange")
        elif day := serial_date(text):
            reading.note("Dates: a spreadsheet's counts of days from 1900.")
        elif reading.kind in ("fx", "rates") and (day := month_end(text)):
            reading.warn("it gives months without a day, and each is taken as its last day")
        return day

    days = [read(text) for text in texts]
    wrong = np.array([not day and not is_no_value(text) for day, text in zip(days, texts, strict=True)], bool)
    if wrong.any():

        def problem(position: int) -> str:
            other = any(date_of(texts[codes[position]], other) for other in _ORDER_NAMES)
            return f"is not a date with the {_ORDER_NAMES[order]} (see --date-order)" if other else "is not a date"

        draft.reject(wrong[codes], name, problem)
    # NumPy reads a date's text far sooner than the date itself.
    return np.array([day.isoformat() if day else "NaT" for day in days], DATE).take(codes)


def _numbers(draft: Draft, name: str, mark: str) -> Floats:
    column = draft.columns[name]
    values, left = plain_numbers(column.cells, mark)
    if left.any():
        codes, texts = distinct(column.cells.filter(left), draft.reading.name)
        values[left] = np.array([_unusual_number(draft, name, text, mark) for text in texts], float)[codes]

        def problem(position: int) -> str:
            text = column.text(position)
            if is_number(text) and not number_of(text, mark):
                return f"is not a number with a decimal {_MARK_NAMES[mark]} (see --decimal)"
            is_fact = TABLES[draft.reading.kind].has_facts and name not in ("shares", "free_float", "weight")
            return "is not a number" + (
                f" like the rest of the column (if that is text, use --text-fact {name})" * is_fact
            )

        draft.reject(np.isinf(values), name, problem)
    return values


def _unusual_number(draft: Draft, name: str, text: str, mark: str) -> float:
    """Read a cell that could not be read in bulk. Return NaN for "no value", and infinity for what is no number."""
    # Exchanges' lists have the word in place of a suspended company's price or size.
    if is_no_value(text) or (draft.reading.kind == "securities" and text.lower() == "suspended"):
        return np.nan
    if name == "ratio" and (ratio := ratio_of(text, mark)) is not None:
        draft.reading.warn("a ratio such as 2:1 is read as the shares received for the shares held")
        return ratio
    number = number_of(text, mark)
    if not number or (number.percent and name in MONEY | COUNTS | {"per_eur"}):
        return np.inf
    return np.inf if number.abbreviated and name not in COUNTS else number.value


def flag_of(text: str) -> bool | None:
    """Read a word such as Yes or false. Return None for any other text."""
    return True if text in ("x", "X") else _FLAGS.get(unaccented(text))


def _flags(draft: Draft, name: str) -> pd.api.extensions.ExtensionArray:
    codes, texts = draft.columns[name].distinct
    flags = [True if text == "1" else False if text == "0" else flag_of(text) for text in texts]
    wrong = np.array([flag is None and not is_no_value(text) for flag, text in zip(flags, texts, strict=True)], bool)
    draft.reject(wrong[codes], name, "is neither true nor false")
    return pd.array(flags, dtype="boolean").take(codes)


def _texts(draft: Draft, name: str) -> pd.Categorical:
    codes, texts = draft.columns[name].distinct
    return categorical([None if _NO_TEXT.fullmatch(text) else text.replace(SURE_POINT, ".") for text in texts], codes)


def categorical(texts: list[str | None], codes: np.ndarray) -> pd.Categorical:
    """Make a column with the text at each of these places. The place -1 is a missing value."""
    places, categories = pd.factorize(pd.Index([*texts, None], dtype=TEXT), sort=True)
    small = places.astype(np.int16 if len(categories) < 30_000 else np.int32)
    return pd.Categorical.from_codes(small[codes], categories, validate=False)


def rewrite(draft: Draft, name: str, change: Callable[[str], str | None]) -> None:
    """Put each text of a column into its standard spelling."""
    if name in draft.values:
        texts = draft.values[name]
        draft.values[name] = categorical([change(text) for text in texts.categories], texts.codes)
