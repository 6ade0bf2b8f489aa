from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from indices.engine.errors import Refusal
from indices.engine.rules.schedule import review_dates
from indices.rulebooks import load_family
from portal.management.base import iso_date
from portal.management.commands._calendar import CalendarCommand


class Command(CalendarCommand):
    """Prints the review dates. Refuses an invalid rulebook, and a range that ends before it begins."""

    help = "Print the selection, fixing and effective day of each review that takes effect in a range."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--from", dest="first", type=iso_date, required=True, metavar="DATE")
        parser.add_argument("--to", dest="last", type=iso_date, required=True, metavar="DATE")
        parser.add_argument("--basket", metavar="NAME", help="only the reviews of this basket")

    def handle(self, *, rulebook: str, first: date, last: date, closures: Path | None, **options: Any) -> None:
        if last < first:
            raise Refusal(f"--to {last} is before --from {first}.")
        family = load_family(rulebook)
        if basket := options["basket"]:
            family.in_force(last).basket(basket)  # refuses an unknown one
        if not any(version.schedules(basket) for version in family.versions):
            self.tell(f"{family.code} has no schedule: its compositions take effect on the dates supplied.")
        calendars = self.calendars(closures)
        reviews = review_dates(family, calendars, first, last, basket)
        self.print_table(
            ["selection", "fixing", "effective"], ([each.selection, each.fixing, each.effective] for each in reviews)
        )
        for name in [basket] if basket else dict.fromkeys(each.name for own in family.versions for each in own.baskets):
            own = review_dates(family, calendars, first, last, name)
            if days := [str(each.effective) for each in own if family.in_force(each.effective).reweights(name, each)]:
                self.tell(f"The basket {name} keeps its constituents, and only gets new weights, on {', '.join(days)}.")
