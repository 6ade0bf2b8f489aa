"""Series side by side: a column for each security, currency or rate, under one header row or several."""

import re

from indices.intake import vocabulary
from indices.intake.adjusted import MAY_BE_ADJUSTED, adjusted_warning, says_adjusted, warnings_from_titles
from indices.intake.dates import is_date
from indices.intake.headers import candidates, chosen_for, is_known, is_one_of, names_for, rank_in, unit_fits
from indices.intake.layout import SERIES, SUBJECTS, ColumnGroup, Layout, filled_width
from indices.intake.numbers import is_no_value, is_number
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import Row
from indices.intake.titles import sole_subject
from indices.intake.units import NO_UNIT, split_bracketed, split_unit, unit_of
from indices.intake.wide_headers import figures_and_labels, first_dated_row, holds_dates, rows_of_units

_CALENDAR = "year, month, week, weekday, day of week, quarter, time, index, row, no, nr"
_CURRENCY = re.compile("curr|ccy|crncy|w(ä|ae)hrung|devise|unit", re.IGNORECASE)
_DESCRIBING = ("currency", "status", "base", "source")
_ANNOTATION = re.compile(r".*[_ ](flags?|status)|Unnamed: \d+", re.IGNORECASE)


def dates_across(head: list[Row], reading: Reading, options: Options) -> Layout | None:
    """Return the layout of a table with a row for each series and a column for each date, or None."""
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
            named = candidates(row[: dates[0]], reading.kind, options.columns)
            places = {
                name: found[0] for name, found in named.items() if name not in ("date", SERIES[reading.kind], "volume")
            }
            places.setdefault(subject, min(ranked)[1] if ranked else 0)
            blocks = [ColumnGroup(places | {SERIES[reading.kind]: place}, {"date": row[place]}) for place in dates]
            notes = [f"Header: row {number + 1}.", "Layout: wide, with a column for each date."]
            layout = Layout(number + 1, row[: filled_width(row)], blocks, notes, is_wide=True, titles=head[:number])
            if reading.kind == "prices":
                layout.warnings += warnings_from_titles(map(" ".join, layout.titles), reading, options)
            layout.name_unused_columns()
            return layout
    return None


