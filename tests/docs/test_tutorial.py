"""The tutorial's shell blocks, run as a reader would, give the levels that it works out by hand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.servers

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def shell(script, folder):
    # None of the suite's own settings, so that the commands meet an empty database.
    environment = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}", "HOME": str(folder)}
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_backtest_and_the_portal_give_the_levels_in_the_table(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL)
    # The reader types the answers to this one. It is the first command to meet the database.
    blocks.insert(-1, "index-portal createsuperuser --noinput --username admin --email admin@example.invalid\n")
    printed = shell("".join(blocks), tmp_path)

    rows = re.findall(r"^\| (\d{4}-\d\d-\d\d) \| [\d,]+ \| (\S+) \| (\S+) \|$", TUTORIAL, re.MULTILINE)
    expected = [level for day, price, gross in rows for level in ((day, "FIRST", price), (day, "FIRSTGR", gross))]
    assert len(expected) == 8
    assert sorted(re.findall(r"^([\d-]+),(\w+),[\d.]+,([\d.]+)$", printed, re.MULTILINE)) == sorted(expected * 2)
    assert (tmp_path / "result" / "report.html").exists()
