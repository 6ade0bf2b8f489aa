"""Writes files to a bucket. An object appears only once it is whole, so it needs no temporary name."""

import hashlib
import posixpath
import re
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from governance.clients.delivery.vault import Secret
from governance.clients.models import Destination
from governance.errors import Invalid
from indices.engine.errors import Refusal

PATIENCE = 15  # seconds
_ENDPOINT = r"(https://([a-z0-9-]{1,63}\.)*[a-z0-9-]{1,63}|http://(127\.0\.0\.1|localhost))(:\d{1,5})?"


def check(destination: Destination, secret: Secret) -> None:
    """Refuse an endpoint, a region, a bucket or a secret that cannot work. It does not connect."""
    if not re.fullmatch(_ENDPOINT, destination.endpoint, re.ASCII | re.IGNORECASE):
        raise Invalid("endpoint", "Give https:// and a host, and no path, as in https://s3.eu-west-1.amazonaws.com.")
    if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", destination.region):
        raise Invalid("region", "Give the region's code, as in eu-west-1.")
    if not re.fullmatch(r"[a-z0-9][a-z0-9.-]+[a-z0-9]", destination.bucket):
        raise Invalid("bucket", "A bucket's name has from 3 to 63 small letters, digits, dots and hyphens.")
    if not re.fullmatch(r"[!-~]+", destination.account):
        raise Invalid("account", "The ID of an access key has no spaces or accents.")
    if secret.private_key or not secret.password:
        raise Invalid("password", "Give the secret access key.")


@contextmanager
def connect(destination: Destination, secret: Secret) -> Iterator[Callable[[str, bytes], None]]:
    """Yield a function that writes one file. All is given explicitly, so the machine's own credentials are not used."""
    config = Config(
        connect_timeout=PATIENCE,
        read_timeout=PATIENCE,
        retries={"total_max_attempts": 1},  # the outbox tries again
        defaults_mode="legacy",  # "auto" would ask the machine's metadata service
        s3={"addressing_style": "path"},
        request_checksum_calculation="when_required",  # other stores than Amazon's know only Content-MD5
    )
    session = boto3.Session(destination.account, secret.password, region_name=destination.region)

    def write(name: str, content: bytes) -> None:
        checksum = b64encode(hashlib.md5(content, usedforsecurity=False).digest()).decode()
        key = posixpath.join(destination.folder.strip("/"), name)
        client.put_object(Bucket=destination.bucket, Key=key, Body=content, ContentMD5=checksum)

    try:
        with closing(session.client("s3", endpoint_url=destination.endpoint, config=config)) as client:
            yield write
    except ClientError as error:
        answer = error.response.get("Error", {})
        words = secret.removed_from(f"{answer.get('Code')}: {answer.get('Message')}")
        raise Refusal(f"The store answered {words.rstrip('.')}.") from None
    except BotoCoreError as error:
        raise Refusal(f"The transfer failed: {secret.removed_from(str(error)).rstrip('.')}.") from None
