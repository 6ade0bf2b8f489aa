"""A data folder, and the `inspect` command."""

import pytest
from django.core.management import CommandError, call_command

from indices.engine.errors import DataError
from indices.engine.market.tables import TABLES
from indices.intake import folder_files, kind_of, limits, read_folder, read_path
from portal.management.commands.inspect import Command
from tests.intake.files import rows


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "securities.csv").write_text("id,name,currency,country,reit\nA,Alpha,EUR,FR,yes\n")
    (tmp_path / "prices.csv").write_text("date,id,close\n2024-03-14,A,1\n2024-03-15,A,2\n")
    (tmp_path / "expected.csv").write_text("anything")
    return tmp_path


def test_kinds_by_name():
    names = ["prices.csv", "in/Prices_2024-03.xlsx", "fx.zip", "fx_rates.csv", "factsheet.csv", "~$prices.xlsx"]
    assert list(map(kind_of, [*names, "prices.csv.part"])) == ["prices", "prices", "fx", "fx", None, None, None]


def test_a_folder_gives_every_table(folder):
    assert [kind for kind, _ in folder_files(folder)] == ["securities", "prices"]
    tables = read_folder(folder)
    assert {kind: list(table.columns) for kind, table in tables.items()} == {
        kind: list(table.columns) for kind, table in TABLES.items()
    }
    assert len(tables["prices"]) == 2


def test_a_later_file_corrects_an_earlier_one(folder):
    (folder / "prices_2.csv").write_text("date,id,close\n2024-03-15,A,3\n2024-03-18,A,4\n")
    (folder / "facts_a.csv").write_text("date,id,shares,green\n2024-03-14,A,5,true\n")
    (folder / "facts_b.csv").write_text("date,id,shares,score\n2024-03-14,A,6,7\n")
    warnings = []
    tables = read_folder(folder, warn=warnings.append)
    assert tables["prices"]["close"].tolist() == [1, 3, 4]
    assert rows(tables["facts"]) == [("2024-03-14", "A", 6, True, 7)]
    assert "prices_2.csv: it replaces" in warnings[0]


def test_what_is_missing_is_named(folder, monkeypatch):
    (folder / "prices.csv").unlink()
    with pytest.raises(DataError, match=r"has no prices\.csv"):
        read_folder(folder)
    with pytest.raises(DataError, match="nowhere cannot be read"):
        read_folder(folder / "nowhere")
    with pytest.raises(DataError, match=r"prices\.csv cannot be read"):
        read_path(folder / "prices.csv")
    monkeypatch.setattr(limits, "FILE_BYTES", 5)
    with pytest.raises(DataError, match="than the limit"):
        read_path(folder / "securities.csv")


def test_inspect_prints_the_clean_form(folder, capsys):
    call_command(Command(), str(folder / "securities.csv"))
    assert capsys.readouterr().out == "id,name,currency,country,reit\nA,Alpha,EUR,FR,true\n"
    (folder / "x.csv").write_text("Tag;Px\n03/04/2024;1.000,10\n04/04/2024;7\n")
    arguments = ["--kind", "prices", "--id", "NA", "--date-order", "dmy", "--column", "Px=close"]
    call_command(Command(), str(folder / "x.csv"), *arguments)
    printed = capsys.readouterr()
    assert printed.out == "date,id,close\n2024-04-03,NA,1000.1\n2024-04-04,NA,7\n"
    assert "Separator: semicolon." in printed.err


def test_inspect_prints_no_table_for_a_faulty_file(folder, capsys):
    (folder / "prices.csv").write_text("date,id,close\n2024-03-14,A,-1\n2024-03-15,A,-2\n")
    with pytest.raises(CommandError, match="row 2, column 'close': '-1'"):
        call_command(Command(), str(folder / "prices.csv"))
    printed = capsys.readouterr()
    assert (printed.out, "row 3" in printed.err) == ("", True)
