"""Telling a demo's database from one that holds real data."""

from governance.models import Event
from governance.record import audit
from indices.engine.errors import Refusal
from indices.models import Batch, Family
from indices.rulebooks import shipped_families
from indices.store.batches import is_synthetic

# Data from these sources counts as real. Data entered in a demo's admin or sent to its API does not.
_REAL = (Batch.Source.COMMAND, Batch.Source.INBOX)


def refuse_real_data() -> None:
    """Raise a `Refusal` if the database holds any real family or batch."""
    families, batches = Family.objects.all(), Batch.objects.order_by("pk")
    if is_synthetic():
        by_command = Event.objects.filter(code="family.adopted", actor=audit.SYSTEM).values("family")
        families = families.filter(pk__in=by_command).exclude(code__in=shipped_families())
        batches = batches.filter(source__in=_REAL)
    if real := families.first() or batches.first():
        raise Refusal(
            f"This database holds real data ({real}), which the demo must not mix with: "
            "use another PORTAL_HOME for the demo, and no DATABASE_URL or an empty database."
        )
