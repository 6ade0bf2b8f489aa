import signal
from pathlib import Path

import pytest
from django.utils import timezone

from tests.servers import week
from tests.servers.database import using
from tests.servers.deployment import Deployment
from tests.servers.machine import wait_for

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


def test_serve_on_postgresql_and_redis(portal, outcome):
    serve_the_week(portal, outcome)


def test_serve_on_sqlite_and_the_embedded_broker(tmp_path, any_database, outcome):
    with using(f"sqlite:///{tmp_path}/portal.sqlite3"), Deployment(tmp_path, TICK_SECONDS="3") as portal:
        week.lay_scene()
        serve_the_week(portal, outcome, PORTAL_HOME=str(tmp_path))
