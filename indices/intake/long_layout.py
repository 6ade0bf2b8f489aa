"""Tables with one row for each record and a header that names the columns."""

import re

from indices.engine.market.tables import TABLES
from indices.intake import vocabulary
from indices.intake.headers import candidates, chosen_for, is_known, is_one_of, names_for, nearest, snake_case
from indices.intake.layout import SERIES, SUBJECTS, ColumnGroup, Layout, below_captions, filled_width
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import Row
from indices.intake.titles import holdings_date, sole_subject


def header_row(head: list[Row], kind: str, options: Options) -> int | None:
    """The first of the rows that name the most of our columns."""
    scores = [len(candidates(row, kind, options.columns)) if sum(map(bool, row)) > 1 else 0 for row in head]
    # A title such as "Date:, 2024-03-06" names a column too, but it holds a value.
    merits = [(score, not any(cell[:1].isdigit() for cell in row)) for score, row in zip(scores, head, strict=True)]
    return merits.index(max(merits)) if any(scores) else None


def long_layout(head: list[Row], number: int, reading: Reading, options: Options, *, holdings: bool = False) -> Layout:
    kind = "holdings" if holdings else reading.kind
    headers = head[number][: filled_width(head[number])]
    block = ColumnGroup({})
    start = below_captions(head, number + 1) if kind in SERIES else number + 1
    notes = [f"Header: row {number + 1}. Data from row {start + 1}."]
    layout = Layout(start, headers, [block], notes, is_holdings=holdings)
    for column, places in candidates(headers, kind, options.columns).items():
        if len(places) > 1:
            names = listed(headers[place] for place in places)
            raise reading.refusal(f"row {number + 1} has more than one column for {column} ({names}); remove one")
        block.places[column] = places[0]
    if kind == "prices":
        _settle_adjusted(layout, reading, options)
    if kind == "actions" and "type" not in block.places:
        _type_by_column(layout)
    if not holdings:
        _take_other_columns(layout, reading, options)
    _add_second_identifier(layout, reading)
    _fill_gaps(layout, head[:number], reading, options)
    used = {name: place for each in layout.blocks for name, place in each.places.items()}
    layout.notes.append(f"Columns: {', '.join(f'{quoted(headers[place])} as {name}' for name, place in used.items())}.")
    taken = set(used.values())
    if unused := [header for place, header in enumerate(headers) if header and place not in taken]:
        layout.notes.append(f"Columns left out: {listed(unused, 40)}.")
    return layout


def adjusted_warning(header: str, reading: Reading, options: Options) -> str:
    if not options.accept_adjusted:
        raise reading.refusal(
            f"its only closes are adjusted ({quoted(header)}), but an index needs closes as traded; "
            "--accept-adjusted takes them all the same"
        )
    return f"the adjusted closes in {quoted(header)} are taken as closes, so dividends and splits would count twice"


MAY_BE_ADJUSTED = (
    "these closes are probably adjusted for dividends and splits, as yfinance gives them unless auto_adjust=False; "
    "an index needs closes as traded"
)


def _settle_adjusted(layout: Layout, reading: Reading, options: Options) -> None:
    places, headers = layout.blocks[0].places, layout.headers
    adjusted = [place for place, header in enumerate(headers) if is_one_of(header, vocabulary.ADJUSTED)]
    if adjusted and "close" not in places:
        layout.warnings.append(adjusted_warning(headers[adjusted[0]], reading, options))
        places["close"] = adjusted[0]
    elif places.get("close") in adjusted:  # by the sender's own choice of columns
        layout.warnings.append(adjusted_warning(headers[places["close"]], reading, Options(accept_adjusted=True)))
    elif not adjusted and any(is_one_of(header, "stock splits") for header in headers):
        layout.warnings.append(MAY_BE_ADJUSTED)


def _type_by_column(layout: Layout) -> None:
    """Without a column of types, a column of dividends or of splits says what its figures are."""
    places, headers = layout.blocks[0].places, layout.headers
    shared = {name: place for name, place in places.items() if name not in ("amount", "ratio")}
    dated_as_dividends = "ex_date" in places and is_one_of(headers[places["ex_date"]], vocabulary.EX_DIVIDEND)
    blocks = []
    if "amount" in places and (dated_as_dividends or is_one_of(headers[places["amount"]], vocabulary.DIVIDENDS)):
        blocks.append(ColumnGroup(shared | {"amount": places["amount"]}, {"type": "dividend"}))
    if "ratio" in places and is_one_of(headers[places["ratio"]], vocabulary.SPLITS):
        blocks.append(ColumnGroup(shared | {"ratio": places["ratio"]}, {"type": "split"}))
    if blocks and len(blocks) == len(places) - len(shared):
        layout.blocks, layout.has_typed_columns = blocks, True


def _take_other_columns(layout: Layout, reading: Reading, options: Options) -> None:
    """They are facts, where the kind has facts. Otherwise they are left out, but never a slip for one of ours."""
    kind, taken = reading.kind, layout.places_of(*layout.names)
    absent = [column for column in names_for(kind) if column not in layout.names]
    for place, header in enumerate(layout.headers):
        choice = chosen_for(header, options.columns)
        if place in taken or choice == "" or not header or re.fullmatch(r"Unnamed: \d+", header):
            continue
        slip = None if choice or is_known(header) else nearest(header, kind, absent)
        cure = f"--column {quoted(f'{header}={slip}')}"
        if TABLES[kind].has_facts:
            fact = snake_case(choice or header)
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
        elif _may_matter(header, kind, absent):
            layout.warnings.append(f"the column {quoted(header)} is not understood and is left out")


def _may_matter(header: str, kind: str, absent: list[str]) -> bool:
    if is_one_of(header, vocabulary.QUOTE_FIGURES, vocabulary.REMARKS, vocabulary.ADJUSTED):
        return False
    return kind not in SERIES or any(column in snake_case(header).split("_") for column in absent)


def _add_second_identifier(layout: Layout, reading: Reading) -> None:
    """Beside ISINs, tickers still find the securities whose ISIN we do not hold."""
    tickers = [place for place, header in enumerate(layout.headers) if is_one_of(header, vocabulary.TICKER)]
    for block in layout.blocks:
        by_isin = "id" in block.places and is_one_of(layout.headers[block.places["id"]], vocabulary.ISIN)
        if by_isin and tickers and reading.kind not in ("securities", "actions"):
            block.places["second id"] = tickers[0]


def _fill_gaps(layout: Layout, titles: list[Row], reading: Reading, options: Options) -> None:
    """A required column that the file lacks comes from an option or from the titles."""
    required = [*TABLES[reading.kind].required, *(["weight"] if layout.is_holdings else [])]
    missing = [column for column in required if column not in layout.names]
    # The columns that nothing can stand in for are reported first.
    for column in sorted(missing, key=lambda column: column == SUBJECTS.get(reading.kind)):
        value = None
        if column == SUBJECTS.get(reading.kind):
            value = sole_subject(titles, reading, options)
        elif column in ("date", "ex_date"):
            value = options.date or (holdings_date(titles) if layout.is_holdings else None)
        if not value:
            cure = f"--column HEADER={column}" + (", or give one date with --date" if "date" in column else "")
            headers = listed(filter(None, layout.headers))
            raise reading.refusal(
                f"row {len(titles) + 1} has no column for {column} among {headers}; name it with {cure}"
            )
        layout.notes.append(f"Every row has the {column} {quoted(value)}.")
        for block in layout.blocks:
            block.constants[column] = value
