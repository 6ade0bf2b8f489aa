"""Finds the sheet that holds the table, and the table's layout."""

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import limits
from indices.intake.headers import candidates, chosen_for, is_known, is_one_of, squeezed
from indices.intake.layout import SERIES, SUBJECTS, Layout, filled_width
from indices.intake.long_layout import header_row, long_layout
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import Row, Sheet
from indices.intake.wide_layout import dates_across, dates_down


def choose_layout(sheets: list[Sheet], reading: Reading, options: Options) -> tuple[Sheet, Layout]:
    """Return the one sheet that holds a table of the kind, with its layout. Refuse if there is none, or several."""
    found, refusals = [], []
    for sheet in sheets:
        if any(map(any, sheet.head)):
            try:
                found.append((sheet, _layout_of(sheet.head, reading, options)))
            except DataError as refusal:
                refusals.append((sheet, refusal))
    if not found:
        fullest = max(refusals, key=lambda pair: len(pair[0].head), default=None)
        raise fullest[1] if fullest else reading.refusal("it is empty")
    if len(found) > 1:
        titles = listed(sheet.title for sheet, _ in found)
        raise reading.refusal(f"several sheets could hold the {reading.kind} ({titles}); choose one with --sheet")
    sheet, layout = found[0]
    for note in sheet.notes + layout.notes:
        reading.note(note)
    for warning in layout.warnings:
        reading.warn(warning)
    present = {squeezed(cell) for row in sheet.head[: layout.start] for cell in row} if options.columns else set()
    if absent := [header for header in options.columns if squeezed(header) not in present]:
        reading.note(f"Headers given with --column that this file does not have: {listed(absent)}.")
    if refusals:
        reading.warn(
            f"only the sheet {quoted(sheet.title)} is read, not {listed(other.title for other, _ in refusals)}"
        )
    return sheet, layout


def _layout_of(head: list[Row], reading: Reading, options: Options) -> Layout:
    kind = reading.kind
    limits.check_count(reading.name, max(map(filled_width, head)), limits.COLUMNS, "columns")
    if kind == "facts" and (number := header_row(head, "holdings", options)) is not None:
        named = candidates(head[number], "holdings", options.columns)
        if options.fact or options.member_fact or _are_holdings(head[number], named):
            return long_layout(head, number, reading, options, holdings=True)
    number = header_row(head, kind, options)
    if kind in SERIES and (number is None or not _is_long(head[number], kind, options)):
        layout = dates_across(head, reading, options) or dates_down(head, reading, options)
        if layout:
            return layout
    if number is None:
        raise reading.refusal(f"no header row was found; {kind} need the columns {', '.join(TABLES[kind].required)}")
    return long_layout(head, number, reading, options)


def _are_holdings(header: Row, named: dict[str, list[int]]) -> bool:
    held = "shares held, quantity, market value, nominal, marktwert, valeur de marche"
    return "weight" in named and ("date" not in named or any(is_one_of(cell, held) for cell in header))


def _is_long(header: Row, kind: str, options: Options) -> bool:
    named = candidates(header, kind, options.columns)
    # Among a wide file's tickers, LAST or CODE is one more ticker.
    if 2 * sum(is_known(cell) or not cell or bool(chosen_for(cell, options.columns)) for cell in header) < len(header):
        named = {
            column: places
            for column, places in named.items()
            if column == "date" or not (header[places[0]].isupper() and len(header[places[0]]) < 5)
        }
    values = named.get(SERIES[kind], [])
    if SUBJECTS[kind] in named:
        return "date" in named or (bool(options.date) and len(values) == 1)
    return len(named.get("date", [])) == 1 and len(values) == 1
