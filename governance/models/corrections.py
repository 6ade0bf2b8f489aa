"""Errors in published levels, and what became of them."""

from datetime import date

from django.db import models
from django.db.models import Q
from pydantic import Field

from governance.models.json_model import JsonModel
from governance.models.proposals import Proposal
from indices.append_only import AppendOnly
from indices.models import Family, Run


class ChangedLevel(JsonModel):
    """A level as it was published, and as the new data gives it. The old figures are None if there was no level."""

    index: str
    day: date
    was: str | None
    becomes: str = Field(alias="is")
    old: float | None  # unrounded
    new: float

    @property
    def basis_points(self) -> float | None:
        return (self.new / self.old - 1) * 10_000 if self.old else None


class Cause(JsonModel):
    """A batch that reached back to published days."""

    batch: int
    name: str
    kind: str
    new: int  # the number of new rows
    changed: int
    only_cancels: bool
    additions: list[str]
    examples: list[tuple[str, str, str, str]]  # the row, the column, the old value and the new one
    sender: str = ""
    lines: list[list[str]] = []  # the first rows in words: the row, the term, the old value and the new one


class Difference(JsonModel):
    """How the new data would make a basket differ from what it is."""

    basket: str
    joining: list[str]
    leaving: list[str]
    review: int | None = None  # the proposal of the live review whose inputs have changed, if that is the cause
    weight: float = 0.0  # the largest change of a weight in that review
    fault: str = ""  # why that review cannot be run again


class Correction(AppendOnly):
    """New data that would change published levels, and the decision on it."""

    class Status(models.TextChoices):
        OPEN = "open"
        RESTATED = "restated"
        STANDS = "stands", "Not restated"
        CARRIED = "carried", "No level affected"  # only the state from which the next day goes on
        REVERTED = "reverted", "Error gone"
        REJECTED = "rejected", "Data rejected"

    final_when = "OLD.status <> 'open'"

    family = models.ForeignKey(Family, models.PROTECT, related_name="corrections")
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    since = models.DateField("first day with new data")
    through = models.DateField("calculated again up to")
    causes = models.JSONField(default=list)  # each a Cause
    changes = models.JSONField(default=list)  # each a ChangedLevel
    constituents = models.JSONField(default=list)  # each a Difference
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
    def changed_levels(self) -> list[ChangedLevel]:
        return [ChangedLevel.model_validate(row) for row in self.changes]

    @property
    def late_batches(self) -> list[Cause]:
        return [Cause.model_validate(cause) for cause in self.causes]

    @property
    def differences(self) -> list[Difference]:
        return [Difference.model_validate(each) for each in self.constituents]

    @property
    def prescribes_restating(self) -> bool:
        return all(met for met, _words in self.grounds)


class CorrectionWatch(models.Model):
    """A checkpoint: how far the scheduler has compared a family's published levels with the data."""

    family = models.OneToOneField(Family, models.PROTECT, primary_key=True, related_name="+")
    last_batch = models.PositiveBigIntegerField(null=True)
    last_day = models.DateField(null=True)
    differences = models.CharField(max_length=64, blank=True)  # a digest of all that it found then
    seen = models.CharField(max_length=200, blank=True)  # the state of the family at the last comparison

    class Meta:
        verbose_name = "correction checkpoint"

    def __str__(self) -> str:
        return f"{self.family} at batch {self.last_batch}"
