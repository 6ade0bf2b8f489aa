"""The main job from end to end, with a built wheel in place of the checkout."""

import csv
import io
import os
import signal
import subprocess
import sys
import urllib.request
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.servers.deployment import CHECKOUT
from tests.servers.machine import Process, free_port, wait_for

pytestmark = pytest.mark.servers

# Real closes, which may not be redistributed, and the levels that a separate calculation gives for them.
CASE = CHECKOUT.parent / "shared/cases/real/listed-property"


@pytest.fixture
def installed(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, CHECKOUT], check=True)
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl")], check=True)
    return tmp_path / "site"


@pytest.mark.skipif(not CASE.is_dir(), reason="The acceptance cases are not beside the checkout.")
def test_a_client_downloads_what_the_scheduled_worker_has_calculated(installed, tmp_path):
    settings = {"PYTHONPATH": str(installed), "PORTAL_HOME": str(tmp_path / "home"), "TICK_SECONDS": "1"}
    options = {"env": {"PATH": os.environ["PATH"]} | settings, "cwd": tmp_path}
    program, port = installed / "bin/index-portal", free_port()

    def run(*arguments):
        return subprocess.run([program, *arguments], **options, check=True, stdout=subprocess.PIPE, text=True).stdout

    assert str(installed) in run("shell", "--no-imports", "--command", "import portal; print(portal.__file__)")
    assert all((installed / name).exists() for name in ("portal/py.typed", "indices/py.typed"))
    assert "2025-03-21" in run("schedule", "example-plain", "--from", "2025-01-01", "--to", "2025-03-31")
    run("load", CASE)
    run("adopt", CASE / "rulebook.toml", "--compositions", CASE / "compositions.csv")
    run("adduser", "fund", "--role", "client", "--licence", "example")
    key = run("apikey", "fund").strip()

    def get(path):
        request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", headers={"Authorization": f"Bearer {key}"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return answer.read().decode()

    def levels(code):
        rows = csv.DictReader(io.StringIO(get(f"/api/v1/indices/{code}/levels/?format=csv")))
        return {(row["date"], row["index"]): row["level"] for row in rows}

    expected = {
        (row["date"], row["index"]): str(Decimal(row["level"]).quantize(Decimal("0.01"), ROUND_HALF_UP))
        for row in csv.DictReader(io.StringIO((CASE / "expected.csv").read_text()))
    }
    portal = Process([program, "serve", "--port", port], tmp_path / "log", **options)
    try:
        portal.wait_for(lambda: "The portal is at" in portal.output, "the portal")
        wait_for(lambda: max(expected) in levels(max(expected)[1]), "the last level")
        downloaded = {place: level for code in {code for _, code in expected} for place, level in levels(code).items()}
        assert "<canvas" in get("/indices/NR/")
        assert "data-chart" in get("/static/portal/charts.js")
        assert portal.stop(signal.SIGINT) == 0
    finally:
        portal.kill()
    assert {place: downloaded.get(place) for place in expected} == expected
