from django.db import models

from governance.models import Announcement, Submission
from indices.append_only import AppendOnly
from indices.models import Family


class Statement(AppendOnly):
    """A published version of a family's benchmark statement. Its text is the content of the approved submission."""

    family = models.ForeignKey(Family, models.PROTECT, related_name="statements")
    number = models.PositiveIntegerField("version")
    submission = models.OneToOneField(Submission, models.PROTECT, related_name="+")
    announcement = models.OneToOneField(Announcement, models.PROTECT, related_name="+")
    published_on = models.DateField()

    class Meta:
        verbose_name = "benchmark statement"
        constraints = [models.UniqueConstraint(fields=["family", "number"], name="one_statement_a_number")]

    def __str__(self) -> str:
        return f"Benchmark statement of {self.family}, version {self.number}"
