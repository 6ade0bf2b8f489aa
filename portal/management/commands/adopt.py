from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from governance.families.adoption import adopt, obstacle_to
from governance.intake.loading import DataFile, read
from indices.engine.rules.live_schedule import why_not_live
from indices.intake import read_path
from indices.rulebooks import rulebook_texts
from indices.store.blocks import calendars
from portal.management.base import iso_date
from portal.management.database import DatabaseCommand
from portal.management.reading_options import add_reading_options, reading_options


class Command(DatabaseCommand):
    """Adopts a family. Refuses an invalid rulebook, faulty compositions, and a family that the portal already has."""

    help = "Add an existing family to the portal, with its versions and past compositions."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("rulebook", help="a rulebook file, a folder of versions, or a shipped family")
        parser.add_argument("--compositions", type=Path, metavar="FILE", help="its past compositions")
        parser.add_argument(
            "--announced-on",
            type=iso_date,
            metavar="DATE",
            help="when the previous administrator announced the compositions that have yet to take effect",
        )
        add_reading_options(parser, one_file=False)

    def handle(self, *args: Any, **options: Any) -> None:
        texts, compositions = rulebook_texts(options["rulebook"]), None
        if path := options["compositions"]:
            reading = read(DataFile(path.name, "compositions", read_path(path), reading_options(options)))
            for warning in reading.warnings:
                self.tell(warning)
            compositions = reading.accept()
        family = adopt(
            texts=texts, compositions=compositions, announced_on=options["announced_on"], actor=None, now=timezone.now()
        )
        codes = ", ".join(family.indices.values_list("code", flat=True))
        self.tell(f"Adopted {family.code} ({codes}). From {family.live_from} on, changes go to its committee.")
        for cause in why_not_live(family.rules().versions[-1], calendars(), family.live_from):
            self.tell(f"Warning: {cause}")
        if obstacle := obstacle_to(family):
            self.tell(f"Warning: it cannot be calculated yet. {obstacle}")
            self.tell(f"Load the data, or if the rulebook is wrong, run `index-portal discard {family.code}`.")
