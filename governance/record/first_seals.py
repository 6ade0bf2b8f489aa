"""The seals of release 0.1.0. What they cover never changes, since databases hold them."""

from datetime import UTC, datetime

from django.db import models

from governance.models import Event
from governance.record import audit
from indices.models import Batch, Ruling, Run


def matches_first_seal(row: models.Model, event: Event, recorded: str) -> bool:
    """Return True if the row fits the seal, and also what the seal's event says of who made the row, when and why."""
    if isinstance(row, Batch):
        sender = Batch.objects.values_list("loaded_by__username", flat=True).get(pk=row.pk) or audit.SYSTEM
        if (sender, row.loaded_at) != (event.actor, event.time):
            return False
    if isinstance(row, Ruling) and (row.authority, row.enacted_at) != (event.reason, event.time):
        return False
    return recorded == audit.digest(_covered(row))


def _covered(row: models.Model) -> object:
    if isinstance(row, Batch):
        return [row.kind, row.sha256, sorted(row.blocks.values_list("sha256", flat=True))]
    if isinstance(row, Ruling):
        return [row.family_id, row.kind, row.subject, row.effective, row.content, row.revokes_id]
    if isinstance(row, Run):
        columns = ("index", "date", "published", "status", "replaces", "published_at")
        levels = row.levels.order_by("index", "date").values_list(*columns)
        return [
            [row.day, row.previous_id, row.version_id, row.last_batch, row.last_ruling],
            [[*level, moment.astimezone(UTC)] for *level, moment in levels],
        ]
    values = {field.name: field.value_from_object(row) for field in row._meta.concrete_fields}
    return {
        name: value.astimezone(UTC) if isinstance(value, datetime) else value for name, value in values.items() if value
    }
