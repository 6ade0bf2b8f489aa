"""The notebook interface and the commands that need no database."""

import os
import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from django.core.management import CommandError

from portal.notebook import Refusal, backtest
from tests.general import estates
from tests.reviews.test_commands import run

ROOT = Path(__file__).parents[2]
# Real closes and published levels, which may not be redistributed.
CASE = ROOT.parent / "shared/cases/real/sp500-real-estate"
SECURITIES = pd.DataFrame({"id": ["A", "B"], "name": "Co", "currency": "EUR", "country": "FR", "shares": [300, 100]})
WIDE = pd.DataFrame({"A": [10.0, 11.0, 12.0], "B": [20.0, 20.0, 18.0]}, pd.bdate_range("2024-01-02", periods=3))
LONG = WIDE.stack().rename_axis(["date", "id"]).to_frame("close")
FRAMES = {"securities": SECURITIES, "prices": WIDE}


@pytest.fixture
def folder(tmp_path):
    SECURITIES.to_csv(tmp_path / "securities.csv", index=False)
    LONG.to_csv(tmp_path / "prices.csv")
    return tmp_path


def test_the_manuals_example_needs_no_settings_and_leaves_nothing_behind(tmp_path):
    code, printed = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/notebook.md").read_text(encoding="utf-8"), re.DOTALL)
    code += "result.warnings, result.reviews, result.compositions, result.adjustments\n"
    code += "import django.conf\nassert not django.conf.settings.configured\n"
    environment = {"PATH": os.defpath, "HOME": str(tmp_path), "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr, list(tmp_path.iterdir())) == (printed, "", [])


def test_a_folder_and_frames_of_any_shape_give_the_same_tables(folder):
    shapes = [
        {"prices": LONG, "securities": SECURITIES.set_index("id", drop=False)},
        {"prices": LONG.reset_index()[::-1], "securities": SECURITIES.set_index("id").rename_axis(None)},
        {"prices": WIDE.stack().to_frame("close")},
        {"prices": WIDE.unstack().to_frame("close")},
        {"prices": WIDE.set_axis(WIDE.index.date)},
        {"prices": WIDE.set_axis(WIDE.index.astype(str))},
        {"prices": WIDE.tz_localize("Asia/Tokyo")},
        {"prices": WIDE.to_period("D")},
    ]
    for data in [folder, *(FRAMES | each for each in shapes)]:
        result = backtest("example-plain", data)
        assert result.levels.set_index("date")["level"].to_dict() == dict(
            zip(WIDE.index, [1000, 1060, 1080], strict=True)
        )
        assert result.compositions[["id", "shares", "weight"]].values.tolist() == [["A", 300, 0.6], ["B", 100, 0.4]]
        assert result.reviews["selected"].tolist() == [True, True]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"data": FRAMES | {"prices": -WIDE}}, "column 'A': '-10' is not above zero"),
        ({"data": FRAMES | {"prices": LONG.assign(close=[10, 20, "x", 20, 12, 18])}}, "'x' is not a number"),
        ({"data": FRAMES | {"prices": WIDE["A"]}}, "must be a DataFrame, not a Series"),
        ({"data": FRAMES | {"price": WIDE}}, "'price' is not a kind of data"),
        ({"data": {"prices": WIDE}}, "needs a DataFrame of securities"),
        ({"data": WIDE}, "in a dictionary"),
        ({"start": "2/1/2024"}, "write it as YYYY-MM-DD"),
        ({"rulebook": "example-plan"}, "example-plain"),
        ({"rulebook": 'family = "x"\n'}, "name is missing"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, words):
    with pytest.raises(Refusal, match=words):
        backtest(**{"rulebook": "example-plain", "data": FRAMES} | arguments)


