import csv
import io
from importlib import import_module

import pytest
from django.core.management import CommandError, call_command


def run(name, *arguments):
    out, err = io.StringIO(), io.StringIO()
    command = import_module(f"portal.management.commands.{name}").Command()
    call_command(command, *map(str, arguments), stdout=out, stderr=err)
    return list(csv.DictReader(io.StringIO(out.getvalue()))), err.getvalue()


@pytest.fixture
def data(tmp_path):
    reit = "EUR,FR,true,Real Estate Development,common,1"
    (tmp_path / "securities.csv").write_text(
        "id,name,currency,country,gbs_member,industry,share_type,free_float,shares\n"
        f"A,A,{reit},100000000\nB,B,{reit},300000000\nC,C,{reit},5\n"
    )
    closes = [f"{day},{security},10\n" for day in ("2023-11-01", "2024-01-10") for security in "ABC"]
    (tmp_path / "prices.csv").write_text("date,id,close\n" + "".join(closes))
    return tmp_path


def test_review_prints_every_security_and_a_summary(data):
    (data / "compositions.csv").write_text("date,id,shares\n2023-11-01,A,1\n2023-11-01,C,1\n")
    rows, said = run("review", "solactive-gbs", data, "--effective", "2024-02-07")
    assert [(row["id"], row["selected"], row["weight"], row["shares"]) for row in rows] == [
        ("A", "true", "0.25", "100000000"),
        ("B", "true", "0.75", "300000000"),
        ("C", "false", "0", "0"),
    ]
    assert rows[2]["reason"] == "Leaves: market_cap is 50 and must be at least 1,000,000,000 (clause 2.1)."
    assert "Additions: B.\nDeletions: C.\nOne-way turnover: 75.00%." in said


def test_review_weights_a_bare_list_and_warns_of_a_full_composition(data):
    (data / "compositions.csv").write_text("date,id\n2024-02-07,B\n")
    rows, _ = run("review", "solactive-gbs", data, "--effective", "2024-02-07")
    assert [row["weight"] for row in rows] == ["0", "1", "0"]
    (data / "compositions.csv").write_text("date,id,weight\n2024-02-07,B,1\n")
    assert "wins over the rules" in run("review", "solactive-gbs", data, "--effective", "2024-02-07")[1]


@pytest.mark.parametrize(
    ("family", "day", "words"),
    [
        ("solactive-gbs", "2024-02-08", "try 2024-02-07 or 2024-05-02"),
        ("solactive-gbs", "2023-02-01", "No listed security has a close"),
        ("solactive-gbs", "9999-01-01", "says nothing on 9999-01-01"),
        ("euronext-reitsmarket", "2024-02-05", "name one of conviction, balanced"),
    ],
)
def test_review_refusals(data, family, day, words):
    with pytest.raises(CommandError, match=words):
        run("review", family, data, "--effective", day)


def test_schedule_takes_closures(tmp_path):
    (tmp_path / "shut.csv").write_text("date,mic\n2024-09-20,XPAR\n")
    rows, _ = run(
        "schedule", "euronext-ieif", "--from=2024-09-01", "--to=2024-09-30", "--closures", tmp_path / "shut.csv"
    )
    assert rows == [{"selection": "2024-08-23", "fixing": "2024-09-16", "effective": "2024-09-19"}]


def test_schedule_refuses_a_backward_range():
    with pytest.raises(CommandError, match="is before --from"):
        run("schedule", "euronext-ieif", "--from=2024-09-01", "--to=2023-09-30")


def test_notice_takes_an_exchange():
    rows, _ = run("notice", "gpr-sustainable", "--announced=2025-07-02", "--mic=XNYS")
    assert (rows[2]["kind"], rows[2]["earliest"], rows[2]["clause"]) == ("corporate_action", "2025-07-08", "4.3")
