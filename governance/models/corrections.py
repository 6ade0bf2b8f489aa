"""Errors in published levels, and what became of them."""

from django.db import models
from django.db.models import Q

from governance.models.proposals import Proposal
from indices.append_only import AppendOnly
from indices.models import Family, Run


class Correction(AppendOnly):
    class Status(models.TextChoices):
        OPEN = "open"
        RESTATED = "restated"
        STANDS = "stands", "Not restated"
        CARRIED = "carried", "No level affected"  # only the state from which the next day goes on
        REVERTED = "reverted", "Error gone"

    final_when = "OLD.status <> 'open'"

    family = models.ForeignKey(Family, models.PROTECT, related_name="corrections")
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    since = models.DateField("first day with new data")
    through = models.DateField("calculated again up to")
    causes = models.JSONField(default=list)  # the late batches: see governance/quality/corrections.py
    # Each {"index", "day", "was", "is", "old", "new"}: the published figures, then the unrounded ones.
    changes = models.JSONField(default=list)
    largest = models.FloatField("largest error (bp)", default=0)
    grounds = models.JSONField(default=list)  # each [met, words], by the family's policy
    proposal = models.OneToOneField(Proposal, models.PROTECT, null=True, related_name="correction")
    # For days that were published while the vote on another was under way.
    follows = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")
    opened_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["family"], condition=Q(status="open"), name="one_correction")]

    def __str__(self) -> str:
        return f"Correction {self.pk}"

    @property
    def prescribes_restating(self) -> bool:
        return all(met for met, _words in self.grounds)


class CorrectionWatch(models.Model):
    """How far the scheduler has compared a family's published levels with the data."""

    family = models.OneToOneField(Family, models.PROTECT, primary_key=True, related_name="+")
    last_batch = models.PositiveBigIntegerField(null=True)
    last_day = models.DateField(null=True)
    differences = models.CharField(max_length=64, blank=True)  # a digest of all that it found then
    seen = models.CharField(max_length=200, blank=True)  # how things stood at its last try

    def __str__(self) -> str:
        return f"{self.family} at batch {self.last_batch}"
