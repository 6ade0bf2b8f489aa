"""Keeps late rows out of a family's live days, so that those go on from the published terms."""

from collections.abc import Collection, Iterable
from datetime import datetime

from django.db import transaction

from governance.workflow.enactment import enact_changes, revoke
from indices.models import Family, Run
from indices.rulings import lock
from indices.store.late_data import LateBatch
from indices.store.set_aside import LASTING, set_aside_change, standing_for


@transaction.atomic
def set_aside(head: Run, late: Iterable[LateBatch], now: datetime) -> None:
    """Leave the late rows of these batches out of the family's coming days. It is safe to repeat."""
    lock(head.family)
    known = {ruling.content["batch"] for ruling in standing_for(head.family)}
    wanted = (each for each in late if each.batch.kind in LASTING and each.batch.pk not in known)
    if changes := [set_aside_change(each.batch, each.keys, head.day) for each in wanted]:
        enact_changes(family=head.family, changes=changes, authority="late data", actor=None, now=now)


def let_in(family: Family, *, but: Collection[int] = (), authority: str, now: datetime) -> None:
    """Stop leaving out the rows that were set aside, except those of the batches in `but`."""
    for ruling in standing_for(family):
        if ruling.content["batch"] not in but:
            revoke(ruling=ruling, authority=authority, actor=None, now=now)
