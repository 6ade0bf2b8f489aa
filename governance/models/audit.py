from django.db import models

from indices.append_only import AppendOnly
from indices.models import Family


class Event(AppendOnly):
    """One event of the audit trail. Its hash covers its content and the hash of the previous event."""

    number = models.PositiveBigIntegerField(primary_key=True)
    time = models.DateTimeField(db_index=True)
    actor = models.CharField(max_length=150)  # a name, since the trail outlives accounts
    code = models.CharField("event", max_length=60, db_index=True)
    family = models.ForeignKey(Family, models.PROTECT, null=True, related_name="+")
    record = models.CharField(max_length=80, db_index=True)  # the row that it concerns, as "app.model:id"
    subject = models.TextField()
    reason = models.TextField(blank=True)
    # JSON kept as the very text that was hashed: a database may respell numbers in a JSON column.
    before = models.TextField(blank=True)
    after = models.TextField(blank=True)
    hash = models.CharField(max_length=64)

    class Meta:
        verbose_name = "audit event"
        verbose_name_plural = "audit trail"

    def __str__(self) -> str:
        return f"Event {self.number}"
