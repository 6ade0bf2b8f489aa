"""`load`, `adopt`, `calculate`, `levels` and `verify`, as a script would use them."""

import csv
import io
from datetime import UTC, date, datetime

import pytest
import time_machine
from django.core.management import CommandError, call_command

from governance.models import Alert, Event
from indices.models import Batch, CorporateAction, Family, Level, Run, Security
from tests.office import BASE_DATE, COMPOSITIONS, RULEBOOK, SECURITIES, weekdays

DAYS = weekdays(BASE_DATE, date(2025, 3, 7))


@pytest.fixture(autouse=True)
def _a_month_later(db):
    with time_machine.travel(datetime(2025, 4, 7, 12, tzinfo=UTC)):
        yield


@pytest.fixture
def folder(tmp_path):
    """A rises by 2 a day from 100 and pays 4 on Wednesday; B stays at 100."""
    prices = "".join(f"{day},A,{100 + 2 * count}\n{day},B,100\n" for count, day in enumerate(DAYS))
    files = {
        "rulebook.toml": RULEBOOK,
        "securities.csv": SECURITIES,
        "prices.csv": "date,id,close\n" + prices,
        "taxes.csv": "country,percent\nFR,25\n",
        "actions.csv": "ex_date,id,type,amount\n2025-03-05,A,dividend,4\n",
        "compositions.csv": COMPOSITIONS,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def run(*arguments):
    out, errors = io.StringIO(), io.StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=errors)
    return out.getvalue(), errors.getvalue()


def adopt(folder):
    run("load", folder)
    run("adopt", folder / "rulebook.toml", "--compositions", folder / "compositions.csv")


def test_stored_levels_are_those_of_the_backtest(folder):
    adopt(folder)
    _, told = run("calculate")
    stored = run("levels", "example")[0]

    assert sorted(stored.splitlines()) == sorted(run("backtest", folder / "rulebook.toml", folder)[0].splitlines())
    last = {row["index"]: row["published"] for row in csv.DictReader(io.StringIO(stored))}
    assert (last["PR"], last["NR"]) == ("1040.00", "1055.68")  # 1040 / (1 − 15 / 1010)
    assert "The closes of 2025-03-10 have not arrived" in told
    assert "15 levels replay as they are stored" in run("verify")[1]


def test_calculating_in_pieces_gives_the_same_levels(folder):
    adopt(folder)
    run("calculate", "--to", "2025-03-04")
    assert Level.objects.latest("date").date == date(2025, 3, 4)
    run("calculate")
    run("calculate")
    whole = run("backtest", folder / "rulebook.toml", folder)[0]
    assert sorted(run("levels", "example")[0].splitlines()) == sorted(whole.splitlines())


def test_loading_the_same_files_again_changes_nothing(folder):
    run("load", folder)
    counts = Batch.objects.count(), Event.objects.count(), CorporateAction.objects.count()
    assert "nothing changes" in run("load", folder)[1]
    assert "nothing changes" in run("load", folder / "prices.csv", "--kind", "prices")[1]
    assert (Batch.objects.count(), Event.objects.count(), CorporateAction.objects.count()) == counts == (4, 4, 1)


def test_a_folder_with_one_bad_row_stores_nothing(folder):
    (folder / "actions.csv").write_text("ex_date,id,type\n2025-03-05,A,windfall\n")
    with pytest.raises(CommandError, match=r"actions\.csv.*row 2.*windfall"):
        run("load", folder)
    assert (Batch.objects.count(), Security.objects.count(), Event.objects.count()) == (0, 0, 0)


def test_a_later_batch_wins_where_it_speaks(folder):
    adopt(folder)
    (folder / "fix.csv").write_text("date,id,close\n2025-03-07,A,120\n")
    (folder / "more.csv").write_text("id,name,currency,country,sector\nA,Renamed,EUR,FR,Offices\n")
    run("load", folder / "fix.csv", "--kind", "prices")
    run("load", folder / "more.csv", "--kind", "securities")
    run("calculate")
    assert list(Level.objects.filter(index__code="PR").order_by("date").values_list("published", flat=True))[-2:] == [
        "1030.00",
        "1100.00",
    ]
    security = Security.objects.get(code="A")
    assert (security.name, security.mic, security.facts) == ("Renamed", "XPAR", {"sector": "Offices"})


def test_a_failed_run_says_why_and_goes_on_once_the_data_is_there(folder):
    taxes = (folder / "taxes.csv").rename(folder / "later.txt")
    adopt(folder)
    with pytest.raises(CommandError, match="no withholding tax rate for FR"):
        run("calculate")
    assert (Level.objects.count(), Run.objects.get().status) == (0, "failed")
    assert "FR" in Alert.objects.get(resolved_at=None).message
    run("load", taxes, "--kind", "taxes")
    run("calculate")
    assert Level.objects.count() == 15
    assert not Alert.objects.filter(resolved_at=None, topic__startswith="run/").exists()


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("compositions.csv", COMPOSITIONS + "2025-04-07,A,1\n", "2025-04-07 is not history"),
        ("compositions.csv", COMPOSITIONS.replace("03-03", "03-04"), "needs a composition on or before 2025-03-03"),
        ("compositions.csv", COMPOSITIONS.replace(",B,", ",Z,"), "compositions.csv.*row 3.*Z"),
        ("rulebook.toml", RULEBOOK.replace("dividends", "dividens"), "dividens"),
    ],
)
def test_an_adoption_that_is_refused_leaves_no_family(folder, name, text, words):
    (folder / name).write_text(text)
    with pytest.raises(CommandError, match=words):
        adopt(folder)
    assert not Family.objects.exists()


def test_an_adoption_cannot_bring_a_change_in_past_the_committee(folder):
    versions = folder / "versions"
    versions.mkdir()
    (versions / "1.toml").write_text(RULEBOOK)
    coming = RULEBOOK.replace('version = "1"', 'version = "2"').replace("from = 2025-03-03", "from = 2025-04-08")
    (versions / "2.toml").write_text(coming)
    run("load", folder)
    with pytest.raises(CommandError, match="after the adoption"):
        run("adopt", versions, "--compositions", folder / "compositions.csv")
    adopt(folder)
    with pytest.raises(CommandError, match="goes to its committee"):
        adopt(folder)


def test_two_families_cannot_share_a_code(folder):
    adopt(folder)
    (folder / "rulebook.toml").write_text(RULEBOOK.replace('"example"', '"other"'))
    with pytest.raises(CommandError, match="PR already names an index of the family example"):
        adopt(folder)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["levels", "nothing"], "no family 'nothing'"), (["load", "nowhere"], "no file"), (["apikey", "x"], "no active")],
)
def test_what_is_not_there_is_named(arguments, words):
    with pytest.raises(CommandError, match=words):
        run(*arguments)
