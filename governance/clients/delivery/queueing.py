"""Puts deliveries into the outbox. It reads the published levels, so a close never waits for a delivery."""

from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, Min, Q

from governance.clients.delivery.destinations import lock_and_refresh
from governance.clients.models import Delivery, DeliveryWatch, Destination, Scope
from governance.errors import Invalid
from governance.messages.duties import item
from governance.record import audit
from indices.locks import advisory_lock
from indices.models import Family, Level, Run
from indices.rulings import last_ruling
from indices.store.blocks import last_batch

Cause, Status = Delivery.Cause, Delivery.Status


def licensed_scopes(destination: Destination, family: Family, today: date) -> list[str]:
    """Return the scopes of the family that the destination's client is licensed for today."""
    valid = [each for each in destination.organisation.licences.all() if each.standing(today) == "in force"]
    return [scope for scope in Scope.values if any(each.covers(family.pk, scope) for each in valid)]


def queue_deliveries(*, now: datetime) -> None:
    """Queue each day that has been published or restated since the last call. It is safe to repeat."""
    if Destination.objects.filter(stopped_at=None).exists():
        for family in Family.objects.all():
            with item(family.code, f"queue the deliveries of {family}", about=family):
                _catch_up(family, now)


@transaction.atomic
def request_delivery(*, destination: Destination, family: Family, day: date, actor: User, now: datetime) -> Delivery:
    """Queue the files of any published day, whether or not they have been sent before.

    Only an operator may call it. Refuses a stopped destination, a family that it does not take or that its client has
    no licence for, and a day without levels.
    """
    lock_and_refresh(destination, actor, to="send a day's files")
    if destination.family_id not in (None, family.pk):
        raise Invalid("family", f"This destination takes only the files of {destination.family}.")
    if not licensed_scopes(destination, family, now.date()):
        raise Invalid("family", f"{destination.organisation} has no licence for {family} today.")
    if not Level.objects.filter(index__family=family, date=day).exists():
        raise Invalid("day", f"{family} has no published close for {day}.")
    delivery = _queue(destination, family, day, Cause.REQUEST, now)
    audit.record("delivery.requested", delivery, actor=actor, now=now, after={"destination": destination.pk})
    return delivery


def _catch_up(family: Family, now: datetime) -> None:
    if (head := Run.objects.head(family)) is None:
        return
    announced = family.announcements.published().count()
    # A new revision of an old day may come without a new head, so the runs are counted.
    seen = f"{family.runs.published().count()} {last_batch()} {last_ruling(family)} {announced}"
    if DeliveryWatch.objects.filter(family=family, seen=seen).exists():
        return
    with transaction.atomic():
        advisory_lock("clients")
        watch = DeliveryWatch.objects.get_or_create(family=family)[0]
        since = _day_before_restatement(family, watch.last_level) or head.day
        watch.last_level, watch.seen = _queue_new_levels(family, watch.last_level, now), seen
        watch.save()
        # Late news changes the files that look ahead, and a restatement those of the evening before it too.
        # Only those that differ are sent again.
        latest = Delivery.objects.filter(family=family, day__gte=since, destination__stopped_at=None)
        last_of_each = latest.values("destination", "day").annotate(last=Max("pk")).values("last")
        latest.filter(pk__in=last_of_each, status__in=[Status.SENT, Status.PARTLY_SENT]).update(next_attempt=now)


def _day_before_restatement(family: Family, after: int) -> date | None:
    """Return the last published day before the first that a level after this id revises."""
    levels = Level.objects.filter(index__family=family)
    first = levels.filter(pk__gt=after, revision__gt=0).aggregate(day=Min("date"))["day"]
    return levels.filter(date__lt=first).aggregate(day=Max("date"))["day"] if first else None


def _queue_new_levels(family: Family, after: int, now: datetime) -> int:
    """Queue the days of the levels after this id, and return the last id. The family's lock keeps its ids in order."""
    new = Level.objects.filter(index__family=family, pk__gt=after).values("date").order_by("date")
    days = list(new.annotate(last=Max("pk"), at=Max("published_at"), revised=Max("revision")))
    takers = Destination.objects.filter(Q(family=family) | Q(family=None), stopped_at=None)
    for destination in takers.prefetch_related("organisation__licences") if days else ():
        if licensed_scopes(destination, family, now.date()):
            for day in days:
                if day["at"] >= destination.added_at and (day["revised"] or day["date"] >= family.live_from):
                    cause = Cause.RESTATEMENT if day["revised"] else Cause.PUBLICATION
                    _queue(destination, family, day["date"], cause, now)
    return max((day["last"] for day in days), default=after)


def _queue(destination: Destination, family: Family, day: date, cause: str, now: datetime) -> Delivery:
    earlier = destination.deliveries.filter(family=family, day=day)
    earlier.unfinished().cancel("A later delivery of the same day took its place.")
    earlier.update(next_attempt=None)
    return destination.deliveries.create(family=family, day=day, cause=cause, queued_at=now, next_attempt=now)
