"""Client organisations and their licences. An actor of None is a command."""

from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction

from governance.clients.models import Licence, Organisation, Scope
from governance.errors import Invalid
from governance.record import audit
from governance.roles import Role, require_role
from indices.engine.errors import Refusal
from indices.locks import advisory_lock
from indices.models import Family


def lock_clients(actor: User | None, *, to: str) -> None:
    """Require the role of operator, and take the lock on clients so that checks see the latest data."""
    if actor:
        require_role(actor, Role.OPERATOR, to=to)
    advisory_lock("clients")


@transaction.atomic
def add_organisation(*, name: str, actor: User | None, now: datetime) -> Organisation:
    """Add a client. An operator or a command may call it. Refuses a name that is empty, too long or taken."""
    lock_clients(actor, to="add a client")
    name = " ".join(name.split())
    if not 0 < len(name) <= 200:
        raise Invalid("name", "An organisation's name has from 1 to 200 characters.")
    if Organisation.objects.filter(name__iexact=name).exists():
        raise Invalid("name", f"{name} is a client already.")
    organisation = Organisation.objects.create(name=name, added_at=now)
    audit.record("organisation.added", organisation, actor=actor, now=now)
    return organisation


@transaction.atomic
def grant(
    *,
    organisation: Organisation,
    family: Family | None,
    scope: str,
    start: date,
    end: date | None = None,
    actor: User | None,
    now: datetime,
) -> Licence:
    """Grant a licence for one family, or with None for every family.

    An operator or a command may call it. Refuses an unknown scope, and an end before the start. If the very same
    licence stands already, it is returned, since a copy would keep the access open after a revocation.
    """
    lock_clients(actor, to="grant a licence")
    if scope not in Scope.values:
        raise Invalid("scope", f"A licence is for {' or '.join(Scope.values)}, not for {scope!r}.")
    _check_term(start, end)
    terms = {"organisation": organisation, "family": family, "scope": scope, "start": start, "end": end}
    if same := Licence.objects.filter(revoked_at=None, **terms).first():
        return same
    licence = Licence.objects.create(**terms)
    audit.record("licence.granted", licence, actor=actor, now=now, after={"scope": scope, "start": start, "end": end})
    return licence


@transaction.atomic
def set_last_day(*, licence: Licence, end: date | None, reason: str, actor: User, now: datetime) -> None:
    """Change when a licence ends.

    Only an operator may call it. Refuses a revoked licence, and an end before its start.
    """
    _lock_and_refresh(licence, actor)
    _check_term(licence.start, end)
    before, licence.end = {"end": licence.end}, end
    licence.save()
    audit.record("licence.changed", licence, actor=actor, now=now, reason=reason, before=before, after={"end": end})


@transaction.atomic
def revoke(*, licence: Licence, reason: str, actor: User, now: datetime) -> None:
    """End a licence at once. Only an operator may call it. Refuses one that is already revoked."""
    _lock_and_refresh(licence, actor)
    licence.revoked_at = now
    licence.save()
    audit.record("licence.revoked", licence, actor=actor, now=now, reason=reason)


def _lock_and_refresh(licence: Licence, actor: User) -> None:
    lock_clients(actor, to="change a licence")
    licence.refresh_from_db()
    if licence.revoked_at:
        raise Refusal("This licence has been revoked: grant a new one.")


def _check_term(start: date, end: date | None) -> None:
    if end and end < start:
        raise Invalid("end", f"A licence that begins on {start} cannot end on {end}.")
