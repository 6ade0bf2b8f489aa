"""Task leases. Every tick finds the same work due until it is done, but only the first sends a task for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from celery import Task
from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from governance.models import Errand
from indices.intraday.quotes import CLOCK_SKEW

TICKS_TO_ARRIVE = 6  # a message that no worker has taken by then is sent again


def send_once(task: Task, key: int) -> None:
    """Send the task, unless it has been sent already and its lease has not expired."""
    name, now = f"{task.name} {key}", timezone.now()
    lost_at = now + timedelta(seconds=TICKS_TO_ARRIVE * settings.TICK_SECONDS)
    _, is_new = Errand.objects.get_or_create(name=name, defaults={"lost_at": lost_at})
    # A lease that ends later than any that could be given now is from before the clock was set back.
    expired = Q(lost_at__lte=now) | Q(lost_at__gt=max(lost_at, now + settings.RUN_LEASE) + CLOCK_SKEW)
    if is_new or Errand.objects.filter(expired, name=name).update(lost_at=lost_at):
        task.apply_async([key])


@contextmanager
def under_way(task: Task, key: int) -> Iterator[None]:
    """Extend the task's lease while it runs, and then delete it.

    After a crash, the retry waits for the lease to end.
    """
    errand = Errand.objects.filter(name=f"{task.name} {key}")
    errand.update(lost_at=timezone.now() + settings.RUN_LEASE)
    yield
    errand.delete()
