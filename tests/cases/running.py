"""The cases in this folder, written out as data folders and run through the real command."""

import csv
import io
import tomllib
from pathlib import Path

from django.core.management import call_command

from portal.management.commands.backtest import Command

USUAL, WORKED, REFUSED = (
    tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
    for name in ("usual", "worked", "refused")
)


def written(case, folder):
    """The rulebook and the data folder, as `backtest` takes them."""
    files = {name: text for name, text in USUAL.items() if name not in case.get("without", ())} | case["files"]
    for old, new in case.get("changes", {}).items():
        files["rulebook.toml"] = files["rulebook.toml"].replace(old, new)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / case.get("rulebook", "rulebook.toml"), folder


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def backtest(*arguments):
    """The rows printed, and what was said beside them."""
    out, err = io.StringIO(), io.StringIO()
    call_command(Command(), *map(str, arguments), stdout=out, stderr=err)
    return rows_of(out.getvalue()), err.getvalue()
