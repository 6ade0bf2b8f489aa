"""One whole demo, with real processes. It is filled as of a week ago, so that the worker has days to publish."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

from benchmarks.demo import free_port
from indices.rulebooks import shipped_families
from indices.synthetic import tables_until, write_folder

pytestmark = pytest.mark.servers

PORTAL = Path(sys.executable).with_name("index-portal")
FILL = """
from datetime import timedelta
from django.conf import settings
from django.utils import timezone
from governance.demo.filling import fill
fill(home=settings.HOME, now=timezone.now() - timedelta(days=7))
"""


def environment(home):
    inherited = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    return inherited | {"PORTAL_HOME": str(home), "DATABASE_URL": "", "REDIS_URL": "", "TICK_SECONDS": "2"}


def run(home, *arguments):
    done = subprocess.run([PORTAL, *arguments], env=environment(home), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def ask(home, query):
    with closing(sqlite3.connect(home / "portal.sqlite3")) as database:
        return database.execute(query).fetchone()[0]


def processes():
    """Each live process with its parent."""
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True).splitlines()
    return {int(pid): int(parent) for pid, parent, state in map(str.split, listing) if not state.startswith("Z")}


@contextmanager
def serving(home, *options, stop):
    """Gives what it printed, and checks that the signal ends every process."""
    command = [PORTAL, "serve", "--port", str(free_port()), *options]
    with subprocess.Popen(command, env=environment(home), stdout=subprocess.PIPE, text=True) as portal:
        try:
            welcome = ""
            while "Synthetic data" not in welcome and (line := portal.stdout.readline()):
                welcome += line
            yield welcome
            running = processes()
            children = {pid for pid, parent in running.items() if portal.pid in (parent, running.get(parent))}
        finally:
            portal.send_signal(stop)
        assert portal.wait(20) == 0
    assert len(children) >= 3
    assert children.isdisjoint(processes())


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("demo")
    run(home, "migrate")
    run(home, "shell", "--command", FILL)
    return home


def test_the_worker_catches_up_and_ctrl_c_stops_everything(home):
    # GPR stays behind, at the day that the demo holds for its operator.
    others = "SELECT id FROM indices_index WHERE code != 'GPTMSREG'"
    last_days = f"SELECT max(date) AS day FROM indices_level WHERE index_id IN ({others}) GROUP BY index_id"
    reached = f"SELECT min(day) FROM ({last_days})"
    unpublished = "SELECT group_concat(status) FROM indices_run WHERE status != 'published'"
    before, deadline = ask(home, reached), time.monotonic() + 120
    with serving(home, "--demo", stop=signal.SIGINT) as welcome:
        wanted = str(datetime.now(UTC).date() - timedelta(days=5))
        while ask(home, reached) <= max(before, wanted) or ask(home, unpublished) != "held":
            assert time.monotonic() < deadline
            time.sleep(1)
    assert all(f"  {name} " in welcome for name in ("operator", "publisher", "auditor", "client", "chair", "admin"))
    assert ask(home, "SELECT count(DISTINCT index_id) FROM indices_level") == 17


def test_plain_serve_says_that_the_data_is_synthetic_and_sigterm_stops_everything(home):
    with serving(home, stop=signal.SIGTERM) as welcome:
        assert "Synthetic data" in welcome
        assert "operator" not in welcome


def test_something_waits_for_each_role_after_a_past_restatement(home):
    assert ask(home, "SELECT count(*) FROM indices_level WHERE status = 'restated'") == 2
    assert ask(home, "SELECT count(*) FROM governance_proposal WHERE kind = 'rule_change' AND status = 'voting'") == 1
    assert ask(home, "SELECT count(*) FROM governance_announcement WHERE status = 'pending'") >= 1
    assert ask(home, "SELECT count(*) FROM governance_consultation") == 1
    assert ask(home, "SELECT count(*) FROM clients_statement") == len(shipped_families())
    assert ask(home, "SELECT count(*) FROM clients_complaint") == 1


def test_the_record_verifies(home):
    run(home, "verify")


@pytest.mark.parametrize("family", shipped_families())
def test_the_history_equals_a_backtest(home, family, tmp_path):
    last = date.fromisoformat(ask(home, "SELECT min(live_from) FROM indices_family")) - timedelta(days=1)
    write_folder(tables_until(datetime.now(UTC).date()), tmp_path)
    backtest = run(home, "backtest", family, tmp_path, "--to", str(last)).splitlines()[1:]
    stored = [line for line in run(home, "levels", family).splitlines()[1:] if line[:10] <= str(last)]
    assert len(stored) > 300
    assert sorted(stored) == sorted(backtest)
