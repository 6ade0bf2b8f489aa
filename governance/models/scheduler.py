"""The scheduler's own notes. Losing them loses nothing."""

from django.db import models


class Heartbeat(models.Model):
    """One row: when a tick last made its way from the scheduler through the broker to a worker."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Tick at {self.at}"


class Errand(models.Model):
    """Work that has been handed to the workers, so that the next tick does not hand it over again."""

    name = models.CharField(max_length=100, primary_key=True)
    lost_at = models.DateTimeField()  # if it is still here then, its message or its worker is taken to be lost

    def __str__(self) -> str:
        return self.name
