"""Passwords. Only its owner knows one: everyone else can at most have a link sent to the owner's address."""

from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.db.models import Q
from django.utils.http import urlsafe_base64_encode

from governance.messages import outbox
from governance.models import Membership
from governance.record import audit
from indices.engine.errors import Refusal

PASSWORD_PATH = "password/set/"
# Otherwise a superuser could set an address of their own, and have the link sent there before the owner can react.
NEW_ADDRESS_WAITS = timedelta(days=14)


def check_address(user: User, now: datetime) -> None:
    """Refuse to send a link to an account without an address, or with one that was changed in the last 14 days.

    An invitation that has not been used can be sent to a corrected address at once.
    """
    if not user.email:
        raise Refusal(f"{user} has no e-mail address: set one, or use `index-portal changepassword` on the server.")
    changed = audit.history_of(user).filter(code="account.email_set", time__gt=now - NEW_ADDRESS_WAITS).last()
    if changed and (user.last_login or user.has_usable_password() or user.memberships.exists()):
        raise Refusal(
            f"The address of {user} has just been changed, so it gets no link until "
            f"{changed.time + NEW_ADDRESS_WAITS:%Y-%m-%d}. Or use `index-portal changepassword` on the server."
        )


def send_link(user: User, subject: str, reason: str, now: datetime) -> None:
    """Mail the user a link with which to choose a password. The caller must have called `check_address`."""
    days = settings.PASSWORD_RESET_TIMEOUT // 86400
    account, token = urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)
    body = (
        f"{reason}\n\nChoose your password here. The link works once, within {days} days.\n\n"
        f"{settings.PORTAL_URL}/{PASSWORD_PATH}{account}/{token}/\n\nYour username is {user.username}"
    )
    outbox.queue(to=[user], subject=subject, body=body, now=now)


def tell_of_change(user: User, what: str, *, old_address: str = "", actor: User | None, now: datetime) -> None:
    """Mail the account's owner about a change to it, and everyone who sits on a committee with them."""
    current = Membership.objects.filter(Q(end=None) | Q(end__gte=now.date() - timedelta(days=1)))
    shared = current.filter(committee__in=current.filter(user=user).values("committee")).select_related("user")
    body = (
        f"The account {user} {what}. This was done by {actor or 'a command on the server'}.\n\n"
        "If you did not expect this, tell the index administrator and its auditor at once."
    )
    told = [user, User(email=old_address), *(seat.user for seat in shared)]
    outbox.queue(to=told, subject=f"A change to the account {user}", body=body, now=now)
