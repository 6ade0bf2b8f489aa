"""Accounts and their roles."""

from collections.abc import Collection
from datetime import datetime

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.crypto import get_random_string

from governance import audit
from governance.roles import STAFF, NotAllowed, group_for
from indices.engine.errors import Refusal


def generated_password() -> str:
    return "-".join(get_random_string(5, "abcdefghjkmnpqrstuvwxyz23456789") for _ in range(4))


@transaction.atomic
def add_account(
    *, username: str, email: str, roles: Collection[str], actor: User | None, now: datetime
) -> tuple[User, str]:
    """The account and its generated password."""
    user, password = User(username=username, email=email), generated_password()
    user.set_password(password)
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refusal(f"The account {username!r} cannot be added: {error.messages[0]}") from None
    user.save()
    set_roles(user=user, roles=roles, actor=actor, now=now)
    return user, password


@transaction.atomic
def set_roles(*, user: User, roles: Collection[str], actor: User | None, now: datetime) -> None:
    if actor and not actor.is_superuser:
        raise NotAllowed("Only a superuser gives and takes roles.")
    before = sorted(user.groups.values_list("name", flat=True))
    user.groups.set([group_for(role) for role in roles])
    user.is_staff = user.is_superuser or not set(roles).isdisjoint(STAFF)
    user.save(update_fields=["is_staff"])
    vars(user).pop("_roles", None)
    if before != sorted(roles):
        audit.record(
            "account.roles_set", user, actor=actor, now=now, before={"roles": before}, after={"roles": sorted(roles)}
        )
