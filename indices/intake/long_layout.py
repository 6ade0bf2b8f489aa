"""Tables with one row for each record and a header that names the columns."""

import re

from indices.engine.market.tables import TABLES
from indices.intake import vocabulary
from indices.intake.action_columns import type_by_column
from indices.intake.adjusted import (
    MAY_BE_ADJUSTED,
    adjusted_warning,
    says_adjusted,
    warnings_from_titles,
)
from indices.intake.file_names import date_in_name
from indices.intake.headers import (
    candidates,
    chosen_for,
    is_known,
    is_one_of,
    names_for,
    nearest,
    says_percent,
    snake_case,
    unit_fits,
)
from indices.intake.implied import implied_columns
from indices.intake.layout import SERIES, SUBJECTS, ColumnGroup, Layout, below_captions, filled_width
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import Row
from indices.intake.titles import holdings_date, sole_subject
from indices.intake.units import NO_UNIT, Unit, unit_in_header, unit_of

_SUPPLIED = {"securities": ("currency", "country"), "actions": ("type",)}  # by the option of the same name


def header_row(head: list[Row], kind: str, options: Options) -> int | None:
    """Return the first of the rows that name the most of our columns, or None if no row names any."""
    scores = [len(candidates(row, kind, options.columns)) if sum(map(bool, row)) > 1 else 0 for row in head]
    # A title such as "Date:, 2024-03-06" names a column too, but it holds a value.
    merits = [(score, not any(cell[:1].isdigit() for cell in row)) for score, row in zip(scores, head, strict=True)]
    return merits.index(max(merits)) if any(scores) else None


def long_layout(head: list[Row], number: int, reading: Reading, options: Options, *, holdings: bool = False) -> Layout:
    """Map the headers in row `number` to our columns. Refuse a header that is repeated, misspelt or missing."""
    kind = "holdings" if holdings else reading.kind
    headers = head[number][: filled_width(head[number])]
    block = ColumnGroup({})
    start = below_captions(head, number + 1) if kind in SERIES else _below_subtitles(head, number + 1, kind)
    notes = [f"Header: row {number + 1}. Data from row {start + 1}."]
    layout = Layout(start, headers, [block], notes, is_holdings=holdings, titles=head[:number])
    layout.units = {place: _unit_above(head[number:start], place, reading) for place in range(len(headers))}
    chosen = implied_columns(headers, head[start:], kind, options) | options.columns
    for column, places in candidates(headers, kind, chosen).items():
        if len(places) > 1:
            names = listed(headers[place] for place in places)
            raise reading.refusal(f"row {number + 1} has more than one column for {column} ({names}); remove one")
        block.places[column] = places[0]
    if kind == "prices":
        _settle_adjusted(layout, reading, options)
    if kind == "actions" and "type" not in block.places:
        type_by_column(layout, reading, options)
    if not holdings:
        _take_other_columns(layout, reading, options)
    _add_second_identifier(layout, reading)
    _fill_gaps(layout, head[:number], reading, options)
    used = {name: place for each in layout.blocks for name, place in each.places.items()}
    layout.notes.append(f"Columns: {', '.join(f'{quoted(headers[place])} as {name}' for name, place in used.items())}.")
    if between := [" ".join(filter(None, row)) for row in head[number + 1 : start] if any(row)]:
        layout.notes.append(f"Rows below the header that are not data: {listed(between)}.")
    layout.name_unused_columns()
    return layout


def _below_subtitles(head: list[Row], start: int, kind: str) -> int:
    """Skip the rows of units, and the titles that some exchanges put between the header and the first record."""

    def is_subtitle(row: Row) -> bool:
        if filled_width(row) == 1:
            return kind == "securities" and " " in row[0] and not re.search("[,;|\t].*[,;|\t]", row[0])
        units = [unit_of(cell.strip("()[]")) for cell in row if cell]
        return not any(row[:1]) and all(unit and (unit.is_money or unit.is_percent) for unit in units)

    return next((number for number in range(start, len(head)) if not is_subtitle(head[number])), start)


def _unit_above(rows: list[Row], place: int, reading: Reading) -> Unit:
    """Return the unit that a column's header and the rows of units below it give."""
    unit = unit_in_header(rows[0][place], anywhere=reading.kind != "fx")
    for cell in (row[place] for row in rows[1:] if place < len(row)):
        if not (both := unit.with_(unit_of(cell.strip("()[]")) or NO_UNIT)):
            raise reading.refusal(f"the column {quoted(rows[0][place])} is also said to be in {quoted(cell)}")
        unit = both
    return unit


def _settle_adjusted(layout: Layout, reading: Reading, options: Options) -> None:
    places, headers = layout.blocks[0].places, layout.headers
    adjusted = [place for place, header in enumerate(headers) if is_one_of(header, vocabulary.ADJUSTED)]
    if "close" not in places and (adjusted := adjusted or [n for n, each in enumerate(headers) if says_adjusted(each)]):
        layout.warnings.append(adjusted_warning(headers[adjusted[0]], reading, options))
        places["close"] = adjusted[0]
    elif places.get("close") in adjusted:  # by the sender's own choice of columns
        layout.warnings.append(adjusted_warning(headers[places["close"]], reading, Options(accept_adjusted=True)))
    elif "close" in places and is_one_of(headers[places["close"]], vocabulary.AS_TRADED):
        if all(any(is_one_of(header, name) for header in headers) for name in ("close", "volume")):
            layout.warnings.append("its plain closes are adjusted for splits, so its volumes may be adjusted too")
    elif not adjusted:
        layout.warnings += warnings_from_titles((" ".join(row) for row in layout.titles), reading, options)
        if any(is_one_of(header, "stock splits") for header in headers):
            layout.warnings.append(MAY_BE_ADJUSTED)


