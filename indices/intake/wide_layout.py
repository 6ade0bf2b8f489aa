"""Series side by side: a column for each security, currency or rate, under one header row or several."""

import re
from collections import Counter

from indices.intake import vocabulary
from indices.intake.dates import is_date, month_end, serial_date
from indices.intake.headers import chosen_for, is_one_of, names_for, rank_in
from indices.intake.layout import SERIES, SUBJECTS, Block, Layout, below_captions, filled_width
from indices.intake.long_layout import MAY_BE_ADJUSTED, adjusted_warning
from indices.intake.numbers import is_no_value, is_number
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import Row
from indices.intake.titles import sole_subject

_FIGURES = (
    vocabulary.OBSERVATION,
    vocabulary.ADJUSTED,
    vocabulary.VOLUME,
    vocabulary.QUOTE_FIGURES,
    vocabulary.DIVIDENDS,
    vocabulary.SPLITS,
)
_ANNOTATION = re.compile(r".*[_ ](flags?|status)|Unnamed: \d+", re.IGNORECASE)


def dates_across(head: list[Row], reading: Reading, options: Options) -> Layout | None:
    """A row for each series, and a column for each date."""
    subject = SUBJECTS[reading.kind]
    for number, row in enumerate(head):
        dates = [place for place, cell in enumerate(row) if is_date(cell)]
        if not dates:
            continue
        names = names_for(reading.kind)[subject]
        ranked = [(rank, place) for place in range(dates[0]) if (rank := rank_in(row[place], names)) is not None]
        if (ranked or (dates[0] == 1 and not row[0] and len(dates) > 2)) and len(dates) == filled_width(row) - dates[0]:
            places = {subject: min(ranked)[1] if ranked else 0}
            blocks = [Block(places | {SERIES[reading.kind]: place}, {"date": row[place]}) for place in dates]
            notes = [f"Header: row {number + 1}.", "Layout: wide, with a column for each date."]
            return Layout(number + 1, row[: filled_width(row)], blocks, notes, is_wide=True)
        if dates[0] == 0:
            break
    return None


def dates_down(head: list[Row], reading: Reading, options: Options) -> Layout | None:
    """A row for each date. Each series belongs to the nearest column of dates on its left."""
    width = max(map(filled_width, head))
    rows = [row[:width] + [""] * (width - len(row)) for row in head]
    found = _first_dated_row(rows, reading.kind, options)
    if found is None:
        return None
    start, first = found
    above, sample = rows[:start], rows[start : start + 20]
    dated = [first] + [place for place in range(first + 1, width) if _holds_dates(above, sample, place)]
    others = [place for place in range(first + 1, width) if place not in dated]
    figures, labels = _header_rows(above, first, others, side_by_side=any(p - 1 not in dated for p in dated[1:]))
    headers = [" ".join(filter(None, pair)) for pair in zip(labels, figures, strict=True)]
    headers[first] = next((row[first] for row in reversed(above) if is_one_of(row[first], vocabulary.DATE)), "")
    layout = Layout(start, headers, [], [f"Data from row {start + 1}."], is_wide=True)
    series: dict[tuple[str, int], list[int]] = {}
    for place in others:
        choice = chosen_for(labels[place], options.columns)
        cells = [row[place] for row in sample if row[first][:1].isalnum() and not is_no_value(row[place])]
        if choice == "" or _ANNOTATION.fullmatch(labels[place]) or is_one_of(labels[place], vocabulary.REMARKS):
            continue
        if headers[place] and cells and not any(map(is_number, cells)):
            layout.warnings.append(f"the column {quoted(headers[place])} holds no numbers and is left out")
        elif headers[place] or any(map(is_number, cells)):
            dates = max(p for p in dated if p < place and p - 1 not in dated)
            series.setdefault((choice or labels[place], dates), []).append(place)
    if not series:
        return None
    for (label, dates), places in series.items():
        if not label and len(series) > 1:
            raise reading.refusal(f"column {places[0] + 1} holds numbers, but no header says whose they are")
        if not above and (len(places) > 1 or first):
            raise reading.refusal("it has no header row; add one that names the columns")
        name = label or sole_subject(above, reading, options)
        for chosen in _figures_of(places, figures, layout, reading, options):
            layout.blocks.append(Block({"date": dates, **chosen}, {SUBJECTS[reading.kind]: name}))
    # Below "Price", "Ticker" and "Date" in the corner, yfinance leaves out "Adj Close" once it has adjusted "Close".
    by_yfinance = {"Price", "Ticker"} <= {row[first] for row in above} and "Close" in figures
    if by_yfinance and reading.kind == "prices" and not any(is_one_of(f, vocabulary.ADJUSTED) for f in figures):
        layout.warnings.append(MAY_BE_ADJUSTED)
    used = sorted(layout.places_of(SERIES[reading.kind]))
    layout.notes.append(f"Layout: wide, with {SERIES[reading.kind]} in {listed(map(layout.header, used))}.")
    # Figures to the right of the last header are a row that has slipped, not a series.
    del headers[max(filled_width(headers), used[-1] + 1) :]
    return layout


