"""The people at a client. They are invited by e-mail, and choose their own password and mail."""

from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta

from django.contrib.auth.models import AnonymousUser, User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from governance.clients.keys import keys_of, revoke_key
from governance.clients.licences import lock_clients
from governance.clients.models import Contact, Organisation
from governance.errors import Invalid
from governance.models import Announcement
from governance.people.accounts import set_roles
from governance.people.passwords import check_address, send_link
from governance.record import audit
from governance.roles import STAFF, Role, has_role
from indices.engine.errors import Refusal
from indices.models import Family

# So that a stranger cannot fill a client's mailbox with resets.
PAUSE_BETWEEN_RESETS = timedelta(minutes=5)


def contact_of(user: User | AnonymousUser) -> Contact | None:
    return Contact.objects.filter(user=user.pk).first() if has_role(user, Role.CLIENT) else None


@transaction.atomic
def add_contact(*, user: User, organisation: Organisation, actor: User | None, now: datetime) -> Contact:
    """Attach an account to an organisation.

    An operator or a command may call it. Refuses one that has an organisation.
    """
    lock_clients(actor, to="add a contact")
    if Contact.objects.filter(user=user).exists():
        raise Refusal(f"{user} belongs to an organisation already.")
    contact = Contact.objects.create(user=user, organisation=organisation)
    audit.record("contact.added", contact, actor=actor, now=now, after={"email": user.email})
    return contact


@transaction.atomic
def invite(*, organisation: Organisation, email: str, actor: User, now: datetime) -> Contact:
    """Add a client account whose username is its address, and mail it a link to choose a password.

    Only an operator may call it. Refuses an address that is invalid or already has an account.
    """
    lock_clients(actor, to="invite a contact")
    email = email.strip().lower()
    if User.objects.filter(Q(username__iexact=email) | Q(email__iexact=email)).exists():
        raise Invalid("email", f"{email} has an account already.")
    user = User(username=email, email=email)
    user.set_unusable_password()
    try:
        user.full_clean()
    except ValidationError as error:
        raise Invalid("email", f"{email} cannot name an account: {error.messages[0]}") from None
    user.save()
    set_roles(user=user, roles=[Role.CLIENT], actor=None, now=now)
    contact = add_contact(user=user, organisation=organisation, actor=actor, now=now)
    invite_again(contact=contact, actor=actor, now=now)
    return contact


@transaction.atomic
def invite_again(*, contact: Contact, actor: User, now: datetime) -> None:
    """Send a new invitation, and reopen the account if the contact was removed.

    Only an operator may call it. Refuses an account that is on the staff or has no address.
    """
    _lock_and_refresh(contact, actor, to="invite a contact")
    if not contact.user.email:
        raise Refusal(f"{contact.user} has no e-mail address.")
    contact.user.is_active = True
    contact.user.save(update_fields=["is_active"])
    _send_link(contact, "Your invitation to Index Portal", f"You are invited, for {contact.organisation}.", now)
    audit.record("contact.invited", contact, actor=actor, now=now)


@transaction.atomic
def remove(*, contact: Contact, reason: str, actor: User, now: datetime) -> None:
    """Close a contact's account, so that its password, sessions, links and keys stop working.

    Only an operator may call it. Refuses an account that is on the staff.
    """
    _lock_and_refresh(contact, actor, to="remove a contact")
    contact.user.is_active = False
    contact.user.set_unusable_password()
    contact.user.save(update_fields=["is_active", "password"])
    for key in keys_of(contact.user):
        revoke_key(key=key, actor=actor, now=now)
    audit.record("contact.removed", contact, actor=actor, now=now, reason=reason)


@transaction.atomic
def request_reset(*, email: str, now: datetime) -> None:
    """Mail a client a link to reset their password. Anyone may call it, and it never says if the address is known.

    It ignores staff, so that access to a mailbox is not enough to cast a vote.
    """
    rested = Q(link_sent_at=None) | Q(link_sent_at__lte=now - PAUSE_BETWEEN_RESETS)
    for contact in Contact.objects.filter(rested, user__email__iexact=email, user__is_active=True):
        if not has_role(contact.user, *STAFF):
            reason = "Someone asked to reset your password. If it was not you, you need do nothing."
            with suppress(Refusal):
                _send_link(contact, "Reset your password for Index Portal", reason, now)
                audit.record("contact.reset_requested", contact, actor=None, now=now)


@transaction.atomic
def choose_mail(*, contact: Contact, families: Collection[Family], kinds: Collection[str], now: datetime) -> None:
    """Save which announcements a contact gets by mail. Refuses families without kinds, and kinds without families."""
    if bool(families) != bool(kinds):
        raise Refusal("Choose at least one family and one kind, or none of either to get no mail.")
    contact.mail_kinds = [kind for kind in Announcement.Kind.values if kind in kinds]
    contact.save(update_fields=["mail_kinds"])
    contact.mail_families.set(families)
    after = {"families": sorted(family.code for family in families), "kinds": contact.mail_kinds}
    audit.record("contact.mail_chosen", contact, actor=contact.user, now=now, after=after)


def _lock_and_refresh(contact: Contact, actor: User, *, to: str) -> None:
    lock_clients(actor, to=to)
    contact.user.refresh_from_db()
    if contact.user.is_superuser or contact.user.groups.filter(name__in=STAFF).exists():
        raise Refusal(f"{contact.user} is also on the staff, so only a superuser changes the account.")


def _send_link(contact: Contact, subject: str, reason: str, now: datetime) -> None:
    check_address(contact.user, now)
    send_link(contact.user, subject, reason, now)
    Contact.objects.filter(pk=contact.pk).update(link_sent_at=now)
