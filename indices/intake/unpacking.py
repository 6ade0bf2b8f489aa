"""From a file's bytes to its sheets: through a zip, into a workbook, or out of an encoding."""

import codecs
import gzip
import io
import re
import zipfile
import zlib

import pyarrow as pa

from indices.intake import limits
from indices.intake.delimited import Delimited
from indices.intake.file_names import is_data_file, kind_of
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted
from indices.intake.sheet import Sheet
from indices.intake.workbook import check_xlsx, workbook_sheets

_ZIP, _GZIP, _XLS = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError, OverflowError)
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"PAR1": "a Parquet file",
    rb"\s*<(?i:\?xml|!doctype|html|table|head|meta)": "a web page or XML",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON",
}


def sheets_in(content: bytes, reading: Reading, options: Options, *, nested: bool = False) -> list[Sheet]:
    """The content decides what a file is, since many an `.xls` is text."""
    if content.startswith(_XLS):
        return workbook_sheets(content, reading, options, percent_cells={})
    if not content.startswith((_ZIP, _GZIP)):
        return [Delimited(_as_utf8(content, reading, options), reading)]
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
        if archive and any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
            raise reading.refusal("the archive uses an unusual compression; unpack it first")
        if archive and "xl/workbook.xml" in archive.namelist():
            return workbook_sheets(content, reading, options, percent_cells=check_xlsx(archive, reading))
        if nested:
            raise reading.refusal("the archive holds another archive; unpack it first")
        inner = _unzipped(archive, reading, options) if archive else _gunzipped(content, reading)
    except _DAMAGE as error:
        raise reading.refusal("the archive or workbook is damaged, incomplete or protected by a password") from error
    return sheets_in(inner, reading, options, nested=True)


def _unzipped(archive: zipfile.ZipFile, reading: Reading, options: Options) -> bytes:
    names = [name for name in archive.namelist() if is_data_file(name)]
    if not names:
        raise reading.refusal("the archive holds no CSV, XLSX or XLS file")
    chosen = (
        [name for name in names if options.sheet in (name, name.rpartition("/")[2])]
        or [name for name in names if kind_of(name) == reading.kind]
        or names
    )
    if len(chosen) > 1:
        raise reading.refusal(f"the archive holds several files ({listed(chosen)}); choose one with --sheet")
    size = archive.getinfo(chosen[0]).file_size
    limits.check_size(reading.name, size, limits.UNZIPPED_BYTES, " unzipped")
    reading.note(f"Unzipped {quoted(chosen[0])}.")
    with archive.open(chosen[0]) as member:
        return member.read(size + 1)  # never more than the archive declares


def _gunzipped(content: bytes, reading: Reading) -> bytes:
    # A gzip file's own record of its size cannot be trusted, so it is measured without being kept.
    with gzip.open(io.BytesIO(content)) as stream:
        size = 0
        while block := stream.read(limits.MB):
            size += len(block)
            limits.check_size(reading.name, size, limits.UNZIPPED_BYTES, " unzipped")
        stream.seek(0)
        return stream.read(size)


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
