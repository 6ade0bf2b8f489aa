"""Backups between the two kinds of database, by the commands of the manual."""

from datetime import date

import pytest
from django.contrib.auth.models import Group
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from governance.models import Alert, Heartbeat
from governance.record.verification import faults_in_the_record
from indices.engine.errors import Refusal
from indices.models import Level
from portal.backup import back_up, restore, saving
from portal.management.database import pending_migrations
from tests.office import BASE_DATE, COMPOSITIONS, LIVE_FROM, RULEBOOK, SECURITIES, Office, weekdays
from tests.servers import week
from tests.servers.database import every_row, using
from tests.servers.deployment import Deployment

pytestmark = pytest.mark.servers


def test_a_portal_moves_from_sqlite_to_postgresql_and_back(tmp_path, postgres, any_database, outcome):
    first, last = (f"sqlite:///{tmp_path}/{name}.sqlite3" for name in ("first", "last"))
    second, portal = postgres.url(postgres.new_database()), Deployment(tmp_path)

    def move(source, target):
        file = tmp_path / f"{len(portal.processes)}.zip"
        portal.command("backup", file, DATABASE_URL=source)
        portal.command("restore", file, DATABASE_URL=target)
        assert "levels replay as they are stored" in portal.command("verify", DATABASE_URL=target)
        with using(source):
            rows = every_row()
        with using(target):
            assert every_row() == rows

    with using(first):
        week.lay_scene()
        Alert.objects.create(pk=900, topic="gone", raised_at=timezone.now()).delete()
    move(first, second)
    with using(second):
        assert Alert.objects.create(topic="new", message="\\N\t\r\n€", raised_at=timezone.now()).pk == 901
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            Level.objects.update(published="1")
        week.load_closes(week.DAYS, timezone.now())
        portal.command("calculate", "--to", week.day(4), DATABASE_URL=second)
        outcome.check()
    move(second, last)


def test_a_backup_of_postgresql_is_one_moments_snapshot(tmp_path, postgres, database, monkeypatch):
    def write_first(*arguments, write_rows=saving.write_rows):
        other.execute("INSERT INTO governance_heartbeat (at) VALUES (now())")
        return write_rows(*arguments)

    rows = every_row()
    monkeypatch.setattr(saving, "write_rows", write_first)
    with postgres.connect(database) as other:
        back_up(path=tmp_path / "backup.zip", now=timezone.now())
    assert Heartbeat.objects.exists()
    with using(postgres.url(postgres.new_database())):
        restore(path=tmp_path / "backup.zip")
        assert every_row() == rows


def test_an_earlier_releases_backup_is_restored_whole_or_not_at_all(tmp_path, postgres, any_database):
    with using(f"sqlite:///{tmp_path}/old.sqlite3"):
        call_command("migrate", "auth", "0004", verbosity=0, skip_checks=True)
        with connection.cursor() as cursor:
            for name in ("clerk", "x" * 200):  # SQLite keeps to no column's length
                cursor.execute("INSERT INTO auth_group (name) VALUES (%s)", [name])
                back_up(path=tmp_path / f"{name[0]}.zip", now=timezone.now())
    with using(postgres.url(postgres.new_database())):
        with pytest.raises(Refusal, match=r"holds a row that this database cannot take: value too long .* auth_group"):
            restore(path=tmp_path / "x.zip")
        assert connection.introspection.table_names() == []
        restore(path=tmp_path / "c.zip")
        assert not pending_migrations()
        assert Group.objects.get().name == "clerk"


def test_figures_that_postgresql_respells_still_verify(postgres, any_database):
    with using(postgres.url(postgres.new_database())):
        call_command("migrate", verbosity=0, skip_checks=True)
        office = Office()
        office.load("securities", SECURITIES)
        office.load("taxes", "country,percent\nFR,25\n")
        office.load_closes(*weekdays(BASE_DATE, date(2025, 3, 7)))
        office.adopt(RULEBOOK, COMPOSITIONS.replace(",5\n", ",123456789012345678\n"))
        office.close()
        office.run_through(LIVE_FROM, A=102)
        assert office.level("PR", LIVE_FROM) == "1010.00"
        assert list(faults_in_the_record()) == []
