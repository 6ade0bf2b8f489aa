"""Alerts, outgoing mail, and the scheduler's checkpoint."""

from django.db import models

from indices.models import Family


class Alert(models.Model):
    """Something that needs the attention of staff."""

    family = models.ForeignKey(Family, models.PROTECT, null=True, related_name="alerts")
    topic = models.CharField(max_length=250, unique=True)  # so that each alert is raised only once
    message = models.TextField()
    record = models.CharField(max_length=80, blank=True)  # the row that it concerns, as "app.model:id"
    raised_at = models.DateTimeField()
    resolved_at = models.DateTimeField(null=True, db_index=True)

    def __str__(self) -> str:
        return f"Alert {self.pk}"


class Mail(models.Model):
    """A message in the outbox."""

    recipient = models.CharField(max_length=254)
    subject = models.CharField(max_length=250)
    body = models.TextField()
    queued_at = models.DateTimeField()
    attempts = models.PositiveSmallIntegerField(default=0)
    next_attempt = models.DateTimeField(null=True, db_index=True)  # empty once it is sent, or given up
    sent_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        verbose_name = "message"
        verbose_name_plural = "outbox"

    def __str__(self) -> str:
        return f"Mail to {self.recipient}: {self.subject}"


class Watch(models.Model):
    """A checkpoint: the state of a family when the scheduler's duties last ran. They run again when it changes."""

    family = models.OneToOneField(Family, models.PROTECT, primary_key=True, related_name="+")
    seen = models.CharField(max_length=200)

    class Meta:
        verbose_name = "scheduler checkpoint"

    def __str__(self) -> str:
        return f"{self.family} at {self.seen}"
