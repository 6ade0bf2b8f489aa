import os
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import connection

from portal.management.database import DatabaseCommand
from portal.processes import Supervisor, check_broker, check_port, portal_commands


class Command(DatabaseCommand):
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
        connection.close()
        with Supervisor(portal_commands(port)) as supervisor:
            if supervisor.wait_until_answering(f"{address}/healthz"):
                self.stdout.write("\n".join(welcome))
                self.stdout.flush()
                supervisor.watch()
