"""Where a client's daily files are sent, and the outbox of what is to go there."""

from typing import Self

from django.db import models

from governance.clients.models.organisations import Organisation
from indices.models import Family


class Destination(models.Model):
    """A folder on a client's SFTP server, or in its S3 bucket."""

    class Kind(models.TextChoices):
        SFTP = "sftp", "SFTP"
        S3 = "s3", "S3"

    class Format(models.TextChoices):
        CSV = "csv", "CSV"
        XLSX = "xlsx", "Excel"
        JSON = "json", "JSON"

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="destinations")
    # Empty for every family that the client is licensed for.
    family = models.ForeignKey(Family, models.PROTECT, null=True, blank=True, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind)
    format = models.CharField(max_length=10, choices=Format, default=Format.CSV)
    folder = models.CharField(max_length=200, blank=True)
    account = models.CharField(max_length=200)  # the username, or the ID of the access key
    secret = models.TextField(blank=True)  # encrypted, and erased when the destination is stopped

    host = models.CharField(max_length=253, blank=True)
    port = models.PositiveIntegerField(null=True, blank=True)
    host_key = models.TextField(blank=True)

    endpoint = models.CharField(max_length=200, blank=True)
    region = models.CharField(max_length=50, blank=True)
    bucket = models.CharField(max_length=63, blank=True)

    added_at = models.DateTimeField()
    stopped_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"Destination {self.pk} of {self.organisation}"

    @property
    def standing(self) -> str:
        return "stopped" if self.stopped_at else "live"

    @property
    def address(self) -> str:
        if self.kind == self.Kind.S3:
            return f"{self.endpoint}/{self.bucket}/{self.folder}"
        return f"sftp://{self.host}:{self.port}/{self.folder.lstrip('/')}"


class DeliveryQuerySet(models.QuerySet["Delivery"]):
    def unfinished(self) -> Self:
        """Keep the deliveries of which a file is still owed."""
        return self.exclude(status__in=[Delivery.Status.SENT, Delivery.Status.UNLICENSED, Delivery.Status.CANCELLED])

    def cancel(self, note: str) -> None:
        self.update(status=Delivery.Status.CANCELLED, note=note, next_attempt=None)


class Delivery(models.Model):
    """The files of one family and day, on their way to one destination."""

    class Cause(models.TextChoices):
        PUBLICATION = "publication"
        RESTATEMENT = "restatement"  # or any other new revision of the day's levels
        REQUEST = "request", "Sent by staff"

    class Status(models.TextChoices):
        WAITING = "waiting"
        PARTLY_SENT = "partly_sent", "Sent, opening to follow"
        SENT = "sent"
        RETRYING = "retrying", "To be tried again"
        FAILED = "failed"
        UNLICENSED = "unlicensed", "Not licensed"
        CANCELLED = "cancelled"

    destination = models.ForeignKey(Destination, models.PROTECT, related_name="deliveries")
    family = models.ForeignKey(Family, models.PROTECT, related_name="+")
    day = models.DateField("close of")
    cause = models.CharField(max_length=12, choices=Cause)
    status = models.CharField(max_length=12, choices=Status, default=Status.WAITING)
    queued_at = models.DateTimeField()
    attempts = models.PositiveSmallIntegerField("failed attempts", default=0)  # in a row
    next_attempt = models.DateTimeField(null=True, db_index=True)  # empty if nothing is left to do
    sent_at = models.DateTimeField(null=True)  # when the last file arrived
    files = models.JSONField(default=dict)  # the SHA-256 of each file that has arrived, by its name
    note = models.TextField(blank=True)  # why it has not arrived

    objects = DeliveryQuerySet.as_manager()

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [models.Index(fields=["family", "day"])]

    def __str__(self) -> str:
        return f"Delivery {self.pk}: {self.family}, {self.day}"

    @property
    def standing(self) -> str:
        """The status in the broader words by which a badge is coloured."""
        broader = {"partly_sent": "waiting", "retrying": "failed", "unlicensed": "held", "cancelled": ""}
        return broader.get(self.status, self.status)


class DeliveryWatch(models.Model):
    """A checkpoint: how far deliveries have been queued for a family."""

    family = models.OneToOneField(Family, models.PROTECT, primary_key=True, related_name="+")
    last_level = models.PositiveBigIntegerField(default=0)
    seen = models.CharField(max_length=200, blank=True)  # the state of all else that the last day's files depend on

    class Meta:
        verbose_name = "delivery checkpoint"

    def __str__(self) -> str:
        return f"{self.family} at level {self.last_level}"