def _take_other_columns(layout: Layout, reading: Reading, options: Options) -> None:
    """Keep the other columns as facts if the kind has facts, or else leave them out. Refuse a misspelt column."""
    kind, taken = reading.kind, layout.places_of(*layout.names)
    stored = [*TABLES[kind].columns, *{"facts": ["shares", "free_float"], "prices": ["currency"]}.get(kind, [])]
    absent = [column for column in names_for(kind) if column in stored and column not in layout.names]
    for place, header in enumerate(layout.headers):
        choice = chosen_for(header, options.columns)
        if place in taken or choice == "" or not header or re.fullmatch(r"Unnamed: \d+", header):
            continue
        slip = None if choice or is_known(header) else nearest(header, kind, absent)
        cure = f"--column {quoted(f'{header}={slip}')}"
        if TABLES[kind].has_facts:
            fact = snake_case(choice or header)
            if says_percent(header) and not choice and (not fact or fact in map(snake_case, _without_percent(layout))):
                fact = f"{fact}_percent".lstrip("_")  # as with "Change" beside "Change %"
            if not fact or fact in layout.blocks[0].places:
                raise reading.refusal(f"the column {quoted(header)} needs a name of its own; give one with --column")
            layout.blocks[0].places[fact] = place
            if slip:
                layout.warnings.append(f"{quoted(header)} is kept as a fact of its own; if it is {slip}, use {cure}")
        elif choice:
            raise reading.refusal(f"{kind} have no column {quoted(choice)}, only {', '.join(TABLES[kind].columns)}")
        elif slip:
            raise reading.refusal(
                f"the column {quoted(header)} looks like {slip}; correct it, read it so with {cure}, "
                f"or leave it out with --column {quoted(f'{header}=')}"
            )
        elif "volume" in absent and is_one_of(header, vocabulary.VOLUME) and not unit_fits(header, "volume"):
            layout.warnings.append(f"the column {quoted(header)} is not a number of shares and is left out")
        elif _may_matter(header, kind, absent):
            layout.warnings.append(f"the column {quoted(header)} is not understood and is left out")


def _without_percent(layout: Layout) -> list[str]:
    return [header for header in layout.headers if not says_percent(header)]


def _may_matter(header: str, kind: str, absent: list[str]) -> bool:
    if is_one_of(header, vocabulary.QUOTE_FIGURES, vocabulary.REMARKS, vocabulary.ADJUSTED):
        return False
    return kind not in SERIES or any(column in snake_case(header).split("_") for column in absent)


def _add_second_identifier(layout: Layout, reading: Reading) -> None:
    """In a file with ISINs and tickers, read the tickers too: they find the securities whose ISIN we do not hold."""
    tickers = [place for place, header in enumerate(layout.headers) if is_one_of(header, vocabulary.TICKER)]
    for block in layout.blocks:
        by_isin = "id" in block.places and is_one_of(layout.headers[block.places["id"]], vocabulary.ISIN)
        if by_isin and tickers and reading.kind not in ("securities", "actions"):
            block.places["second id"] = tickers[0]


def _fill_gaps(layout: Layout, titles: list[Row], reading: Reading, options: Options) -> None:
    """Take a missing required column from an option, the titles or the file's name. Refuse if none gives it."""
    required = [*TABLES[reading.kind].required, *(["weight"] if layout.is_holdings else [])]
    missing = [column for column in required if column not in layout.names]
    supplied = _SUPPLIED.get(reading.kind, ())
    # The columns that nothing can stand in for are reported first.
    for column in sorted(missing, key=lambda column: column == SUBJECTS.get(reading.kind)):
        value = None
        if column == SUBJECTS.get(reading.kind):
            value = sole_subject(titles, reading, options)
        elif column in ("date", "ex_date"):
            value = options.date or (holdings_date(titles) if layout.is_holdings else None)
            value = value or _date_by_name(layout, reading)
        elif column in supplied and getattr(options, column):
            continue  # `complete_securities` fills it in
        if not value:
            cure = f"--column HEADER={column}"
            if column in ("date", "ex_date", *supplied):
                cure += f", or give one for every row with --{column.removeprefix('ex_')}"
            headers = listed(filter(None, layout.headers))
            raise reading.refusal(
                f"row {len(titles) + 1} has no column for {column} among {headers}; name it with {cure}"
            )
        layout.notes.append(f"Every row has the {column} {quoted(value)}.")
        for block in layout.blocks:
            block.constants[column] = value


def _date_by_name(layout: Layout, reading: Reading) -> str | None:
    # A file of actions, closures or compositions is named for the day on which it was sent, which is not their date.
    if reading.kind not in (*SERIES, "facts") or not (day := date_in_name(reading.path)):
        return None
    layout.warnings.append(f"it has no column of dates, so every row is dated {day}, as its name says")
    return day.isoformat()
