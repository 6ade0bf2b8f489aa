import logging

from celery import Task
from celery.signals import task_prerun
from django.utils import timezone

from governance.demo import feeding
from indices.store.batches import is_synthetic
from tasks import daily
from tasks.app import app

log = logging.getLogger(__name__)


@app.task(name="tasks.demo.feed")
def feed() -> None:
    """Brings a demo the files that have fallen due. Any other database is left alone."""
    if is_synthetic():
        for batch in feeding.feed(now=timezone.now()):
            log.info("%s: %d rows.", batch, batch.rows)


@task_prerun.connect
def feed_before_closing(sender: Task, **_: object) -> None:
    """After a pause a close may be ahead of the feed in the queue, and would see Europe's closes without America's."""
    if sender.name == daily.close.name:
        feed()
