"""The base class of the commands that count days."""

from argparse import ArgumentParser
from pathlib import Path

from indices.engine.calendars import Calendars
from indices.engine.market.market_data import MarketData
from indices.intake import read_file, read_path
from portal.management.base import PortalCommand


class CalendarCommand(PortalCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("rulebook", help="a rulebook file, a folder of versions, or a shipped family")
        parser.add_argument("--closures", type=Path, metavar="FILE", help="unplanned closures, as date,mic[,open]")

    def calendars(self, closures: Path | None) -> Calendars:
        if closures is None:
            return Calendars()
        reading = read_file(name=closures.name, content=read_path(closures), kind="closures")
        for warning in reading.warnings:
            self.tell(warning)
        return MarketData({"closures": reading.accept()}).calendars
