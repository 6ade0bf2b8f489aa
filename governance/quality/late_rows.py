"""Keeps late rows out of a family's live days, so that those go on from the published terms."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta

import pandas as pd
from django.db import transaction

from governance.workflow.enactment import enact_changes, revoke
from indices.models import Family, Run
from indices.rulings import lock
from indices.store.late_data import LateBatch
from indices.store.set_aside import LASTING, set_aside_change, standing_for

CARRIED_FOR = timedelta(days=100)  # a constituent's last close stands in for it on the days that it does not trade


@transaction.atomic
def set_aside(head: Run, late: Iterable[LateBatch], now: datetime) -> None:
    """Leave the late rows of these batches out of the family's coming days. It is safe to repeat."""
    lock(head.family)
    known = {ruling.content["batch"] for ruling in standing_for(head.family)}
    wanted = {each.batch: _lasting_keys(each, head) for each in late if each.batch.pk not in known}
    if changes := [set_aside_change(batch, keys, head.day) for batch, keys in wanted.items() if len(keys)]:
        enact_changes(family=head.family, changes=changes, authority="late data", actor=None, now=now)


def _lasting_keys(late: LateBatch, head: Run) -> pd.DataFrame:
    """Return the keys of the late rows that a coming day could read."""
    if late.batch.kind != "prices":
        return late.keys if late.batch.kind in LASTING else pd.DataFrame()
    keys, held = late.keys, {each for holdings in head.state.baskets.values() for each in holdings.shares}
    return keys[keys["id"].isin(held) & (keys["date"] > pd.Timestamp(head.day - CARRIED_FOR))]


def let_in(family: Family, *, but: Collection[int] = (), authority: str, now: datetime) -> None:
    """Stop leaving out the rows that were set aside, except those of the batches in `but`."""
    for ruling in standing_for(family):
        if ruling.content["batch"] not in but:
            revoke(ruling=ruling, authority=authority, actor=None, now=now)
