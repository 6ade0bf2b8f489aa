from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.backup import restore
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    """Restores a backup. Refuses a database that holds data, a damaged file, and a backup from a later release."""

    help = "Fill an empty database from a backup: all of it, or nothing."
    migrates = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a backup made by this release or an earlier one")

    def handle(self, *args: Any, **options: Any) -> None:
        manifest = restore(path=options["file"])
        self.tell(
            f"{manifest.rows:,} rows are restored, as they stood at {manifest.made_at:%Y-%m-%d %H:%M:%S} UTC. "
            "Check them with `index-portal verify`."
        )
