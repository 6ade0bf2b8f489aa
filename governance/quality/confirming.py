"""A second member of staff confirms or refuses data that changes constituents or terms, once for all families."""

from collections.abc import Iterable
from datetime import date, datetime
from itertools import compress
from typing import Any

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from governance.errors import Invalid
from governance.intake.reach import Reach, changes_something, first_day_of, is_about_terms, last_day_of
from governance.intake.undoing import store_rows, undo
from governance.intake.withholding import ask
from governance.messages import alerts, outbox
from governance.models import Announcement, DataChange
from governance.quality.data_notices import ANNOUNCED, announce_change
from governance.quality.late_rows import set_aside
from governance.record import audit
from governance.record.seals import seal
from governance.roles import NotAllowed, Role, has_role
from governance.wording.people import person
from indices.daily import runs
from indices.daily.due import next_day
from indices.engine.errors import Refusal
from indices.intake import Reading
from indices.locks import advisory_lock
from indices.models import Batch, Family, Run
from indices.rulings import lock
from indices.store.blocks import StoredTables
from indices.store.keys import shares_key
from indices.store.late_data import late_batches

Status = DataChange.Status


def open_changes() -> QuerySet[DataChange]:
    return DataChange.objects.filter(status=Status.OPEN).select_related("batch__loaded_by").order_by("pk")


def may_answer(change: DataChange, user: User) -> bool:
    """Return True for an operator or a publisher who did not send the rows. A superuser is never the second person."""
    return (
        has_role(user, Role.OPERATOR, Role.PUBLISHER) and not user.is_superuser and user.pk != change.batch.loaded_by_id
    )


@transaction.atomic
def confirm(*, change: DataChange, reason: str, actor: User, now: datetime) -> None:
    """Let the rows count, as a new batch, and announce a tax rate or a closure.

    Only an operator or a publisher other than the sender may call it. Refuses a change that is not open, and an empty
    reason.
    """
    _take_up(change, reason, actor)
    reaches = Reach.of_all(now)
    concerned = [each.family for each in reaches if each.needs_change_from(change)]
    if not change.counts:
        note = f"These rows of batch {change.batch_id} were confirmed by {person(actor)}."
        reading = Reading(f"{change.kind}-confirmed-{change.pk}.csv", change.kind, change.table, notes=[note])
        batch = store_rows(reading=reading, source=Batch.Source.CONFIRMED, actor=change.batch.loaded_by, now=now)
        change.stored_as = batch
        for reach in reaches:  # at once, so that a back-dated row never reaches an intraday level
            set_aside(reach.head, late_batches(reach.head, after=batch.pk - 1, last=batch.pk), now)
        _replace_earlier(change, now)
    _end(change, Status.CONFIRMED, reason, actor, now)
    for family in concerned if change.kind in ANNOUNCED else ():
        announce_change(change, family, now)


@transaction.atomic
def refuse(*, change: DataChange, reason: str, actor: User, now: datetime) -> None:
    """Decide that the rows never count, and tell their sender.

    Only an operator or a publisher other than the sender may call it. Refuses a change that is not open, and an empty
    reason.
    """
    _take_up(change, reason, actor)
    if change.counts and len(rows := change.table[_still_stored(change)]):
        why = f"{person(actor)} refused data change {change.pk}."
        change.stored_as = undo(batch=change.batch, keys=rows, why=why, actor=actor, now=now)
    _end(change, Status.REFUSED, reason, actor, now)
    outbox.queue(
        to=User.objects.filter(pk=change.batch.loaded_by_id or 0),
        subject=f"Refused: {change.title}",
        body=f"{person(actor)}: {reason}\n\n{outbox.admin_address(audit.record_of(change))}",
        now=now,
    )


def needed_by(run: Run, now: datetime) -> list[DataChange]:
    """Return the open changes without which the run's day cannot be published."""
    changes = list(open_changes()) if run.first_day >= run.family.live_from else []
    if not changes or (reach := Reach.of(run.family, now)) is None:
        return []
    return [each for each in changes if (reach.needs_change_from(each) or date.max) <= run.first_day]


def check_confirmed(run: Run, now: datetime) -> None:
    """Raise `Held` if the day needs an open change. No acceptance or other ruling releases it."""
    if changes := needed_by(run, now):
        more = f" ({len(changes) - 3} more follow.)" if len(changes) > 3 else ""
        raise runs.Held(
            f"A second person has yet to confirm or refuse: {'; '.join(each.title for each in changes[:3])}.{more}"
        )


