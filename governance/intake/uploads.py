"""Uploads, which are previewed and then confirmed. A worker reads a large file and reports its progress."""

import gzip
import logging
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import F, Q, QuerySet

from governance.intake.loading import DataFile, Progress, load_file, preview
from governance.models import Upload
from governance.record import audit
from governance.roles import NotAllowed, Role, require_role
from indices.engine.errors import Refusal
from indices.intake import Options
from indices.intake.sampling import sample_columns
from indices.models import Batch
from indices.store.batches import check_loadable, stated_options

log = logging.getLogger(__name__)

Status = Upload.Status
LARGE = 2_000_000  # bytes; a smaller file is read while the sender waits
KEPT_FOR = timedelta(days=7)
MAX_ATTEMPTS = 2


def receive(*, file: DataFile, actor: User, now: datetime) -> Upload:
    """Store a file so that it can be previewed. Only an operator may call it. Refuses a kind that cannot be loaded."""
    require_role(actor, Role.OPERATOR, to="load market data")
    check_loadable(file.name, file.kind)
    return Upload.objects.create(
        name=file.name[-255:],
        kind=file.kind,
        size=len(file.content),
        gzipped=gzip.compress(file.content, compresslevel=1),
        options=stated_options(file.options),
        sent_by=actor,
        sent_at=now,
    )


def read_again(*, upload: Upload, kind: str, options: Options, actor: User) -> None:
    """Queue an upload to be read with another kind or other options.

    Only the operator who uploaded it may call it. Refuses one that is loaded or being worked on.
    """
    check_loadable(upload.name, kind)
    fields = {"status": Status.READING, "kind": kind, "options": stated_options(options), "preview": None}
    _hand_on(upload, actor, Q(status__in=[Status.PREVIEWED, Status.REFUSED]), "read again", fields)


def confirm(*, upload: Upload, digest: str, again: bool = False, actor: User) -> None:
    """Queue a previewed upload to be loaded. With `again`, it is loaded even if it has been before.

    Only the operator who uploaded it may call it. Refuses faulty rows, and a `digest` that is not the current
    preview's.
    """
    if upload.preview and digest != digest_of(upload):
        raise Refusal("The file has been read in another way since you opened its preview: look at it again.")
    if upload.preview and upload.preview["fault_count"]:
        raise Refusal("A file with faulty rows is not loaded: mend them, and upload it again.")
    _hand_on(upload, actor, Q(status=Status.PREVIEWED), "loaded", {"status": Status.LOADING, "again": again})


def digest_of(upload: Upload) -> str:
    return audit.digest([upload.kind, upload.options])[:16]


def unattended(now: datetime) -> QuerySet[Upload]:
    """Return the uploads that no worker has taken, or whose worker has died."""
    lease = now - settings.RUN_LEASE, now + settings.RUN_LEASE  # either way, since the clock may have been set back
    return Upload.objects.filter(status__in=Upload.BUSY).exclude(worked_at__range=lease)


def work_on(*, upload_id: int, clock: Callable[[], datetime]) -> None:
    """Preview or load an upload. If several workers call this, only one does the work."""
    if not unattended(clock()).filter(pk=upload_id).update(worked_at=clock(), attempts=F("attempts") + 1):
        return
    row = Upload.objects.filter(pk=upload_id)

    def progress(done: float) -> None:
        row.update(progress=0.8 * done, worked_at=clock())  # storing or comparing takes the rest

    try:
        outcome = _work(row.get(), progress, clock)
    except Refusal as refusal:
        outcome = {"status": Status.REFUSED, "refusal": str(refusal)}
    except Exception as error:
        log.exception("Upload %s crashed", upload_id)
        outcome = {"status": Status.REFUSED, "refusal": f"An unexpected error: {error!r}."}
    row.update(**outcome)


def forget_old(*, now: datetime) -> None:
    """Delete uploads more than a week old. Their batches stay."""
    Upload.objects.filter(sent_at__lt=now - KEPT_FOR).only("pk").delete()


def _work(upload: Upload, progress: Progress, clock: Callable[[], datetime]) -> dict[str, Any]:
    if upload.attempts > MAX_ATTEMPTS:
        raise Refusal(f"The worker stopped each time that it read {upload.name}: split the file.")
    file = DataFile(upload.name, upload.kind, gzip.decompress(upload.gzipped), Options(**upload.options), upload.again)
    upload.gzipped = b""
    if upload.status == Status.READING:
        sample = sample_columns(name=file.name, content=file.content, kind=file.kind, options=file.options)
        Upload.objects.filter(pk=upload.pk).update(sample=list(sample.items()))  # needed most if the file is refused
        return {"status": Status.PREVIEWED, "preview": preview(file, progress)}
    loaded = load_file(file=file, source=Batch.Source.UPLOAD, actor=upload.sent_by, now=clock(), progress=progress)
    return {"status": Status.LOADED, "batch": loaded.batch, "gzipped": b""}


def _hand_on(upload: Upload, actor: User, standing: Q, to: str, fields: dict[str, Any]) -> None:
    require_role(actor, Role.OPERATOR, to="load market data")
    if actor.pk != upload.sent_by_id:
        raise NotAllowed("Only the person who uploaded a file goes on with it.")
    afresh = {"progress": 0, "attempts": 0, "worked_at": None, "refusal": ""}
    if not Upload.objects.filter(standing, pk=upload.pk).update(**afresh, **fields):
        raise Refusal(f"{upload} cannot be {to}: its status is “{upload.get_status_display()}”.")
