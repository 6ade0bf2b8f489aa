"""The demo's accounts. Their passwords are kept in a private file, so that every start can print them."""

import json
import tempfile
from datetime import datetime
from pathlib import Path

from django.contrib.auth.models import User
from django.db import transaction

from governance.clients.contacts import add_contact
from governance.clients.licences import add_organisation, grant
from governance.clients.models import Contact, Scope
from governance.people.accounts import add_account, generated_password
from governance.record import audit
from governance.roles import Role

SUPERUSER = "admin"
ACCOUNTS: dict[str, list[Role]] = {
    "operator": [Role.OPERATOR],
    "operator-2": [Role.OPERATOR],
    "publisher": [Role.PUBLISHER],
    "publisher-2": [Role.PUBLISHER],
    "chair": [Role.COMMITTEE],
    "member-1": [Role.COMMITTEE],
    "member-2": [Role.COMMITTEE],
    "auditor": [Role.AUDITOR],
    "client": [Role.CLIENT],
    SUPERUSER: [],
}
FILE_NAME = "demo-passwords.json"


@transaction.atomic
def open_accounts(*, home: Path, now: datetime) -> dict[str, str | None]:
    """Add the missing demo accounts. Return each one's password, or None if someone has changed it."""
    path = home / FILE_NAME
    kept, passwords = _read(path), dict[str, str | None]()
    before = dict(kept)
    for username, roles in ACCOUNTS.items():
        email, user = f"{username}@example.invalid", User.objects.filter(username=username).first()
        if user is None:
            name = f"Demo {username.replace('-', ' ')}"
            user, password = add_account(username=username, name=name, email=email, roles=roles, actor=None, now=now)
            if username == SUPERUSER:
                user.is_superuser = user.is_staff = True
                user.save()
                audit.record("account.made_superuser", user, actor=None, now=now)
            kept[username] = password, user.password
        elif username not in kept and user.email == email:  # else the account was there before the demo
            password = generated_password()
            user.set_password(password)
            user.save()
            audit.record("account.password_set", user, actor=None, now=now)
            kept[username] = password, user.password
        # Comparing hashes tells whether the password still stands, without the time that checking it takes.
        password, hashed = kept.get(username, ("", ""))
        passwords[username] = (
            password if password and (hashed == user.password or user.check_password(password)) else None
        )
    if not Contact.objects.filter(user__username="client").exists():
        _license_client(now)
    if kept != before:
        with tempfile.NamedTemporaryFile("w", dir=home, delete=False) as draft:  # only its owner can read it
            json.dump(kept, draft, indent=2)
        Path(draft.name).replace(path)
    return passwords


def _license_client(now: datetime) -> None:
    organisation = add_organisation(name="Demo fund manager", actor=None, now=now)
    add_contact(user=User.objects.get(username="client"), organisation=organisation, actor=None, now=now)
    grant(organisation=organisation, family=None, scope=Scope.CONSTITUENTS, start=now.date(), actor=None, now=now)


def _read(path: Path) -> dict[str, tuple[str, str]]:
    """Return each account's password and its hash. A damaged file counts as empty."""
    try:
        return {name: (password, hashed) for name, (password, hashed) in json.loads(path.read_text()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
