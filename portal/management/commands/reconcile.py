from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from indices.engine.calculation import calculate
from indices.engine.errors import DataError
from indices.intake import read_file, read_path
from indices.offline import folder_data, folder_market
from indices.reconciliation import TOLERANCE_BP, official_levels, reconcile, verdicts
from indices.rulebooks import load_family
from portal.management.base import PortalCommand, iso_date
from portal.management.reading_options import add_reading_options, reading_options
from portal.reports.tables import GAP_COLUMNS, gap_rows


class Command(PortalCommand):
    """Refuses what `backtest` refuses, and official levels that share no index and day with the backtest."""

    help = "Compare a backtest with another administrator's official levels, day by day, without a database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("rulebook", help="a rulebook file, a folder of versions, or a shipped family")
        parser.add_argument("data", type=Path, help="a data folder")
        parser.add_argument("official", type=Path, nargs="?", help="their levels, unless the folder has official.csv")
        parser.add_argument("--id", metavar="CODE", help="our code for the index, if their file has another or none")
        parser.add_argument("--from", dest="start", type=iso_date, metavar="DATE", help="move the base date")
        parser.add_argument("--to", dest="end", type=iso_date, metavar="DATE", help="stop before the last close")
        parser.add_argument(
            "--tolerance", type=float, default=TOLERANCE_BP, metavar="BP", help="how far a gap may change in a day"
        )
        add_reading_options(parser, one_file=False)

    def handle(self, *args: Any, **options: Any) -> None:
        if not options["tolerance"] >= 0:
            raise DataError("--tolerance must be zero or more basis points.")
        family = load_family(options["rulebook"])
        data = folder_data(options["data"], reading_options(options | {"id": None}), self.tell)
        table = data.table("official")
        if path := options["official"]:
            reading = read_file(
                name=path.name, content=read_path(path), kind="official", options=reading_options(options)
            )
            table = reading.accept()
            for warning in reading.warnings:
                self.tell(warning)
        codes = list(dict.fromkeys(index.code for rules in family.versions for index in rules.indices))
        if not (official := official_levels(table, codes)):
            held = (
                f"They are of {', '.join(table['index'].unique()[:5])}: see --id" if len(table) else "Name their file"
            )
            raise DataError(f"There are no official levels of {', '.join(codes[:5])}. {held}.")
        market = folder_market(family, data, options["start"], options["end"])
        found = reconcile(market.family, calculate(market), official, options["tolerance"])
        if not found.gaps:
            raise DataError(" ".join(found.notes))
        self.print_table(GAP_COLUMNS, gap_rows(found.gaps))
        for sentence in [*found.notes, *verdicts(found)]:
            self.tell(sentence)
