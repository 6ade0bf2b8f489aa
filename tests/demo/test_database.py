"""These play in 2002 and 2003, when there is little history to load."""

import stat
from datetime import UTC, date, datetime

import pytest
import time_machine
from django.contrib import auth
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.test import RequestFactory

from benchmarks.demo import free_port
from governance.demo.accounts import FILE_NAME, open_accounts
from governance.demo.database import refuse_real_data
from governance.demo.feeding import feed
from governance.demo.filling import fill, play
from governance.demo.scenes import Scene
from governance.families.adoption import adopt
from governance.intake.loading import DataFile, load_files
from governance.roles import roles_of
from indices.engine.errors import Refusal
from indices.models import Batch, Family, Level
from indices.rulebooks import rulebook_texts
from indices.store.blocks import StoredTables
from indices.synthetic import tables_until
from tasks import daily, demo

pytestmark = pytest.mark.django_db


def authenticate(**credentials):
    return auth.authenticate(RequestFactory().post("/"), **credentials)


def at(day, hour, minute=0):
    """In January 2003, whose 13th is a Monday."""
    return datetime(2003, 1, day, hour, minute, tzinfo=UTC)


def load_a_rate(source):
    file = DataFile("rates.csv", "rates", b"date,name,percent\n2003-01-02,SOFR,1.5\n")
    load_files(files=[file], source=source, actor=None, now=at(13, 9))


def adopt_ieif():
    return adopt(texts=rulebook_texts("euronext-ieif"), compositions=None, actor=None, now=at(13, 9))


def test_a_day_comes_as_two_small_deliveries_and_only_once():
    feed(now=at(13, 9))
    assert feed(now=at(13, 16, 44)) == []
    europe = feed(now=at(13, 16, 45))
    assert feed(now=at(13, 21, 14)) == []
    america = feed(now=at(13, 21, 15))
    assert feed(now=at(14, 9)) == []
    assert {"prices", "fx", "rates"} <= {batch.kind for batch in europe}
    assert [batch.kind for batch in america] == ["prices"]
    assert all(batch.rows < 60 and batch.source == "demo" for batch in europe + america)


def test_the_feed_catches_up_after_downtime_in_one_delivery():
    feed(now=at(13, 17))
    kinds = [batch.kind for batch in feed(now=at(26, 12))]
    assert len(kinds) == len(set(kinds))
    for kind, table in tables_until(date(2003, 1, 24)).items():
        assert len(StoredTables()[kind]) == len(table), kind


def test_the_task_leaves_any_other_database_alone():
    demo.feed()
    assert not Batch.objects.exists()
    load_a_rate("command")
    demo.feed()
    assert Batch.objects.count() == 1


def test_a_close_that_is_ahead_of_the_feed_in_the_queue_has_every_close():
    feed(now=at(13, 17))
    family = adopt_ieif()
    with time_machine.travel(at(14, 22)):
        daily.close.delay(family.pk)
    assert Level.objects.latest("date").date == date(2003, 1, 14)


def test_live_days_are_played_in_order_with_their_scenes():
    feed(now=at(16, 9))
    adopt_ieif()
    seen = []
    scenes = [Scene(at(day, 9), lambda now: seen.append(Level.objects.latest("date").date.day)) for day in (21, 20, 17)]
    play(days=[date(2003, 1, day) for day in (16, 17, 20)], now=at(20, 16, 59), scenes=scenes)
    assert seen == [16, 17]
    published = Level.objects.filter(index__code="REITE", date__gte="2003-01-16").order_by("date")
    assert [level.published_at for level in published] == [at(16, 17), at(17, 17)]


def test_an_interrupted_fill_leaves_nothing(tmp_path):
    def interrupt(progress):
        if Family.objects.exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fill(home=tmp_path, now=at(31, 12), tell=interrupt)
    assert [model.objects.count() for model in (Batch, Family, User)] == [0, 0, 0]


@pytest.mark.parametrize("source", ["command", "upload"])
def test_serve_refuses_a_database_with_other_data(source):
    load_a_rate(source)
    with pytest.raises(CommandError, match=r"real data \(Batch \d+: rates.csv\).*another PORTAL_HOME"):
        call_command("serve", "--demo", "--port", free_port())
    assert Batch.objects.count() == 1


def test_an_adopted_family_is_real_data_even_without_a_batch():
    adopt_ieif()
    with pytest.raises(Refusal, match="Euronext IEIF"):
        refuse_real_data()


@pytest.mark.parametrize("source", ["command", "inbox"])
def test_inside_a_demo_an_upload_is_play_but_a_loaded_file_is_not(source):
    feed(now=datetime(2002, 1, 7, tzinfo=UTC))
    for number, door in enumerate(["upload", "api"]):
        file = DataFile("rates.csv", "rates", f"date,name,percent\n2002-01-02,SOFR,{number}\n".encode())
        load_files(files=[file], source=door, actor=None, now=at(13, 9))
    refuse_real_data()
    load_a_rate(source)
    with pytest.raises(Refusal, match="another PORTAL_HOME"):
        refuse_real_data()


def test_each_role_has_an_account_whose_password_is_kept_privately(tmp_path):
    passwords = open_accounts(home=tmp_path, now=at(13, 9))
    users = {name: authenticate(username=name, password=password) for name, password in passwords.items()}
    roles = set().union(*(roles_of(user) for user in users.values() if not user.is_superuser))
    assert roles == {"operator", "publisher", "committee", "auditor", "client"}
    assert [name for name, user in users.items() if user.is_superuser] == ["admin"]
    assert [name for name, user in users.items() if not user.is_staff] == ["client"]
    assert stat.S_IMODE((tmp_path / FILE_NAME).stat().st_mode) == 0o600
    assert open_accounts(home=tmp_path, now=at(14, 9)) == passwords


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda path: path.write_text("[1")])
def test_lost_passwords_are_replaced(tmp_path, lose):
    old = open_accounts(home=tmp_path, now=at(13, 9))
    lose(tmp_path / FILE_NAME)
    new = open_accounts(home=tmp_path, now=at(14, 9))
    assert new["chair"] != old["chair"]
    assert authenticate(username="chair", password=new["chair"])


def test_a_password_that_someone_chose_stands(tmp_path):
    User.objects.create_user("admin", "staff@example.org", "from before the demo")
    open_accounts(home=tmp_path, now=at(13, 9))
    chair = User.objects.get(username="chair")
    chair.set_password("chosen since")
    chair.save()
    passwords = open_accounts(home=tmp_path, now=at(14, 9))
    assert passwords["admin"] is passwords["chair"] is None
    assert not authenticate(username="admin", password="from before the demo").is_superuser
    assert authenticate(username="chair", password="chosen since")