def dates_down(head: list[Row], reading: Reading, options: Options) -> Layout | None:
    """Return the layout of a table with a row for each date, or None. A series has the nearest dates on its left.

    Refuses a table whose columns have no names, and one that looks like a long table with unknown headers.
    """
    width = max(map(filled_width, head))
    rows = [row[:width] + [""] * (width - len(row)) for row in head]
    found = first_dated_row(rows, options, months=reading.kind != "prices")
    if found is None:
        return None
    start, first = found
    if not any(map(any, rows[:start])) and (width > 2 or first):
        raise reading.refusal("it has no header row; add one that names the columns")
    above, sample = rows[:start] or [[""] * width], rows[start : start + 20]
    dates_of = _dates_of_columns(above, sample, first)
    unit_rows = rows_of_units(above, first, list(dates_of)) if reading.kind == "prices" else {}
    named = [row for number, row in enumerate(above) if number not in unit_rows] or [[""] * width]
    figures, labels = figures_and_labels(named, first, list(dates_of), side_by_side=len(set(dates_of.values())) > 1)
    headers = [" ".join(filter(None, pair)) for pair in zip(labels, figures, strict=True)]
    headers[first] = next((row[first] for row in reversed(above) if is_one_of(row[first], vocabulary.DATE)), "")
    titles = [row for row in named if filled_width(row) <= first + 2 or not any(row[place] for place in dates_of)]
    layout = Layout(start, headers, [], [f"Data from row {start + 1}."], is_wide=True, titles=titles)
    cells = [[row[place] for row in sample if row[dates_of.get(place, first)]] for place in range(width)]
    places = [place for place in dates_of if chosen_for(labels[place], options.columns) != ""]
    described = {
        place: name
        for place in [*range(first), *places]
        if (name := _describes_rows(headers[place], cells[place], reading.kind, options))
    }
    series: dict[tuple[str, int], list[int]] = {}
    for place in places:
        label, unit = split_bracketed(labels[place]) if reading.kind != "fx" else (labels[place], NO_UNIT)
        stated = [unit, split_unit(figures[place])[1], *(units.get(place, NO_UNIT) for units in unit_rows.values())]
        layout.units[place] = next((each for each in stated if each != NO_UNIT), NO_UNIT)
        if place not in described and _is_series(labels[place], cells[place], layout, place):
            series.setdefault((chosen_for(labels[place], options.columns) or label, dates_of[place]), []).append(place)
    leading = [place for place in range(min(map(min, series.values()), default=0)) if place not in (first, *described)]
    names_rows = reading.kind == "prices" and any(_names_rows(headers[at], cells[at], options) for at in leading)
    if names_rows or (len(series) > 1 and _repeats_dates(sample, first)):
        raise reading.refusal(_as_long(headers, reading.kind))
    starts = sorted(min(places) for places in series.values())
    if reading.kind != "fx" and any(label == options.id for label, _ in series):  # faults in the others do not matter
        series = {key: places for key, places in series.items() if key[0] == options.id}
    for (label, dates), own in series.items():
        if not label and len(series) > 1:
            raise reading.refusal(f"column {own[0] + 1} holds numbers, but no header says whose they are")
        chosen = _figures_of(own, figures, layout, reading, options)
        subject = {SUBJECTS[reading.kind]: label or sole_subject(above, reading, options)}
        beside = _columns_beside(own[0], starts, described, labels)
        layout.blocks += [ColumnGroup({"date": dates, **each, **beside}, subject) for each in chosen]
    if not layout.blocks:
        return None
    if reading.kind == "prices":
        _check_as_traded(layout, above, figures, reading, options)
    used = sorted(layout.places_of(SERIES[reading.kind]))
    layout.notes.append(f"Layout: wide, with {SERIES[reading.kind]} in {listed(map(layout.header, used))}.")
    # Figures to the right of the last header are a row that has slipped, not a series.
    del headers[max(filled_width(headers), max(layout.places_of(*layout.names)) + 1) :]
    layout.name_unused_columns()
    return layout


def _dates_of_columns(above: list[Row], sample: list[Row], first: int) -> dict[int, int]:
    """Return, for each column to the right of the first dates that holds no dates itself, its column of dates."""
    dates_of, dates = {}, first
    for place in range(first + 1, len(above[0])):
        if not holds_dates(above, sample, place):
            dates_of[place] = dates
        elif place - 1 in dates_of:  # of two columns of dates in a row, the first counts
            dates = place
    return dates_of


def _columns_beside(start: int, starts: list[int], described: dict[int, str], labels: Row) -> dict[str, int]:
    """Return the columns of currencies or statuses that apply to the series that begins at `start`.

    One with a plain header applies to every series. Otherwise it has the series' label, or follows its figures.
    """
    end, found = next((each for each in starts if each > start), len(labels)), {}
    for name in set(described.values()):
        places = [place for place in described if described[place] == name]
        is_shared = len(places) == 1 and (is_known(labels[places[0]]) or places[0] < min(starts))
        labelled = [place for place in places if labels[place] == labels[start]]
        if own := labelled or [place for place in places if is_shared or start < place < end]:
            found[name] = own[0]
    return found


def _check_as_traded(layout: Layout, above: list[Row], figures: Row, reading: Reading, options: Options) -> None:
    if not any(is_one_of(each, vocabulary.ADJUSTED, vocabulary.AS_TRADED) for each in figures):
        described = (row[place] for row in above for place in layout.places_of("close") if len(row[place]) > 3)
        layout.warnings += warnings_from_titles([*described, *map(" ".join, layout.titles)], reading, options)
        if {"Price", "Ticker"} <= {row[0] for row in above}:  # yfinance leaves out Adj Close once it has adjusted
            layout.warnings.append(MAY_BE_ADJUSTED)


