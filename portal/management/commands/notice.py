from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from indices.engine.calendars import FIRST_DAY, LAST_DAY, is_known_calendar
from indices.engine.errors import Refusal
from indices.rulebooks import load_family
from portal.management.base import iso_date
from portal.management.commands._calendar import CalendarCommand


class Command(CalendarCommand):
    """Prints the earliest effective days. Refuses an invalid rulebook, and a date outside the calendars."""

    help = "Print the earliest day on which each kind of change may take effect, if it is announced on a given day."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--announced", type=iso_date, required=True, metavar="DATE")
        parser.add_argument("--mic", type=str.upper, help="the security's exchange (default: count weekdays)")

    def handle(self, *, rulebook: str, announced: date, mic: str | None, closures: Path | None, **options: Any) -> None:
        if not FIRST_DAY <= announced <= LAST_DAY:
            raise Refusal(
                f"--announced {announced} is outside the calendars, which run from {FIRST_DAY} to {LAST_DAY}."
            )
        rules, calendars = load_family(rulebook).in_force(announced), self.calendars(closures)
        if mic and not is_known_calendar(mic):
            self.tell(f"The holidays of {mic} are not on record, so weekdays are counted.")
        if not rules.notice.kinds():
            self.tell(f"Version {rules.version} of {rules.family} sets no period of notice.")
        self.print_table(
            ["kind", "earliest", "period", "clause"],
            [
                [kind, period.earliest(announced, calendars, mic), period, period.clause]
                for kind, period in rules.notice
                if period
            ],
        )
