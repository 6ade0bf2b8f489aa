"""Accounts and their roles."""

from collections.abc import Collection
from datetime import datetime

from axes.utils import reset as reset_attempts
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.crypto import get_random_string

from governance.record import audit
from governance.roles import STAFF, NotAllowed, group_for
from indices.engine.errors import Refusal


def generated_password() -> str:
    return "-".join(get_random_string(5, "abcdefghjkmnpqrstuvwxyz23456789") for _ in range(4))


@transaction.atomic
def add_account(
    *, username: str, email: str, roles: Collection[str], actor: User | None, now: datetime
) -> tuple[User, str]:
    """Add an account, and return it with its generated password.

    A superuser or a command may call it. Refuses an invalid or taken username, and an invalid address.
    """
    user, password = User(username=username, email=email), generated_password()
    user.set_password(password)
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refusal(f"The account {username!r} cannot be added: {error.messages[0]}") from None
    user.save()
    audit.record("account.added", user, actor=actor, now=now, after={"email": email})
    set_roles(user=user, roles=roles, actor=actor, now=now)
    return user, password


@transaction.atomic
def set_roles(*, user: User, roles: Collection[str], actor: User | None, now: datetime) -> None:
    """Replace the account's roles. Only a superuser or a command may call it."""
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


@transaction.atomic
def set_open(*, user: User, is_open: bool, reason: str, actor: User, now: datetime) -> None:
    """Close or reopen an account. A closed account cannot sign in, vote or use its keys.

    Only a superuser may call it, and not for their own account. Accounts are never deleted, since the record names
    them.
    """
    _require_superuser(actor, to="closes and reopens accounts")
    if user == actor:
        raise Refusal("You cannot close or reopen your own account.")
    if User.objects.filter(pk=user.pk, is_active=not is_open).update(is_active=is_open):
        audit.record("account.reopened" if is_open else "account.closed", user, actor=actor, now=now, reason=reason)


@transaction.atomic
def reset_password(*, user: User, reason: str, actor: User, now: datetime) -> str:
    """Gives the new password. The account is signed out everywhere."""
    _require_superuser(actor, to="resets a password")
    if user == actor:
        raise Refusal("For your own account, use “Change password” in the menu under your name.")
    user.set_password(password := generated_password())
    user.save(update_fields=["password"])
    audit.record("account.password_set", user, actor=actor, now=now, reason=reason)
    return password


@transaction.atomic
def set_email(*, user: User, email: str, actor: User, now: datetime) -> None:
    _require_superuser(actor, to="changes an account's e-mail address")
    before, user.email = {"email": user.email}, email
    user.save(update_fields=["email"])
    audit.record("account.email_set", user, actor=actor, now=now, before=before, after={"email": email})


@transaction.atomic
def unlock(*, user: User, actor: User | None, now: datetime) -> None:
    """Clear the account's failed sign-in attempts. Only a superuser or a command may call it."""
    if actor:
        _require_superuser(actor, to="unlocks an account")
    if reset_attempts(username=user.username):
        audit.record("account.unlocked", user, actor=actor, now=now)


def _require_superuser(actor: User, to: str) -> None:
    if not (actor.is_superuser and actor.is_active):
        raise NotAllowed(f"Only a superuser {to}.")
