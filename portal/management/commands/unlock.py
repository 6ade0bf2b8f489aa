from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from governance.people import second_factor
from governance.people.accounts import unlock
from indices.engine.errors import Refusal
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    """Ends a lock-out, and can reset two-factor sign-in. Refuses an unknown account."""

    help = "Let an account that is locked out try to sign in again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--two-factor", action="store_true", help="also forget its app and its recovery codes")

    def handle(self, *args: Any, **options: Any) -> None:
        if (user := User.objects.filter(username=options["username"]).first()) is None:
            raise Refusal(f"There is no account {options['username']!r}.")
        unlock(user=user, actor=None, now=timezone.now())
        if options["two_factor"]:
            second_factor.reset(user=user, reason="By command.", actor=None, now=timezone.now())
        self.tell(f"{user} can sign in again.")
