from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from datetime import date
from time import monotonic
from typing import Any, TypeVar

from governance.models import Event
from governance.record.scope import Scope
from governance.record.verification import differences_in_the_record
from indices.daily.replay import runs_to_replay
from indices.engine.errors import Refusal
from indices.models import Level
from portal.management.base import iso_date
from portal.management.database import DatabaseCommand, known_family

SHOWN = 50
SECONDS_BETWEEN_LINES = 5

T = TypeVar("T")


class Command(DatabaseCommand):
    """Checks the stored record and changes nothing. Exits with an error if a difference has no known cause."""

    help = "Replay the stored levels from their recorded inputs, and check the audit trail."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--family", metavar="CODE", help="only this family, and the market data")
        parser.add_argument("--from", dest="first", type=iso_date, metavar="DATE", help="only from this day on")
        parser.add_argument("--to", dest="last", type=iso_date, metavar="DATE", help="only up to this day")
        parser.add_argument(
            "--since", metavar="HASH", help="also prove that nothing up to this saved head was changed or cut off"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        family = None if options["family"] is None else known_family(options["family"])
        scope = Scope(family, options["first"] or date.min, options["last"] or date.max, self.progress)
        if (saved := options["since"]) is not None and not (saved := saved.strip().lower()):
            raise Refusal("--since is empty: give it the hash that you saved.")
        last = Event.objects.order_by("number").last()  # first, since later events may not be checked
        counts = {True: 0, False: 0}
        for words, is_fault in differences_in_the_record(scope, saved_head=saved or ""):
            counts[is_fault] += 1
            if counts[is_fault] <= SHOWN:
                self.tell(words)
        if count := counts[True]:
            raise Refusal(f"The record does not verify: {count:,} {'difference' if count == 1 else 'differences'}.")
        if saved:
            number, what = Event.objects.get(hash=saved).number, "No event" if str(scope) else "Nothing"
            self.tell(f"{what} up to the saved head, event {number}, was changed or cut off.")
        levels = sum(
            Level.objects.filter(run__in=runs_to_replay(each, scope.first, scope.last)).count()
            for each in scope.families
        )
        trail = f"The audit trail is whole up to event {last.number}, hash {last.hash}." if last else ""
        trail = f"The record verifies {scope}." if str(scope) else trail
        if counts[False]:
            explained = f"Differences that a later engine or calendar explains: {counts[False]:,}."
            self.tell(f"{levels:,} levels stand as they were published. {explained} {trail}")
        else:
            self.tell(f"{levels:,} levels replay as they are stored. {trail}")

    def progress(self, items: Iterable[T], total: int, what: str) -> Iterator[T]:
        self.tell(f"Checking {what}: {total:,}.")
        told = monotonic()
        for done, item in enumerate(items):
            if monotonic() - told >= SECONDS_BETWEEN_LINES:
                self.tell(f"  {done:,} of {total:,}")
                told = monotonic()
            yield item
