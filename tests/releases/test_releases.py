"""A database made by any release migrates, verifies, and goes on."""

import lzma
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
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
# On 3 April every close is 1% higher, and every exchange rate is as it was.
A_DAY_LATER = """
from indices.store.blocks import StoredTables

for kind, figure, factor in (("prices", "close", 1.01), ("fx", "per_eur", 1)):
    last = StoredTables()[kind].loc[lambda rows: rows["date"] == "2025-04-02"]
    last.assign(date="2025-04-03", **{figure: last[figure] * factor}).to_csv(f"{kind}.csv", index=False)
"""


def commands(*steps):
    return f"from django.core.management import call_command\nfor step in {steps}: call_command(*step)\n"


def run(script, home):
    environment = {"PATH": os.environ["PATH"], "PORTAL_HOME": str(home)}
    command = [sys.executable, HERE.parents[1] / "manage.py", "shell", "--command", script]
    done = subprocess.run(command, env=environment, cwd=home, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def unpack(release, home):
    (home / "portal.sqlite3").write_bytes(lzma.decompress((HERE / f"{release}.sqlite3.xz").read_bytes()))


def levels_of(code, printed):
    return {line[:10]: line.rpartition(",")[2] for line in printed.splitlines() if f",{code}," in line}


def row_counts(home):
    with closing(sqlite3.connect(home / "portal.sqlite3")) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {name: database.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] for name in tables}


def test_the_database_of_the_first_release_opens_whole(tmp_path):
    unpack("0.1.0", tmp_path)
    (tmp_path / "prices.csv").write_text("date,id,close\n2025-03-25,A,99\n2025-03-25,C,55\n")
    steps = ["migrate"], ["load", "prices.csv"], ["calculate", "--to", "2025-03-25"], ["verify"], ["levels", "example"]
    printed = run(commands(*steps) + CHANGES, tmp_path)

    levels = levels_of("PR", printed)
    # Five shares of A and, after its split, ten of C, over a divisor of 1. The 24th was restated from 950.
    assert (levels["2025-03-21"], levels["2025-03-24"], levels["2025-03-25"]) == ("950.00", "995.00", "1045.00")
    for model in ("batch", "run", "family", "ruling"):
        assert re.search(rf"\(indices.{model}:\d+\) is not as the audit trail recorded it", printed)


def test_the_database_of_the_second_release_opens_whole(tmp_path):
    unpack("0.2.0", tmp_path)
    before = row_counts(tmp_path)
    steps = ["load", "prices.csv"], ["load", "fx.csv"], ["calculate", "--to", "2025-04-03"], ["verify"]
    printed = run(commands(["migrate"]) + A_DAY_LATER + commands(*steps, ["levels", "estates"]), tmp_path)

    for code in ("W", "W-DE", "INC"):
        levels = levels_of(code, printed)
        assert float(levels["2025-04-03"]) == pytest.approx(1.01 * float(levels["2025-04-02"]), abs=1e-4)
    assert levels_of("INC", printed)["2025-02-26"] == "1002.5000"  # as the previous administrator published it
    after = row_counts(tmp_path)
    assert [name for name, count in before.items() if after.get(name, 0) < count] == []
    assert all(before[name] for name in ("governance_trial", "clients_statement", "clients_complaintentry"))
