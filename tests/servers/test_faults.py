"""Real processes meet a fault while they catch up a week's downtime: see week.py."""

import json
from collections import Counter
from contextlib import contextmanager
from zlib import crc32

import pytest
from django.db import connection
from django.utils import timezone

from governance.models import Alert, Errand, Heartbeat, Mail
from indices.daily.due import MAX_CRASHES
from indices.models import Family, Level, Run
from tests.servers import week
from tests.servers.machine import wait_for
from tests.servers.smtp import Smtp

pytestmark = pytest.mark.servers

# Safe only with a single worker, which cannot take over its own run however slow the machine is.
SHORT_LEASE = {"RUN_LEASE_SECONDS": "2"}


def closes_arrive(days=week.DAYS):
    week.load_closes(days, timezone.now())


def wait_for_ticks(count=1):
    for _ in range(count):
        wait_for(Heartbeat.objects.filter(at__gt=timezone.now()).exists, "a tick")


def logged_by(processes):
    """All but Celery's last words, which it prints past any logger."""
    lines = (line for process in processes for line in process.output.splitlines())
    return [json.loads(line) for line in lines if line and not line.startswith("worker: Warm shutdown")]


def blocked(lock_type):
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_locks JOIN pg_database ON database = pg_database.oid "
            "WHERE datname = current_database() AND NOT granted AND locktype = %s AND mode NOT LIKE 'ShareUpdate%%'",
            [lock_type],
        )
        return cursor.fetchone()[0]


@contextmanager
def caught_in_mid_run(postgres, database, start_worker):
    """The worker has calculated Monday, has written its run and closing state, and is about to write its levels."""
    obstacle = postgres.connect(database)
    try:
        obstacle.execute(f"BEGIN; LOCK TABLE {Level._meta.db_table} IN SHARE MODE")
        worker = start_worker()
        worker.wait_for(lambda: blocked("relation"), "it writes levels")
        assert Run.objects.get(day=week.day(0)).status == "running"
        yield worker
    finally:
        obstacle.close()


def test_a_weeks_downtime_is_caught_up_by_the_units(portal, outcome):
    closes_arrive()
    web = portal.start("web")
    before = web.wait_for(portal.readiness, "it answers")
    assert before == {"status": 503, "ready": False, "database": "ok", "broker": "ok", "scheduler": "no tick yet"}
    processes = [web, *map(portal.start, ["worker", "intraday", "deliveries", "beat"])]
    outcome.check()
    assert portal.readiness()["status"] == 200
    late = Alert.objects.get(topic=f"run/{Run.objects.get(day=week.day(0)).pk}/late")
    assert late.resolved_at is not None

    assert [process.stop() for process in processes] == [0, 0, 0, 0, 0]
    lines = logged_by(processes)
    assert [line["day"] for line in lines if line.get("status") == "published"] == list(map(str, week.DAYS))
    assert {line["status_code"] for line in lines if line.get("path") == "/readyz"} == {200, 503}
    assert not [line for line in lines if "exception" in line]


def test_a_worker_is_killed_in_mid_run(portal, postgres, database, outcome):
    closes_arrive()
    portal.start("beat")
    with caught_in_mid_run(postgres, database, lambda: portal.start("worker", **SHORT_LEASE)) as worker:
        worker.kill()
    assert not Level.objects.filter(date=week.day(0)).exists()
    portal.start("worker", **SHORT_LEASE)
    outcome.check()


def test_a_run_that_keeps_killing_its_worker_is_given_up_and_staff_are_told(portal, postgres, database, outcome):
    closes_arrive()
    portal.start("beat")
    for _ in range(MAX_CRASHES):
        with caught_in_mid_run(postgres, database, lambda: portal.start("worker", **SHORT_LEASE)) as worker:
            worker.kill()
        wait_for(lambda: not blocked("relation"), "the server to notice")
    with Smtp() as smtp:
        smtp.start()
        portal.start("worker", **SHORT_LEASE)
        portal.start("deliveries", EMAIL_URL=smtp.url)
        told = wait_for(lambda: [mail for mail in smtp.received if "has failed" in mail["Subject"]], "the alert")
        assert "Its worker stopped each time" in told[0]["Subject"]
        failed = Run.objects.get(day=week.day(0))
        wait_for_ticks(5)  # longer than the lease
        assert Run.objects.values_list("status", "started_at").get(pk=failed.pk) == ("failed", failed.started_at)

        portal.command("calculate")  # someone has mended the cause
        outcome.check()
    assert not Alert.objects.filter(topic__startswith=f"run/{failed.pk}/", resolved_at=None).exists()


