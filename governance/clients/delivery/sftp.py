"""Writes files to an SFTP server, which must show the host key that staff entered."""

import io
import posixpath
import re
import time
from base64 import b64decode
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from threading import Timer

import paramiko
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, load_ssh_private_key
from django.core.exceptions import ValidationError
from django.core.validators import validate_ipv46_address

from governance.clients.delivery.vault import Secret
from governance.clients.models import Destination
from governance.errors import Invalid
from indices.engine.errors import Refusal

PATIENCE = 15  # seconds, for each step of signing in
SESSION_SECONDS = 120  # for all the files of a day


def check(destination: Destination, secret: Secret) -> None:
    """Refuse a host, a port, a host key or a secret that cannot work. It does not connect."""
    if not re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}", destination.host, re.ASCII):
        try:
            validate_ipv46_address(destination.host)
        except ValidationError:
            raise Invalid("host", "Give the host's name or IP address alone, as in sftp.example.com.") from None
    if not 0 < (destination.port or 0) < 65536:
        raise Invalid("port", "A port is a number from 1 to 65535.")
    _host_key(destination.host_key)
    if secret.private_key:
        _private_key(secret)
    elif not secret.password:
        raise Invalid("password", "Give a password or a private key.")


@contextmanager
def connect(destination: Destination, secret: Secret) -> Iterator[Callable[[str, bytes], None]]:
    """Sign in, and yield a function that writes one file. The secret is sent only after the host key has matched."""
    host, port, expected = destination.host, destination.port or 22, _host_key(destination.host_key)
    with paramiko.SSHClient() as client:
        client.get_host_keys().add(host if port == 22 else f"[{host}]:{port}", expected.get_name(), expected)
        # Some of paramiko's waits have no limit, but all of them end when the connection is closed.
        began, watchdog = time.monotonic(), Timer(SESSION_SECONDS, client.close)
        watchdog.start()
        try:
            client.connect(
                host,
                port,
                destination.account,
                password=None if secret.private_key else secret.password,
                pkey=_private_key(secret) if secret.private_key else None,
                allow_agent=False,
                look_for_keys=False,
                timeout=PATIENCE,
                banner_timeout=PATIENCE,
                auth_timeout=PATIENCE,
                channel_timeout=PATIENCE,
            )
            yield partial(_write, client.open_sftp(), destination.folder)
        except paramiko.BadHostKeyException as error:
            raise Refusal(
                f"The server showed the host key {error.key.fingerprint}, not {expected.fingerprint}, so nothing was "
                "sent. Ask the client if its key has changed."
            ) from None
        except paramiko.AuthenticationException:
            raise Refusal("The server did not accept the username with its password or key.") from None
        except FileNotFoundError:
            raise Refusal(f"The server has no folder “{destination.folder}”.") from None
        except PermissionError:
            raise Refusal("The account may not write and rename files in that folder.") from None
        except (OSError, EOFError, paramiko.SSHException) as error:
            if time.monotonic() - began >= SESSION_SECONDS:
                raise Refusal(f"The server took more than {SESSION_SECONDS} seconds.") from None
            cause = (
                secret.removed_from(getattr(error, "strerror", None) or str(error))
                or "the server closed the connection"
            )
            raise Refusal(f"The transfer failed: {cause.rstrip('.')}.") from None
        finally:
            watchdog.cancel()


def _write(session: paramiko.SFTPClient, folder: str, name: str, content: bytes) -> None:
    """Write under a temporary name and then rename, so that the client never reads half a file."""
    draft, final = posixpath.join(folder, f".{name}.part"), posixpath.join(folder, name)
    session.putfo(io.BytesIO(content), draft)
    try:
        session.posix_rename(draft, final)
    except OSError:  # a server without this extension renames only to a name that is free
        session.stat(draft)
        with suppress(FileNotFoundError):
            session.remove(final)
        session.rename(draft, final)


def _host_key(line: str) -> paramiko.PKey:
    """Read one public key, as it stands in a .pub file or as ssh-keyscan prints it."""
    found = re.findall(r"(?:^|\s)((?:ssh|ecdsa)-[\w-]+)\s+(AAAA\S+)", line)
    if len(found) == 1 and "PRIVATE KEY" not in line:
        with suppress(Exception):  # paramiko raises many kinds for a damaged key
            key = paramiko.PKey.from_type_string(found[0][0], b64decode(found[0][1], validate=True))
            if key.get_base64() == found[0][1]:  # it pads a key that was cut short
                return key
    raise Invalid(
        "host_key", "Give one public key of the server, as in “ssh-ed25519 AAAA…”. A fingerprint will not do."
    )


def _private_key(secret: Secret) -> paramiko.PKey:
    for kind in (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey):
        with suppress(Exception):
            return kind.from_private_key(io.StringIO(secret.private_key), secret.password or None)
    # Paramiko misreads an OpenSSH file that has neither a comment nor padding, but reads the same key as PEM.
    for kind in (paramiko.ECDSAKey, paramiko.RSAKey):
        with suppress(Exception):
            key = load_ssh_private_key(secret.private_key.encode(), secret.password.encode() or None)
            pem = key.private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL, NoEncryption())
            return kind.from_private_key(io.StringIO(pem.decode()))
    raise Invalid(
        "private_key", "This is no Ed25519, ECDSA or RSA key in OpenSSH's format, or its passphrase is wrong."
    )
