"""What a destination's form and service refuse. Nothing here connects: tests/servers/test_delivery.py does."""

import sys
from base64 import b64encode

import pytest
from django.conf import settings

from governance.clients.delivery.destinations import add_destination
from governance.clients.delivery.vault import Secret
from governance.clients.models import Delivery, Destination
from governance.roles import NotAllowed
from tasks.clients import deliver
from tests.admin.desk import Desk, address, errors_of, upload

SECRET = "correct horse"
HOST_KEY = "ssh-ed25519 " + b64encode(b"\0\0\0\x0bssh-ed25519\0\0\0\x20" + bytes(range(32))).decode()
FORMS = {
    "add-sftp": {"host": "127.0.0.1", "host_key": HOST_KEY},
    "add-s3": {"endpoint": "https://127.0.0.1", "region": "eu-west-1", "bucket": "fund"},
}
REFUSED = [
    ("add-sftp", "host", "sftp://127.0.0.1/in", "name or IP address alone"),
    ("add-sftp", "host_key", "SHA256:0000", "A fingerprint will not do"),
    ("add-sftp", "host_key", HOST_KEY[:-8], "Give one public key"),
    ("add-sftp", "host_key", f"{HOST_KEY}\n{HOST_KEY}", "Give one public key"),
    ("add-sftp", "folder", "in/../../etc", "without “..”"),
    ("add-sftp", "folder", "in\nout", "line break"),
    ("add-sftp", "password", "", "a password or a private key"),
    ("add-sftp", "private_key", upload("key", "No key."), "no Ed25519, ECDSA or RSA key"),
    ("add-s3", "endpoint", "http://store.invalid", "Give https://"),
    ("add-s3", "endpoint", "https://name:word@store.invalid", "Give https://"),
    ("add-s3", "bucket", "fund/in", "A bucket's name"),
    ("add-s3", "region", "Europe (Ireland)", "region's code"),
]


def test_a_destination_that_cannot_work_is_refused(counter, office, monkeypatch):
    desk, fund = Desk(office, counter.clock), counter.licence.organisation
    common = {"account": "fund", "password": SECRET, "format": "csv", "port": 1}
    for step, field, value, message in REFUSED:
        response = desk.post("operator", fund, step, common | FORMS[step] | {field: value})
        assert message in errors_of(response)[field]
        assert SECRET not in response.text
    place = {"organisation": fund, "kind": "s3", "account": "fund", "secret": Secret(SECRET), **FORMS["add-s3"]}
    with pytest.raises(NotAllowed):
        add_destination(**place, **office.by("publisher"))
    assert not Destination.objects.exists()

    destination = add_destination(**place, **office.by("operator"))
    assert SECRET not in destination.secret + repr(place["secret"])
    assert "is the same" in errors_of(desk.post("operator", fund, "add-s3", common | FORMS["add-s3"]))["__all__"]
    assert desk.client("operator").get(address(Destination, "changelist") + "?secret__startswith=g").status_code == 400
    early = desk.attempt("operator", destination, "send-day", family=office.family.pk, day=office.today)
    assert errors_of(early) == {"day": "Example has no published close for 2025-03-10."}

    # Without the extra, the form and the outbox both say what to install.
    monkeypatch.setitem(sys.modules, "boto3", None)
    page = desk.client("operator").get(address(fund, "add-sftp"), follow=True).text
    assert "not installed (boto3): install index-portal[delivery]" in page
    desk.take("operator", destination, "send-day", family=office.family.pk, day="2025-03-07")
    deliver.delay()
    assert "install index-portal[delivery]" in Delivery.objects.get(status="retrying").note
    assert settings.CELERY_TASK_ROUTES[deliver.name] == {"queue": "deliveries"}
