"""Keeps the scheduler going, and the broker's queues from growing without limit."""

import logging
import sqlite3
from contextlib import closing
from typing import Any

from celery import beat
from django.conf import settings
from kombu import Producer

from tasks.app import app

log = logging.getLogger(__name__)

LONGEST_QUEUE = 1000
_EMBEDDED = "sqla+sqlite:///"


class Scheduler(beat.Scheduler):
    """A beat scheduler that stores nothing on disk, and skips a queue that the workers are not emptying."""

    def tick(self, *args: Any, **kwargs: Any) -> float:
        """Count from now if the clock has been set back. Celery would wait until the clock had caught up."""
        for entry in self.schedule.values():
            if entry.last_run_at > (now := entry.default_now()):
                entry.last_run_at, self._heap = now, None
        return super().tick(*args, **kwargs)

    def apply_entry(self, entry: beat.ScheduleEntry, producer: Producer | None = None) -> None:
        queue = app.amqp.router.route(dict(entry.options), entry.task)["queue"].name
        try:
            if waiting_in(queue) < LONGEST_QUEUE:
                log.debug("Sending %s", entry.name)
                super().apply_entry(entry, producer)
        except Exception as error:  # each transport has errors of its own
            log.warning("%s was not sent, since the broker does not answer: %s", entry.name, error)


def waiting_in(queue: str) -> int:
    """Return the number of messages in a queue. Fails at once if the broker does not answer."""
    with app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
        return connection.default_channel.queue_declare(queue).message_count


def sweep() -> None:
    """Delete the delivered messages of the embedded broker, which only hides them."""
    if (url := settings.CELERY_BROKER_URL).startswith(_EMBEDDED):
        with closing(sqlite3.connect(url.removeprefix(_EMBEDDED), timeout=30)) as database, database:
            database.execute("DELETE FROM kombu_message WHERE NOT visible")
