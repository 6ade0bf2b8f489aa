"""Market data. Batches and blocks are the record; securities and actions copy its latest state for browsing."""

import gzip
from datetime import date
from uuid import uuid4

from django.conf import settings
from django.db import models
from pydantic import TypeAdapter

from indices.append_only import AppendOnly
from indices.engine.market.actions import Action
from indices.engine.market.tables import TABLES

ACTION = TypeAdapter(Action)


class Batch(AppendOnly):
    """One file as it was loaded. Where batches overlap, the later wins."""

    class Source(models.TextChoices):
        COMMAND = "command"
        UPLOAD = "upload"
        API = "api", "API"
        INBOX = "inbox"
        FORM = "form"
        OVERRIDE = "override"
        SHIPPED = "shipped"
        DEMO = "demo"
        CONFIRMED = "confirmed"  # rows of an earlier batch that waited for a second person
        UNDO = "undo"  # puts rows back as they were before an earlier batch

    kind = models.CharField(max_length=20, choices=[(kind, "FX" if kind == "fx" else kind.title()) for kind in TABLES])
    name = models.CharField("file", max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64, db_index=True)
    options = models.JSONField("reading options", default=dict)
    notes = models.JSONField("how it was read", default=list)
    warnings = models.JSONField(default=list)
    fact_types = models.JSONField(default=dict)
    rows = models.PositiveIntegerField()
    first_date = models.DateField(null=True)
    last_date = models.DateField(null=True)
    source = models.CharField(max_length=10, choices=Source)
    loaded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    loaded_at = models.DateTimeField()
    # Caches use this as their key, because the id of a batch that was rolled back may be used again.
    token = models.UUIDField(default=uuid4, editable=False)

    class Meta:
        verbose_name_plural = "batches"

    def __str__(self) -> str:
        return f"Batch {self.pk}: {self.name}"


class BatchFile(AppendOnly):
    """The original file. It has its own table so that listing batches does not load it."""

    batch = models.OneToOneField(Batch, models.PROTECT, primary_key=True, related_name="file")
    gzipped = models.BinaryField()

    def __str__(self) -> str:
        return str(self.batch)

    @property
    def content(self) -> bytes:
        return gzip.decompress(self.gzipped)


class Block(AppendOnly):
    """One year of a batch's clean rows, as Parquet. A block without dates is read for every day."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="blocks")
    kind = models.CharField(max_length=20)
    first_date = models.DateField(null=True)
    last_date = models.DateField(null=True)
    sha256 = models.CharField(max_length=64)
    parquet = models.BinaryField()
    erases = models.BooleanField(default=False)  # it holds only keys, and earlier rows with those keys do not count

    class Meta:
        indexes = [models.Index(fields=["kind", "last_date", "batch"])]

    def __str__(self) -> str:
        return f"Block {self.pk} of batch {self.batch_id}"


class CompactedYear(AppendOnly):
    """The rows that a year's blocks of one kind give after `last_batch`. It is read in place of those blocks.

    If it is `undated`, it stands for all the kind's undated blocks up to that batch, which was the year's last.
    """

    kind = models.CharField(max_length=20)
    year = models.PositiveSmallIntegerField()
    undated = models.BooleanField(default=False)
    last_batch = models.PositiveBigIntegerField()
    sha256 = models.CharField(max_length=64)
    parquet = models.BinaryField()

    erases = False

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "undated", "year", "last_batch"], name="compacted_once")]

    def __str__(self) -> str:
        return f"The compacted {self.kind} of {self.year}"

    @property
    def first_date(self) -> date:
        return date(self.year, 1, 1)

    @property
    def last_date(self) -> date:
        return date(self.year, 12, 31)


class Security(models.Model):
    code = models.CharField("id", max_length=100, unique=True)  # permanent, unlike the ticker
    name = models.TextField()
    currency = models.CharField(max_length=3)
    country = models.CharField(max_length=2)
    isin = models.TextField("ISIN", blank=True)
    ticker = models.TextField(blank=True)
    mic = models.TextField("exchange", blank=True)
    issuer = models.TextField(blank=True)
    reit = models.BooleanField("REIT", default=False)
    facts = models.JSONField(default=dict)

    class Meta:
        verbose_name_plural = "securities"
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code if self.name == self.code else f"{self.name} ({self.code})"


class CorporateAction(models.Model):
    security = models.ForeignKey(Security, models.PROTECT, related_name="actions")
    ex_date = models.DateField("ex-date", db_index=True)
    type = models.CharField(max_length=30)
    other_id = models.CharField("other security", max_length=100, blank=True)
    terms = models.JSONField()
    cancelled = models.BooleanField(default=False)
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="+")  # the latest batch that has this action

    class Meta:
        constraints = [models.UniqueConstraint(fields=["security", "ex_date", "type", "other_id"], name="one_action")]

    def __str__(self) -> str:
        return f"{self.type.replace('_', ' ').capitalize()} of {self.terms['id']} on {self.ex_date}"

    @property
    def action(self) -> Action:
        return ACTION.validate_python(self.terms)