def test_reconcile_points_at_the_day_on_which_a_gap_opens(folder):
    """They start at 500, and take a special dividend of 1 on B that we lack: 5,400 / 5,200 against 5,400 / 5,300."""
    (theirs := folder / "theirs.txt").write_text(
        "Date,Close\n2024-01-02,500.00\n2024-01-03,530.00\n2024-01-04,550.38\n"
    )
    rows, said = run("reconcile", "example-plain", folder, theirs, "--id", "PLAIN")
    assert [float(row["gap_bp"]) for row in rows] == pytest.approx([0, 0, (540 / 550.38 - 1) * 10_000], abs=0.001)
    assert "PLAIN on 2024-01-04: -188.597 bp. We have no event on that day" in said

    (folder / "actions.csv").write_text("ex_date,id,type,amount\n2024-01-04,B,special_dividend,1\n")
    (folder / "official.csv").write_text(theirs.read_text().replace("Close", "Plain"))
    rows, said = run("reconcile", "example-plain", folder)
    assert ("A gap opens on none of them" in said, rows[2]["events"]) == (True, "special dividend of B")
    (folder / "official.csv").write_text("date,PLAIN\n2024-01-04,550.38\n")
    assert run("reconcile", "example-plain", folder)[0][0]["events"] == ""  # it came before the comparison
    for arguments, words in [([theirs, "--id", "X"], "They are of X"), (["--tolerance", "-1"], "zero or more")]:
        with pytest.raises(CommandError, match=words):
            run("reconcile", "example-plain", folder, *arguments)


def test_schedule_and_review_take_a_basket_with_its_own_schedule_and_a_parent(tmp_path):
    days = "selection = { nth = 1 }, fixing = { nth = 1 }, effective = { nth = 2 }"
    own = f"schedule = {{ months = [9], reweight_months = [4], {days} }}"
    (rulebook := tmp_path / "rulebook.toml").write_text(
        estates.RULEBOOK.replace(", largest = { count = 2, at_most = 0.6 }", "") + own
    )
    year = [rulebook, "--from", "2025-01-01", "--to", "2025-06-30"]
    for basket, days in (
        ([], ["03-28", "04-02"]),
        (["--basket", "main"], ["03-28"]),
        (["--basket", "income"], ["04-02"]),
    ):
        assert [row["effective"][5:] for row in run("schedule", *year, *basket)[0]] == days
    assert "income keeps its constituents, and only gets new weights, on 2025-04-02" in run("schedule", *year)[1]
    with pytest.raises(CommandError, match="has no basket 'x'"):
        run("schedule", *year, "--basket", "x")

    texts = {"securities": estates.SECURITIES, "actions": estates.ACTIONS, "fx": estates.FX.to_csv(index=False)}
    for kind, text in (texts | {"prices": estates.PRICES.to_csv(index=False)}).items():
        (tmp_path / f"{kind}.csv").write_text(text)
    rows, said = run("review", rulebook, tmp_path, "--basket", "income", "--effective", "2025-04-02")
    # It only reweights, so N stays out. B is bought only the next day. D's earlier dividends were before its split.
    closes = estates.PRICES[estates.PRICES["date"] == date(2025, 4, 1)].set_index("id")["close"]
    yields = (pd.Series({"A": 4, "B": 2, "C": 6 + 2, "D": (3 + 1) / 2 + 1}) / closes).dropna()
    weights = {row["id"]: float(row["weight"]) for row in rows if row["selected"] == "true"}
    assert weights == pytest.approx((yields / yields.sum()).to_dict())
    assert rows[-1]["reason"] == "Not considered: this review only sets new weights."
    assert "After the fixing day, B drops out" in said

    # On the parent's schedule, it takes N and loses L as the parent's review does.
    rulebook.write_text(estates.RULEBOOK)
    rows, _ = run("review", rulebook, tmp_path, "--basket", "income", "--effective", "2025-03-28")
    assert [row["id"] for row in rows if row["selected"] == "true"] == [*"ABCDN"]


@pytest.mark.skipif(not CASE.is_dir(), reason="The acceptance cases are not beside the checkout.")
def test_a_real_index_reconciles_and_a_missing_dividend_is_found(tmp_path):
    def reconciled():
        return run("reconcile", CASE / "rulebook.toml", tmp_path, CASE / "expected.csv")[0]

    for kind in ("securities", "prices", "actions", "compositions"):
        shutil.copyfile(CASE / f"{kind}.csv", tmp_path / f"{kind}.csv")
    rows = reconciled()
    assert len(rows) > 120
    assert max(abs(float(row["gap_bp"])) for row in rows) < 0.05
    assert {row["opens"] for row in rows} == {"false"}

    actions = (CASE / "actions.csv").read_text()
    (tmp_path / "actions.csv").write_text(re.sub(r".*,HST,special_dividend,.*\n?", "", actions))
    assert [row["date"] for row in reconciled() if row["opens"] == "true"] == ["2022-12-29"]
