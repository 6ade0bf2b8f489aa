"""Runs of the engine, and the levels that they publish."""

from datetime import datetime
from decimal import Decimal
from typing import Self

from django.db import models
from django.db.models import Q

from indices.append_only import AppendOnly
from indices.engine.state import State
from indices.models.families import Family, Index, RulebookVersion
from indices.models.packed import PackedJSONField
from indices.prepared import prepared


class RunQuerySet(models.QuerySet["Run"]):
    def published(self) -> Self:
        return self.filter(status=Run.Status.PUBLISHED)

    def head(self, family: Family) -> "Run | None":
        """Return the family's last published run, from whose closing state the next day continues."""
        return next(iter(_head(family.pk)), None)


@prepared
def _head(family: int) -> RunQuerySet:
    return Run.objects.published().filter(family=family).order_by("-day", "-revision")[:1]


class Run(AppendOnly):
    """One live day of a family, or up to a year of its history, or a recalculation of days already published."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        WAITING = "waiting"
        HELD = "held"
        FAILED = "failed"
        PUBLISHED = "published"

    final_when = "OLD.status = 'published'"

    family = models.ForeignKey(Family, models.PROTECT, related_name="runs")
    first_day = models.DateField()
    day = models.DateField("last day")
    revision = models.PositiveIntegerField(default=0)  # above 0 for a recalculation
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    message = models.TextField(blank=True)  # explains the status
    log = models.TextField(blank=True)
    findings = models.JSONField(default=list)
    crashes = models.PositiveSmallIntegerField(default=0)  # attempts that ended in a bug, or never ended
    queued_at = models.DateTimeField()
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    # The inputs needed to replay the run. Without `previous`, it starts from the base date.
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    version = models.ForeignKey(RulebookVersion, models.PROTECT, null=True, related_name="+")
    last_batch = models.PositiveBigIntegerField(default=0)
    last_ruling = models.PositiveBigIntegerField(default=0)

    objects = RunQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["family", "day", "revision"], name="one_run_a_day"),
            models.UniqueConstraint(fields=["family"], condition=~Q(status="published"), name="one_open_run"),
        ]

    def __str__(self) -> str:
        days = str(self.day) if self.first_day == self.day else f"{self.first_day} to {self.day}"
        return f"{self.family}, {days}" + (f" (revision {self.revision})" if self.revision else "")

    @property
    def state(self) -> State:
        return State.from_json(RunDetail.objects.values_list("state", flat=True).get(run=self))


class RunDetail(AppendOnly):
    """A published run's closing state, the baskets and adjustments of its days, and what it was calculated with."""

    run = models.OneToOneField(Run, models.PROTECT, primary_key=True, related_name="detail")
    state = PackedJSONField()
    day = PackedJSONField(null=True)  # the last day's baskets and adjustments, if that day is live
    record = models.BinaryField(null=True)  # a RunRecord, unless the run is of one live day
    # Release 0.1.0 was revision 1. It kept neither a record nor its calendars.
    engine_revision = models.PositiveSmallIntegerField(default=1)
    calendars = models.JSONField(default=dict)

    def __str__(self) -> str:
        return str(self.run)


class LevelQuerySet(models.QuerySet["Level"]):
    def current(self) -> Self:
        return self.filter(replaced_by=None)

    def as_of(self, moment: datetime | None) -> Self:
        """Keep the levels that a client would have seen at `moment`, or the current ones if it is None."""
        if moment is None:
            return self.current()
        return self.filter(Q(replaced_by=None) | Q(replaced_by__published_at__gt=moment), published_at__lte=moment)


class Level(AppendOnly):
    class Status(models.TextChoices):
        BACKTESTED = "backtested"
        OFFICIAL = "official"
        INDICATIVE = "indicative"
        RESTATED = "restated"

    index = models.ForeignKey(Index, models.PROTECT, related_name="levels", db_index=False)
    date = models.DateField(db_index=True)
    revision = models.PositiveIntegerField(default=0)
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")
    unrounded = models.FloatField()
    # Text, since SQLite keeps 15 digits of a decimal and a rulebook may publish more.
    published = models.CharField("level", max_length=60)
    status = models.CharField(max_length=10, choices=Status)
    source = models.CharField(max_length=200, blank=True)  # of a level that was taken over
    run = models.ForeignKey(Run, models.PROTECT, related_name="levels")
    published_at = models.DateTimeField()

    objects = LevelQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["index", "date", "revision"], name="one_level_a_revision")]

    def __str__(self) -> str:
        return f"{self.index} on {self.date}"

    @property
    def figure(self) -> Decimal:
        return Decimal(self.published)
