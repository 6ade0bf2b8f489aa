import os
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import connection
from django.utils import timezone

from governance.demo.accounts import ACCOUNTS, open_accounts
from governance.demo.filling import fill
from indices.store.batches import is_synthetic
from portal.management.database import DatabaseCommand
from portal.processes import Supervisor, check_broker, check_port, portal_commands
from portal.synthetic import NOTICE


class Command(DatabaseCommand):
    """Runs the whole portal. Refuses a busy port, a broker that does not answer, and --demo on real data."""

    help = "Migrate, then run the web server, the worker and the scheduler on 127.0.0.1 until interrupted."
    upgrades = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true", help="fill an empty database with synthetic data")
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, **options: Any) -> None:
        port = options["port"]
        address = f"http://127.0.0.1:{port}"
        check_port(port)
        check_broker()
        settings.PORTAL_URL = os.environ.setdefault("PORTAL_URL", address)
        welcome = [f"The portal is at {address}/ and its admin at {address}/admin/. Ctrl-C stops it."]
        if options["demo"]:
            fill(home=settings.HOME, now=timezone.now(), tell=self.tell)
            welcome += ["", *_account_lines(open_accounts(home=settings.HOME, now=timezone.now()))]
        if is_synthetic():
            welcome += ["", NOTICE]
        connection.close()
        with Supervisor(portal_commands(port)) as supervisor:
            if supervisor.start(f"{address}/healthz"):
                self.stdout.write("\n".join(welcome))
                self.stdout.flush()
                supervisor.watch()


def _account_lines(passwords: dict[str, str | None]) -> list[str]:
    rows = [("Account", "Password", "Role")]
    for username, password in passwords.items():
        role = ", ".join(role.label for role in ACCOUNTS[username]) or "Superuser"
        rows.append((username, password or "(set by its user)", role))
    return [f"  {username:13}{password:25}{role}" for username, password, role in rows]
