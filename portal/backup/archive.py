"""The backup file: a ZIP with manifest.json and one file for each table, in which each line is a row as JSON."""

import hashlib
import json
import zlib
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal
from zipfile import BadZipFile, ZipFile

from pydantic import AwareDatetime, BaseModel

from indices.engine.errors import Refusal

MANIFEST = "manifest.json"
# What zipfile, json and pydantic raise over bytes that are not as they were written.
_UNREADABLE = (BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError, RuntimeError, OSError)


class ArchivedTable(BaseModel):
    columns: list[str]
    rows: int
    sha256: str
    last_id: int | None  # the highest ever given out: the id of a deleted row must not be used again


class Manifest(BaseModel):
    format: Literal["index-portal backup 1"]
    made_at: AwareDatetime
    migrations: list[tuple[str, str]]
    tables: dict[str, ArchivedTable]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def write_rows(archive: ZipFile, table: str, rows: Iterable[Sequence[Any]]) -> tuple[int, str]:
    """Write a table's rows to the archive. Return their number and their SHA-256."""
    count, digest, encoder = 0, hashlib.sha256(), json.JSONEncoder(default=_as_text, separators=(",", ":"))
    with archive.open(f"{table}.jsonl", "w", force_zip64=True) as file:
        for row in rows:
            line = encoder.encode(row).encode() + b"\n"
            file.write(line)
            digest.update(line)
            count += 1
    return count, digest.hexdigest()


def _as_text(value: object) -> str:
    """Return the value as text that a field's `to_python` reads back exactly."""
    return b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def read_rows(archive: ZipFile, table: str) -> Iterator[list[Any]]:
    with archive.open(f"{table}.jsonl") as file:
        yield from map(json.loads, file)


@contextmanager
def open_backup(path: Path) -> Iterator[tuple[ZipFile, Manifest]]:
    """Open a backup and check every hash, so that a damaged file is refused before the database is touched."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from None
    with file:
        try:
            archive = ZipFile(file)
            manifest = Manifest.model_validate_json(archive.read(MANIFEST))
        except _UNREADABLE:
            raise Refusal(f"{path} is not a backup that this release can read, or it has been cut short.") from None
        for name, table in manifest.tables.items():
            if _hash_of(archive, name) != table.sha256:
                raise Refusal(f"{path} is damaged: its table {name} does not match its hash.")
        yield archive, manifest


def _hash_of(archive: ZipFile, table: str) -> str | None:
    digest = hashlib.sha256()
    try:
        with archive.open(f"{table}.jsonl") as file:
            while chunk := file.read(2**20):
                digest.update(chunk)
    except _UNREADABLE:
        return None
    return digest.hexdigest()
