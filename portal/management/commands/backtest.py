from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from indices.engine.calculation import calculate
from indices.offline import folder_data, folder_market
from indices.rulebooks import load_family
from portal.management.base import PortalCommand, iso_date
from portal.management.reading_options import add_reading_options, reading_options
from portal.reports.tables import LEVEL_COLUMNS, level_rows
from portal.reports.warnings import warnings_of


class Command(PortalCommand):
    """Runs a backtest. Refuses an invalid rulebook, faulty data, and prices or a --to that end before the base date."""

    help = "Calculate a family's levels from a data folder, without a database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("rulebook", help="a rulebook file, a folder of versions, or a shipped family")
        parser.add_argument("data", type=Path, help="a data folder")
        parser.add_argument("--from", dest="start", type=iso_date, metavar="DATE", help="move the base date")
        parser.add_argument("--to", dest="end", type=iso_date, metavar="DATE", help="stop before the last close")
        parser.add_argument("--out", type=Path, metavar="FOLDER", help="also write compositions, adjustments, a report")
        add_reading_options(parser, one_file=False)

    def handle(self, *args: Any, **options: Any) -> None:
        family = load_family(options["rulebook"])
        data = folder_data(options["data"], reading_options(options), self.tell)
        market = folder_market(family, data, options["start"], options["end"])
        result = calculate(market, itemised=bool(options["out"]))
        for warning in warnings_of(market, result):
            self.tell(warning)
        if options["out"]:
            from portal.reports.backtest import write_backtest  # Django's templates are slow to import

            write_backtest(market, result, options["out"])
            self.tell(f"The report is {options['out'] / 'report.html'}.")
        self.print_table(LEVEL_COLUMNS, level_rows(result.levels()))
