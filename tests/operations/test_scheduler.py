"""Readiness, late closes, and what the tick sends."""

import json
import logging
import sqlite3
from datetime import timedelta

import pytest
import time_machine
from celery.beat import ScheduleEntry
from django.db import OperationalError
from kombu import Connection

from governance.models import Alert, Heartbeat
from governance.scheduler.lateness import flag_late_close
from governance.workflow import proposals
from indices.daily.due import claim
from portal import logs
from tasks import broker, daily
from tasks.app import app
from tasks.leases import under_way
from tests.office import BASE_DATE, COMPOSITIONS, LIVE_FROM, RULEBOOK, SECURITIES, Office, at

DUE = at(LIVE_FROM, 20)


def tick(moment):
    with time_machine.travel(moment, tick=False):
        daily.tick()


@pytest.fixture
def sent(monkeypatch):
    """The messages of the tick, which no worker takes."""
    messages = []
    for task in (daily.close, daily.study):
        monkeypatch.setattr(task, "apply_async", lambda keys, name=task.name: messages.append(name.split(".")[-1]))
    return messages


def standing_alerts():
    return list(Alert.objects.filter(resolved_at=None).values_list("message", flat=True))


def test_the_portal_is_ready_from_the_first_tick_until_ticks_stop(db, client):
    def answer(seconds):
        with time_machine.travel(DUE + timedelta(seconds=seconds), tick=False):
            response = client.get("/readyz")
        return response.status_code, response.json()["scheduler"]

    assert answer(0) == (503, "no tick yet")
    tick(DUE)
    assert answer(300) == (200, "ok")
    assert answer(301) == (503, "no tick for 301 seconds")
    assert client.get("/healthz").status_code == 200


def test_readiness_names_what_is_down_and_quotes_no_error(db, client, monkeypatch):
    def fail(*_):
        raise OperationalError("the password is wrong")

    monkeypatch.setattr(Heartbeat.objects, "first", fail)
    monkeypatch.setattr(broker, "waiting_in", fail)
    down = {"ready": False, "database": "does not answer", "broker": "does not answer", "scheduler": "unknown"}
    assert client.get("/readyz").json() == down


def test_a_close_that_no_worker_takes_is_late_after_half_an_hour_until_it_is_published(office, sent):
    office.load_closes(LIVE_FROM)
    tick(DUE + timedelta(minutes=29))
    assert standing_alerts() == []
    tick(DUE + timedelta(minutes=30))
    tick(DUE + timedelta(minutes=31))
    assert standing_alerts() == [
        "The close of 2025-03-10 is late: it was due at 2025-03-10 20:00 UTC. Its run is queued."
    ]
    office.now = DUE + timedelta(hours=1)
    office.close()
    assert standing_alerts() == []


def test_a_close_that_waits_for_its_data_is_called_late_once(office):
    for minutes in (0, 30, 31):
        tick(DUE + timedelta(minutes=minutes))
    assert ["is late" in alert.message for alert in Alert.objects.all()] == [True]


def test_history_that_waits_makes_the_first_live_day_late(db):
    office = Office()
    office.load("securities", SECURITIES)
    office.load("taxes", "country,percent\nFR,25\n")
    office.load_closes(BASE_DATE)
    office.adopt(RULEBOOK, COMPOSITIONS)
    tick(DUE)
    assert standing_alerts() == []
    tick(DUE + timedelta(minutes=30))
    (message,) = standing_alerts()
    assert message.startswith("The close of 2025-03-10 is late")
    assert "2025-03-04 have not arrived" in message


def test_the_alert_goes_with_a_run_that_is_overtaken(office):
    now = DUE + timedelta(hours=1)
    run = claim(family=office.family, now=now)
    flag_late_close(family=office.family, now=now)
    assert len(standing_alerts()) == 1
    run.delete()
    flag_late_close(family=office.family, now=now)
    assert standing_alerts() == []


def test_work_is_sent_once_and_again_only_when_its_message_may_be_lost(office, sent):
    proposals.submit(proposal=office.draft_version(LIVE_FROM.replace(month=4)), **office.by("operator"))
    for seconds in range(0, 60, 10):
        tick(DUE + timedelta(seconds=seconds))
    assert sent == ["close", "study"]
    tick(DUE + timedelta(seconds=60))
    assert sent == ["close", "study"] * 2


def test_work_that_a_worker_has_begun_is_left_alone_for_the_lease(office, sent):
    tick(DUE)
    with time_machine.travel(DUE, tick=False), pytest.raises(MemoryError), under_way(daily.close, office.family.pk):
        raise MemoryError
    tick(DUE + timedelta(seconds=299))
    assert len(sent) == 1
    tick(DUE + timedelta(seconds=300))
    assert len(sent) == 2


def test_the_scheduler_stops_sending_to_a_queue_that_nobody_empties(monkeypatch):
    scheduler, applied = broker.Scheduler(app, lazy=True), []
    monkeypatch.setattr(scheduler, "apply_async", lambda entry, **_: applied.append(entry.name))
    monkeypatch.setattr(broker, "waiting_in", {"celery": 1000, "intraday": 999}.get)
    for name, options in {"tick": {}, "round": {"queue": "intraday"}}.items():
        scheduler.apply_entry(ScheduleEntry(name, "tasks.daily.tick", schedule=10, options=options, app=app))
    assert applied == ["round"]


@pytest.mark.filterwarnings("ignore:The ``noload`` loader")
def test_the_embedded_broker_is_rid_of_delivered_messages_only(tmp_path, settings):
    settings.CELERY_BROKER_URL = f"sqla+sqlite:///{tmp_path}/broker.sqlite3"
    with Connection(settings.CELERY_BROKER_URL) as connection, connection.SimpleQueue("work") as queue:
        for number in range(3):
            queue.put(number)
        queue.get().ack()
        stored = sqlite3.connect(tmp_path / "broker.sqlite3")
        assert stored.execute("SELECT count(*) FROM kombu_message").fetchall() == [(3,)]
        broker.sweep()
        assert stored.execute("SELECT count(*) FROM kombu_message").fetchall() == [(2,)]
        assert [queue.get().payload for _ in range(2)] == [1, 2]


def test_a_json_log_line_is_one_line_with_its_context(monkeypatch):
    monkeypatch.setenv("LOG_FORMAT", "json")
    error = ValueError("two\nlines")
    facts = {"msg": "%s failed", "args": ("A\nB",), "exc_info": (ValueError, error, None), "day": LIVE_FROM}
    line = logs.formatter().format(logging.makeLogRecord(facts))
    assert "\n" not in line
    expected = {"message": "A\nB failed", "exception": "ValueError: two\nlines", "day": "2025-03-10"}
    assert expected.items() <= json.loads(line).items()
    monkeypatch.setenv("LOG_FORMAT", "xml")
    with pytest.raises(SystemExit, match="must be plain or json"):
        logs.formatter()
