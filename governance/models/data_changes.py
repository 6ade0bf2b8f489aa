"""Rows of market data that change constituents or terms, and the second person's answer to them."""

import pandas as pd
from django.conf import settings
from django.db import models

from indices.append_only import AppendOnly
from indices.models import Batch
from indices.store.keys import table_of


class DataChange(AppendOnly):
    """The rows of one batch about one security, one exchange, or tax. Once confirmed, they are a batch of their own."""

    class Status(models.TextChoices):
        DORMANT = "dormant", "Concerns no index"  # the rows count, and staff are asked if that changes
        OPEN = "open", "To confirm"
        CONFIRMED = "confirmed"
        REFUSED = "refused"
        REPLACED = "replaced"  # by later rows with the same keys

    final_when = "OLD.status NOT IN ('dormant', 'open')"

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="+")  # in which the rows arrived
    subject = models.CharField(max_length=100, blank=True)  # the security or the exchange
    title = models.CharField(max_length=300, blank=True)
    rows = models.JSONField()
    earlier = models.JSONField()  # for each row, the stored row with its key when it arrived, or None
    status = models.CharField(max_length=10, choices=Status)
    counts = models.BooleanField(default=False)  # the rows are in the data already, so a refusal has to undo them
    asked_at = models.DateTimeField(null=True)
    answered_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    answered_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)
    stored_as = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="+")

    class Meta:
        indexes = [models.Index(fields=["status", "subject"])]

    def __str__(self) -> str:
        return f"Data change {self.pk}: {self.title}"

    @property
    def kind(self) -> str:
        return self.batch.kind

    @property
    def table(self) -> pd.DataFrame:
        return table_of(self.kind, self.rows)
