"""Makes a backup while the portal runs."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps import apps
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import JSONField, Model, TextField
from django.db.models.functions import Cast

from indices.chunks import in_chunks
from indices.engine.errors import Refusal
from portal.backup.archive import MANIFEST, ArchivedTable, Manifest, write_rows
from portal.backup.schema import fields_of, last_id, plan_to, tables_after


def back_up(*, path: Path, now: datetime) -> Manifest:
    """Write the whole database to `path`, and return the manifest.

    The file appears only once it is complete, and only its owner can read it. Refuse a path that exists or cannot be
    written, an empty database, and one from a later release.
    """
    if path.exists():
        raise Refusal(f"{path} exists already, and a backup overwrites nothing: give another name.")
    try:
        with tempfile.TemporaryDirectory(prefix=".backup-", dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.touch(mode=0o600)
            with draft.open("wb") as file:
                manifest = _write(file, now)
                file.flush()
                os.fsync(file.fileno())
            draft.rename(path)
    except OSError as error:
        raise Refusal(f"{path} cannot be written: {error.strerror}.") from None
    return manifest


def _write(file: IO[bytes], now: datetime) -> Manifest:
    with _snapshot(), ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        installed = {app.label for app in apps.get_app_configs()}
        applied = sorted(key for key in MigrationRecorder(connection).applied_migrations() if key[0] in installed)
        if not applied:
            raise Refusal("The database is empty, so there is nothing to back up: check DATABASE_URL and PORTAL_HOME.")
        models = tables_after(plan_to(applied, "The database"))
        tables = {name: _write_table(archive, model) for name, model in models.items()}
        manifest = Manifest(format="index-portal backup 1", made_at=now, migrations=applied, tables=tables)
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


@contextmanager
def _snapshot() -> Iterator[None]:
    """Read every table as of one moment. `atomic` is not used, because on SQLite it would block the writers."""
    begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if connection.vendor == "postgresql" else "BEGIN DEFERRED"
    with connection.cursor() as cursor:
        cursor.execute(begin)
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _write_table(archive: ZipFile, model: type[Model]) -> ArchivedTable:
    fields = fields_of(model)
    # JSON is taken as its text, which keeps the order of its keys and tells its null from SQL's.
    values = [Cast(each.name, TextField()) if isinstance(each, JSONField) else each.attname for each in fields.values()]
    kinds = {field.get_internal_type() for field in fields.values()}
    at_a_time = 1 if "BinaryField" in kinds else 20 if "JSONField" in kinds else 2000
    rows = in_chunks(model._base_manager.values_list(*values), at_a_time)
    count, sha256 = write_rows(archive, model._meta.db_table, rows)
    return ArchivedTable(columns=list(fields), rows=count, sha256=sha256, last_id=last_id(model))
