from argparse import ArgumentParser
from typing import Any

from indices.models import Level
from portal.management.database import DatabaseCommand, known_family
from portal.reports.tables import LEVEL_COLUMNS


class Command(DatabaseCommand):
    """Prints the current revision of each level. Refuses an unknown family."""

    help = "Print a family's stored levels."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("family", help="the family's code")

    def handle(self, *args: Any, **options: Any) -> None:
        levels = Level.objects.current().filter(index__family=known_family(options["family"]))
        rows = levels.order_by("index_id", "date").values_list("date", "index__code", "unrounded", "published")
        self.print_table(LEVEL_COLUMNS, rows.iterator())
