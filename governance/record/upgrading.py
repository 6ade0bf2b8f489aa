"""Gives the rows of release 0.1.0 seals that cover every field. It happens once, at the end of `migrate`."""

from datetime import datetime
from typing import Any

from django.db import connection, models, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Q
from django.utils import timezone

from governance.models import Announcement, Consultation, Event, Proposal, Response, Study
from governance.record import audit
from governance.record.download_seals import seal_downloads
from governance.record.sealed_rows import SEALED
from governance.record.seals import ANY_SEAL, WHOLE_SEAL, has_seal, seal
from indices.locks import advisory_lock
from indices.models import Family

DONE = "record.upgraded"
# The rows that release 0.1.0 did not seal. Any other row without a seal is a fault, and stays one.
_NEWLY_SEALED: dict[type[models.Model], Q] = {
    **dict.fromkeys([Family, Proposal, Study, Consultation, Response], Q(pk__isnull=False)),
    Announcement: Q(status=Announcement.Status.DISCARDED),
}


def after_migrate(**_: Any) -> None:
    if Event._meta.db_table in connection.introspection.table_names() and _is_needed():
        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            seal_earlier_rows(now=timezone.now())


@transaction.atomic
def seal_earlier_rows(*, now: datetime) -> None:
    advisory_lock("audit")
    if not _is_needed():
        return
    head = Event.objects.latest("number")
    for model, sealed in SEALED.items():
        known = Q(has_seal(model)) | _NEWLY_SEALED.get(model, Q())
        for row in model._default_manager.filter(sealed.final, known, ~has_seal(model, WHOLE_SEAL)).order_by("pk"):
            owner = getattr(row, "submission", None) or getattr(row, "consultation", None)
            family = None if hasattr(row, "family") else getattr(owner, "family", None)
            seal("record.sealed", row, family=family, actor=None, now=now, reason="Stored by an earlier release.")
    seal_downloads(now=now)
    audit.record(DONE, head, actor=None, now=now, reason="Every field of the earlier rows is sealed from here on.")


def _is_needed() -> bool:
    """Let the trail itself say, so that running `migrate` again never puts a seal on a row that was slipped in."""
    first = Event.objects.filter(after__contains=ANY_SEAL).order_by("number").values_list("after", flat=True).first()
    return first is not None and WHOLE_SEAL not in first and not Event.objects.filter(code=DONE).exists()
