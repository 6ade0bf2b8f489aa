"""A proposal is the working copy. A submission is the frozen copy that is voted on, announced and enacted."""

from django.conf import settings
from django.db import models
from django.db.models import Q

from governance.models.committees import Majority
from indices.append_only import AppendOnly
from indices.models import Family


class Approval(models.TextChoices):
    """Who must approve a proposal."""

    COMMITTEE = "committee", "The committee"
    STAFF = "staff", "A second member of staff"
    NONE = "none", "Nobody: the rules decide"


class WaiverReason(models.TextChoices):
    """Why notice may be cut short."""

    NO_HARM = "no_harm", "No affected party's interests are harmed"
    OBVIOUS_ERROR = "obvious_error", "An obvious error in the text is corrected"
    URGENT = "urgent", "The treatment is urgent"


class AbstractProposal(models.Model):
    """The fields that a proposal and its submissions share. `kind` names the type, which says what `content` holds."""

    family = models.ForeignKey(Family, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=30)
    title = models.CharField(max_length=300)
    rationale = models.TextField(blank=True)
    effective = models.DateField(null=True)
    content = models.JSONField(default=dict)
    document = models.ForeignKey("Document", models.PROTECT, null=True, related_name="+")
    authors = models.JSONField(default=list)  # the ids of all who drafted, edited or submitted it; none may vote

    class Meta:
        abstract = True


class Document(AppendOnly):
    """A supporting document of a proposal."""

    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name


class Proposal(AbstractProposal, AppendOnly):
    class Status(models.TextChoices):
        DRAFT = "draft"
        VOTING = "voting", "Awaiting approval"
        APPROVED = "approved", "Approved, to be announced"
        ANNOUNCED = "announced", "Announced, shares to be fixed"
        ENACTED = "enacted"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        LAPSED = "lapsed"

    UNDER_WAY = (Status.VOTING, Status.APPROVED, Status.ANNOUNCED)
    final_when = "OLD.status IN ('rejected', 'withdrawn')"

    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT)
    note = models.TextField(blank=True)  # why it lapsed or was withdrawn
    # Proposals with the same topic would undo each other, so only one at a time is under way.
    topic = models.CharField(max_length=200, blank=True)
    waiver_ground = models.CharField(max_length=20, choices=WaiverReason, blank=True)
    waiver_finding = models.TextField(blank=True)
    waives = models.ForeignKey("Submission", models.PROTECT, null=True, related_name="waivers")
    submission = models.OneToOneField("Submission", models.PROTECT, null=True, related_name="+")  # the current one
    proposer = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["family", "status"]), models.Index(fields=["family", "topic"])]
        constraints = [
            models.UniqueConstraint(
                fields=["family", "topic"],
                condition=Q(status__in=["voting", "approved", "announced"]) & ~Q(topic=""),
                name="one_proposal_a_topic",
            ),
            models.CheckConstraint(
                condition=Q(status__in=["draft", "withdrawn"]) | Q(submission__isnull=False), name="submitted_first"
            ),
        ]

    def __str__(self) -> str:
        return f"Proposal {self.pk}: {self.title}"


class Submission(AbstractProposal, AppendOnly):
    """A proposal as it was submitted, with the terms of its vote."""

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="submissions")
    digest = models.CharField(max_length=64)
    # The terms of the vote are fixed with its content, so that they cannot change while it is under way.
    approval = models.CharField(max_length=10, choices=Approval)
    quorum = models.PositiveSmallIntegerField()
    majority = models.CharField(max_length=12, choices=Majority)
    # The ids of those who may vote. None if too few could be found then, so that those who come later may vote.
    voters = models.JSONField(null=True)
    submitted_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    submitted_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Proposal {self.proposal_id}: {self.title}"

    def was_put_to(self, user_id: int) -> bool:
        return self.voters is None or user_id in self.voters


class Study(AppendOnly):
    """The impact study of a submitted version. Its `content` is a `StudyContent`."""

    submission = models.OneToOneField(Submission, models.PROTECT, primary_key=True, related_name="study")
    content = models.JSONField()
    calculated_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Impact study of {self.submission}"


class Vote(AppendOnly):
    class Choice(models.TextChoices):
        FOR = "for"
        AGAINST = "against"
        REJECT = "reject", "Rejects the data"  # on a correction: against restating, and against the data too
        ABSTAIN = "abstain", "Abstains"
        RECUSED = "recused"

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="votes")
    voter = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    choice = models.CharField(max_length=10, choices=Choice)
    conflict = models.TextField(blank=True)  # as declared; empty for a declaration of none
    comment = models.TextField(blank=True)
    cast_at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["submission", "voter"], name="one_vote_each"),
            models.CheckConstraint(
                condition=(Q(conflict="") & ~Q(choice="recused")) | (~Q(conflict="") & Q(choice="recused")),
                name="a_conflict_recuses",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.voter}: {self.choice}"


class Decision(AppendOnly):
    """The outcome of the vote on one submission."""

    submission = models.OneToOneField(Submission, models.PROTECT, related_name="decision")
    approved = models.BooleanField()
    reason = models.TextField()
    absent = models.JSONField(default=list)  # the names of committee members who did not vote
    closed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Decision on proposal {self.submission.proposal_id}"

    @property
    def family(self) -> Family:
        return self.submission.family
