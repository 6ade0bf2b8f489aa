"""The daily files reach a real SFTP server and a real S3 server, which the tests start on the loopback address."""

import json
import socket
from datetime import timedelta

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from governance.clients import licences
from governance.clients.delivery.destinations import add_destination
from governance.clients.delivery.vault import Secret
from governance.clients.models import Delivery, Destination, Download
from governance.models import Alert, Announcement, Correction, Event, Mail
from governance.record.verification import faults_in_the_record
from portal.files.daily import FILES
from tasks.clients import deliver
from tests.admin.desk import Desk
from tests.clients.counter import Counter, add_client, csv_rows
from tests.data_quality.days import MONDAY, TUESDAY, price
from tests.office import Office, at
from tests.servers.database import using

pytestmark = pytest.mark.servers

USERNAME, PASSWORD = "fund", "an sftp secret"
LEVELS = "example-2025-03-10-levels.csv"


@pytest.fixture
def server(tmp_path):
    from tests.servers.sftp import Sftp  # here, so that the ordinary tests do not wait for its imports

    with Sftp(tmp_path / "sftp", USERNAME, PASSWORD) as running:
        yield running


@pytest.fixture
def store(monkeypatch):
    from tests.servers.s3 import S3

    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with S3() as running:
        yield running


@pytest.fixture
def clock(office):
    with time_machine.travel(office.now, tick=False) as traveller:
        yield traveller


@pytest.fixture
def desk(office, clock):
    return Desk(office, clock)


@pytest.fixture
def counter(office, clock):
    return Counter(office, clock)


def work(office, minutes=0):
    """One round of the delivery worker, after some minutes."""
    office.now += timedelta(minutes=minutes)
    with time_machine.travel(office.now, tick=False):
        deliver.delay()
    return Delivery.objects.order_by("pk").last()


def sftp_to(office, server, secret=None, client="client", **changes):
    place = {"host": "127.0.0.1", "port": server.port, "folder": "/in", "host_key": server.host_key} | changes
    owner = {"organisation": office[client].contact.organisation, "account": USERNAME}
    return add_destination(kind="sftp", secret=secret or Secret(PASSWORD), **owner, **place, **office.by("operator"))


def price_level(content):
    return next(row["level"] for row in csv_rows(content) if row["index"] == "PR")


def test_the_files_arrive_after_publication_and_again_after_a_restatement(office, desk, counter, server):
    form = {"host": "127.0.0.1", "port": server.port, "folder": "in", "account": USERNAME, "password": PASSWORD}
    scanned = f"[127.0.0.1]:{server.port} {server.host_key}"
    desk.take("operator", counter.licence.organisation, "add-sftp", host_key=scanned, **form)
    assert work(office) is None  # history is not sent

    office.run_through(MONDAY, A=102)
    first = work(office)
    assert (first.day, first.cause, first.status) == (MONDAY, "publication", "sent")
    assert server.files() == {
        f"example-2025-03-10-{file.name}.csv": counter.content(f"families/example/files/{file.name}/?format=csv")
        for file in FILES
    }
    assert price_level(server.files()[LEVELS]) == "1010.00"  # 5 × 102 + 5 × 100
    assert server.steps[:2] == [("open", f"in/.{LEVELS}.part"), ("rename", f"in/{LEVELS}")]
    logged = Download.objects.filter(account__startswith="(destination", organisation=counter.licence.organisation)
    assert dict(logged.values_list("file", "size")) == {name: len(data) for name, data in server.files().items()}

    price(office, MONDAY, "A", 104)
    office.close()
    assert work(office, 1) == first
    assert len(server.passwords) == 1  # nothing has changed until the committee decides
    server.renames_over_files = False
    office.enact(Correction.objects.get().proposal)
    second = work(office, 1)
    assert (second.day, second.cause, second.status) == (MONDAY, "restatement", "sent")
    assert price_level(server.files()[LEVELS]) == "1020.00"
    assert len(server.files()) == len(FILES)

    assert "Restatement" in counter.page("/deliveries/")
    add_client(office, "stranger")
    assert "127.0.0.1" not in counter.page("/deliveries/", "stranger")
    assert LEVELS in desk.text("auditor", second)
    assert list(faults_in_the_record()) == []


