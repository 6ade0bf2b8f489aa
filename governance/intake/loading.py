"""Market data coming in, by whatever door."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.record.seals import seal
from governance.roles import Role, require_role
from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import Options, Reading, kind_of, read_file
from indices.locks import advisory_lock
from indices.models import Batch
from indices.store.batches import check_loadable, earlier_batch, store_batch
from indices.store.blocks import StoredTables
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
    if kind := kind_of(name):
        return kind
    raise DataError(
        f"The name {name} does not say what the file holds: name the kind, or begin the name with one of "
        f"{', '.join(KINDS)} and end it in .csv, .xlsx or .zip."
    )


def read(file: DataFile, progress: Progress | None = None) -> Reading:
    """The file, with its securities matched to those that the portal knows."""
    securities = None if file.kind == "securities" else StoredTables()["securities"]
    return read_file(
        name=file.name,
        content=file.content,
        kind=file.kind,
        options=file.options,
        securities=securities,
        progress=progress,
    )


def preview(file: DataFile, progress: Progress | None = None) -> Preview:
    check_loadable(file.name, file.kind)
    return preview_of(read(file, progress), earlier_batch(kind=file.kind, content=file.content, options=file.options))


def load_file(*, file: DataFile, source: str, actor: User, now: datetime, progress: Progress | None = None) -> Loaded:
    """Reads it before the transaction begins, so that nobody waits for that and its progress can be seen."""
    require_role(actor, Role.OPERATOR, to="load market data")
    check_loadable(file.name, file.kind)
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
    """All of the files or none. One that was loaded before changes nothing. Without an actor, a command is loading."""
    if actor:
        require_role(actor, Role.OPERATOR, to="load market data")
    advisory_lock("batches")
    loaded = []
    for file in files:
        check_loadable(file.name, file.kind)
        if earlier := _loaded_before(file):
            loaded.append(Loaded(earlier, is_new=False))
        else:
            reading = file.reading or read(file, progress)
            batch = store_batch(
                reading=reading, content=file.content, options=file.options, source=source, user=actor, now=now
            )
            loaded.append(Loaded(batch, is_new=True))
    for batch in (each.batch for each in loaded if each.is_new):
        seal("batch.loaded", batch, actor=actor, now=now, kind=batch.kind, rows=batch.rows, sha256=batch.sha256)
    return loaded


def _loaded_before(file: DataFile) -> Batch | None:
    return None if file.again else earlier_batch(kind=file.kind, content=file.content, options=file.options)
