import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import CommandError

from tests.cases.running import USUAL, WORKED, backtest, rows_of, written

FILES = ["adjustments.csv", "compositions.csv", "levels.csv", "report.html", "reviews.csv"]
CASE = {
    "files": {
        "prices.csv": "date,id,close\n"
        + "".join(f"2024-03-0{day},A,{close}\n2024-03-0{day},B,100\n" for day, close in ((6, 100), (7, 60), (8, 30))),
        "actions.csv": "ex_date,id,type,ratio\n2024-03-08,A,split,2\n",
        "compositions.csv": "date,id,weight\n2024-03-06,A,0.5\n2024-03-06,B,0.5\n2024-03-07,A,0.5\n2024-03-07,B,0.5\n",
    }
}


def chart(page, name):
    return json.loads(re.search(rf'<script id="{name}" type="application/json">(.*?)</script>', page)[1])


def test_the_tables_and_the_report_tell_the_same_story(tmp_path):
    out = tmp_path / "new" / "out"
    printed, said = backtest(*written(CASE, tmp_path), "--out", out)
    assert sorted(file.name for file in out.iterdir()) == FILES
    assert str(out / "report.html") in said
    assert rows_of((out / "levels.csv").read_text()) == printed
    # Half of 1bn buys 5m shares at 100. Then A falls to 60, and the level to 800.
    first = rows_of((out / "compositions.csv").read_text())[0]
    assert first == {"date": "2024-03-06", "basket": "main", "id": "A", "shares": "5000000.0", "weight": "0.5"}
    split = next(row for row in rows_of((out / "adjustments.csv").read_text()) if row["cause"] == "split")
    assert (split["price_before"], split["price_after"], split["divisor_after"]) == ("60.0", "30.0", "1250000.0")

    page = (out / "report.html").read_text()
    assert [value for _, value in chart(page, "levels")["lines"][0]["points"]] == [1000, 800, 800]
    assert [value for _, value in chart(page, "drawdown")["lines"][0]["points"]] == [0, -0.2, -0.2]
    assert [value for _, value in chart(page, "turnover")["lines"][0]["points"]] == [0.125]  # A from 3/8 to 1/2
    assert "-20.00%" in page
    assert not re.search(r"<(script|link|img)[^>]* (src|href)=", page)


def test_an_adjustment_shows_the_terms_of_a_dividend(tmp_path):
    backtest(*written(WORKED["rulebook-versions"], tmp_path), "--out", tmp_path / "out")
    net = next(row for row in rows_of((tmp_path / "out/adjustments.csv").read_text()) if row["index"] == "NR")
    assert list(net.items())[-4:] == [("amount", "10.0"), ("currency", "EUR"), ("fx", "1.0"), ("tax", "0.25")]


def test_users_text_stays_text(tmp_path):
    files = {name: text.replace(",A,", ",=A1,") for name, text in CASE["files"].items()}
    files["securities.csv"] = USUAL["securities.csv"].replace("\nA,", "\n=A1,</script><b>")
    backtest(*written({"files": files, "changes": {'"Example"': '"<i>Ours"'}}, tmp_path), "--out", tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;/script&gt;&lt;b&gt;" in page
    assert "<h1>&lt;i&gt;Ours</h1>" in page
    for name in ("compositions.csv", "adjustments.csv"):
        assert {row["id"] for row in rows_of((tmp_path / "out" / name).read_text())} - {"B", ""} == {"'=A1"}


@pytest.mark.parametrize(("out", "cause"), [("prices.csv", "it is a file"), ("prices.csv/out", "Not a directory")])
def test_a_folder_that_cannot_be_written_is_refused(tmp_path, out, cause):
    with pytest.raises(CommandError, match=f"cannot be written to .*{out}: {cause}"):
        backtest(*written(CASE, tmp_path), "--out", tmp_path / out)


def test_the_report_of_a_single_day_needs_no_settings(tmp_path):
    arguments = ["backtest", *written(CASE, tmp_path), "--to", "2024-03-06", "--out", tmp_path / "out"]
    environment = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    subprocess.run([sys.executable, Path(__file__).parents[2] / "manage.py", *arguments], env=environment, check=True)
    assert "too short" in (tmp_path / "out/report.html").read_text()


def test_the_readers_options_reach_the_files(tmp_path):
    case = WORKED["bonus-issue"]
    renamed = case | {"files": case["files"] | {"prices.csv": case["files"]["prices.csv"].replace("close", "xyz")}}
    assert backtest(*written(renamed, tmp_path), "--column", "xyz=close")[0] == backtest(*written(case, tmp_path))[0]


def test_from_moves_the_base_date_and_keeps_the_composition_in_force(tmp_path):
    printed, _ = backtest(*written(CASE, tmp_path), "--from", "2024-03-08")
    assert {(row["date"], row["published"]) for row in printed} == {("2024-03-08", "1000.00")}


@pytest.mark.parametrize(("option", "day"), [("--from", "2024-03-11"), ("--to", "2024-03-05")])
def test_a_range_without_a_day_is_refused(tmp_path, option, day):
    with pytest.raises(CommandError, match=day):
        backtest(*written(CASE, tmp_path), option, day)
