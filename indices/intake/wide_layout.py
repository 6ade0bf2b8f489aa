"""Series side by side: a column for each security, currency or rate, under one header row or several."""

import re

from indices.intake import vocabulary
from indices.intake.dates import is_date
from indices.intake.headers import chosen_for, is_one_of, names_for, rank_in
from indices.intake.layout import SERIES, SUBJECTS, ColumnGroup, Layout, filled_width
from indices.intake.long_layout import MAY_BE_ADJUSTED, adjusted_warning
from indices.intake.numbers import is_no_value
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import Row
from indices.intake.titles import sole_subject
from indices.intake.wide_headers import figures_and_labels, first_dated_row, holds_dates

_SAYS_ADJUSTED = re.compile(r"\b[Aa]dj\b|(?i:(?<!un)adjusted|total return)")  # ADJ is a ticker
_ANNOTATION = re.compile(r".*[_ ](flags?|status)|Unnamed: \d+", re.IGNORECASE)


def dates_across(head: list[Row], reading: Reading, options: Options) -> Layout | None:
    """A row for each series, and a column for each date."""
    subject = SUBJECTS[reading.kind]
    for number, row in enumerate(head):
        if row and is_date(row[0]):
            break
        dates = [place for place, cell in enumerate(row) if is_date(cell)]
        if not dates:
            continue
        names = names_for(reading.kind)[subject]
        ranked = [(rank, place) for place in range(dates[0]) if (rank := rank_in(row[place], names)) is not None]
        if (ranked or (dates[0] == 1 and not row[0] and len(dates) > 2)) and len(dates) == filled_width(row) - dates[0]:
            places = {subject: min(ranked)[1] if ranked else 0}
            blocks = [ColumnGroup(places | {SERIES[reading.kind]: place}, {"date": row[place]}) for place in dates]
            notes = [f"Header: row {number + 1}.", "Layout: wide, with a column for each date."]
            return Layout(number + 1, row[: filled_width(row)], blocks, notes, is_wide=True)
    return None


def dates_down(head: list[Row], reading: Reading, options: Options) -> Layout | None:
    """A row for each date. Each series belongs to the nearest column of dates on its left."""
    width = max(map(filled_width, head))
    rows = [row[:width] + [""] * (width - len(row)) for row in head]
    found = first_dated_row(rows, options, months=reading.kind != "prices")
    if found is None:
        return None
    start, first = found
    if not any(map(any, rows[:start])) and (width > 2 or first):
        raise reading.refusal("it has no header row; add one that names the columns")
    above, sample = rows[:start] or [[""] * width], rows[start : start + 20]
    dates_of, dates = {}, first  # for each other column, its column of dates
    for place in range(first + 1, width):
        if not holds_dates(above, sample, place):
            dates_of[place] = dates
        elif place - 1 in dates_of:  # of two columns of dates in a row, the first counts
            dates = place
    figures, labels = figures_and_labels(above, first, list(dates_of), side_by_side=dates != first)
    headers = [" ".join(filter(None, pair)) for pair in zip(labels, figures, strict=True)]
    headers[first] = next((row[first] for row in reversed(above) if is_one_of(row[first], vocabulary.DATE)), "")
    layout = Layout(start, headers, [], [f"Data from row {start + 1}."], is_wide=True)
    series: dict[tuple[str, int], list[int]] = {}
    for place, dates in dates_of.items():
        choice = chosen_for(labels[place], options.columns)
        if choice != "" and _is_series(labels[place], [row[place] for row in sample if row[dates]], layout, place):
            series.setdefault((choice or labels[place], dates), []).append(place)
    for (label, dates), places in series.items():
        if not label and len(series) > 1:
            raise reading.refusal(f"column {places[0] + 1} holds numbers, but no header says whose they are")
        chosen = _figures_of(places, figures, layout, reading, options)
        subject = {SUBJECTS[reading.kind]: label or sole_subject(above, reading, options)}
        layout.blocks += [ColumnGroup({"date": dates, **each}, subject) for each in chosen]
    if not layout.blocks:
        return None
    if reading.kind == "prices" and _is_adjusted_by_yfinance({row[first] for row in above}, figures):
        layout.warnings.append(MAY_BE_ADJUSTED)
    used = sorted(layout.places_of(SERIES[reading.kind]))
    layout.notes.append(f"Layout: wide, with {SERIES[reading.kind]} in {listed(map(layout.header, used))}.")
    # Figures to the right of the last header are a row that has slipped, not a series.
    del headers[max(filled_width(headers), max(layout.places_of(*layout.names)) + 1) :]
    return layout


def _is_series(label: str, cells: list[str], layout: Layout, place: int) -> bool:
    if _ANNOTATION.fullmatch(label) or is_one_of(label, vocabulary.REMARKS):
        return False
    has_digits = any(re.search("[0-9]", cell) for cell in cells)
    if layout.headers[place] and not has_digits and not all(map(is_no_value, cells)):
        layout.warnings.append(f"the column {quoted(layout.headers[place])} holds no numbers and is left out")
        return False
    return has_digits or bool(layout.headers[place])


def _is_adjusted_by_yfinance(corner: set[str], figures: Row) -> bool:
    """Its corner says "Price" and "Ticker", and it leaves out "Adj Close" once it has adjusted "Close"."""
    return {"Price", "Ticker"} <= corner and not any(is_one_of(figure, vocabulary.ADJUSTED) for figure in figures)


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
    elif chosen and reading.kind == "prices" and _SAYS_ADJUSTED.search(layout.headers[chosen[0]]):
        layout.warnings.append(adjusted_warning(layout.headers[chosen[0]], reading, options))
    if not chosen:
        headers = listed(layout.header(place) for place in places)
        raise reading.refusal(f"it has no column for {value} among {headers}; name it with --column HEADER={value}")
    if len(chosen) > 1 and not layout.headers[chosen[0]].removesuffix(figures[chosen[0]]):
        raise reading.refusal(f"it has more than one column for {value}, and no header says whose each is")
    volumes = best(vocabulary.VOLUME) if reading.kind == "prices" else []
    return [{value: place} | ({"volume": volumes[0]} if volumes else {}) for place in chosen]
