"""Loading market data. Every way of loading ends in `load_files`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from governance.intake.early_rows import check_not_early
from governance.intake.withholding import Sorted, file_changes, sort_rows
from governance.models import DataChange
from governance.record.seals import seal
from governance.roles import Role, require_role
from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import Options, Reading, kind_of, read_file
from indices.locks import advisory_lock
from indices.models import Batch
from indices.store.batches import check_loadable, earlier_batch, store_batch
from indices.store.blocks import StoredTables
from indices.store.patches import Patch
from indices.store.preview import Preview, preview_of

KINDS = [kind for kind in TABLES if kind != "compositions"]
Progress = Callable[[float], None]


@dataclass(frozen=True)
class DataFile:
    name: str
    kind: str
    content: bytes
    options: Options = Options()
    again: bool = False  # load it even if it has been before, so that it wins over what came since
    reading: Reading | None = None  # if it has been read already


@dataclass(frozen=True)
class Loaded:
    batch: Batch
    is_new: bool


def kind_by_name(name: str) -> str:
    """Return the kind of data that a file's name indicates. Refuses a name that indicates none."""
    if kind := kind_of(name):
        return kind
    raise DataError(
        f"The name {name} does not say what the file holds: name the kind, or begin the name with one of "
        f"{', '.join(KINDS)} and end it in .csv, .xlsx, .parquet, .json or .zip."
    )


def read(file: DataFile, progress: Progress | None = None) -> Reading:
    """Read the file, and match its securities to those that the portal knows. Nothing is stored."""
    securities = None if file.kind == "securities" else StoredTables()["securities"]
    return read_file(
        name=file.name,
        content=file.content,
        kind=file.kind,
        options=file.options,
        securities=securities,
        actions=lambda: StoredTables(since=date.max)["actions"],  # without the ordinary dividends
        progress=progress,
    )


def preview(file: DataFile, progress: Progress | None = None) -> Preview:
    """Describe what loading the file would change. Nothing is stored."""
    check_loadable(file.name, file.kind, file.options)
    reading = read(file, progress)
    check_not_early(reading, Batch.Source.UPLOAD, timezone.now())
    earlier = earlier_batch(kind=file.kind, content=file.content, options=file.options)
    if vendor := file.options.vendor:
        reading.warnings.append(f"These are {vendor}'s figures. The checks compare them, and they replace nothing.")
        return preview_of(reading, earlier) | {"published_days": []}
    if not reading.faults and (rows := sort_rows(file.kind, reading.table, timezone.now())).waiting:
        reading.warnings.append(rows.warning)
    return preview_of(reading, earlier)


def load_file(*, file: DataFile, source: str, actor: User, now: datetime, progress: Progress | None = None) -> Loaded:
    """Load one file. It is read before the transaction begins, so that others need not wait and progress is visible.

    Only an operator may call it. Refuses what `load_files` refuses.
    """
    require_role(actor, Role.OPERATOR, to="load market data")
    check_loadable(file.name, file.kind, file.options)
    file = file if _loaded_before(file) else replace(file, reading=file.reading or read(file, progress))
    return load_files(files=[file], source=source, actor=actor, now=now)[0]


@transaction.atomic
def load_files(
    *,
    files: Iterable[DataFile],
    source: str,
    actor: User | None,
    now: datetime,
    progress: Progress | None = None,
) -> list[Loaded]:
    """Store all of the files as batches, or none. A file that was loaded before changes nothing.

    Rows that change a family's constituents or terms wait for a second person, if its rulebook says so.
    An operator may call it, or a command with no actor. Refuses a file that cannot be read or has faulty rows.
    """
    if actor:
        require_role(actor, Role.OPERATOR, to="load market data")
    advisory_lock("batches")
    loaded, changes = [], {}
    for file in files:
        check_loadable(file.name, file.kind, file.options)
        if earlier := _loaded_before(file):
            loaded.append(Loaded(earlier, is_new=False))
        else:
            batch, changes[batch] = _store(file, file.reading or read(file, progress), source, actor, now)
            loaded.append(Loaded(batch, is_new=True))
    for batch in (each.batch for each in loaded if each.is_new):
        seal("batch.loaded", batch, actor=actor, now=now, kind=batch.kind, rows=batch.rows, sha256=batch.sha256)
        file_changes(batch, changes[batch], now)
    return loaded


def _store(
    file: DataFile, reading: Reading, source: str, actor: User | None, now: datetime
) -> tuple[Batch, list[DataChange]]:
    """Store the file as a batch, without the rows that wait for a second person."""
    table = reading.accept()
    check_not_early(reading, source, now)
    rows = Sorted(table) if source == Batch.Source.SHIPPED or file.options.vendor else sort_rows(file.kind, table, now)
    batch = store_batch(
        reading=replace(reading, warnings=[*reading.warnings, rows.warning]) if rows.waiting else reading,
        content=file.content,
        options=file.options,
        source=source,
        user=actor,
        now=now,
        only=Patch(file.kind, rows.counting) if rows.waiting else None,
    )
    return batch, rows.changes


def _loaded_before(file: DataFile) -> Batch | None:
    return None if file.again else earlier_batch(kind=file.kind, content=file.content, options=file.options)