def _first_dated_row(rows: list[Row], kind: str, options: Options) -> tuple[int, int] | None:
    """The row at which the data begins, and its first column of dates."""

    def names_dates(cell: str) -> bool:
        return is_one_of(cell, vocabulary.DATE) or chosen_for(cell, options.columns) == "date"

    def is_dated(cell: str) -> bool:
        return is_date(cell) or (kind != "prices" and bool(month_end(cell)))

    leading = [row[:5] for row in rows]
    named = {place for row in leading for place, cell in enumerate(row) if names_dates(cell)}
    dated = [
        (number, place)
        for number, row in enumerate(leading)
        for place, cell in enumerate(row)
        if (is_dated(cell) or (place in named and serial_date(cell))) and any(rows[number][place + 1 :])
    ]
    if not dated:
        return None
    counts = Counter(place for _, place in dated)
    first = min(place for place in counts if counts[place] == max(counts.values()) or place in named)
    numbers = [number for number, place in dated if place == first]
    if titled := [number for number in range(numbers[-1]) if names_dates(rows[number][first])]:
        start = min(number for number in numbers if number > titled[0])
        return min(start, below_captions(rows, max(number for number in titled if number < start) + 1)), first
    start = numbers[0]
    while start and rows[start - 1][first][:1].isdigit():  # a mistyped date is a fault, not a title
        start -= 1
    return start, first


def _holds_dates(above: list[Row], sample: list[Row], place: int) -> bool:
    cells = [row[place] for row in sample if row[place]]
    if any(is_date(cell) and not is_number(cell) for cell in cells[:3]):
        return True
    return any(
        is_one_of(row[place], vocabulary.DATE) and (row[place] != "DAY" and not _is_figures(cells))
        for row in above[-3:]
    )


def _is_figures(cells: list[str]) -> bool:
    return any(is_number(cell) and not serial_date(cell) and not is_date(cell) for cell in cells)


def _header_rows(above: list[Row], first: int, others: list[int], *, side_by_side: bool) -> tuple[Row, Row]:
    """For each column, which figure it holds ("Close") and whose ("PLD"). Either may be unsaid."""
    blank = [""] * (max([first, *others]) + 1 if not above else len(above[0]))
    figure_rows, label_rows = [], []
    for row in above:
        cells = [row[place] for place in others if row[place]]
        if 2 * sum(is_one_of(cell, *_FIGURES) for cell in cells) > len(cells):
            figure_rows.append(row)
        elif (cells or side_by_side) and any(row) and not any(is_date(cell) for cell in cells[:3]):
            label_rows.append(row)

    def merit(row: Row) -> tuple[int, int, int]:
        corner = row[first]
        rank = rank_in(corner, vocabulary.ID)
        claim = 3 if rank is not None else 2 if is_one_of(corner, vocabulary.DATE) else 0 if corner else 1
        return sum(bool(row[place]) for place in others), claim, -(rank or 0)

    # Of equal rows the nearest wins, except that a series' code stands above its description.
    labels = max(reversed(label_rows), key=merit, default=blank)
    labels = list(
        next(row for row in label_rows if merit(row) == merit(labels)) if label_rows and not labels[first] else labels
    )
    if not figure_rows:
        return _split_labels(labels, others)
    if not side_by_side or is_one_of(labels[first], vocabulary.ID, vocabulary.DATE):
        labels[first] = ""
    for place in range(first + 1, len(labels)):  # a name often stands over only the first of its columns
        labels[place] = labels[place] or (
            labels[place - 1] if place not in others or figure_rows[-1][place] or side_by_side else ""
        )
    return figure_rows[-1], labels


def _split_labels(labels: Row, others: list[int]) -> tuple[Row, Row]:
    """Headers such as "PLD.Close" or "Adj Close_PLD" name the figure and the series in one."""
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


def _figures_of(
    places: list[int], figures: Row, layout: Layout, reading: Reading, options: Options
) -> list[dict[str, int]]:
    """Of one series' columns, those that we load. A repeated column is read twice, and must then agree."""
    value = SERIES[reading.kind]

    def best(names: str) -> list[int]:
        ranks = {place: rank for place in places if (rank := rank_in(figures[place], names)) is not None}
        return [place for place, rank in ranks.items() if rank == min(ranks.values())]

    chosen = best(names_for(reading.kind)[value]) or [place for place in places if not figures[place]]
    if not chosen and reading.kind == "prices" and (chosen := best(vocabulary.ADJUSTED)):
        layout.warnings.append(adjusted_warning(figures[chosen[0]], reading, options))
    if not chosen:
        headers = listed(layout.header(place) for place in places)
        raise reading.refusal(f"it has no column for {value} among {headers}; name it with --column HEADER={value}")
    if len(chosen) > 1 and not layout.headers[chosen[0]].removesuffix(figures[chosen[0]]):
        raise reading.refusal(f"it has more than one column for {value}, and no header says whose each is")
    volumes = best(vocabulary.VOLUME) if reading.kind == "prices" else []
    return [{value: place} | ({"volume": volumes[0]} if volumes else {}) for place in chosen]
