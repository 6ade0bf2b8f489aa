"""A complaint and its file. Neither changes: each step is a new entry."""

from django.conf import settings
from django.contrib.auth.models import User
from django.db import models
from django.db.models import F, Q

from governance.clients.models.organisations import Organisation
from indices.append_only import AppendOnly
from indices.models import Family


class Complaint(AppendOnly):
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="complaints")
    filed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    filed_at = models.DateTimeField()
    # The matter, from which follows who had a part in it.
    family = models.ForeignKey(Family, models.PROTECT, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField()
    title = models.CharField("subject", max_length=200)
    text = models.TextField()

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(last_day__gte=F("first_day")), name="complaint_days_in_order")
        ]

    def __str__(self) -> str:
        return f"Complaint {self.pk}"  # without the client's words, which stay out of the audit trail

    @property
    def investigator(self) -> User | None:
        taken = self._last(ComplaintEntry.Kind.TAKEN_UP)
        return taken.author if taken else None

    @property
    def outcome(self) -> "ComplaintEntry | None":
        return self._last(ComplaintEntry.Kind.OUTCOME)

    @property
    def stage(self) -> str:
        return "closed" if self.outcome else "open" if self._last(ComplaintEntry.Kind.TAKEN_UP) else "waiting"

    @property
    def stage_in_words(self) -> str:
        if outcome := self.outcome:
            return outcome.get_finding_display()
        return "Under investigation" if self.stage == "open" else "Received"

    def _last(self, kind: str) -> "ComplaintEntry | None":
        return next((each for each in reversed(self.entries.all()) if each.kind == kind), None)


class ComplaintEntry(AppendOnly):
    class Kind(models.TextChoices):
        TAKEN_UP = "taken_up", "Taken up by an investigator"
        FROM_CLIENT = "from_client", "Message from the client"
        TO_CLIENT = "to_client", "Message from the investigator"
        NOTE = "note", "Internal note"
        OUTCOME = "outcome"

    class Finding(models.TextChoices):
        UPHELD = "upheld"
        PARTLY_UPHELD = "partly_upheld", "Partly upheld"
        NOT_UPHELD = "not_upheld", "Not upheld"

    complaint = models.ForeignKey(Complaint, models.PROTECT, related_name="entries")
    kind = models.CharField(max_length=12, choices=Kind)
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()
    text = models.TextField()
    finding = models.CharField(max_length=15, choices=Finding, blank=True)  # of the outcome

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "complaint entries"
        constraints = [models.UniqueConstraint(fields=["complaint"], condition=Q(kind="outcome"), name="one_outcome")]

    def __str__(self) -> str:
        return f"Complaint {self.complaint_id}: {self.get_kind_display()}"
