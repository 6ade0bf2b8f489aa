"""A folder into which a vendor's files are dropped. Each ends up in done/, or in refused/ beside its reason."""

import fcntl
import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

from django.db import DatabaseError, transaction

from governance.intake.layouts import data_file, likely_kind
from governance.intake.loading import load_files
from governance.intake.uploads import MAX_ATTEMPTS
from governance.messages import alerts
from governance.messages.duties import item
from governance.record import audit
from indices.engine.errors import DataError, Refusal
from indices.intake import read_path
from indices.intake.folder import READING_ORDER
from indices.models import Batch

log = logging.getLogger(__name__)

# A file is taken to be complete once it has not changed for this long.
SETTLES_IN = timedelta(seconds=10)
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload", "~")
_STAMP = "%Y%m%dT%H%M%S"  # begins the name of a file that has been put away


def sweep(*, folder: Path, now: datetime) -> list[Batch]:
    """Load the files that have stopped changing, and return their batches.

    One worker does this at a time. If it dies, no file is lost or loaded twice, and a file that has stopped it
    twice is refused, so that the files behind it can load.
    """
    folder.mkdir(exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return []
        if not (settled := _settled(folder, now)):
            return []
        # One transaction, so that no close is calculated between the prices and the dividends of one delivery.
        with transaction.atomic():
            outcomes = {path: _load(path, mark, now) for path, mark in settled.items()}
        for path, outcome in outcomes.items():
            if outcome is not None and _mark(path) == settled[path]:
                with item(_name(path), f"move {_name(path)} out of the inbox"):
                    _put_away(path, outcome, now)
        return [outcome for outcome in outcomes.values() if isinstance(outcome, Batch)]


def clear_done(*, folder: Path, before: datetime) -> None:
    """Delete the files that were moved to done/ before that time. Their batches keep the originals."""
    for path in folder.glob("done/*"):
        if (stamp := re.match(r"(\d{8}T\d{6})-", path.name)) and stamp[1] < f"{before:{_STAMP}}":
            with item(_name(path), f"delete inbox/done/{_name(path)}"):
                path.unlink(missing_ok=True)


def _settled(folder: Path, now: datetime) -> dict[Path, tuple[float, int]]:
    """Return the complete files in loading order: securities first, and within a kind the oldest first."""
    files = (path for path in folder.iterdir() if not path.is_dir() and not path.name.startswith((".", "~")))
    marks = {path: mark for path in files if not path.name.lower().endswith(_UNFINISHED) and (mark := _mark(path))}
    fresh = {path for path, mark in marks.items() if abs(now.timestamp() - mark[0]) < SETTLES_IN.total_seconds()}
    kinds = {path: likely_kind(_name(path)) for path in marks}
    if any(kinds[path] == "securities" for path in fresh):  # the others may name its newcomers
        return {}
    order: list[str | None] = [*READING_ORDER, None]
    ready = sorted(marks.keys() - fresh, key=lambda path: (order.index(kinds[path]), marks[path][0], path))
    return {path: marks[path] for path in ready}


def _mark(path: Path) -> tuple[float, int] | None:
    try:
        status = path.lstat()
    except FileNotFoundError:
        return None
    return status.st_mtime, status.st_size


def _load(path: Path, mark: tuple[float, int], now: datetime) -> Batch | str | None:
    """Load one file. Return its batch, the reason for refusing it, or None if it has changed meanwhile."""
    try:
        if path.is_symlink():
            raise DataError(f"{_name(path)} is a link, not a file.")
        with _counting_attempt(path, mark):
            file = data_file(name=_name(path), content=read_path(path))
            if _mark(path) != mark:
                return None
            return load_files(files=[file], source=Batch.Source.INBOX, actor=None, now=now)[0].batch
    except Refusal as refusal:
        return str(refusal)
    except DatabaseError:  # no fault of the file's: the next sweep tries again
        raise
    except Exception as error:
        log.exception("%s crashed the reader", path)
        return f"{_name(path)} met an unexpected error: {error!r}."


@contextmanager
def _counting_attempt(path: Path, mark: tuple[float, int]) -> Iterator[None]:
    """Count an attempt that never comes back, as when the worker runs out of memory. Refuse the file after two.

    The count is kept on disk, because the worker's death also rolls its transaction back.
    """
    tally = _tally_of(path)
    try:
        counted, attempts = json.loads(tally.read_text())
    except (OSError, ValueError):
        counted, attempts = None, 0
    attempts = attempts if counted == list(mark) else 0  # a mended file starts afresh
    if attempts >= MAX_ATTEMPTS:
        raise DataError(f"The worker stopped each time that it read {_name(path)}: split the file, or save it as CSV.")
    tally.write_text(json.dumps([mark, attempts + 1]))
    try:
        yield
    finally:
        tally.unlink(missing_ok=True)


def _tally_of(path: Path) -> Path:
    return path.with_name(f".attempts-{audit.digest(_name(path))[:16]}")


def _put_away(path: Path, outcome: Batch | str, now: datetime) -> None:
    shelf = path.parent / ("done" if isinstance(outcome, Batch) else "refused")
    shelf.mkdir(exist_ok=True)
    target = shelf / f"{now:{_STAMP}}-{_name(path).encode()[-200:].decode(errors='ignore')}"
    branch = f"inbox/{audit.digest(_name(path))}/"
    if isinstance(outcome, Batch):
        alerts.resolve(branch, now=now)
    else:
        alerts.raise_alert(f"{branch}{now.isoformat()}", f"The inbox refused a file. {outcome}", family=None, now=now)
        target.with_name(f"{target.name}.reason.txt").write_text(f"{outcome}\n", "utf-8")
    path.rename(target)
    _tally_of(path).unlink(missing_ok=True)


def _name(path: Path) -> str:
    """Return the file's name as valid text, which a name on disk need not be."""
    return path.name.encode(errors="replace").decode()