def _as_long(headers: Row, kind: str) -> str:
    return (
        f"it seems to have a row for each series and date, but {listed(filter(None, headers))} do not say which column "
        f"is which; name them with --column HEADER={SUBJECTS[kind]} and --column HEADER={SERIES[kind]}"
    )


def _names_rows(header: str, cells: Row, options: Options) -> bool:
    """Say whether a column before the first series could be the security of each row."""
    is_ignored = chosen_for(header, options.columns) == "" or is_one_of(header, _CALENDAR, vocabulary.DATE)
    is_remark = _ANNOTATION.fullmatch(header) or is_one_of(header, vocabulary.REMARKS)
    return bool(header) and any(cell[:1].isalnum() for cell in cells) and not is_ignored and not is_remark


def _repeats_dates(sample: list[Row], place: int) -> bool:
    rows = {tuple(row) for row in sample if row[place]}
    return len(rows) > 3 and 2 * len({row[place] for row in rows}) <= len(rows)


def _describes_rows(header: str, cells: Row, kind: str, options: Options) -> str | None:
    """Return our name for a column among the series that gives each row's currency, base, source or status."""
    texts = [cell for cell in cells if not is_no_value(cell)]
    if not texts or any(map(is_number, texts)):
        return None
    if (chosen := chosen_for(header, options.columns)) is not None:
        return chosen if chosen in _DESCRIBING and chosen in names_for(kind).keys() - {SUBJECTS[kind]} else None
    if (
        kind == "prices"
        and all((unit := unit_of(text)) and unit.is_money for text in texts)
        and _CURRENCY.search(header)
    ):
        return "currency"
    names = names_for(kind)
    return next((name for name in _DESCRIBING[1:] if name in names and is_one_of(header, names[name])), None)


def _is_series(label: str, cells: list[str], layout: Layout, place: int) -> bool:
    # NOTE and FLAG are tickers too.
    is_ticker = any(map(is_number, cells)) or (label.isupper() and all(map(is_no_value, cells)))
    if _ANNOTATION.fullmatch(label) or (is_one_of(label, vocabulary.REMARKS) and not is_ticker):
        return False
    has_digits = any(re.search("[0-9]", cell) for cell in cells)
    if layout.headers[place] and not has_digits and not all(map(is_no_value, cells)):
        layout.warnings.append(f"the column {quoted(layout.headers[place])} holds no numbers and is left out")
        return False
    return has_digits or bool(layout.headers[place])


def _figures_of(
    places: list[int], figures: Row, layout: Layout, reading: Reading, options: Options
) -> list[dict[str, int]]:
    """Return those of one series' columns that are loaded. A repeated column is read twice, and must then agree."""
    value = SERIES[reading.kind]

    def best(names: str, column: str = value) -> list[int]:
        fitting = [place for place in places if unit_fits(figures[place], column)]
        ranks = {place: rank for place in fitting if (rank := rank_in(figures[place], names)) is not None}
        return [place for place, rank in ranks.items() if rank == min(ranks.values())]

    chosen = best(names_for(reading.kind)[value]) or [place for place in places if not figures[place]]
    if not chosen and reading.kind == "prices" and (chosen := best(vocabulary.ADJUSTED)):
        layout.warnings.append(adjusted_warning(figures[chosen[0]], reading, options))
    elif chosen and reading.kind == "prices" and says_adjusted(layout.headers[chosen[0]]):
        layout.warnings.append(adjusted_warning(layout.headers[chosen[0]], reading, options))
    if not chosen:
        headers = listed(layout.header(place) for place in places)
        raise reading.refusal(f"it has no column for {value} among {headers}; name it with --column HEADER={value}")
    if len(chosen) > 1 and not layout.headers[chosen[0]].removesuffix(figures[chosen[0]]):
        raise reading.refusal(f"it has more than one column for {value}, and no header says whose each is")
    volumes = best(vocabulary.VOLUME, "volume") if reading.kind == "prices" else []
    return [{value: place} | ({"volume": volumes[0]} if volumes else {}) for place in chosen]
