"""Excel workbooks, both XLSX and the older XLS."""

import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from indices.engine.errors import DataError
from indices.intake import limits
from indices.intake.file_names import is_data_file
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import SURE_POINT, Body, Progress, Row, Sheet, columns_of, trimmed
from indices.intake.xlsx_scan import Signs, sign_in


class Worksheet:
    usual_decimal: str | None = None

    def __init__(self, title: str, values: list[list], signs: Signs) -> None:
        self.title, self._values, self._signs = title, values, signs
        self.head = [[trimmed(cell) for cell in row] for row in self._rows(0, limits.HEAD_ROWS)]
        self.notes = [f"Sheet: {quoted(title)}."]

    def _rows(self, start: int, stop: int) -> Iterator[Row]:
        for number, row in enumerate(self._values[start:stop], start):
            signs = self._signs.get(number, {})
            yield [_text(value, signs.get(place, "")) for place, value in enumerate(row)]

    def body(self, start: int, width: int, coded: Collection[int], progress: Progress) -> Body:
        stop = len(self._values)
        return Body(columns_of(self._rows(start, stop), width), np.arange(start + 1, stop + 1, dtype=np.int32))


def _text(value: object, sign: str) -> str:
    """Write a cell as a text file would have it, with the sign that its format shows."""
    if isinstance(value, float | int) and not isinstance(value, bool):
        text = f"{Decimal(repr(value)).scaleb(2):f}" if sign == "%" else repr(value).removesuffix(".0")
        return text.replace(".", SURE_POINT) + (sign if sign in ("", "%") else f" {sign}")
    if isinstance(value, str) and sign not in ("", "%") and re.fullmatch(r"[0-9][0-9.,]*", value):
        return f"{value} {sign}"  # a number that is stored as text
    return value.isoformat() if isinstance(value, date) else str(value)


def workbook_sheets(content: bytes, reading: Reading, options: Options, signs: Mapping[str, Signs]) -> list[Sheet]:
    """Read the chosen sheets of an XLSX workbook that `check_xlsx` has passed. Refuse one that is damaged."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets: list[Sheet] = []
    with _refusing_damage(reading):
        book, cells = CalamineWorkbook.from_filelike(io.BytesIO(content)), 0
        visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in book.sheets_metadata}
        for title in _chosen(visible, reading, options):
            sheet = book.get_sheet_by_name(title)
            if sheet.end:
                cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
                limits.check_count(reading.name, cells, limits.WORKBOOK_CELLS, "cells")
                sheets.append(Worksheet(title, sheet.to_python(skip_empty_area=False), signs.get(title, {})))
    return sheets


def xls_sheets(content: bytes, reading: Reading, options: Options) -> list[Sheet]:
    """Read the chosen sheets of an XLS workbook. Refuse one that is damaged or over a limit.

    xlrd gives each cell's number format, and keeps one copy of a text that many cells share.
    """
    import xlrd

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 200_000:
            return xlrd.xldate_as_datetime(cell.value, book.datemode).date()
        return {xlrd.XL_CELL_BOOLEAN: bool(cell.value), xlrd.XL_CELL_ERROR: ""}.get(cell.ctype, cell.value)

    sheets: list[Sheet] = []
    with _refusing_damage(reading):
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True)
        formats = {
            key: sign_in(each.format_str or "") for key, each in book.format_map.items() if key > 49 or key in (9, 10)
        }
        by_style = [formats.get(style.format_key, "") for style in book.xf_list]
        cells = characters = 0
        for title in _chosen({sheet.name: not sheet.visibility for sheet in book.sheets()}, reading, options):
            sheet, values = book.sheet_by_name(title), []
            signs: Signs = defaultdict(dict)
            for number, row in enumerate(sheet.get_rows()):
                values.append([value_of(cell) for cell in row])
                signs[number] = {place: sign for place, cell in enumerate(row) if (sign := by_style[cell.xf_index])}
                cells += len(row)
                characters += sum(len(value) for value in values[-1] if isinstance(value, str))
                limits.check_count(reading.name, cells, limits.WORKBOOK_CELLS, "cells")
                limits.check_count(reading.name, characters, limits.WORKBOOK_TEXT, "characters of text")
            sheets.append(Worksheet(title, values, signs))
    return sheets


def _chosen(visible: dict[str, bool], reading: Reading, options: Options) -> list[str]:
    """Return the sheet that was asked for or is named after the kind, or else every visible one. Name the rest."""
    asked = [title for title in visible if title.casefold() == (options.sheet or "").casefold()]
    if options.sheet and not asked and not is_data_file(options.sheet):  # a file's name chose from a zip
        raise reading.refusal(f"it has no sheet {quoted(options.sheet)}, only {listed(visible)}")
    shown = [title for title in visible if visible[title]]
    chosen = asked or [title for title in shown if title.strip().lower() == reading.kind] or shown
    if others := [title for title in visible if title not in chosen]:
        reading.note(f"Sheets left out: {listed(others, 40)}.")
    return chosen


@contextmanager
def _refusing_damage(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        raise reading.refusal("the workbook is damaged or protected by a password") from error
