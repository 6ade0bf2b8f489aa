"""Finds out if the libraries for delivery are installed. Only `vault`, `sftp` and `s3` import them."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from indices.engine.errors import Refusal

LIBRARIES = ("boto3", "cryptography", "paramiko")


def require_libraries() -> None:
    if missing := [name for name in LIBRARIES if not find_spec(name)]:
        raise Refusal(
            f"Delivery needs libraries that are not installed ({', '.join(missing)}): install index-portal[delivery] "
            "on the web server and the delivery worker, and restart them."
        )


def transport(kind: str) -> ModuleType:
    """Return the module for a kind of destination. Each has `check` and `connect`."""
    require_libraries()
    return import_module(f"{__package__}.{kind}")
