"""API keys. A key acts as its owner, and is shown once."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from knox.models import AuthToken

from governance.clients.models import Key
from governance.errors import Invalid
from governance.record import audit
from governance.roles import Role, require_role

MAX_KEYS = 20  # that a person makes on the site


def keys_of(user: User) -> QuerySet[Key]:
    return Key.objects.filter(token__user=user).select_related("token").order_by("pk")


@transaction.atomic
def create_key(*, user: User, name: str, actor: User | None, now: datetime) -> str:
    """Create an API key for the user, and return it. Only its hash is stored.

    The user or a command calls it. Refuses an empty or overlong name, and more than 20 keys made on the site.
    """
    if not 0 < len(name.strip()) <= 100:
        raise Invalid("name", "A key's name has from 1 to 100 characters.")
    if actor and keys_of(user).count() >= MAX_KEYS:
        raise Invalid("name", f"You have {MAX_KEYS} keys: revoke one first.")
    token, secret = AuthToken.objects.create(user, expiry=None)
    key = Key.objects.create(token=token, name=name.strip())
    audit.record("key.created", key, actor=actor, now=now, after={"account": user.username})
    return secret


@transaction.atomic
def revoke_key(*, key: Key, actor: User, now: datetime) -> None:
    """Delete an API key. Only its owner or an operator may call it."""
    if key.token.user_id != actor.pk:
        require_role(actor, Role.OPERATOR, to="revoke another person's key")
    audit.record("key.revoked", key, actor=actor, now=now, before={"account": key.token.user.username})
    key.token.delete()
