"""A first pass over an XLSX workbook's XML, which finds what the workbook library does not tell us.

The library reserves the whole rectangle up to the farthest cell, copies a shared text into every cell that uses it, and
gives 15% as 0.15 and £0.12 as 0.12.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from indices.intake import limits
from indices.intake.reading import Reading
from indices.intake.units import currency_in_format

Signs = dict[int, dict[int, str]]  # the % or currency sign that a cell shows, by row and column, counted from 0

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


def sign_in(number_format: str) -> str:
    """Return the percent or currency sign that a number format shows, or nothing."""
    is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)  # a quoted % is mere decoration
    return "%" if is_percent else currency_in_format(number_format)


def check_xlsx(archive: zipfile.ZipFile, reading: Reading) -> dict[str, Signs]:
    """Refuse a workbook that would not fit in memory. Return the signs that each sheet's cells show."""
    unzipped = sum(member.file_size for member in archive.infolist())
    limits.check_size(reading.name, unzipped, limits.UNZIPPED_WORKBOOK_BYTES, " unzipped")
    try:
        scan = _Scan(archive, reading)
        links = _parsed(archive, "xl/_rels/workbook.xml.rels")
        paths = {link.get("Id"): "xl/" + link.attrib["Target"].removeprefix("/xl/") for link in links}
        return {
            sheet.attrib["name"]: scan.sheet(paths[link])
            for sheet in _parsed(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id") and link
        }
    except (LookupError, ElementTree.ParseError, expat.ExpatError) as error:
        raise reading.refusal("the workbook is damaged") from error


def _parsed(archive: zipfile.ZipFile, path: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(path))


@lru_cache(maxsize=limits.COLUMNS)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(letters.upper()[:9])))


class _Scan:
    def __init__(self, archive: zipfile.ZipFile, reading: Reading) -> None:
        self._archive, self._name = archive, reading.name
        self._parts = {name.lower(): name for name in archive.namelist()}
        self._signs = self._signs_by_style()
        self._lengths = self._shared_lengths()
        self._characters = 0

    def _parse(self, path: str, start: Callable[[str, dict[str, str]], None], text: Callable[[str], None]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler, parser.buffer_text = start, text, True
        with self._archive.open(path) as part:
            while block := part.read(limits.MB):
                parser.Parse(block)
        parser.Parse(b"", True)

    def _signs_by_style(self) -> dict[str, str]:
        if "xl/styles.xml" not in self._parts:
            return {}
        styles = _parsed(self._archive, self._parts["xl/styles.xml"])
        custom = {
            each.attrib["numFmtId"]: each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        signs = {number: sign_in(code) for number, code in (_BUILT_IN_FORMATS | custom).items()}
        used = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(place): signs[number] for place, number in enumerate(used) if signs.get(number)}

    def _shared_lengths(self) -> list[int]:
        lengths: list[int] = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            if tag.rpartition(":")[2] == "si":
                lengths.append(0)
                limits.check_count(self._name, len(lengths), limits.WORKBOOK_CELLS, "cells")

        def text(characters: str) -> None:
            if lengths:
                lengths[-1] += len(characters)

        if "xl/sharedstrings.xml" in self._parts:
            self._parse(self._parts["xl/sharedstrings.xml"], start, text)
        return lengths

    def sheet(self, path: str) -> Signs:
        """Measure one sheet. A row or a cell without an address follows the one before it."""
        signs: Signs = defaultdict(dict)
        row = cell_row = column = height = width = 0
        cell: dict[str, str] = {}
        is_shared = False

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal row, cell_row, column, height, width, cell, is_shared
            tag, is_shared = tag.rpartition(":")[2], False
            if tag == "c":
                cell, address = attributes, attributes.get("r", "")
                letters = address.rstrip("0123456789")
                column = _column_number(letters) if letters else column + 1
                cell_row = int(address[len(letters) :] or row)
            elif tag == "row":
                row, column = int(attributes.get("r", row + 1)), 0
            elif tag in ("v", "is", "f"):  # a cell that only has a format takes no room
                if cell_row > height or column > width:
                    height, width = max(height, cell_row), max(width, column)
                    limits.check_count(self._name, height * width, limits.WORKBOOK_CELLS, "cells")
                is_shared = tag == "v" and cell.get("t") == "s"
                if sign := self._signs.get(cell.get("s", "0")):
                    signs[cell_row - 1][column - 1] = sign

        def text(characters: str) -> None:
            if is_shared and characters.strip().isdigit():
                self._characters += self._lengths[int(characters)]
                limits.check_count(self._name, self._characters, limits.WORKBOOK_TEXT, "characters of text")

        self._parse(path, start, text)
        return signs
