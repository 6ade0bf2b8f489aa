"""From a file's bytes to its sheets: through a zip, into a workbook, or out of an encoding."""

import codecs
import re
from collections.abc import Iterator

import pyarrow as pa

from indices.intake import archives
from indices.intake.delimited import Delimited
from indices.intake.options import Options
from indices.intake.reading import Reading, quoted
from indices.intake.records import json_sheet, parquet_sheet
from indices.intake.sheet import Sheet
from indices.intake.workbook import workbook_sheets, xls_sheets
from indices.intake.xlsx_scan import check_xlsx

_XLS, _PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*[\[{\]])')
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"\s*<(?i:\?xml|!doctype|html|table|head|meta)": "a web page or XML",
}


def files_in(content: bytes, reading: Reading, options: Options) -> Iterator[tuple[Reading, bytes, float]]:
    """Yield each file to be read, with the `Reading` that collects its findings and its share of the work.

    That is the file itself, unless it is a zip. Each of several files in a zip gets a `Reading` of its own.
    """
    archive = archives.opened(content, reading)
    if not archive or archives.is_workbook(archive):
        yield reading, archives.gunzipped(content, reading) if content.startswith(archives.GZIP) else content, 1.0
        return
    names = archives.chosen_members(archive, reading, options)
    reading.note(f"Unzipped {quoted(names[0])}." if len(names) == 1 else f"Files read as one table: {len(names):,}.")
    for name in names:
        own = reading if len(names) == 1 else Reading(f"{reading.name}/{name}", reading.kind, is_one_of_many=True)
        own.member = name
        yield own, archives.unzipped(archive, name, own), 1 / len(names)


def sheets_in(content: bytes, reading: Reading, options: Options) -> list[Sheet]:
    """Turn one file into sheets of text. Its content decides what it is, since many an `.xls` is really text."""
    if content.startswith(_XLS):
        return xls_sheets(content, reading, options)
    if content.startswith(_PARQUET):
        return [parquet_sheet(content, reading)]
    archive = archives.opened(content, reading)
    if archive and archives.is_workbook(archive):
        with archives.refusing_damage(reading):
            return workbook_sheets(content, reading, options, check_xlsx(archive, reading))
    if archive or content.startswith(archives.GZIP):
        raise reading.refusal("the archive holds another archive; unpack it first")
    text = _as_utf8(content, reading, options)
    return [json_sheet(text, reading) if _JSON.match(text) else Delimited(text, reading)]


def _as_utf8(content: bytes, reading: Reading, options: Options) -> bytes:
    encoding = _encoding_of(content, options)
    if encoding == "cp1252" and (not options.encoding or content.startswith(codecs.BOM_UTF8)):
        _refuse_damaged_utf8(content, reading)
    if encoding != "UTF-8":
        try:
            content = content.decode(encoding).encode()
        except (ValueError, LookupError) as error:
            raise reading.refusal(f"it cannot be read as {quoted(encoding)} text; set --encoding") from error
    content = content.removesuffix(b"\x1a")  # the end-of-file mark of old Windows programs
    for start, what in _OTHER_FORMATS.items():
        if re.match(start, content[:1000].removeprefix(codecs.BOM_UTF8)):
            raise reading.refusal(f"it is {what}, not a table; save it as CSV or XLSX")
    if b"\0" in content:
        row = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise reading.refusal(
            f"row {row} has a zero byte, so it is neither text nor a workbook; save it as CSV or XLSX"
        )
    reading.note(f"Encoding: {encoding}.")
    if encoding == "cp1252" and not options.encoding:
        reading.warn("it is not UTF-8 and is read as cp1252; if names look wrong, set --encoding")
    return content


def _encoding_of(content: bytes, options: Options) -> str:
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    if options.encoding and not content.startswith(codecs.BOM_UTF8):
        return options.encoding.lower()
    start = content[:200]
    for zeros, name in ((start[1::2], "UTF-16-LE"), (start[::2], "UTF-16-BE")):
        if zeros.count(0) > len(start) / 4:
            return name
    return "UTF-8" if content.isascii() or _is_utf8(content) else "cp1252"


def _refuse_damaged_utf8(content: bytes, reading: Reading) -> None:
    """One stray byte must not turn every é of a UTF-8 file into Ã©."""
    if content.startswith(codecs.BOM_UTF8) or re.search(rb"\xc3[\x80-\xbf]", content):
        try:
            content.decode()
        except UnicodeDecodeError as error:
            row = content.count(b"\n", 0, error.start) + 1
            raise reading.refusal(f"it looks like UTF-8, but row {row} is not; mend it or set --encoding") from error


def _is_utf8(content: bytes) -> bool:
    offsets = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(content)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
