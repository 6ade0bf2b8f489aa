from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from portal.backup import back_up
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    """Writes a backup. Refuses to overwrite a file, or to back up an empty database."""

    help = "Write the whole database to one file, as it stands at one moment. The portal can keep running."
    migrates = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a file that does not exist yet")

    def handle(self, *args: Any, **options: Any) -> None:
        manifest = back_up(path=options["file"], now=timezone.now())
        self.tell(f"{options['file']} holds {manifest.rows:,} rows of {len(manifest.tables)} tables.")
