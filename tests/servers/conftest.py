from dataclasses import dataclass
from datetime import datetime

import pytest
from django.db import connection
from django.utils import timezone

from governance.models import Alert, Announcement, Event, Proposal
from governance.record.verification import faults_in_the_record
from indices.models import Level, Run
from tests.servers import week
from tests.servers.database import using
from tests.servers.deployment import Deployment
from tests.servers.machine import wait_for
from tests.servers.postgres import Postgres
from tests.servers.redis import Redis


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(scope="session")
def _friday_before(postgres, django_db_blocker):
    name = postgres.new_database()
    with django_db_blocker.unblock(), using(postgres.url(name)):
        week.lay_scene()
    return name


@pytest.fixture(scope="session")
def _undisturbed(tmp_path_factory, django_db_blocker):
    """On SQLite, so that the two databases must agree to the bit as well."""
    with django_db_blocker.unblock(), using(f"sqlite:///{tmp_path_factory.mktemp('undisturbed')}/portal.sqlite3"):
        week.live_through(week.lay_scene(), week.day(4))
        return week.levels(), week.titles()


@pytest.fixture
def any_database(django_db_blocker):
    with django_db_blocker.unblock():
        yield


@pytest.fixture
def database(postgres, _friday_before, any_database):
    """The name of a PostgreSQL database that has stood still since the Friday before the week. The ORM uses it."""
    name = postgres.new_database(template=_friday_before)
    with using(postgres.url(name)):
        yield name


@pytest.fixture
def portal(tmp_path, postgres, database, redis):
    with Deployment(tmp_path, DATABASE_URL=postgres.url(database), REDIS_URL=redis.url) as deployment:
        yield deployment
    for process in deployment.processes:
        print(process.child.args, process.output[-5000:], sep="\n")  # shown if the test fails


@dataclass
class Outcome:
    levels: list
    titles: list
    began: datetime

    def wait_for_day(self, day):
        wait_for(Run.objects.published().filter(day=day).exists, f"the close of {day}")

    def check(self):
        """The week has been caught up as if nothing had happened, and no time has been written back into it."""
        self.wait_for_day(week.day(4))
        assert week.levels() == self.levels
        assert len(self.levels) == 3 * 20
        assert Event.objects.filter(code="run.published").count() == Run.objects.published().count()
        assert not Level.objects.filter(date__gte=week.day(0), published_at__lt=self.began).exists()

        # The announcement that can no longer give its notice is stopped, and staff are told. All others are out.
        assert sorted([*week.titles(), week.TOO_LATE]) == self.titles
        assert Proposal.objects.get(title=week.TOO_LATE).status == "lapsed"
        assert Alert.objects.filter(resolved_at=None, message__contains=f"“{week.TOO_LATE}” will not").count() == 1
        assert Announcement.objects.get(title=week.EMBARGOED).published_at >= self.began
        split = Announcement.objects.get(topic__startswith="action/A/")
        assert split.published_at >= self.began
        assert split.notice.startswith("The notice is shorter than required")
        assert list(faults_in_the_record()) == []
        connection.close()


@pytest.fixture
def outcome(_undisturbed):
    return Outcome(*_undisturbed, began=timezone.now())
