import json
import sqlite3
from datetime import UTC, datetime, timedelta
from zipfile import ZipFile

import pytest
from django.apps import apps
from django.contrib.auth.models import Group
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction

from governance.models import Alert, Heartbeat
from governance.record.verification import faults_in_the_record
from indices.engine.errors import Refusal
from indices.models import Level
from portal.backup import archive, back_up, restore, restoring, saving
from portal.management.database import pending_migrations
from tests.office import LIVE_FROM, Office, at
from tests.servers.database import every_row, using

pytestmark = pytest.mark.servers

NOW = datetime(2025, 4, 1, tzinfo=UTC)


@pytest.fixture(scope="module")
def original(tmp_path_factory, django_db_blocker):
    """A folder with a portal and its backup, and the portal's rows."""
    folder = tmp_path_factory.mktemp("original")
    with django_db_blocker.unblock(), using(f"sqlite:///{folder}/portal.sqlite3"):
        call_command("migrate", verbosity=0, skip_checks=True)
        office = Office(at(LIVE_FROM) + timedelta(microseconds=123_457)).open_example()
        office.enact(office.draft_version(LIVE_FROM.replace(month=4)))
        office.run_through(LIVE_FROM, A=100.1 + 1 / 3)
        Alert.objects.create(pk=900, topic="gone", raised_at=NOW).delete()
        call_command("backup", folder / "backup.zip")
        return folder, every_row()


@pytest.fixture
def backup(original):
    return original[0] / "backup.zip"


@pytest.fixture
def empty(tmp_path, django_db_blocker):
    with django_db_blocker.unblock(), using(f"sqlite:///{tmp_path}/portal.sqlite3"):
        yield


def rewritten(backup, path, change):
    with ZipFile(backup) as old, ZipFile(path, "w") as new:
        files = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(files.pop("manifest.json"))
        change(manifest, files)
        for name, content in (files | {"manifest.json": json.dumps(manifest)}).items():
            new.writestr(name, content)
    return path


def test_every_row_comes_back_exactly_and_the_record_is_guarded_again(original, backup, empty):
    call_command("migrate", verbosity=0, skip_checks=True)  # which leaves it empty
    call_command("restore", backup)
    assert every_row() == original[1]
    assert list(faults_in_the_record()) == []
    assert Alert.objects.create(topic="new", raised_at=NOW).pk == 901
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        Level.objects.update(published="1")
    with pytest.raises(IntegrityError, match="FOREIGN KEY"), transaction.atomic():
        Alert.objects.create(topic="stray", family_id=99, raised_at=NOW)

    with pytest.raises(CommandError, match="The database is not empty"):
        call_command("restore", backup)
    assert Alert.objects.filter(pk=901).exists()


def test_it_holds_every_installed_table_and_is_private(backup):
    tables = {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    with archive.opened(backup) as (_, manifest):
        assert manifest.tables.keys() == tables
    assert backup.stat().st_mode & 0o777 == 0o600


def test_a_backup_of_an_earlier_release_is_migrated_forward(tmp_path, empty):
    call_command("migrate", "auth", "0004", verbosity=0, skip_checks=True)
    with connection.cursor() as cursor:
        cursor.execute("INSERT INTO auth_group (id, name) VALUES (7, 'clerk')")
    call_command("backup", tmp_path / "old.zip")
    assert pending_migrations()
    with using(f"sqlite:///{tmp_path}/new.sqlite3"):
        restore(path=tmp_path / "old.zip")
        assert not pending_migrations()
        assert Group.objects.get(pk=7).name == "clerk"
        assert not Heartbeat.objects.exists()


def test_it_is_one_moments_snapshot_and_keeps_no_writer_waiting(original, tmp_path, empty, monkeypatch):
    def write():
        with sqlite3.connect(tmp_path / "portal.sqlite3", timeout=0) as other:
            other.execute("INSERT INTO governance_heartbeat (at) VALUES ('2025-01-01')")

    def write_first(*arguments, write_rows=saving.write_rows):
        write()
        return write_rows(*arguments)

    with (
        sqlite3.connect(original[0] / "portal.sqlite3") as source,
        sqlite3.connect(tmp_path / "portal.sqlite3") as copy,
    ):
        source.backup(copy)
    monkeypatch.setattr(saving, "write_rows", write_first)
    manifest = back_up(path=tmp_path / "backup.zip", now=NOW)
    assert (manifest.tables["governance_heartbeat"].rows, Heartbeat.objects.count()) == (0, len(manifest.tables))


def test_a_restore_that_fails_at_its_last_step_leaves_nothing(backup, empty, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(restoring, "_migrate_forward", interrupt)
    with pytest.raises(KeyboardInterrupt):
        restore(path=backup)
    assert connection.introspection.table_names() == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest, files: files.update({"indices_level.jsonl": b""}), "indices_level does not match its hash"),
        (lambda manifest, files: files.pop("indices_run.jsonl"), "indices_run does not match its hash"),
        (lambda manifest, files: manifest.update(format="another"), "not a backup that this release can read"),
        (lambda manifest, files: manifest["migrations"].append(["indices", "9999_new"]), "from a later release"),
        (lambda manifest, files: manifest["tables"].pop("indices_level"), "does not hold the tables"),
    ],
)
def test_an_altered_file_is_refused(backup, tmp_path, empty, change, message):
    with pytest.raises(Refusal, match=message):
        restore(path=rewritten(backup, tmp_path / "altered.zip", change))
    assert connection.introspection.table_names() == []


def test_damage_anywhere_is_refused_or_harmless(backup, tmp_path):
    def contents(path):
        with archive.opened(path) as (files, manifest):
            return manifest, [list(archive.read_rows(files, table)) for table in manifest.tables]

    whole, expected, path, refusals = backup.read_bytes(), contents(backup), tmp_path / "damaged.zip", []
    for position in range(0, len(whole), len(whole) // 100):
        for damaged in (whole[:position], whole[:position] + bytes([whole[position] ^ 255]) + whole[position + 1 :]):
            path.write_bytes(damaged)
            try:
                assert contents(path) == expected
            except Refusal as refusal:
                refusals.append(str(refusal))
    assert len(refusals) > 150
    assert all("damaged.zip" in each for each in refusals)


def test_files_that_cannot_be_used_are_named(backup, tmp_path, empty):
    for command, path, message in [
        ("backup", backup, "exists already"),
        ("backup", tmp_path / "nowhere/backup.zip", "cannot be written: No such file"),
        ("backup", tmp_path / "backup.zip", "nothing to back up"),
        ("restore", tmp_path / "backup.zip", "cannot be read: No such file"),
        ("restore", backup.with_name("portal.sqlite3"), "not a backup"),
    ]:
        with pytest.raises(CommandError, match=message):
            call_command(command, path)
    assert not list(tmp_path.glob("*backup*"))
