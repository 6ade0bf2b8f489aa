"""Reads the rows above a wide table: where they end, and what they say of each column."""

import re
from collections import Counter

from indices.intake import vocabulary
from indices.intake.dates import is_date, month_end, serial_date
from indices.intake.headers import chosen_for, is_one_of, rank_in
from indices.intake.layout import below_captions
from indices.intake.numbers import is_number
from indices.intake.options import Options
from indices.intake.sheet import Row
from indices.intake.units import Unit, unit_of

_FIGURES = (
    vocabulary.OBSERVATION,
    vocabulary.ADJUSTED,
    vocabulary.VOLUME,
    vocabulary.QUOTE_FIGURES,
    vocabulary.DIVIDENDS,
    vocabulary.SPLITS,
)
_LEADING_COLUMNS = 5  # the first dates stand in one of these


def first_dated_row(rows: list[Row], options: Options, *, months: bool) -> tuple[int, int] | None:
    """Return the row at which the data begins and its first column of dates, or None if there are no dates."""

    def names_dates(cell: str) -> bool:
        return is_one_of(cell, vocabulary.DATE) or chosen_for(cell, options.columns) == "date"

    cells = [(n, place, cell) for n, row in enumerate(rows) for place, cell in enumerate(row[:_LEADING_COLUMNS])]
    named = {place for _, place, cell in cells if names_dates(cell)}
    dated = [
        (number, place)
        for number, place, cell in cells
        if is_date(cell) or (months and month_end(cell)) or (place in named and serial_date(cell))
        if any(rows[number][place + 1 :]) or any(names_dates(row[place]) for row in rows[:number])
    ]
    if not dated:
        return None
    counts = Counter(place for _, place in dated)
    first = min(place for place in counts if counts[place] == max(counts.values()) or place in named)
    numbers = [number for number, place in dated if place == first]
    # A mistyped first date must become a fault, so the data begins below the header, not at the first good date.
    if headers := [number for number in range(numbers[-1]) if names_dates(rows[number][first])]:
        start = min(number for number in numbers if number > headers[0])
        return min(start, below_captions(rows, max(number for number in headers if number < start) + 1)), first
    start = numbers[0]
    while start and rows[start - 1][first][:1].isdigit():
        start -= 1
    return start, first


def holds_dates(above: list[Row], sample: list[Row], place: int) -> bool:
    cells = [row[place] for row in sample if row[place]][:3]
    if any(is_date(cell) and not is_number(cell) for cell in cells):
        return True
    is_named = any(is_one_of(row[place], vocabulary.DATE) for row in above[-3:])
    return is_named and not any(is_number(cell) and not serial_date(cell) and not is_date(cell) for cell in cells)


def rows_of_units(above: list[Row], first: int, others: list[int]) -> dict[int, dict[int, Unit]]:
    """Find the rows that give each column a currency, and return the units by row and place."""
    found = {}
    filled = [sum(bool(row[place]) for place in others) for row in above]
    for number, row in enumerate(above):
        units = {place: unit for place in others if (unit := unit_of(row[place].strip("()[]"))) and unit.is_money}
        is_named = is_one_of(row[first], vocabulary.CURRENCY, "unit, units")
        # An unnamed row could be the tickers, such as ALL and AMD, unless a row above it is as full.
        is_extra = not row[first] and len(units) == filled[number] <= max(filled[:number], default=0)
        if units and (is_extra or (is_named and filled[number] >= min(2, len(others)))):
            found[number] = units
    return found


def figures_and_labels(above: list[Row], first: int, others: list[int], *, side_by_side: bool) -> tuple[Row, Row]:
    """Return, for each column, which figure it holds ("Close") and whose it is ("PLD"). Either may be empty."""
    figure_rows, label_rows = [], []
    for row in above:
        cells = [row[place] for place in others if row[place]]
        if 2 * sum(is_one_of(cell, *_FIGURES) for cell in cells) > len(cells):
            figure_rows.append(row)
        elif (cells or (side_by_side and any(row))) and not any(map(is_date, cells[:3])):
            label_rows.append(row)
    labels = _best_labels(label_rows, first, others) if label_rows else [""] * len(above[0])
    if not figure_rows:
        return _split_labels(labels, others)
    figures = figure_rows[-1]
    if not side_by_side or is_one_of(labels[first], vocabulary.ID, vocabulary.DATE):
        labels[first] = ""
    for place in range(first + 1, len(labels)):  # a name often stands over only the first of its columns
        if figures[place] and not labels[place]:
            labels[place] = labels[place - 1]
    return figures, labels


def _best_labels(rows: list[Row], first: int, others: list[int]) -> Row:
    """Return the fullest row. Among equals, prefer a first cell that says "Ticker", then "Date", then nothing."""

    def merit(number: int) -> tuple[int, bool, bool, bool, int]:
        row = rows[number]
        rank = rank_in(row[first], vocabulary.ID)
        # Last of all the nearest row wins, except that a series' code stands above its description.
        order = -rank if rank is not None else number if row[first] else -number
        filled = sum(bool(row[place]) for place in others)
        return filled, rank is not None, is_one_of(row[first], vocabulary.DATE), not row[first], order

    return list(rows[max(range(len(rows)), key=merit)])


def _split_labels(labels: Row, others: list[int]) -> tuple[Row, Row]:
    """Split headers such as "PLD.Close" or "Adj Close_PLD" into the figure and the series."""
    split = {}
    for place in others:
        label = labels[place]
        cuts = [(label[: cut.start()], label[cut.end() :]) for cut in re.finditer(r"[ ._:/-]+", label[:80])]
        pairs = [pair for cut in cuts for pair in (cut, cut[::-1]) if pair[1] and is_one_of(pair[0], *_FIGURES)]
        if pairs:
            split[place] = max(pairs, key=lambda pair: len(pair[0]))
    if 2 * len(split) <= sum(bool(labels[place]) for place in others):
        split = {}
    pairs = [split.get(place, ("", label)) for place, label in enumerate(labels)]
    return [figure for figure, _ in pairs], [label for _, label in pairs]
