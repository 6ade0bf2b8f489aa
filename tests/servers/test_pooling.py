"""Behind PgBouncer in transaction mode, nothing of a session outlasts its transaction."""

import pytest
from django.db import DatabaseError
from django.utils import timezone

from governance.models import Event
from tests.servers import week
from tests.servers.database import every_row, using
from tests.servers.deployment import Deployment
from tests.servers.pgbouncer import PgBouncer

pytestmark = pytest.mark.servers


def test_the_portal_works_behind_pgbouncer(tmp_path, postgres, database, redis, outcome):
    week.load_closes(week.DAYS, timezone.now())
    copy = postgres.new_database()
    with postgres.connect() as server:
        for name in (database, copy):  # so that each connection has to set its own time zone
            server.execute(f"ALTER DATABASE {name} SET timezone = 'Asia/Singapore'")
    with (
        PgBouncer(postgres) as pool,
        Deployment(tmp_path, DATABASE_URL=pool.url(database), REDIS_URL=redis.url) as portal,
    ):
        with using(pool.url(database)), pytest.raises(DatabaseError, match=r"_django_curs.* does not exist"):
            list(Event.objects.iterator())  # with Django's own settings, which shows that the pool bites
        processes = [portal.start("worker", WORKER_PROCESSES="2"), portal.start("beat")]
        outcome.check()
        assert [process.stop() for process in processes] == [0, 0]
        assert not any('"exception"' in process.output for process in processes)

        assert "60 levels replay as they are stored" in portal.command("verify")
        assert len(portal.command("levels", "example").splitlines()) == 1 + 60
        portal.command("backup", tmp_path / "backup.zip")
        portal.command("restore", tmp_path / "backup.zip", DATABASE_URL=pool.url(copy))  # which also migrates
    rows = every_row()
    with using(postgres.url(copy)):
        assert every_row() == rows
