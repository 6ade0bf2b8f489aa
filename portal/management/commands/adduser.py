from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from governance.accounts import add_account
from governance.roles import Role
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    help = "Add an account with its roles, and print its generated password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--role", action="append", choices=Role.values, required=True, help="may be repeated")
        parser.add_argument("--email", default="")

    def handle(self, *args: Any, **options: Any) -> None:
        _user, password = add_account(
            username=options["username"], email=options["email"], roles=options["role"], actor=None, now=timezone.now()
        )
        self.stdout.write(password)
