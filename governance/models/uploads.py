from django.conf import settings
from django.db import models

from indices.models import Batch


class Upload(models.Model):
    """A file between its preview and its loading. It is kept here since web server and worker share no disk."""

    class Status(models.TextChoices):
        READING = "reading", "Being read"
        PREVIEWED = "previewed", "Awaiting confirmation"
        LOADING = "loading", "Being loaded"
        LOADED = "loaded"
        REFUSED = "refused"

    BUSY = (Status.READING, Status.LOADING)

    name = models.CharField("file", max_length=255)
    kind = models.CharField(max_length=20)
    size = models.PositiveBigIntegerField()
    gzipped = models.BinaryField()  # emptied once a batch holds it
    options = models.JSONField(default=dict)
    again = models.BooleanField(default=False)
    status = models.CharField(max_length=10, choices=Status, default=Status.READING)
    progress = models.FloatField(default=0)
    attempts = models.PositiveSmallIntegerField(default=0)
    worked_at = models.DateTimeField(null=True)  # empty until a worker takes it
    preview = models.JSONField(null=True)
    sample = models.JSONField(default=list)  # each header with its first cells, for mapping the columns
    refusal = models.TextField(blank=True)
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="+")
    sent_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    sent_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name


class FileLayout(models.Model):
    """How to read one vendor's files."""

    name = models.SlugField(unique=True)
    kind = models.CharField(max_length=20)
    pattern = models.CharField("file names", max_length=255, blank=True)  # empty if it is only used by name
    headers = models.JSONField(default=list)  # of the file from which it was saved
    options = models.JSONField(default=dict)
    saved_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    saved_at = models.DateTimeField()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
