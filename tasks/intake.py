import logging

from django.conf import settings
from django.utils import timezone

from governance.intake import inbox_folder, uploads
from governance.messages.duties import Duties
from tasks.app import app
from tasks.leases import send_once, under_way

log = logging.getLogger(__name__)


@app.task(name="tasks.intake.collect")
def collect() -> None:
    """Load the files in the inbox folder, and send the unattended uploads to the workers."""
    now = timezone.now()
    duties = Duties(None, now)
    with duties.run("attend_to_uploads"):
        uploads.forget_old(now=now)
        for upload in uploads.unattended(now).values_list("pk", flat=True):
            send_once(work_on_upload, upload)
    with duties.run("read_the_inbox"):
        for batch in inbox_folder.sweep(folder=settings.HOME / "inbox", now=now):
            log.info("%s: %d rows.", batch, batch.rows)


@app.task(name="tasks.intake.work_on_upload")
def work_on_upload(upload_id: int) -> None:
    with under_way(work_on_upload, upload_id):
        uploads.work_on(upload_id=upload_id, clock=timezone.now)
