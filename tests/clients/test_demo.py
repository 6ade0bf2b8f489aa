"""The demo behind its real web server: every index is tracked, the manual's examples run, and fuzzing finds nothing."""

import json
import os
import re
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from http.client import HTTPConnection
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from benchmarks.api import demo_serving, fetch, new_key
from indices.rulebooks import shipped_families
from portal.files.daily import FILES
from tests.clients import shadow

pytestmark = pytest.mark.servers

DOCS, PROGRAMS = Path(__file__).parents[2] / "docs", Path(sys.executable).parent
EXAMPLES = [
    pytest.param(language, code, id=f"{page}-{number}")
    for page in ("api.md", "daily-files.md", "guides/client.md")
    for number, (language, code) in enumerate(re.findall(r"```(sh|python)\n(.*?)```", (DOCS / page).read_text(), re.S))
]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    home = tmp_path_factory.mktemp("demo")
    with demo_serving(home) as port:
        keys = {account: new_key(home, account) for account in ("client", "operator")}

        def get(path):
            with closing(HTTPConnection("127.0.0.1", port)) as connection:
                return fetch(connection, path, keys["client"])[1]

        environment = {"PATH": os.environ["PATH"], "PORTAL": f"http://127.0.0.1:{port}", "KEY": keys["client"]}
        yield SimpleNamespace(get=get, keys=keys, environment=environment)


@pytest.mark.parametrize("family", shipped_families())
def test_every_basket_index_is_tracked_from_the_files_alone(demo, family):
    listed = json.loads(demo.get(f"indices/?family={family}"))["results"]
    baskets = {index["code"] for index in listed if not index["underlying"]}
    levels = json.loads(demo.get(f"indices/{min(baskets)}/levels/"))["results"][-30:]
    assert {level["status"] for level in levels} >= {"backtested", "official"}

    days = [shadow.unzipped(demo.get(f"families/{family}/files/?date={level['date']}")) for level in levels]

    for before, files in pairwise(days):
        assert shadow.check_close(files) == shadow.track(before, files).keys() == baskets
        assert before.keys() == {file.name for file in FILES}
        for basket in shadow.by_index(before["proforma"]).values():
            assert abs(shadow.level_of(basket) - Decimal(basket[0]["level"])) < Decimal("0.0051")
    assert any(files["dividends"] for files in days)


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_the_manuals_example_runs(demo, language, code, tmp_path):
    command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
    done = subprocess.run(command, env=demo.environment, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout or any(file.stat().st_size for file in tmp_path.iterdir())


@pytest.mark.parametrize(
    ("account", "known"),
    [("client", 'code = "GB10D"\nfamily = "euronext-reitsmarket"\nlabel = "003"\nnumber = 1'), ("operator", "")],
    ids=["real codes", "any codes"],
)
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(demo, account, known, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{known}\n")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [PROGRAMS / "schemathesis", "run", f"{demo.environment['PORTAL']}/api/v1/schema/", "--checks", checks]
    command += ["--header", f"Authorization: Bearer {demo.keys[account]}", "--phases", "coverage,fuzzing"]
    command += ["--max-examples", "15", "--seed", "1", "--request-timeout", "120", "--suppress-health-check", "all"]
    done = subprocess.run(command, env=demo.environment, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr
