import signal
from pathlib import Path

import pytest
from django.core.management import call_command
from django.utils import timezone

from governance.models import Heartbeat, Mail
from tests.servers import week
from tests.servers.database import using
from tests.servers.deployment import Deployment
from tests.servers.machine import wait_for
from tests.servers.smtp import Dawdling, Smtp

pytestmark = pytest.mark.servers


def processes_in(folder):
    """Everything that `serve` starts works in its folder, whatever session it has."""
    return [link.parent.name for link in Path("/proc").glob("[0-9]*/cwd") if _leads_to(link, folder)]


def _leads_to(link, folder):
    try:
        return link.readlink() == folder
    except OSError:
        return False


def serve_the_week(portal, outcome, **settings):
    week.load_closes(week.DAYS, timezone.now())
    serve = portal.run("index-portal", "serve", "--port", portal.port, **settings)
    try:
        serve.wait_for(lambda: portal.readiness().get("ready"), "it is ready")
        outcome.check()
        assert len(processes_in(serve.log.parent)) >= 5
    finally:
        code = serve.stop(signal.SIGINT)
    assert code == 0, serve.output
    wait_for(lambda: not processes_in(serve.log.parent), "every process to end", patience=20)
    assert portal.readiness() == {}
    assert "Traceback" not in serve.output
    assert "Warning" not in serve.output  # as root, Celery has one about its privileges


def test_serve_on_postgresql_and_redis_under_a_public_name(portal, outcome):
    serve_the_week(portal, outcome, ALLOWED_HOSTS="indices.example.com")


def test_serve_on_sqlite_and_the_embedded_broker_while_the_mail_server_dawdles(tmp_path, any_database, outcome):
    database = f"sqlite:///{tmp_path}/portal.sqlite3"
    with using(database), Deployment(tmp_path, TICK_SECONDS="3") as portal, Smtp(Dawdling) as smtp:
        smtp.start()
        week.lay_scene()
        serve_the_week(portal, outcome, PORTAL_HOME=str(tmp_path), EMAIL_URL=smtp.url)
        assert smtp.received == ["a call"]  # which lasted throughout


def test_under_serve_a_task_ends_at_its_time_limit_and_ticks_go_on(tmp_path, any_database):
    with using(f"sqlite:///{tmp_path}/portal.sqlite3"), Deployment(tmp_path) as portal, Smtp(Dawdling) as smtp:
        smtp.start()
        call_command("migrate", verbosity=0, skip_checks=True)
        now = timezone.now()
        Mail.objects.bulk_create(
            Mail(recipient=f"{to}@example.invalid", queued_at=now, next_attempt=now) for to in "ab"
        )
        settings = {"PORTAL_HOME": str(tmp_path), "EMAIL_URL": smtp.url, "TASK_SECONDS": "2"}
        serve = portal.run("index-portal", "serve", "--port", portal.port, **settings)
        try:
            ended = Mail.objects.filter(error__startswith="SoftTimeLimitExceeded")
            serve.wait_for(lambda: ended.count() == 2, "both attempts meet the limit")
            serve.wait_for(Heartbeat.objects.filter(at__gt=timezone.now()).exists, "another tick")
        finally:
            assert serve.stop(signal.SIGINT) == 0
