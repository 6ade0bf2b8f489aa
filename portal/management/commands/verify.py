from typing import Any

from governance.models import Event
from governance.record.verification import differences_in_the_record
from indices.engine.errors import Refusal
from indices.models import Level
from portal.management.database import DatabaseCommand

SHOWN = 50


class Command(DatabaseCommand):
    """Checks the stored record and changes nothing. Exits with an error if a difference has no known cause."""

    help = "Replay the stored levels from their recorded inputs, and check the audit trail."

    def handle(self, *args: Any, **options: Any) -> None:
        counts = {True: 0, False: 0}
        for words, is_fault in differences_in_the_record():
            counts[is_fault] += 1
            if counts[is_fault] <= SHOWN:
                self.tell(words)
        if count := counts[True]:
            raise Refusal(f"The record does not verify: {count:,} {'difference' if count == 1 else 'differences'}.")
        last, levels = Event.objects.order_by("number").last(), Level.objects.count()
        trail = f"The audit trail is whole up to event {last.number}, hash {last.hash}." if last else ""
        if counts[False]:
            explained = f"Differences that a later engine or calendar explains: {counts[False]:,}."
            self.tell(f"{levels:,} levels stand as they were published. {explained} {trail}")
        else:
            self.tell(f"{levels:,} levels replay as they are stored. {trail}")
