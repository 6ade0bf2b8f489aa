"""A database made by any release migrates, verifies, and goes on."""

import lzma
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
# Release 0.1.0 sealed none of these fields. They are protected from the upgrade on, and `migrate` excuses no change.
CHANGES = """
from django.db import connection
from governance.record.seals import broken_seals
from governance.record.upgrading import after_migrate
from indices.append_only import drop_triggers

drop_triggers()
connection.cursor().execute("UPDATE indices_batch SET source = 'demo'")
connection.cursor().execute("UPDATE indices_run SET finished_at = '2000-01-01 00:00:00'")
connection.cursor().execute("UPDATE indices_family SET code = 'other'")
connection.cursor().execute("UPDATE governance_enactment SET submission_id = NULL")
after_migrate()
print(*broken_seals(), sep="\\n")
"""


@pytest.mark.parametrize("release", ["0.1.0"])
def test_the_database_of_a_release_opens_whole(release, tmp_path):
    (tmp_path / "portal.sqlite3").write_bytes(lzma.decompress((HERE / f"{release}.sqlite3.xz").read_bytes()))
    (tmp_path / "prices.csv").write_text("date,id,close\n2025-03-25,A,99\n2025-03-25,C,55\n")
    steps = [["migrate"], ["load", f"{tmp_path}/prices.csv"], ["calculate", "--to", "2025-03-25"], ["verify"]]
    steps.append(["levels", "example"])
    script = f"from django.core.management import call_command\nfor step in {steps}: call_command(*step)"
    script += CHANGES
    environment = {"PATH": os.environ["PATH"], "PORTAL_HOME": str(tmp_path)}
    command = [sys.executable, HERE.parents[1] / "manage.py", "shell", "--command", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    levels = {line[:10]: line.rpartition(",")[2] for line in done.stdout.splitlines() if ",PR," in line}
    # Five shares of A and, after its split, ten of C, over a divisor of 1. The 24th was restated from 950.
    assert (levels["2025-03-21"], levels["2025-03-24"], levels["2025-03-25"]) == ("950.00", "995.00", "1045.00")
    for model in ("batch", "run", "family", "ruling"):
        assert re.search(rf"\(indices.{model}:\d+\) is not as the audit trail recorded it", done.stdout)
