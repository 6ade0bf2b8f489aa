from typing import Any

from django.contrib.auth.management.commands import createsuperuser
from django.contrib.auth.models import User
from django.utils import timezone

from governance.record import audit
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand, createsuperuser.Command):
    """Runs Django's own command, after setting up the database if it is empty."""

    help = "Add the first account, which can add the others in the admin."

    def handle(self, *args: Any, **options: Any) -> None:
        known = list(User.objects.filter(is_superuser=True).values_list("pk", flat=True))
        createsuperuser.Command.handle(self, *args, **options)
        for user in User.objects.filter(is_superuser=True).exclude(pk__in=known):
            audit.record("account.made_superuser", user, actor=None, now=timezone.now())
