"""The folder that holds what a portal keeps on disk."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path


def home_folder() -> Path:
    home = Path(os.environ.get("PORTAL_HOME") or "~/.index-portal").expanduser().absolute()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SystemExit(f"PORTAL_HOME, {home}, cannot be used: {error.strerror}.") from None
    return home


def secret_key(home: Path) -> str:
    """Return the secret key, generating it on first use. If processes start together, all use the first one's."""
    path = home / "secret-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text().strip()
