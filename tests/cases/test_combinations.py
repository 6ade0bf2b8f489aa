"""The cases in which two events meet, run through the real commands."""

import io
import re
import tomllib
from itertools import product
from pathlib import Path

import pytest
from django.core.management import call_command, load_command_class

from tests.cases.running import rows_of

CASES = tomllib.loads(Path(__file__).with_name("combinations.toml").read_text(encoding="utf-8"))


def listed(cell):
    for each in cell.split() or [""]:
        if span := re.fullmatch(r"([A-Z]+)(\d+)\.\.\1(\d+)", each):
            yield from (f"{span[1]}{number:0{len(span[2])}}" for number in range(int(span[2]), int(span[3]) + 1))
        else:
            yield each


def written_out(table):
    """The table with one row for each id and date."""
    header, *rows = table.splitlines()
    names, lines = header.split(","), [header]
    for row in rows:
        cells = zip(names, row.split(","), strict=True)
        for single in product(*(listed(cell) if name in ("id", "date") else [cell] for name, cell in cells)):
            lines.append(",".join(single).replace("*", dict(zip(names, single, strict=True)).get("id", "")))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("name", CASES)
def test_case(name, tmp_path, monkeypatch):
    case, out = CASES[name], io.StringIO()
    monkeypatch.chdir(tmp_path)
    for file, text in case["files"].items():
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(written_out(text) if file.endswith(".csv") else text, encoding="utf-8")
    command, *arguments = case["command"].split()
    call_command(load_command_class("portal", command), *arguments, stdout=out, stderr=io.StringIO())

    printed = {tuple(row[key] for key in case["key"]): row for row in rows_of(out.getvalue())}
    expected = rows_of(Path("expected.csv").read_text(encoding="utf-8"))
    assert len(printed) == len(expected) or not case.get("complete")
    for wanted in expected:
        row = printed[tuple(wanted[key] for key in case["key"])]
        for column, value in wanted.items():
            if column in ("level", "weight", "shares", "free_float") and value:
                assert float(row[column]) == pytest.approx(float(value), rel=case.get("tolerance", 1e-10)), wanted
            else:
                assert row[column] == value, wanted