def test_the_opening_follows_once_it_may_be_shown_and_is_replaced_if_it_changes(office, counter, server):
    def opening_shares():
        rows = csv_rows(server.files()["example-2025-03-10-opening.csv"])
        return {row["id"]: float(row["shares"]) for row in rows if row["index"] == "PR"}

    sftp_to(office, server)
    office.now = at(MONDAY, 21)
    office.load_closes(MONDAY)
    office.close()
    assert work(office).status == "sent"
    assert opening_shares() == {"A": 5, "B": 5}

    office.load("actions", f"ex_date,id,type,ratio\n{TUESDAY},A,split,2\n")
    assert work(office, 1).status == "partly_sent"  # the split has not been announced
    assert opening_shares() == {"A": 5, "B": 5}
    office.close()
    for announcement in Announcement.objects.unpublished():
        office.publish(announcement)
    delivery = work(office, 5)
    assert (delivery.status, delivery.attempts, Delivery.objects.count()) == ("sent", 0, 1)
    assert opening_shares() == {"A": 10, "B": 5}
    assert server.steps.count(("rename", f"/in/{LEVELS}")) == 1


def test_a_restatement_replaces_the_opening_that_was_sent_the_evening_before(office, counter, server):
    sftp_to(office, server, format="xlsx")
    sftp_to(office, server)
    office.run_through(MONDAY)
    office.run_through(TUESDAY, A=80)
    work(office)
    server.steps.clear()

    office.load("actions", f"ex_date,id,type,ratio\n{TUESDAY},A,split,1.25\n")
    office.close()
    office.enact(Correction.objects.get().proposal)
    work(office, 1)

    rows = csv_rows(server.files()["example-2025-03-10-opening.csv"])
    assert {row["id"]: float(row["shares"]) for row in rows if row["index"] == "PR"} == {"A": 6.25, "B": 5}
    assert price_level(server.files()["example-2025-03-11-levels.csv"]) == "1000.00"  # 6.25 × 80 + 5 × 100
    assert not [path for _step, path in server.steps if "2025-03-10-levels" in path]


def test_each_failure_is_explained_and_retried_and_gives_no_secret_away(office, desk, counter, server, caplog):
    stranger = server.new_key("ecdsa-sha2-nistp256").export_public_key().decode()
    destination = sftp_to(office, server, Secret("a wrong secret"), host_key=stranger)
    office.run_through(MONDAY)
    shown = server.host_keys[-1].get_fingerprint()
    assert work(office).note.startswith(f"The server showed the host key {shown}, not ")
    assert server.passwords == []

    def credentials(password):
        desk.take(
            "operator", destination, "replace-credentials", host_key=server.host_key, password=password, reason="New."
        )

    credentials("a wrong secret")
    assert work(office).note == "The server did not accept the username with its password or key."
    credentials(PASSWORD)
    server.is_full = True
    assert work(office).note == "The transfer failed: No room for the user with the password …."
    assert list(server.files()) == [f".{LEVELS}.part"]
    assert not Download.objects.exists()

    server.is_full = False
    server.stop()
    assert [work(office, minutes).attempts for minutes in (0, 1, 1, 1)] == [1, 2, 2, 3]  # pauses of 1 and 2 minutes
    alert = Alert.objects.get(topic__startswith="delivery/")
    assert alert.message.startswith(f"Files do not reach Fund of client at sftp://127.0.0.1:{server.port}/in. ")
    for count in range(2, 11):
        delivery = work(office, 2**count)
    assert (delivery.status, delivery.attempts, delivery.next_attempt) == ("failed", 12, None)
    assert Alert.objects.get(topic__startswith="delivery/", resolved_at=None) == alert

    pages = [desk.text("operator", row) for row in (destination, delivery, destination.organisation)]
    pages += [desk.text("operator", destination, "replace-credentials"), counter.page("/deliveries/")]
    stored = [list(model.objects.values()) for model in (Destination, Delivery, Event, Alert, Mail)]
    everything = json.dumps([pages, stored, caplog.text], default=str)
    assert "No room" in caplog.text
    assert [secret for secret in (PASSWORD, "a wrong secret") if secret in everything] == []

    server.start()
    desk.take("operator", delivery, "send-again")
    assert work(office).status == "sent"
    assert len(server.files()) == len(FILES)
    assert not Alert.objects.filter(topic__startswith="delivery/", resolved_at=None).exists()


