from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from indices.checks.history import check_as_live
from indices.engine.errors import Refusal
from indices.offline import folder_data, folder_evidence, folder_market
from indices.rulebooks import load_family
from portal.management.base import PortalCommand, iso_date
from portal.management.reading_options import add_reading_options, reading_options


def _vendor_and_path(text: str) -> tuple[str, Path]:
    vendor, _, path = text.partition("=")
    if not (vendor and path):
        raise ArgumentTypeError(f"{text!r} is not a vendor's name and a path: write it as NAME=PATH")
    return vendor, Path(path)


class Command(PortalCommand):
    """Print what the data checks find, day by day. It refuses what `backtest` refuses, but checks the days before."""

    help = "Run the data checks on a data folder as if every day were live, without a database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("rulebook", help="a rulebook file, a folder of versions, or a shipped family")
        parser.add_argument("data", type=Path, help="a data folder")
        parser.add_argument("--from", dest="start", type=iso_date, metavar="DATE", help="move the base date")
        parser.add_argument("--to", dest="end", type=iso_date, metavar="DATE", help="stop before the last close")
        parser.add_argument(
            "--compare",
            type=_vendor_and_path,
            action="append",
            default=[],
            metavar="NAME=PATH",
            help="a second vendor's file or folder of closes, rates or dividends",
        )
        add_reading_options(parser, one_file=False)

    def handle(self, *args: Any, **options: Any) -> None:
        family, reading = load_family(options["rulebook"]), reading_options(options)
        data = folder_data(options["data"], reading, self.tell)
        market = folder_market(family, data, options["start"], options["end"])
        found, stopped = check_as_live(
            market, folder_evidence(options["data"], data, reading, dict(options["compare"]))
        )
        rows = (
            [day, each.check, each.subject, "holds" if each.can_hold else "warns", each.message] for day, each in found
        )
        self.print_table(["date", "check", "id", "outcome", "message"], rows)
        if stopped:
            raise Refusal(
                f"The days from {stopped} on cannot be calculated, so they were not checked: see the last row."
            )
