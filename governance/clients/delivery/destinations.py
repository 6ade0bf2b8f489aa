"""Staff set, change and stop a client's destinations. The audit trail gets all but the secret."""

from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction

from governance.clients.delivery import vault
from governance.clients.delivery.extra import transport
from governance.clients.licences import lock_clients
from governance.clients.models import Delivery, Destination, Organisation
from governance.errors import Invalid
from governance.messages import alerts
from governance.record import audit
from indices.engine.errors import Refusal

_PLACE = ("kind", "family", "format", "folder", "account", "host", "port", "endpoint", "region", "bucket")


@transaction.atomic
def add_destination(
    *, organisation: Organisation, secret: vault.Secret, actor: User, now: datetime, **fields: Any
) -> Destination:
    """Add a destination, to which every close from now on is sent. `fields` are those of the model.

    Only an operator may call it. Refuses what cannot work, a copy of a destination in use, and any destination if the
    libraries are not installed.
    """
    lock_clients(actor, to="add a destination")
    destination = Destination(organisation=organisation, added_at=now, **fields)
    destination.endpoint = destination.endpoint.rstrip("/")
    _check(destination, secret)
    place = {name: getattr(destination, name) for name in _PLACE}
    if same := organisation.destinations.filter(stopped_at=None, **place).first():
        raise Refusal(f"{same} is the same.")
    destination.secret = vault.encrypt(secret)
    destination.save()
    audit.record("destination.added", destination, actor=actor, now=now, after=_outline(destination))
    return destination


@transaction.atomic
def replace_credentials(
    *,
    destination: Destination,
    account: str,
    secret: vault.Secret,
    host_key: str = "",
    reason: str,
    actor: User,
    now: datetime,
) -> None:
    """Replace the account, the secret and the host key together, and try the failed deliveries again.

    A new host key needs the secret again, so that nobody who lacks it can have it sent to another server. Only an
    operator may call it. Refuses a stopped destination, and what `add_destination` refuses.
    """
    lock_and_refresh(destination, actor, to="replace a destination's credentials")
    before = _outline(destination)
    destination.account, destination.host_key = account, host_key
    _check(destination, secret)
    destination.secret = vault.encrypt(secret)
    destination.save()
    failing = destination.deliveries.filter(status__in=[Delivery.Status.RETRYING, Delivery.Status.FAILED])
    failing.update(status=Delivery.Status.WAITING, attempts=0, next_attempt=now)
    facts: dict[str, Any] = {"reason": reason, "before": before, "after": _outline(destination)}
    audit.record("destination.credentials_replaced", destination, actor=actor, now=now, **facts)


@transaction.atomic
def stop_destination(*, destination: Destination, reason: str, actor: User, now: datetime) -> None:
    """Stop a destination for good, erase its secret, and cancel what has yet to go. Only an operator may call it."""
    lock_and_refresh(destination, actor, to="stop a destination")
    destination.stopped_at, destination.secret = now, ""
    destination.save()
    destination.deliveries.unfinished().cancel("The destination was stopped.")
    destination.deliveries.update(next_attempt=None)
    alerts.resolve(f"delivery/{destination.pk}/", now=now)
    audit.record("destination.stopped", destination, actor=actor, now=now, reason=reason)


def lock_and_refresh(destination: Destination, actor: User, *, to: str) -> None:
    lock_clients(actor, to=to)
    destination.refresh_from_db()
    if destination.stopped_at:
        raise Refusal("This destination has been stopped: add a new one.")


def _check(destination: Destination, secret: vault.Secret) -> None:
    for name in ("account", "folder"):
        if not getattr(destination, name).isprintable():
            raise Invalid(name, f"The {name} has a line break or another character that cannot be shown.")
    if ".." in destination.folder.split("/"):
        raise Invalid("folder", "Name the folder without “..”.")
    try:
        destination.clean_fields()
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise Invalid(name, f"The {name} is not valid. {messages[0]}") from None
    transport(destination.kind).check(destination, secret)


def _outline(destination: Destination) -> dict[str, Any]:
    return {name: value for name in (*_PLACE, "host_key") if (value := getattr(destination, name))}
