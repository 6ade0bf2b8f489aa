"""A rulebook that is tried out before anything counts. Only staff see it."""

from functools import cached_property

import pandas as pd
from django.conf import settings
from django.db import models

from governance.models.proposals import Proposal
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import Rulebook, parse_rulebook
from indices.models import Family
from indices.store.keys import table_of


class Trial(models.Model):
    """A working copy with its latest backtest. It is not part of the record, so discarding it deletes it."""

    class Status(models.TextChoices):
        DRAFT = "draft", "Not yet run"
        QUEUED = "queued", "Waiting for a worker"
        RUNNING = "running"
        DONE = "done", "Backtested"
        FAILED = "failed"
        ADOPTED = "adopted"

    BUSY = (Status.QUEUED, Status.RUNNING)

    name = models.CharField(max_length=260)
    text = models.TextField()
    earlier = models.JSONField(default=list)  # the texts of earlier versions, which are adopted with it
    compositions = models.JSONField(default=list)  # the rows of a file of compositions
    announced_on = models.DateField(null=True)  # when the previous administrator announced those still to come
    proposal = models.OneToOneField(Proposal, models.PROTECT, null=True, related_name="trial")  # whose draft it tries
    family = models.ForeignKey(Family, models.PROTECT, null=True, related_name="+")  # that it became
    authors = models.JSONField(default=list)  # the ids of all who worked on it; none may approve going live
    edition = models.PositiveIntegerField(default=1)  # rises with each change, so that nothing acts on an old one
    started_at = models.DateTimeField()

    status = models.CharField(max_length=10, choices=Status)
    progress = models.FloatField(default=0)
    attempts = models.PositiveSmallIntegerField(default=0)
    worked_at = models.DateTimeField(null=True)
    last_batch = models.PositiveBigIntegerField(default=0)
    report = models.JSONField(null=True)  # a `Report`

    parallel_from = models.DateField(null=True)
    parallel_days = models.JSONField(default=list)  # each a `ParallelDay`
    due_at = models.DateTimeField(null=True)  # when a parallel day whose closes have arrived is to be noted
    asked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")  # to go live

    def __str__(self) -> str:
        return f"Trial of {self.name}"

    @cached_property
    def rulebook(self) -> Rulebook:
        return parse_rulebook(self.text)

    @property
    def rules(self) -> engine.Family:
        return engine.Family([*map(parse_rulebook, self.earlier), self.rulebook])

    @property
    def composition_table(self) -> pd.DataFrame:
        return table_of("compositions", self.compositions)

    @property
    def is_open(self) -> bool:
        """True while it may still be edited and adopted."""
        return self.status != self.Status.ADOPTED and self.proposal_id is None
