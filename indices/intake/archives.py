"""Zip and gzip archives: which of their files to read, and one archive made of several files."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from indices.intake import limits
from indices.intake.file_names import is_data_file, kind_of, subject_in_name
from indices.intake.options import Options
from indices.intake.reading import Reading, listed, quoted

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError, OverflowError)
_ACTIONS = re.compile(r"(?i)(?<![a-z])(dividends|splits)(?![a-z])[^/]*$")
_PAPERWORK = re.compile(r"(?i)(.*/)?(read_?me|licen[cs]e|disclaimer|copyright|manifest|metadata)\b[^/]*")


def bundle(files: Iterable[tuple[str, bytes]]) -> bytes:
    """Pack files into one zip, so that they load as one batch. The same files always give the same bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files:
            archive.writestr(zipfile.ZipInfo(name), content)
            limits.check_size("The set of files", stream.tell(), limits.FILE_BYTES)
    return stream.getvalue()


@contextmanager
def refusing_damage(reading: Reading) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise reading.refusal("the archive or workbook is damaged, incomplete or protected by a password") from error


def opened(content: bytes, reading: Reading) -> zipfile.ZipFile | None:
    """Open the content if it is a zip, which an XLSX workbook is too."""
    with refusing_damage(reading):
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(ZIP) else None
    if archive and any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
        raise reading.refusal("the archive uses an unusual compression; unpack it first")
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def chosen_members(archive: zipfile.ZipFile, reading: Reading, options: Options) -> list[str]:
    """Return the files to read, and name the rest. Refuse an archive that has none, or that is over a limit.

    They are the one that `sheet` names, or else those named after the kind, or else all that name no other kind.
    """
    every = [name for name in archive.namelist() if not re.search(r"/$|(^|/)[.~][^/]*$", name)]
    limits.check_count(reading.name, len(every), limits.FILES, "files")
    names = [name for name in every if is_data_file(name)]
    if not names:
        raise reading.refusal("the archive holds no CSV, Excel, Parquet or JSON file")
    if repeated := [name for name, later in zip(sorted(names), sorted(names)[1:], strict=False) if name == later]:
        raise reading.refusal(f"it holds two files named {quoted(repeated[0])}")
    chosen = (
        [name for name in names if options.sheet in (name, name.rpartition("/")[2])]
        or [name for name in names if reading.kind in (kind_of(name), *name.lower().split("/")[-2:-1])]
        or [name for name in names if not kind_of(name) and not _PAPERWORK.fullmatch(name)]
        or (names if len(names) == 1 else [])
    )
    if not chosen:
        raise reading.refusal(f"none of its files is named for {reading.kind} ({listed(names)}); choose with --sheet")
    if reading.kind == "prices":  # a download may have each security's dividends beside its closes
        chosen = [name for name in chosen if not _ACTIONS.search(name)] or chosen
    subjects = set(map(subject_in_name, chosen)) - {""}
    if options.id and len(subjects) > 1:  # it must never make one security out of several
        if options.id not in subjects:
            raise reading.refusal(f"--id is {quoted(options.id)}, but it holds files of {listed(sorted(subjects))}")
        chosen = [name for name in chosen if subject_in_name(name) == options.id]
    size = sum(archive.getinfo(name).file_size for name in chosen)
    limits.check_size(reading.name, size, limits.UNZIPPED_BYTES, " unzipped")
    if others := sorted(set(every) - set(chosen)):
        reading.note(f"Files left out: {listed(others, 40)}.")
    return sorted(chosen)


def unzipped(archive: zipfile.ZipFile, name: str, reading: Reading) -> bytes:
    with refusing_damage(reading), archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)  # never more than the archive declares


def gunzipped(content: bytes, reading: Reading) -> bytes:
    # A gzip file's own record of its size cannot be trusted, so it is measured without being kept.
    with refusing_damage(reading), gzip.open(io.BytesIO(content)) as stream:
        size = 0
        while block := stream.read(limits.MB):
            size += len(block)
            limits.check_size(reading.name, size, limits.UNZIPPED_BYTES, " unzipped")
        stream.seek(0)
        return stream.read(size)