def ask_about_newcomers(*, family: Family, now: datetime) -> None:
    """Ask about rows that needed nobody when they arrived, but concern the family now. Only the scheduler calls it.

    A coming action that has not been announced is taken out of the data until it is confirmed.
    """
    dormant = DataChange.objects.filter(status=Status.DORMANT).select_related("batch").order_by("pk")
    if not dormant.exists() or (reach := Reach.of(family, now)) is None or not reach.is_guarded:
        return
    for change in dormant.filter(subject__in=[*reach.securities, *reach.exchanges]):
        if any(_has_come_to_matter(change, reach)):
            _wake(change, reach, now)


def _has_come_to_matter(change: DataChange, reach: Reach) -> list[bool]:
    def is_live(row: dict[str, str]) -> bool:
        if is_about_terms(change.kind, row) and change.batch.loaded_at >= reach.family.adopted_at:
            return True
        return last_day_of(row) > reach.head.day

    return [is_live(row) and reach.needs_from(change.kind, row) is not None for row in change.rows]


@transaction.atomic
def _wake(change: DataChange, reach: Reach, now: datetime) -> None:
    advisory_lock("batches")
    change.refresh_from_db()
    if change.status != Status.DORMANT:  # another family's worker was first
        return
    wanted = _still_stored(change) & pd.Series(_has_come_to_matter(change, reach))
    if not wanted.any():  # it stays dormant, since a refusal of the later rows would bring these back
        return
    change.rows, change.earlier = _picked(change.rows, wanted), _picked(change.earlier, wanted)
    announced = Announcement.objects.published().filter(
        topic__startswith=f"action/{change.subject}/", effective__gt=reach.head.day
    )
    is_coming = all(first_day_of(row) > reach.head.day for row in change.rows)
    if change.kind == "actions" and is_coming and not announced.exists():
        why = f"They concern {reach.family}, and wait for a second person as data change {change.pk}."
        undo(batch=change.batch, keys=change.table, why=why, actor=None, now=now)
        change.counts = False
    ask(change, now)


def _still_stored(change: DataChange) -> pd.Series:
    """Return True for each row that no later row has replaced."""
    return ~changes_something(change.kind, change.table, StoredTables(since=date.max)[change.kind])


def _picked(items: list[Any], wanted: Iterable[bool]) -> list[Any]:
    return list(compress(items, wanted))


def _take_up(change: DataChange, reason: str, actor: User) -> None:
    for family in Family.objects.order_by("pk"):  # before the batches, as a vote that stores a batch takes them
        lock(family)
    advisory_lock("batches")
    change.refresh_from_db()
    if actor.pk == change.batch.loaded_by_id:
        raise NotAllowed("You sent these rows, so another member of staff has to answer.")
    if not may_answer(change, actor):
        raise NotAllowed("It takes an operator or a publisher, and not a superuser, to confirm or refuse data.")
    if change.status != Status.OPEN:
        raise Refusal(f"It cannot be answered: its status is “{change.get_status_display()}”.")
    if not reason.strip():
        raise Invalid("reason", "Say what you checked it against: it goes on record.")


def _replace_earlier(change: DataChange, now: datetime) -> None:
    """Close the open changes that this one overtakes, so that confirming them cannot undo it. Other rows stay open."""
    for older in open_changes().filter(batch__kind=change.kind, batch__lt=change.batch_id, subject=change.subject):
        if (overtaken := shares_key(change.kind, older.table, change.table)).any():
            _end(older, Status.REPLACED, f"Data change {change.pk} came later, and has been confirmed.", None, now)
            if not overtaken.all():
                rest = {name: _picked(getattr(older, name), ~overtaken) for name in ("rows", "earlier")}
                ask(DataChange(batch=older.batch, subject=older.subject, counts=older.counts, **rest), now)


def _end(change: DataChange, status: str, reason: str, actor: User | None, now: datetime) -> None:
    change.status, change.reason, change.answered_by, change.answered_at = status, reason, actor, now
    change.save()
    seal(f"data_change.{status}", change, actor=actor, now=now, reason=reason, status=status)
    alerts.resolve(f"data-change/{change.pk}/", now=now)
    for run in Run.objects.filter(status=Run.Status.HELD) if actor else ():
        runs.retry(run=run)
        if change.kind == "closures" and status == Status.CONFIRMED and run.first_day != next_day(run.family):
            alerts.resolve(f"run/{run.pk}/", now=now)  # that day will not be calculated
