"""Excel workbooks, old and new."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np

from indices.engine.errors import DataError
from indices.intake import limits
from indices.intake.file_names import is_data_file
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import SURE_POINT, Body, Progress, Row, Sheet, columns_of, trimmed

Places = set[tuple[int, int]]  # rows and columns, counted from 0

_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*)>")
_ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})""")
_STYLE = re.compile(rb'\bs="(\d{1,9})"')
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


class Worksheet:
    usual_decimal: str | None = None

    def __init__(self, title: str, values: list[list], percent_cells: Places) -> None:
        self.title, self._values, self._percent_cells = title, values, percent_cells
        self.head = [[trimmed(cell) for cell in row] for row in self._rows(0, limits.HEAD_ROWS)]
        self.notes = [f"Sheet: {quoted(title)}."]

    def _rows(self, start: int, stop: int) -> Iterator[Row]:
        for number, row in enumerate(self._values[start:stop], start):
            yield [_text(value, (number, place) in self._percent_cells) for place, value in enumerate(row)]

    def body(self, start: int, width: int, coded: Collection[int], progress: Progress) -> Body:
        stop = len(self._values)
        return Body(columns_of(self._rows(start, stop), width), np.arange(start + 1, stop + 1, dtype=np.int32))


def _text(value: object, as_percent: bool) -> str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        text = f"{Decimal(repr(value)).scaleb(2):f}%" if as_percent else repr(value).removesuffix(".0")
        return text.replace(".", SURE_POINT)
    return value.isoformat() if isinstance(value, date) else str(value)


def workbook_sheets(
    content: bytes, reading: Reading, options: Options, percent_cells: Mapping[str, Places]
) -> list[Sheet]:
    """The sheet that was asked for or is named after the kind, or else every visible one."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [title for title in book.sheet_names if title.casefold() == (options.sheet or "").casefold()]
        if options.sheet and not titles and not is_data_file(options.sheet):  # a file name chose from a zip
            raise reading.refusal(f"it has no sheet {quoted(options.sheet)}, only {listed(book.sheet_names)}")
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        sheets: list[Sheet] = []
        cells = 0
        for title in titles or [title for title in visible if title.strip().lower() == reading.kind] or visible:
            sheet = book.get_sheet_by_name(title)
            if sheet.end:
                cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
                limits.check_count(reading.name, cells, limits.WORKBOOK_CELLS, "cells")
                sheets.append(Worksheet(title, sheet.to_python(skip_empty_area=False), percent_cells.get(title, set())))
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        raise reading.refusal("the workbook is damaged or protected by a password") from error
    return sheets


def check_xlsx(archive: zipfile.ZipFile, reading: Reading) -> dict[str, Places]:
    """Refuse a workbook that would not fit in memory, and find the cells shown as percentages, by sheet.

    Calamine does neither: it reserves the whole rectangle up to the farthest cell, and gives 15% as 0.15.
    """
    unzipped = sum(member.file_size for member in archive.infolist())
    limits.check_size(reading.name, unzipped, limits.UNZIPPED_WORKBOOK_BYTES, " unzipped")
    try:
        styles = _percent_styles(archive)
        links = _parsed(archive, "xl/_rels/workbook.xml.rels")
        paths = {link.get("Id"): "xl/" + link.attrib["Target"].removeprefix("/xl/") for link in links}
        return {
            sheet.attrib["name"]: _scan(_part(archive, paths[link]), styles, reading)
            for sheet in _parsed(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id") and link
        }
    except (LookupError, ElementTree.ParseError) as error:
        raise reading.refusal("the workbook is damaged") from error


def _part(archive: zipfile.ZipFile, path: str) -> bytes:
    with archive.open(path) as part:
        return part.read(archive.getinfo(path).file_size + 1)


def _parsed(archive: zipfile.ZipFile, path: str) -> ElementTree.Element:
    return ElementTree.fromstring(_part(archive, path))


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = _parsed(archive, "xl/styles.xml")
    formats = _BUILT_IN_PERCENT_FORMATS | {
        custom.attrib["numFmtId"]
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", custom.get("formatCode", ""))  # a quoted % is mere decoration
    }
    return {
        place for place, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats
    }


def _scan(sheet: bytes, percent_styles: set[int], reading: Reading) -> Places:
    found, height, width = set(), 0, 0
    for cell in _CELL.finditer(sheet):
        if cell[1].endswith(b"/") or not (address := _ADDRESS.search(cell[1])):
            continue
        row, column = int(address[2]), 0
        for letter in address[1].upper():
            column = column * 26 + letter - ord("@")
        if row > height or column > width:
            height, width = max(height, row), max(width, column)
            limits.check_count(reading.name, height * width, limits.WORKBOOK_CELLS, "cells")
        if percent_styles and (style := _STYLE.search(cell[1])) and int(style[1]) in percent_styles:
            found.add((row - 1, column - 1))
    return found
