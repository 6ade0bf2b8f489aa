from getpass import getuser
from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.contrib.auth.models import User
from django.utils import timezone

from governance.people.accounts import record_password_change
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand, changepassword.Command):
    """Runs Django's own command, then records the change and tells the account's owner."""

    help = "Set an account's password. The audit trail records it, and its owner is told."

    def handle(self, *args: Any, **options: Any) -> str | None:
        outcome = changepassword.Command.handle(self, *args, **options)
        record_password_change(user=User.objects.get(username=options["username"] or getuser()), now=timezone.now())
        return outcome
