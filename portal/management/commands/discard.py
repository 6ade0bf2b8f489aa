from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from governance.families.discarding import discard_family
from portal.management.database import DatabaseCommand, known_family


class Command(DatabaseCommand):
    """Refuses an unknown family, and one that has published a level or an announcement."""

    help = "Undo the adoption of a family that has published nothing, and free its codes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("family", help="the family's code")
        parser.add_argument("--reason", default="", help="for the audit trail")

    def handle(self, *, family: str, reason: str, **options: Any) -> None:
        discard_family(family=known_family(family), reason=reason, actor=None, now=timezone.now())
        self.tell(f"{family} is discarded, and its codes are free.")
