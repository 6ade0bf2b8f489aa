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
    """Load the demo's files that have fallen due. Does nothing in any other database."""
    if is_synthetic():
        for batch in feeding.feed(now=timezone.now()):
            log.info("%s: %d rows.", batch, batch.rows)


@task_prerun.connect
def feed_before_closing(sender: Task, **_: object) -> None:
    """Run the feed before each close. After a pause, a queued close could otherwise see only some of a day's closes."""
    if sender.name == daily.close.name:
        feed()
