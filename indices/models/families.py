"""Families, their indices, and the rulings that the engine follows."""

from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Self

from django.apps import apps
from django.db import models

from indices.append_only import AppendOnly
from indices.engine.rules import family as engine
from indices.engine.rules.rulebook import Rulebook, parse_rulebook
from indices.prepared import prepared

_parsed = lru_cache(maxsize=1024)(parse_rulebook)


@prepared
def _versions(family: int, last_ruling: int | None) -> "models.QuerySet[RulebookVersion]":
    return RulebookVersion.objects.standing(last_ruling).filter(family=family).order_by("effective")


class FamilyManager(models.Manager["Family"]):
    """Leaves out the discarded families, which stay only for the audit trail's sake."""

    def get_queryset(self) -> "models.QuerySet[Family]":
        return super().get_queryset().filter(discarded_at=None)

    def public(self) -> "models.QuerySet[Family]":
        """Return the families that clients may see: those that have published a level or an announcement."""
        published = models.Q(status="published", family=models.OuterRef("pk"))
        runs, announcements = (apps.get_model(name).objects for name in ("indices.Run", "governance.Announcement"))
        return self.filter(models.Exists(runs.filter(published)) | models.Exists(announcements.filter(published)))


class Family(models.Model):
    code = models.CharField(max_length=50)
    name = models.CharField(max_length=200)
    live_from = models.DateField(help_text="Earlier days are history, and need no notice or approval.")
    adopted_at = models.DateTimeField()
    discarded_at = models.DateTimeField(null=True)

    objects = FamilyManager()

    class Meta:
        verbose_name_plural = "families"
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=["code"], condition=models.Q(discarded_at=None), name="one_family_a_code")
        ]

    def __str__(self) -> str:
        return self.name

    def versions(self, last_ruling: int | None = None) -> list["RulebookVersion"]:
        """Return the past, current and announced versions in order, as known now or as of `last_ruling`."""
        return _versions(self.pk, last_ruling)

    def version_on(self, day: date) -> "RulebookVersion":
        versions = self.versions()
        return next((version for version in reversed(versions) if version.effective <= day), versions[0])

    def rules(self) -> engine.Family:
        return engine.Family(version.rulebook for version in self.versions())

    def today(self, now: datetime) -> date:
        """Return the date in the time zone where the family is published."""
        return self.version_on(now.date()).rulebook.publication.local_date(now)


class Index(models.Model):
    """An index as its latest version describes it. The engine never reads this row."""

    class Type(models.TextChoices):
        PRICE = "price"
        NET = "net", "Net return"
        GROSS = "gross", "Gross return"
        DECREMENT = "decrement"
        RISK_CONTROL = "risk_control", "Risk control"
        HEDGED = "hedged", "Currency hedged"

    family = models.ForeignKey(Family, models.PROTECT, related_name="indices")
    code = models.CharField(max_length=50, unique=True)
    name = models.CharField(max_length=260)
    type = models.CharField(max_length=20, choices=Type)
    currency = models.CharField(max_length=3)
    basket = models.CharField(max_length=50)
    underlying = models.CharField(max_length=50, blank=True)
    base_date = models.DateField()
    base_value = models.FloatField()
    live_from = models.DateField(help_text="Earlier levels are backtested.")
    isin = models.CharField("ISIN", max_length=12, blank=True)
    ric = models.CharField("RIC", max_length=50, blank=True)
    bloomberg = models.CharField(max_length=50, blank=True)

    class Meta:
        verbose_name_plural = "indices"
        ordering = ["family_id", "id"]

    def __str__(self) -> str:
        return self.code


class RulingQuerySet(models.QuerySet):
    def standing(self, last_ruling: int | None = None) -> Self:
        """Keep the rulings that are not revoked, as known now or as of `last_ruling`."""
        if last_ruling is None:
            return self.filter(revoked_by=None)
        return self.filter(pk__lte=last_ruling).exclude(revoked_by__pk__lte=last_ruling)


class Ruling(AppendOnly):
    """An instruction that the engine follows for one family.

    It was either adopted with the family, or approved and announced later. All kinds share one sequence of ids, so the
    id of the last ruling that a run saw identifies everything that it followed.
    """

    class Kind(models.TextChoices):
        VERSION = "version", "Rulebook version"
        COMPOSITION = "composition"
        ACTION = "action", "Treatment of an action"
        UPDATE = "update", "Update of shares or free float"
        TERMINATION = "termination"
        ACCEPTANCE = "acceptance", "Acceptance of a held figure"
        PAUSE = "pause", "Delay or suspension of publication"
        INDICATIVE = "indicative", "Indicative levels"
        SET_ASIDE = "set_aside", "Late rows set aside"
        OFFICIAL = "official", "Official levels taken over"
        REVOCATION = "revocation"

    family = models.ForeignKey(Family, models.PROTECT, related_name="rulings")
    kind = models.CharField(max_length=20, choices=Kind)
    subject = models.CharField(max_length=100, blank=True)  # the version's label, the basket, the security, the index
    effective = models.DateField()
    content = models.JSONField()
    revokes = models.OneToOneField("self", models.PROTECT, null=True, related_name="revoked_by")
    authority = models.CharField(max_length=200)  # the adoption, or the proposal behind it
    enacted_at = models.DateTimeField()

    objects = RulingQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["family", "kind", "effective"])]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.subject}, {self.effective}"


class OfKind(models.Manager.from_queryset(RulingQuerySet)):  # type: ignore[misc]
    """Limits a proxy model to the rulings of its `KIND`."""

    def get_queryset(self) -> RulingQuerySet:
        return super().get_queryset().filter(kind=self.model.KIND)


class RulebookVersion(Ruling):
    KIND = Ruling.Kind.VERSION
    objects = OfKind()  # type: ignore[misc]

    class Meta:
        proxy = True

    def __str__(self) -> str:
        return f"Version {self.subject}"

    @property
    def text(self) -> str:
        return self.content["text"]

    @cached_property
    def rulebook(self) -> Rulebook:
        return _parsed(self.text)


class Composition(Ruling):
    KIND = Ruling.Kind.COMPOSITION
    objects = OfKind()  # type: ignore[misc]

    class Meta:
        proxy = True
