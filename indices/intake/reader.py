"""A file's way from bytes to a clean table."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import holdings, limits
from indices.intake.checks import check_compositions, check_rows, leave_out_gaps
from indices.intake.choosing import choose_layout
from indices.intake.draft import Draft
from indices.intake.matching import apply_id, match_securities
from indices.intake.options import DEFAULTS, Options
from indices.intake.reading import Reading, quoted
from indices.intake.repeats import settle_repeats
from indices.intake.sheet import Progress
from indices.intake.unpacking import sheets_in
from indices.intake.values import read_values

_SHARE_OF_PARSING = 0.6


def read_file(
    *,
    name: str,
    content: bytes,
    kind: str,
    options: Options = DEFAULTS,
    securities: pd.DataFrame | None = None,
    progress: Callable[[float], None] | None = None,
) -> Reading:
    """Read one file of a kind. A faulty row is listed; a file that is unreadable or ambiguous raises `DataError`.

    With `securities`, each row's security must be one of them. `progress` is told the share done, from 0 to 1.
    """
    if kind not in TABLES:
        raise DataError(f"{quoted(kind)} is not a kind of data: use one of {', '.join(TABLES)}.")
    limits.check_size(name, len(content), limits.FILE_BYTES)
    reading, report = Reading(name, kind), progress or (lambda share: None)
    draft = _draft(content, reading, options, lambda share: report(share * _SHARE_OF_PARSING))
    report(0.85)
    if draft.layout.is_holdings:
        holdings.keep_shares(draft)
    leave_out_gaps(draft)
    apply_id(draft)
    if securities is not None and kind != "securities":
        match_securities(draft, securities)
    check_rows(draft)
    settle_repeats(draft)
    if kind == "compositions":
        check_compositions(draft)
    table = _table(draft)
    reading.table = (
        holdings.as_facts(table, draft, securities) if draft.layout.is_holdings else TABLES[kind].complete(table)
    )
    if table.empty and not reading.faults:
        reading.note("The file has no rows of data.")
    report(1.0)
    return reading


def _draft(content: bytes, reading: Reading, options: Options, progress: Progress) -> Draft:
    sheet, layout = choose_layout(sheets_in(content, reading, options), reading, options)
    coded = layout.places_of("date", "ex_date", "id", "currency")
    draft = Draft(sheet.body(layout.start, len(layout.headers), coded, progress), layout, reading, options)
    progress(1.0)
    pa.default_memory_pool().release_unused()
    read_values(draft, sheet)
    pa.default_memory_pool().release_unused()
    return draft


def _table(draft: Draft) -> pd.DataFrame:
    """The rows left standing, in the file's order. The cells are let go first, to make room."""
    draft.columns.clear()
    pa.default_memory_pool().release_unused()
    kept: slice | np.ndarray = slice(None) if draft.standing.all() else draft.standing
    if len(draft.layout.blocks) > 1:
        kept = np.arange(len(draft.rows)).reshape(len(draft.layout.blocks), -1).T.ravel()
        kept = kept[draft.standing[kept]]
    draft.values.pop("second id", None)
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
