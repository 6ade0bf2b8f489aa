"""The files of one family and day, and the zip that holds them all."""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from governance.clients.models import Scope
from indices.models import Index
from portal.exports import Table, as_csv, as_json, as_xlsx
from portal.files import compositions
from portal.files.actions import ActionRow, action_rows
from portal.files.adjustments import AdjustmentRow, DividendRow, RateRow, adjustment_rows, dividend_rows, rate_rows
from portal.files.audit import HeadRow, head_rows
from portal.files.calendar import CalendarRow, year_ahead
from portal.files.compositions import CompositionRow
from portal.files.days import FamilyDay, NotPublished
from portal.files.hedges import HedgeRow, hedge_rows
from portal.files.levels import DailyLevelRow, daily_level_rows
from portal.files.withholding import WithholdingRow, withholding_rows
from portal.synthetic import NOTICE, is_synthetic


@dataclass(frozen=True)
class DailyFile:
    name: str
    about: str
    row: type
    rows: Callable[[FamilyDay], Iterable[Mapping[str, Any]]]
    of_next_day: bool = False
    scope: Scope = Scope.CONSTITUENTS

    def rows_for(self, published: FamilyDay) -> list[Mapping[str, Any]]:
        return list(self.rows(published.following if self.of_next_day else published))

    def file_name(self, published: FamilyDay) -> str:
        return f"{published.family.code}-{published.day}-{self.name}"


def _baskets(rows: Callable[[FamilyDay, Index], list[CompositionRow]], shown: FamilyDay) -> list[CompositionRow]:
    return [row for index in shown.indices if not index.underlying for row in rows(shown, index)]


FILES = (
    DailyFile("levels", "Levels, with divisor and market value", DailyLevelRow, daily_level_rows, scope=Scope.LEVELS),
    DailyFile("closing", "Composition at the close", CompositionRow, partial(_baskets, compositions.closing)),
    DailyFile("dividends", "The day's dividends, as each index took them", DividendRow, dividend_rows),
    DailyFile("adjustments", "The day's changes of shares, prices and divisors", AdjustmentRow, adjustment_rows),
    DailyFile("fx", "The exchange rates used", RateRow, rate_rows),
    DailyFile("hedges", "The forwards of each hedged index", HedgeRow, hedge_rows),
    DailyFile(
        "opening",
        "Composition as the next day opens",
        CompositionRow,
        partial(_baskets, compositions.opening),
        of_next_day=True,
    ),
    DailyFile("opening-dividends", "The next day's dividends", DividendRow, dividend_rows, of_next_day=True),
    DailyFile(
        "opening-adjustments",
        "The changes as the next day opens",
        AdjustmentRow,
        partial(adjustment_rows, opening_only=True),
        of_next_day=True,
    ),
    DailyFile(
        "proforma",
        "Composition after an announced review, with its leavers",
        CompositionRow,
        partial(_baskets, partial(compositions.proforma, with_leavers=True)),
    ),
    DailyFile("actions", "Coming dividends and corporate actions, with their treatment", ActionRow, action_rows),
    DailyFile("withholding", "The withholding tax rates of the net return indices", WithholdingRow, withholding_rows),
    DailyFile("calendar", "The calculation days of the next year", CalendarRow, year_ahead),
    DailyFile("audit", "The head of the audit trail as the day was published", HeadRow, head_rows),
)


def archive(published: FamilyDay, files: Iterable[DailyFile], ending: str) -> bytes:
    """Return the files as a zip. A file that is not available is left out, and README.txt says why."""
    by_name: dict[str, bytes] = {}
    notes = [f"{published.family}, close of {published.day}", *([NOTICE] if is_synthetic() else []), ""]
    for file in files:
        try:
            by_name[f"{file.name}.{ending}"] = _content(file, file.rows_for(published), ending)
            notes.append(f"{file.name}.{ending}: {file.about}.")
        except NotPublished as reason:
            notes.append(f"{file.name}.{ending} is left out. {reason}")
    for head in head_rows(published):
        notes += ["", f"The head of the audit trail at publication was event {head['event']}, hash {head['hash']}."]
    content = io.BytesIO()
    with ZipFile(content, "w") as zipped:
        for name, data in {"README.txt": "\n".join([*notes, ""]).encode(), **by_name}.items():
            # Dated with the day and not the hour, so that the same files give the same bytes.
            entry = ZipInfo(name, (max(published.day.year, 1980), published.day.month, published.day.day, 0, 0, 0))
            entry.external_attr = 0o644 << 16
            zipped.writestr(entry, data, ZIP_DEFLATED)
    return content.getvalue()


def _content(file: DailyFile, rows: list[Mapping[str, Any]], ending: str) -> bytes:
    if ending == "json":
        return as_json({**({"synthetic": NOTICE} if is_synthetic() else {}), "results": rows})
    return (as_csv if ending == "csv" else as_xlsx)(Table.of(file.name, file.row, rows).marked())
