"""The scheduler's own bookkeeping. These rows can be deleted without losing any work."""

from django.db import models


class Heartbeat(models.Model):
    """A single row with the time at which a tick last reached a worker."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Tick at {self.at}"


class Errand(models.Model):
    """A task lease: a task that has been sent to the workers, so that the next tick does not send it again."""

    name = models.CharField(max_length=100, primary_key=True)
    lost_at = models.DateTimeField()  # when the lease expires, and the task is sent again

    class Meta:
        verbose_name = "task lease"

    def __str__(self) -> str:
        return self.name
