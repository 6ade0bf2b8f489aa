from datetime import date

from django.conf import settings
from django.db import models

from governance.models.announcements import Announcement
from indices.append_only import AppendOnly
from indices.models import Family


class Consultation(models.Model):
    """Its question and its outcome are announcements. Clients see it once the question is published."""

    family = models.ForeignKey(Family, models.PROTECT, related_name="consultations")
    question = models.OneToOneField(Announcement, models.PROTECT, related_name="consultation")
    closes_on = models.DateField("last day for responses")
    on_termination = models.BooleanField("about a termination", default=False)
    outcome = models.OneToOneField(Announcement, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.question.title

    def is_open(self, today: date) -> bool:
        return self.question.status == Announcement.Status.PUBLISHED and today <= self.closes_on

    @property
    def is_concluded(self) -> bool:
        return self.outcome is not None and self.outcome.status == Announcement.Status.PUBLISHED


class Response(AppendOnly):
    consultation = models.ForeignKey(Consultation, models.PROTECT, related_name="responses")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    organisation = models.CharField(max_length=200)
    text = models.TextField()
    confidential = models.BooleanField(default=False)
    sent_at = models.DateTimeField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Response {self.pk}"
