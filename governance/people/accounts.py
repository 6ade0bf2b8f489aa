"""Accounts and their roles."""

from collections.abc import Collection
from datetime import datetime

from axes.utils import reset as reset_attempts
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.crypto import get_random_string

from governance.errors import Invalid
from governance.people.passwords import check_address, send_link, tell_of_change
from governance.record import audit
from governance.roles import STAFF, NotAllowed, Role, group_for
from governance.workflow.seats import has_sat
from indices.engine.errors import Refusal

LONGEST_NAME = 150


def generated_password() -> str:
    return "-".join(get_random_string(5, "abcdefghjkmnpqrstuvwxyz23456789") for _ in range(4))


@transaction.atomic
def add_account(
    *, username: str, email: str, roles: Collection[str], name: str = "", actor: User | None, now: datetime
) -> tuple[User, str]:
    """Add an account, and return it with its password.

    For a command the password is generated. For a superuser it is empty, and the owner is mailed a link to choose one.
    Refuses anyone else, an invalid or taken username, and an invalid address.
    """
    if actor:
        _require_superuser(actor, to="adds an account")
        if not email:
            raise Invalid("email", "The account needs an e-mail address, to which its invitation is sent.")
        _refuse_own_address(email, actor)
    user, password = (
        User(username=username, email=email, first_name=_checked_name(name)),
        "" if actor else generated_password(),
    )
    user.set_password(password or None)
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refusal(f"The account {username!r} cannot be added: {error.messages[0]}") from None
    user.save()
    audit.record(
        "account.added",
        user,
        actor=actor,
        now=now,
        after={"email": email} | ({"name": user.first_name} if name else {}),
    )
    set_roles(user=user, roles=roles, actor=actor, now=now)
    if actor:
        send_link(user, "Your invitation to Index Portal", f"{actor} has added an account for you.", now)
    return user, password


@transaction.atomic
def set_roles(*, user: User, roles: Collection[str], actor: User | None, now: datetime) -> None:
    """Replace the account's roles.

    Only a superuser or a command may call it. Refuses a superuser who would take the vote from a member of a committee
    that has sat.
    """
    if actor and not actor.is_superuser:
        raise NotAllowed("Only a superuser gives and takes roles.")
    before = sorted(user.groups.values_list("name", flat=True))
    for seat in user.memberships.all() if actor and Role.COMMITTEE in set(before) - set(roles) else ():
        today = seat.committee.family.today(now)
        if (seat.end or today) >= today and has_sat(seat.committee, today):
            raise Refusal(f"{user} has a seat on the committee of {seat.committee.family}: end that membership first.")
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
        tell_of_change(user, "has been reopened" if is_open else "has been closed", actor=actor, now=now)


@transaction.atomic
def reset_password(*, user: User, reason: str, actor: User, now: datetime) -> None:
    """Sign the account out everywhere, disable its password, and mail its owner a link to choose another.

    Only a superuser may call it, and not for their own account. Refuses what `check_address` refuses.
    """
    _require_superuser(actor, to="resets a password")
    if user == actor:
        raise Refusal("For your own account, use “Change password” in the menu under your name.")
    user.refresh_from_db()
    check_address(user, now)
    user.set_unusable_password()
    user.save(update_fields=["password"])
    audit.record("account.password_reset", user, actor=actor, now=now, reason=reason)
    send_link(user, "Choose a new password for Index Portal", f"{actor} has reset your password.", now)
    tell_of_change(user, "has had its password reset", actor=actor, now=now)


@transaction.atomic
def record_password_change(*, user: User, now: datetime) -> None:
    """Record that a command has set the account's password, and tell its owner."""
    audit.record("account.password_set", user, actor=None, now=now)
    tell_of_change(user, "has been given a new password", actor=None, now=now)


@transaction.atomic
def set_email(*, user: User, email: str, actor: User, now: datetime) -> None:
    """Change the account's address, and tell both the old and the new one.

    Only a superuser may call it. Refuses to give another account the superuser's own address.
    """
    _require_superuser(actor, to="changes an account's e-mail address")
    if user != actor:
        _refuse_own_address(email, actor)
    user.refresh_from_db()
    if email == user.email:
        return
    old, user.email = user.email, email
    user.save(update_fields=["email"])
    audit.record("account.email_set", user, actor=actor, now=now, before={"email": old}, after={"email": email})
    tell_of_change(user, f"has the new address {email or '(none)'}", old_address=old, actor=actor, now=now)


@transaction.atomic
def set_name(*, user: User, name: str, actor: User | None, now: datetime) -> None:
    """Set the name that minutes and histories show beside the username.

    Only a superuser or a command may call it. Refuses a name that is too long or cannot be printed.
    """
    if actor:
        _require_superuser(actor, to="changes an account's name")
    user.refresh_from_db()
    if (name := _checked_name(name)) != (old := user.get_full_name()):
        user.first_name, user.last_name = name, ""  # not every name has those two parts
        user.save(update_fields=["first_name", "last_name"])
        audit.record("account.name_set", user, actor=actor, now=now, before={"name": old}, after={"name": name})


@transaction.atomic
def unlock(*, user: User, actor: User | None, now: datetime) -> None:
    """Clear the account's failed sign-in attempts. Only a superuser or a command may call it."""
    if actor:
        _require_superuser(actor, to="unlocks an account")
    if reset_attempts(username=user.username):
        audit.record("account.unlocked", user, actor=actor, now=now)


def _checked_name(name: str) -> str:
    name = " ".join(name.split())
    if len(name) > LONGEST_NAME or not name.replace("\u200c", "").isprintable():  # Persian names have that joiner
        raise Invalid("name", f"A name has at most {LONGEST_NAME} characters, and no control characters.")
    return name


def _refuse_own_address(email: str, actor: User) -> None:
    if email and email.casefold() == actor.email.casefold():
        raise Invalid(
            "email", "This is your own address, and the link that sets another's password must not reach you."
        )


def _require_superuser(actor: User, to: str) -> None:
    if not (actor.is_superuser and actor.is_active):
        raise NotAllowed(f"Only a superuser {to}.")