def test_a_server_that_hangs_or_lacks_the_folder_holds_up_no_other(office, counter, server, monkeypatch):
    monkeypatch.setattr("governance.clients.delivery.sftp.SESSION_SECONDS", 3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        sftp_to(office, server, port=silent.getsockname()[1])
        sftp_to(office, server, folder="missing")
        sftp_to(office, server)
        office.run_through(TUESDAY)
        work(office)
    states = Delivery.objects.order_by("destination", "day").values_list("status", "note")
    assert list(states) == [
        *(("waiting", ""), ("retrying", "The server took more than 3 seconds.")),
        *(("waiting", ""), ("retrying", "The server has no folder “missing”.")),
        *(("sent", ""), ("sent", "")),
    ]


def test_the_licence_is_checked_at_the_time_of_sending(office, desk, counter, server):
    destination = sftp_to(office, server)
    office.run_through(MONDAY)
    server.stop()
    assert work(office).status == "retrying"
    server.start()
    licences.revoke(licence=counter.licence, reason="Unpaid.", **office.by("operator"))
    assert (work(office, 1).status, server.files()) == ("unlicensed", {})
    office.run_through(TUESDAY)
    assert work(office).day == MONDAY

    terms = {"organisation": destination.organisation, "family": None, "scope": "levels", "start": office.today}
    licences.grant(**terms, **office.by("operator"))
    desk.take("operator", destination, "send-day", family=office.family.pk, day=MONDAY)
    assert (work(office).status, list(server.files())) == ("sent", [LEVELS])

    desk.take("operator", destination, "send-day", family=office.family.pk, day=TUESDAY)
    desk.take("operator", destination, "stop", reason="They have left.")
    assert (work(office).status, list(server.files()), destination.secret) == ("cancelled", [LEVELS], "")


@pytest.mark.parametrize(
    ("kind", "passphrase"), [("ssh-ed25519", "a phrase"), ("ecdsa-sha2-nistp256", ""), ("ssh-rsa", "")]
)
def test_it_signs_in_with_each_kind_of_key_to_a_server_with_that_kind(office, desk, counter, server, kind, passphrase):
    key = server.new_key(kind)
    server.stop()
    server.client_keys, server.host_keys = [key], [server.new_key(kind)]
    server.start()
    file = SimpleUploadedFile(
        "key", key.export_private_key(passphrase=passphrase or None, rounds=2, ignore_few_rounds=True)
    )
    form = {"host": "127.0.0.1", "port": server.port, "folder": "in", "account": USERNAME, "host_key": server.host_key}
    desk.take("operator", counter.licence.organisation, "add-sftp", private_key=file, password=passphrase, **form)
    desk.take("operator", Destination.objects.get(), "send-day", family=office.family.pk, day="2025-03-07")
    assert (work(office).status, server.passwords) == ("sent", [])


def test_a_key_is_read_whatever_its_padding():
    from asyncssh import import_private_key
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric import ec

    from governance.clients.delivery.sftp import _private_key

    for size in range(24, 32):  # in bytes, so one of the eight files needs no padding
        key = ec.derive_private_key(256 ** (size - 1), ec.SECP256R1())
        theirs = import_private_key(
            key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption())
        )
        text, public = theirs.export_private_key().decode(), theirs.export_public_key().decode()
        assert _private_key(Secret(private_key=text)).get_base64() == public.split()[1]


def test_the_files_arrive_in_a_bucket_that_checks_signatures(office, desk, counter, store):
    form = {"endpoint": f"{store.endpoint}/", "region": "us-east-1", "bucket": "fund", "folder": "/indices/"}
    wrong = {"account": store.key_id, "password": "a wrong secret"}
    desk.take("operator", counter.licence.organisation, "add-s3", format="json", **wrong, **form)
    office.run_through(MONDAY, A=102)
    assert work(office).note.startswith("The store answered SignatureDoesNotMatch: ")
    desk.take("operator", Destination.objects.get(), "replace-credentials", password=store.secret, reason="A typo.")
    assert work(office).status == "sent"
    objects = store.objects()
    assert set(objects) == {f"indices/example-2025-03-10-{file.name}.json" for file in FILES}
    levels = json.loads(objects["indices/example-2025-03-10-levels.json"])["results"]
    assert [row["level"] for row in levels if row["index"] == "PR"] == ["1010.00"]


def test_a_restored_portal_goes_on_delivering_if_it_has_the_same_key(any_database, server, tmp_path, settings):
    with using(f"sqlite:///{tmp_path}/old.sqlite3"):
        call_command("migrate", verbosity=0, skip_checks=True)
        office = Office().open_example()
        add_client(office, "client")
        sftp_to(office, server)
        office.run_through(MONDAY)
        call_command("backup", tmp_path / "backup.zip")
    with using(f"sqlite:///{tmp_path}/new.sqlite3"):
        call_command("restore", tmp_path / "backup.zip")
        original, settings.SECRET_KEY = settings.SECRET_KEY, "another key"
        assert work(office).note.startswith("The stored credentials cannot be read with this SECRET_KEY")
        settings.SECRET_KEY = original
        assert work(office, 1).status == "sent"
        assert price_level(server.files()[LEVELS]) == "1000.00"
