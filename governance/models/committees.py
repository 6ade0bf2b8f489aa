from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import F, Q

from indices.models import Family


class Majority(models.TextChoices):
    SIMPLE = "simple", "More than half"
    TWO_THIRDS = "two_thirds", "At least two thirds"
    UNANIMOUS = "unanimous", "No vote against"


class Committee(models.Model):
    """The committee that decides a family's proposals."""

    family = models.OneToOneField(Family, models.PROTECT, related_name="committee")
    name = models.CharField(max_length=100)
    quorum = models.PositiveSmallIntegerField(default=2, help_text="Votes needed, abstentions included.")
    majority = models.CharField(max_length=12, choices=Majority, default=Majority.SIMPLE)

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(quorum__gte=1), name="a_quorum_is_someone")]

    def __str__(self) -> str:
        return f"{self.name}, {self.family}"

    def seats_on(self, day: date) -> models.QuerySet["Membership"]:
        return self.memberships.filter(Q(end=None) | Q(end__gte=day), start__lte=day).select_related("user")


class Membership(models.Model):
    """One person's seat on a committee, from a first day to an optional last one."""

    committee = models.ForeignKey(Committee, models.PROTECT, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="memberships")
    is_chair = models.BooleanField("chair", default=False)
    start = models.DateField("first day")
    end = models.DateField("last day", null=True, blank=True)

    class Meta:
        ordering = ["-is_chair", "start", "id"]
        constraints = [models.CheckConstraint(condition=Q(end=None) | Q(end__gte=F("start")), name="ends_after_start")]

    def __str__(self) -> str:
        return f"{self.user} on {self.committee}"
