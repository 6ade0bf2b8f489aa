from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Q

from governance.models.proposals import Submission
from indices.append_only import AppendOnly
from indices.models import Family, Ruling


class AnnouncementQuerySet(models.QuerySet["Announcement"]):
    def published(self) -> Self:
        """Return the only announcements that a client may see."""
        return self.filter(status=Announcement.Status.PUBLISHED)

    def unpublished(self) -> Self:
        return self.filter(status__in=[Announcement.Status.PENDING, Announcement.Status.EMBARGOED])


class Announcement(AppendOnly):
    """A notice to clients. It cannot change once it is published or discarded."""

    class Kind(models.TextChoices):
        RULE_CHANGE = "rule_change", "Rule change"
        REVIEW = "review"
        CORPORATE_ACTION = "corporate_action", "Corporate action"
        UPDATE = "update", "Shares and free float"
        RESTATEMENT = "restatement"
        PUBLICATION = "publication", "Delay or disruption"
        CONSULTATION = "consultation"
        TERMINATION = "termination"
        DECISION = "decision", "Other decision"
        GENERAL = "general"

    class Status(models.TextChoices):
        PENDING = "pending", "Awaiting approval"
        EMBARGOED = "embargoed"
        PUBLISHED = "published"
        DISCARDED = "discarded"

    final_when = "OLD.status IN ('published', 'discarded')"

    family = models.ForeignKey(Family, models.PROTECT, related_name="announcements")
    kind = models.CharField(max_length=20, choices=Kind)
    title = models.CharField(max_length=300)
    # Plain text and tables drawn from the decision or the action. Nobody edits them, so they cannot differ from it.
    summary = models.TextField(blank=True)
    tables = models.JSONField(default=list)  # each {"title", "columns", "rows"}, all of text
    notice = models.TextField(blank=True)  # the notice given, or why it is short
    body = models.TextField("text", blank=True)  # the staff's own words, in Markdown
    effective = models.DateField(null=True)

    submission = models.ForeignKey(Submission, models.PROTECT, null=True, related_name="announcements")
    enacts = models.BooleanField(default=False)  # publishing it is what gives notice of the submission
    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="corrections")
    withdraws = models.ForeignKey("self", models.PROTECT, null=True, related_name="withdrawals")
    topic = models.CharField(max_length=200, blank=True)  # lets the scheduler see what it has drafted already

    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    authors = models.JSONField(default=list)  # the ids of all who worked on it or its proposal; none may approve it
    drafted_at = models.DateTimeField()
    approved_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    embargo_until = models.DateTimeField(null=True)
    # The scheduler publishes it on this day if nobody has: the action happens whether or not it is announced.
    publish_by = models.DateField(null=True)
    published_at = models.DateTimeField(null=True, db_index=True)

    objects = AnnouncementQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["family", "status"]), models.Index(fields=["family", "topic"])]
        constraints = [
            models.CheckConstraint(
                condition=Q(status="published", published_at__isnull=False)
                | (~Q(status="published") & Q(published_at=None)),
                name="published_at_a_time",
            ),
            models.CheckConstraint(
                condition=~Q(status="embargoed") | Q(approved_by__isnull=False, embargo_until__isnull=False),
                name="embargoed_once_approved",
            ),
            models.UniqueConstraint(fields=["withdraws"], condition=~Q(status="discarded"), name="withdrawn_once"),
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def stands(self) -> bool:
        """Whether it is published, and has not been withdrawn."""
        return (
            self.status == self.Status.PUBLISHED and not self.withdrawals.filter(status=self.Status.PUBLISHED).exists()
        )


class Enactment(AppendOnly):
    """The authority for a ruling made after the adoption: the decision, the announcement, or both."""

    ruling = models.OneToOneField(Ruling, models.PROTECT, primary_key=True, related_name="enactment")
    submission = models.ForeignKey(Submission, models.PROTECT, null=True, related_name="enactments")
    announcement = models.ForeignKey(Announcement, models.PROTECT, null=True, related_name="enactments")

    def __str__(self) -> str:
        return str(self.ruling)
