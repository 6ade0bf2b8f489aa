"""Staff and committee members sign in with a code from an authenticator app as well as their password."""

from datetime import datetime

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django_otp.models import Device
from django_otp.plugins.otp_static.models import StaticDevice, StaticToken
from django_otp.plugins.otp_totp.models import TOTPDevice

from governance.people.passwords import tell_of_change
from governance.record import audit
from governance.roles import STAFF, NotAllowed, has_role
from indices.engine.errors import Refusal
from indices.store.batches import is_synthetic

RECOVERY_CODES = 10


def is_set_up(user: User) -> bool:
    return TOTPDevice.objects.filter(user=user, confirmed=True).exists()


def is_required(user: User) -> bool:
    """Return True if the account must give a code. In a demo that is so only once it has set up an app."""
    if not (user.is_staff or has_role(user, *STAFF)):
        return False
    return (settings.SECOND_FACTOR_REQUIRED and not is_synthetic()) or is_set_up(user)


@transaction.atomic
def begin_set_up(*, user: User) -> TOTPDevice:
    """Return the user's unconfirmed device. It keeps its secret, so that reloading the page does not undo a scan.

    Refuses if an app is already set up.
    """
    if is_set_up(user):
        raise NotAllowed("Two-factor sign-in is set up already.")
    return TOTPDevice.objects.filter(user=user).first() or TOTPDevice.objects.create(user=user, confirmed=False)


def confirm_set_up(*, user: User, code: str, now: datetime) -> tuple[Device, list[str]]:
    """Confirm the user's app with a code from it, and return the device and the recovery codes.

    Refuses a wrong code.
    """
    device = _verified(TOTPDevice, begin_set_up(user=user).pk, code)
    with transaction.atomic():
        device.confirmed = True
        device.save()
        audit.record("account.second_factor_set", user, actor=user, now=now)
        return device, new_recovery_codes(user=user, now=now)


@transaction.atomic
def new_recovery_codes(*, user: User, now: datetime) -> list[str]:
    """Replace the user's recovery codes, and return the new ones. Each works once."""
    StaticDevice.objects.filter(user=user).delete()
    device = StaticDevice.objects.create(user=user, name="Recovery codes")
    audit.record("account.recovery_codes_made", user, actor=user, now=now)
    return [device.token_set.create(token=StaticToken.random_token()).token for _ in range(RECOVERY_CODES)]


def recovery_codes_left(user: User) -> int:
    return StaticToken.objects.filter(device__user=user).count()


def verify(*, user: User, code: str, now: datetime) -> Device:
    """Check a six-digit code from the app, or a recovery code, and return its device. Refuses a wrong or used code."""
    kind = TOTPDevice if _plain(code).isdigit() and len(_plain(code)) == 6 else StaticDevice
    if (known := kind.objects.filter(user=user, confirmed=True).first()) is None:
        raise Refusal("Two-factor sign-in is not set up for this account.")
    device = _verified(kind, known.pk, code)
    if kind is StaticDevice:
        audit.record("account.recovery_code_used", user, actor=user, now=now)
    return device


@transaction.atomic
def reset(*, user: User, reason: str, actor: User | None, now: datetime) -> None:
    """Remove the account's app and recovery codes, so that it sets up a new app when it next signs in.

    Only a superuser or a command may call it.
    """
    if actor and not (actor.is_superuser and actor.is_active):
        raise NotAllowed("Only a superuser resets two-factor sign-in.")
    for kind in (TOTPDevice, StaticDevice):
        kind.objects.filter(user=user).delete()
    audit.record("account.second_factor_reset", user, actor=actor, now=now, reason=reason)
    tell_of_change(user, "has had its two-factor sign-in reset", actor=actor, now=now)


def _verified(kind: type[Device], key: int, code: str) -> Device:
    """Check a code. A failure doubles the wait before the next attempt, so it is committed before it is raised."""
    with transaction.atomic():
        device = kind.objects.select_for_update().get(pk=key)
        allowed, _why = device.verify_is_allowed()
        right = device.verify_token(_plain(code))
    if not allowed:
        raise Refusal("There have been too many wrong codes: wait a moment, then try again.")
    if not right:
        raise Refusal("That code is wrong, or has been used already.")
    return device


def _plain(code: str) -> str:
    return "".join(code.split()).lower()
