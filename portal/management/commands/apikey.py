from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone

from governance.clients.keys import create_key
from indices.engine.errors import Refusal
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    """Creates an API key. Refuses an account that is unknown or closed."""

    help = "Print a new API key for an account. Only its hash is kept."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--name", default="From the command line", help="the key's name on the account page")

    def handle(self, *args: Any, **options: Any) -> None:
        user = User.objects.filter(username=options["username"], is_active=True).first()
        if user is None:
            raise Refusal(f"There is no active account {options['username']!r}: add it with `index-portal adduser`.")
        self.stdout.write(create_key(user=user, name=options["name"], actor=None, now=timezone.now()))
