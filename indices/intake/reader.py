"""Takes a file from bytes to a clean table, one step after another."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import holdings, limits
from indices.intake.action_rows import read_types
from indices.intake.checks import check_compositions, check_rows, leave_out_gaps
from indices.intake.choosing import choose_layout
from indices.intake.conversion import convert_currencies, scale_figures
from indices.intake.dividend_parts import join_parts
from indices.intake.draft import Draft
from indices.intake.exchange_rates import to_rates_per_euro
from indices.intake.forwards import mark_forwards
from indices.intake.joining import join_files
from indices.intake.matching import apply_id, match_securities
from indices.intake.options import DEFAULTS, Options
from indices.intake.pay_dates import add_pay_dates
from indices.intake.reading import Reading, quoted
from indices.intake.register import Register
from indices.intake.repeats import settle_repeats
from indices.intake.security_lists import complete_securities
from indices.intake.sheet import Progress
from indices.intake.statuses import apply_statuses, keep_closes
from indices.intake.unpacking import files_in, sheets_in
from indices.intake.unused import refuse_telling_columns
from indices.intake.values import read_values

_SHARE_OF_PARSING = 0.6


def read_file(
    *,
    name: str,
    content: bytes,
    kind: str,
    options: Options = DEFAULTS,
    securities: pd.DataFrame | Callable[[], pd.DataFrame] | None = None,
    actions: Callable[[], pd.DataFrame] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Reading:
    """Read one file, or a zip of several, as a table of one kind. Faulty rows are listed in the result.

    With `securities`, each row's security must be one of them, and prices are put into its quote currency. A function
    that returns them is called only once the file is parsed. `actions` returns the known actions, which say when
    tickers and currencies changed. `progress` is told the share done.

    Raises `DataError` for a file that is unreadable, ambiguous or over a limit.
    """
    if kind not in TABLES:
        raise DataError(f"{quoted(kind)} is not a kind of data: use one of {', '.join(TABLES)}.")
    limits.check_size(name, len(content), limits.FILE_BYTES)
    reading, report = Reading(name, kind), progress or (lambda share: None)
    register, members, done, rows = None, [], 0.0, 0
    for member, data, share in files_in(content, reading, options):
        draft = _draft(data, member, options, lambda part: report(done + share * part * _SHARE_OF_PARSING))  # noqa: B023
        del data
        report(done + share * 0.85)
        securities = securities() if callable(securities) else securities
        if not register and securities is not None and "id" in TABLES[kind].columns and kind != "securities":
            register = Register(securities, actions() if actions else None)
        _clean(draft, register)
        table = _table(draft)
        member.table = (
            holdings.as_facts(table, draft, securities) if draft.layout.is_holdings else TABLES[kind].complete(table)
        )
        members.append(member)
        done, rows = done + share, rows + len(table)
        limits.check_count(name, rows, 2 * limits.ROWS, "rows")
    if len(members) > 1:
        join_files(reading, members)
    if reading.table.empty and not reading.faults:
        reading.note("The file has no rows of data.")
    report(1.0)
    return reading


def _clean(draft: Draft, register: Register | None) -> None:
    kind = draft.reading.kind
    if kind == "prices":
        keep_closes(draft)
    scale_figures(draft)
    leave_out_gaps(draft)
    apply_statuses(draft)
    if draft.layout.is_holdings:
        holdings.keep_shares(draft)
    if kind == "securities":
        complete_securities(draft)
    if kind == "actions":
        read_types(draft)
    if kind == "fx":
        mark_forwards(draft)
        to_rates_per_euro(draft)
    else:
        apply_id(draft)
    match_securities(draft, register)
    convert_currencies(draft, register)
    if kind == "actions":
        join_parts(draft)
    check_rows(draft)
    settle_repeats(draft)
    if kind == "actions":
        add_pay_dates(draft)
    if kind == "compositions":
        check_compositions(draft)


def _draft(content: bytes, reading: Reading, options: Options, progress: Progress) -> Draft:
    sheet, layout = choose_layout(sheets_in(content, reading, options), reading, options)
    coded = layout.places_of("date", "ex_date", "id", "currency")
    draft = Draft(sheet.body(layout.start, len(layout.headers), coded, progress), layout, reading, options)
    progress(1.0)
    pa.default_memory_pool().release_unused()
    refuse_telling_columns(draft)
    read_values(draft, sheet)
    pa.default_memory_pool().release_unused()
    return draft


def _table(draft: Draft) -> pd.DataFrame:
    """Return the sound rows in the file's order. The cells are freed first, to make room."""
    draft.columns.clear()
    draft.unused.clear()
    pa.default_memory_pool().release_unused()
    kept: slice | np.ndarray = slice(None) if draft.standing.all() else draft.standing
    if len(draft.layout.blocks) > 1:
        kept = np.arange(len(draft.rows)).reshape(len(draft.layout.blocks), -1).T.ravel()
        kept = kept[draft.standing[kept]]
    columns = {}
    for name in list(draft.values):
        values = draft.values.pop(name)[kept]
        if isinstance(values, pd.Categorical):
            if draft.reading.kind != "prices":
                values = pd.Series(values).astype("str").array
            else:
                used = np.zeros(len(values.categories), bool)
                used[values.codes] = True
                values = values if used.all() else values.remove_categories(values.categories[~used])
        columns[name] = values
    return pd.DataFrame(columns, index=pd.Index(draft.rows[kept], dtype="int64"), copy=False)
