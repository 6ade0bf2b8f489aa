from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from knox.models import AuthToken

from indices.engine.errors import Refusal
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    help = "Print a new API key for an account. Only its hash is kept."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, **options: Any) -> None:
        user = User.objects.filter(username=options["username"], is_active=True).first()
        if user is None:
            raise Refusal(f"There is no active account {options['username']!r}: add it with `index-portal adduser`.")
        self.stdout.write(AuthToken.objects.create(user, expiry=None)[1])
