from typing import Any

from governance.models import Event
from governance.record.verification import faults_in_the_record
from indices.engine.errors import Refusal
from indices.models import Level
from portal.management.database import DatabaseCommand

SHOWN = 50


class Command(DatabaseCommand):
    """Checks the stored record and changes nothing. Exits with an error if anything differs."""

    help = "Replay the stored levels from their recorded inputs, and check the audit trail."

    def handle(self, *args: Any, **options: Any) -> None:
        count = 0
        for count, fault in enumerate(faults_in_the_record(), 1):
            if count <= SHOWN:
                self.tell(fault)
        if count:
            raise Refusal(f"The record does not verify: {count:,} {'difference' if count == 1 else 'differences'}.")
        last = Event.objects.order_by("number").last()
        trail = f"The audit trail is whole up to event {last.number}, hash {last.hash}." if last else ""
        self.tell(f"{Level.objects.count():,} levels replay as they are stored. {trail}")
