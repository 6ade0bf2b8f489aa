"""Works through the outbox of deliveries. The files are made, and the licence is checked, at the time of sending."""

import logging
import time
from datetime import datetime, timedelta
from hashlib import sha256

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q
from django.utils.module_loading import import_string

from governance.clients.delivery import vault
from governance.clients.delivery.extra import transport
from governance.clients.delivery.queueing import licensed_scopes
from governance.clients.models import Delivery, Destination, Download
from governance.messages import alerts
from governance.messages.outbox import FIRST_PAUSE, MAX_ATTEMPTS, SECONDS_AT_A_TIME
from governance.models import Alert
from indices.engine.errors import Refusal

log = logging.getLogger(__name__)
Status = Delivery.Status

LEASE = timedelta(minutes=5)  # longer than the task's time limit, so it ends only for a worker that died
OPENING_PAUSE = timedelta(minutes=5)
ALERT_AFTER = 3  # failed attempts, which take three minutes


def send_due(*, now: datetime) -> None:
    """Send what is due, the newest day first. A destination that fails is passed over for the rest of the round."""
    untried = Q(next_attempt=F("queued_at"))  # even if it was queued before the clock was set back
    due = Delivery.objects.filter(Q(next_attempt__lte=now) | untried)
    failing, deadline = set(), time.monotonic() + SECONDS_AT_A_TIME
    for key, destination in list(due.order_by("attempts", "-day", "pk").values_list("pk", "destination")):
        if time.monotonic() > deadline:
            break
        # Of two workers, only one moves the time.
        if destination not in failing and due.filter(pk=key).update(next_attempt=now + LEASE):
            delivery = Delivery.objects.select_related("destination__organisation", "family").get(pk=key)
            _attempt(delivery, now)
            if delivery.attempts:
                failing.add(destination)
    _clear_alerts(now)


def _attempt(delivery: Delivery, now: datetime) -> None:
    destination, family, secret = delivery.destination, delivery.family, vault.Secret()
    try:
        if not (scopes := licensed_scopes(destination, family, now.date())):
            if delivery.status == Status.SENT:  # it arrived while the licence held
                return _record(delivery, Status.SENT, now)
            note = f"{destination.organisation} had no licence for {family} on {now.date()}."
            return _record(delivery, Status.UNLICENSED, now, note=note)
        files, is_whole = import_string(settings.DELIVERY_FILES)(family, delivery.day, scopes, destination.format)
        hashes = {name: sha256(content).hexdigest() for name, content in files.items()}
        if unsent := [name for name in files if delivery.files.get(name) != hashes[name]]:
            server, secret = transport(destination.kind), vault.decrypt(destination.secret)
            with server.connect(destination, secret) as write:
                for name in unsent:
                    write(name, files[name])
                    _log_arrival(delivery, name, hashes[name], len(files[name]), now)
    except Exception as error:  # the task's time limit among them
        cause = str(error)
        if not isinstance(error, Refusal):
            cause = f"An unexpected error: {type(error).__name__}: {secret.removed_from(cause)}"
        printable = "".join(each if each.isprintable() else " " for each in cause)
        return _fail(delivery, printable[:500], now)
    if is_whole:
        return _record(delivery, Status.SENT, now)
    return _record(delivery, Status.PARTLY_SENT, now, again=now + OPENING_PAUSE)


@transaction.atomic
def _log_arrival(delivery: Delivery, name: str, digest: str, size: int, now: datetime) -> None:
    delivery.files[name], delivery.sent_at = digest, now
    delivery.save(update_fields=["files", "sent_at"])
    account, client = f"(destination {delivery.destination_id})", delivery.destination.organisation
    Download.objects.create(
        time=now, account=account, organisation=client, family=delivery.family, file=name, size=size
    )


def _fail(delivery: Delivery, cause: str, now: datetime) -> None:
    destination, attempts = delivery.destination, delivery.attempts + 1
    log.warning("%s failed. %s", delivery, cause, extra={"family": delivery.family.code, "day": delivery.day})
    again = now + FIRST_PAUSE * 2 ** (attempts - 1) if attempts < MAX_ATTEMPTS else None
    _record(delivery, Status.RETRYING if again else Status.FAILED, now, note=cause, attempts=attempts, again=again)
    branch = f"delivery/{destination.pk}/"
    if attempts >= ALERT_AFTER and not Alert.objects.filter(resolved_at=None, topic__startswith=branch).exists():
        message = f"Files do not reach {destination.organisation} at {destination.address}. {cause}"
        alerts.raise_alert(f"{branch}{delivery.pk}/{now.date()}", message, family=None, about=destination, now=now)


def _record(
    delivery: Delivery, status: str, now: datetime, *, note: str = "", attempts: int = 0, again: datetime | None = None
) -> None:
    """Store the result, unless staff have stopped the destination or queued the day anew in the meantime."""
    delivery.attempts = attempts
    still_ours = Delivery.objects.filter(pk=delivery.pk, next_attempt=now + LEASE)
    still_ours.update(status=status, note=note, attempts=attempts, next_attempt=again)


def _clear_alerts(now: datetime) -> None:
    topics = Alert.objects.filter(resolved_at=None, topic__startswith="delivery/").values_list("topic", flat=True)
    for destination in Destination.objects.filter(pk__in=[topic.split("/")[1] for topic in topics]):
        if not destination.deliveries.unfinished().exclude(note="").exists():
            alerts.resolve(f"delivery/{destination.pk}/", now=now)
