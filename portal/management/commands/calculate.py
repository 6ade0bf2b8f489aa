from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils import timezone

from governance.scheduler.closing import close_due_days
from indices.daily import runs
from indices.engine.errors import Refusal
from indices.models import Family, Run
from portal.management.base import iso_date
from portal.management.database import DatabaseCommand


class Command(DatabaseCommand):
    """Retries failed runs and publishes the days that are due. Exits with an error if a run is held or has failed."""

    help = "Calculate and publish what is due, in this process."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--to", type=iso_date, default=date.max, metavar="DATE", help="stop after this day")

    def handle(self, *args: Any, **options: Any) -> None:
        stopped = []
        for family in Family.objects.all():
            for run in family.runs.filter(status=Run.Status.FAILED):
                runs.retry(run=run)
            for run in close_due_days(family=family, clock=timezone.now, until=options["to"]):
                if run.status == Run.Status.PUBLISHED:
                    self.tell(f"{run}: {run.message}")
            for run in family.runs.exclude(status=Run.Status.PUBLISHED).filter(first_day__lte=options["to"]):
                report = f"{run} is {run.status}. {run.message}"
                if run.status in (Run.Status.FAILED, Run.Status.HELD):
                    stopped.append(report)
                else:
                    self.tell(report)
        if stopped:
            raise Refusal(" ".join(stopped))