def test_redis_is_restarted_and_emptied(portal, redis, postgres, database, outcome):
    closes_arrive(week.DAYS[:2])
    portal.command("shell", "--command", "from tasks.daily import tick; tick()")
    assert (redis.client.llen("celery"), Errand.objects.count()) == (1, 1)
    redis.stop()  # with the message for the close in it
    redis.start()
    assert redis.client.llen("celery") == 0

    web, _beat = map(portal.start, ["web", "beat"])
    with caught_in_mid_run(postgres, database, lambda: portal.start("worker")) as worker:
        waiting = redis.client.llen("celery")
        wait_for(lambda: redis.client.llen("celery") > waiting, "the worker to hold a message in reserve")
        redis.stop()
    outcome.wait_for_day(week.day(1))
    worker.wait_for(lambda: "Connection refused" in worker.output, "it misses Redis")
    answer = web.wait_for(portal.readiness, "it answers")
    assert (answer["status"], answer["broker"]) == (503, "does not answer")
    closes_arrive(week.DAYS[2:])
    redis.start()
    outcome.check()
    wait_for_ticks()
    assert portal.readiness()["status"] == 200


def test_postgresql_is_restarted_in_mid_run(portal, postgres, database, outcome):
    closes_arrive()
    web, _beat = map(portal.start, ["web", "beat"])
    web.wait_for(portal.readiness, "it answers")
    with caught_in_mid_run(postgres, database, lambda: portal.start("worker", **SHORT_LEASE)):
        connection.close()
        postgres.stop()
    try:
        answer = portal.readiness()
    finally:
        postgres.start()
    assert (answer["status"], answer["database"]) == (503, "does not answer")
    outcome.check()
    assert portal.readiness()["status"] == 200


def test_two_schedulers(portal, outcome):
    beats = [portal.start("beat", LOG_LEVEL="DEBUG") for _ in range(2)]
    for beat in beats:
        beat.wait_for(lambda beat=beat: "Sending tick" in beat.output, "it ticks")
    closes_arrive()
    portal.start("worker", WORKER_PROCESSES="2")
    outcome.check()


def test_four_workers_race_for_one_day(portal, postgres, database, outcome):
    closes_arrive()
    family = Family.objects.get()
    with postgres.connect(database) as starter:
        starter.execute("SELECT pg_advisory_lock(%s)", [crc32(f"family {family.code}".encode())])
        workers = [portal.start("worker") for _ in range(4)]
        for _ in range(12):  # a busy worker holds one more in reserve
            portal.send("tasks.daily.close", family.pk)
        wait_for(lambda: blocked("advisory") == 4, "all four to be at the start")
    outcome.check()
    assert [worker.stop() for worker in workers] == [0, 0, 0, 0]
    lines = logged_by(workers)
    assert sorted(line["day"] for line in lines if line.get("status") == "published") == list(map(str, week.DAYS))
    assert not [line for line in lines if line["level"] == "ERROR"]


def test_a_message_is_delivered_twice(portal, redis, outcome):
    closes_arrive()
    portal.send("tasks.daily.close", Family.objects.get().pk)
    message = redis.client.lindex("celery", 0)
    redis.client.lpush("celery", message)  # at the same time
    worker = portal.start("worker", WORKER_PROCESSES="2")
    outcome.check()
    redis.client.lpush("celery", message)  # and long afterwards
    portal.send("tasks.daily.tick")
    wait_for(Heartbeat.objects.exists, "the worker to get past it")
    assert worker.stop() == 0
    outcome.check()


def test_the_mail_server_is_down(portal, outcome):
    closes_arrive()
    with Smtp() as smtp:
        portal.run(
            "celery", "--app", "tasks.app", "worker", "--concurrency", "1", EMAIL_URL=smtp.url
        )  # takes both queues
        portal.start("beat")
        outcome.check()
        wait_for(Mail.objects.filter(error__startswith="ConnectionRefusedError").exists, "a failed attempt")
        assert not Mail.objects.exclude(sent_at=None).exists()

        smtp.start()
        unsent = Mail.objects.filter(sent_at=None)
        unsent.update(next_attempt=timezone.now())  # in place of a minute's wait
        wait_for(lambda: not unsent.exists(), "the outbox to empty")
        portal.processes[0].stop()
    sent = Counter(Mail.objects.exclude(sent_at=None).values_list("recipient", "subject"))
    assert Counter((mail["To"], mail["Subject"].strip()) for mail in smtp.received) == sent
