"""Market data coming in, by whatever door."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.roles import Role, require_role
from governance.seals import seal
from indices.batches import earlier_batch, store_batch
from indices.blocks import StoredTables
from indices.intake import Options, Reading, read_file
from indices.locks import take_turn
from indices.models import Batch


@dataclass(frozen=True)
class DataFile:
    name: str
    kind: str
    content: bytes
    options: Options = Options()


@dataclass(frozen=True)
class Loaded:
    batch: Batch
    is_new: bool


def read(file: DataFile, progress: Callable[[float], None] | None = None) -> Reading:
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


@transaction.atomic
def load_files(
    *,
    files: Iterable[DataFile],
    source: str,
    actor: User | None,
    now: datetime,
    progress: Callable[[float], None] | None = None,
) -> list[Loaded]:
    """All of the files or none. One that was loaded before changes nothing. Without an actor, a command is loading."""
    if actor:
        require_role(actor, Role.OPERATOR, to="load market data")
    take_turn("batches")
    loaded = []
    for file in files:
        if earlier := earlier_batch(kind=file.kind, content=file.content, options=file.options):
            loaded.append(Loaded(earlier, is_new=False))
        else:
            reading = read(file, progress)
            batch = store_batch(
                reading=reading, content=file.content, options=file.options, source=source, user=actor, now=now
            )
            loaded.append(Loaded(batch, is_new=True))
    for batch in (each.batch for each in loaded if each.is_new):
        seal("batch.loaded", batch, actor=actor, now=now, kind=batch.kind, rows=batch.rows, sha256=batch.sha256)
    return loaded
