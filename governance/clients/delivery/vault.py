"""Encrypts what a destination is signed in to with. The key is derived from SECRET_KEY, so no backup holds it."""

import json
from base64 import urlsafe_b64encode
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from django.utils.crypto import salted_hmac

from indices.engine.errors import Refusal

if TYPE_CHECKING:
    from cryptography.fernet import Fernet


@dataclass(frozen=True, repr=False)  # so that no traceback or debug page spells it out
class Secret:
    password: str = ""  # or the private key's passphrase, or the secret access key
    private_key: str = ""

    def removed_from(self, text: str) -> str:
        """Return the text without the secret, since a server may repeat what it was sent."""
        for part in filter(None, (self.private_key, self.password)):
            text = text.replace(part, "…")
        return text


def encrypt(secret: Secret) -> str:
    return _cipher().encrypt(json.dumps(asdict(secret)).encode()).decode()


def decrypt(stored: str) -> Secret:
    from cryptography.fernet import InvalidToken

    try:
        return Secret(**json.loads(_cipher().decrypt(stored)))
    except InvalidToken:
        raise Refusal(
            "The stored credentials cannot be read with this SECRET_KEY: restore the earlier key, or replace them."
        ) from None


def _cipher() -> "Fernet":
    from cryptography.fernet import Fernet

    return Fernet(urlsafe_b64encode(salted_hmac("index-portal delivery", "key", algorithm="sha256").digest()))
