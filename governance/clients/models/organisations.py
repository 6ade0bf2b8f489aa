from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import F, Q

from governance.models import Announcement
from indices.append_only import AppendOnly
from indices.models import Family


class Organisation(models.Model):
    name = models.CharField(max_length=200, unique=True)
    added_at = models.DateTimeField()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Scope(models.TextChoices):
    LEVELS = "levels"
    CONSTITUENTS = "constituents", "Levels and constituents"


class Licence(models.Model):
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="licences")
    # Empty for every family, those launched later too.
    family = models.ForeignKey(Family, models.PROTECT, null=True, related_name="+")
    scope = models.CharField("covers", max_length=12, choices=Scope)
    start = models.DateField("first day")
    end = models.DateField("last day", null=True)
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-start", "-id"]
        constraints = [
            models.CheckConstraint(condition=Q(end=None) | Q(end__gte=F("start")), name="licence_ends_after_start")
        ]

    def __str__(self) -> str:
        return f"Licence of {self.organisation} for {self.family or 'every family'}"

    def covers(self, family_id: int, scope: str) -> bool:
        return self.family_id in (None, family_id) and self.scope in (scope, Scope.CONSTITUENTS)

    def standing(self, today: date) -> str:
        if self.revoked_at:
            return "revoked"
        if today < self.start:
            return "coming"
        return "expired" if self.end and self.end < today else "in force"


class Contact(models.Model):
    """A person at a client, and the announcements that they want by e-mail."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.PROTECT, related_name="contact")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="contacts")
    mail_families = models.ManyToManyField(Family, related_name="+")
    mail_kinds = models.JSONField(default=list)
    link_sent_at = models.DateTimeField(null=True)  # the last invitation or password reset

    def __str__(self) -> str:
        return f"{self.user} at {self.organisation}"

    @property
    def standing(self) -> str:
        if not self.user.is_active:
            return "removed"
        return "active" if self.user.has_usable_password() else "invited"


class Key(models.Model):
    """The name by which its owner knows an API key. Knox keeps the key's hash."""

    token = models.OneToOneField("knox.AuthToken", models.CASCADE, related_name="key")
    name = models.CharField(max_length=100)

    def __str__(self) -> str:
        return f"{self.name} ({self.token.token_key[:8]}…)"


class Circular(models.Model):
    """Marks an announcement as mailed, so that it goes out once."""

    announcement = models.OneToOneField(Announcement, models.PROTECT, primary_key=True, related_name="circular")
    recipients = models.PositiveIntegerField()

    class Meta:
        verbose_name = "announcement e-mail"

    def __str__(self) -> str:
        return f"E-mail of announcement {self.pk}"


class Download(AppendOnly):
    time = models.DateTimeField(db_index=True)
    account = models.CharField(max_length=150)  # a name, since the log outlives accounts
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="downloads")
    key = models.CharField(max_length=8, blank=True)  # how it begins; empty for someone signed in to the site
    family = models.ForeignKey(Family, models.PROTECT, related_name="+")
    file = models.CharField(max_length=200)
    size = models.PositiveBigIntegerField("bytes")

    def __str__(self) -> str:
        return f"{self.file}, taken by {self.account}"
