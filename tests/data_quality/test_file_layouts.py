"""A vendor's file is settled once on the preview, and its later files need nobody. Many files load as one batch."""

import io
import os
from datetime import date

import pytest
from django.core.management import CommandError, call_command
from knox.models import AuthToken

from governance.intake import inbox_folder
from governance.models import Alert, Event, FileLayout
from indices.daily.replay import differences
from indices.models import Batch, CorporateAction
from tests.data_quality.test_doors import closes_of, confirm, file, upload

VENDOR = "Stamp;Paper;Fixing;Bid\n{day}/03/2025;A;{close};1\n"


@pytest.fixture
def operator(office, client):
    client.force_login(office["operator"])
    return client


@pytest.fixture
def layout(operator):
    page = upload(operator, "acme_20250310.csv", VENDOR.format(day=10, close="101,5"), kind="prices", date_order="dmy")
    assert page.context["subject"].status == "refused"
    assert "It begins: 101,5" in operator.get(page.context["map_columns"]).text
    twice = operator.post(page.context["map_columns"], {"column_2": "close", "column_3": "close"})
    assert "Another column is read as this" in twice.text
    mapping = {"column_0": "date", "column_1": "id", "column_2": "close", "column_3": "-"}
    page = operator.post(page.context["map_columns"], mapping, follow=True)
    assert page.context["preview"]["first_rows"] == [["2025-03-10", "A", "101.5"]]
    assert 'value="acme_*.csv"' in operator.get(page.context["save_layout"]).text
    assert "does not fit" in operator.post(page.context["save_layout"], {"name": "acme", "pattern": "x*"}).text
    confirm(
        operator, operator.post(page.context["save_layout"], {"name": "acme", "pattern": "acme_*.csv"}, follow=True)
    )
    return FileLayout.objects.get()


def drop(office, folder, name, text):
    (folder / name).write_text(text)
    os.utime(folder / name, (office.now.timestamp() - 60,) * 2)


def load(*arguments):
    call_command("load", *map(str, arguments), stderr=(said := io.StringIO()))
    return said.getvalue()


def test_every_door_uses_a_saved_layout(office, operator, layout, tmp_path):
    headers = {"Authorization": f"Bearer {AuthToken.objects.create(office['operator'])[1]}"}
    drop(office, tmp_path, "ACME_20250311.csv", VENDOR.format(day=11, close="102,5"))
    assert inbox_folder.sweep(folder=tmp_path, now=office.now)[0].options["layout"] == "acme"
    operator.post("/api/v1/batches/", {"file": file("acme_1.csv", VENDOR.format(day=12, close=3))}, headers=headers)
    sent = {"file": file("x.csv", VENDOR.format(day=13, close=4)), "layout": "acme"}
    operator.post("/api/v1/batches/", sent, headers=headers)
    drop(office, tmp_path, "y.csv", VENDOR.format(day=14, close=5))
    assert "y.csv: Columns left out: 'Bid'." in load(tmp_path / "y.csv", "--layout", "acme")
    confirm(operator, upload(operator, "acme_2.csv", VENDOR.format(day=17, close=6)))
    assert [closes_of("A")[f"03-{day}"] for day in (10, 11, 12, 13, 14, 17)] == [101.5, 102.5, 3, 4, 5, 6]

    drop(office, tmp_path, "acme_20250310.csv", VENDOR.format(day=10, close="101,5"))
    assert "nothing changes" in load(tmp_path / "acme_20250310.csv")


def test_a_layout_is_not_forced_on_a_file_with_other_columns(office, operator, layout, tmp_path):
    drop(office, tmp_path, "acme_20250311.csv", "Stamp;Paper;Bid\n11/03/2025;A;1\n")
    assert inbox_folder.sweep(folder=tmp_path, now=office.now) == []
    assert "lacks columns of the layout 'acme' ('Fixing')" in Alert.objects.latest("pk").message
    with pytest.raises(CommandError, match="no saved layout 'acne', only 'acme'"):
        load(tmp_path, "--layout", "acne")
    assert "Fixing" in operator.get(f"/admin/governance/filelayout/{layout.pk}/change/").text
    operator.post(f"/admin/governance/filelayout/{layout.pk}/delete-layout/")
    assert not FileLayout.objects.exists()
    assert Event.objects.filter(code__in=["layout.saved", "layout.deleted"]).count() == 2


def test_a_layout_never_keeps_one_files_security_or_date(operator):
    page = upload(operator, "quote.csv", "Open,Close\n1,2\n", kind="prices", id="A", date="2025-03-10", decimal=".")
    operator.post(page.context["save_layout"], {"name": "quote"})
    assert FileLayout.objects.get().options == {"decimal": "."}


def test_many_files_load_as_one_batch(office, operator, tmp_path):
    files = [file(f"{name}.csv", f"Date,Close\n2025-03-10,{close}\n") for name, close in (("B", 8), ("A", 7))]
    page = operator.post("/admin/indices/batch/upload-file/", {"file": files, "kind": "prices"}, follow=True)
    assert confirm(operator, page).context["subject"].rows == 2
    for name, close in (("A", 9), ("B", 10)):
        (tmp_path / f"{name}.csv").write_text(f"Date,Close\n2025-03-11,{close}\n")
    (tmp_path / "terms.pdf").write_text("")
    assert "Files left out: 'terms.pdf'." in load(tmp_path, "--kind", "prices")
    assert [closes_of(name)[day] for day in ("03-10", "03-11") for name in "AB"] == [7, 8, 9, 10]
    assert "nothing changes" in load(tmp_path, "--kind", "prices")


def test_load_reads_actions_before_the_prices_that_use_their_tickers(office, tmp_path):
    (tmp_path / "prices.csv").write_text("date,ticker,close,Bid\n2025-03-10,NEW,11,1\n")
    (tmp_path / "actions.csv").write_text("ex_date,id,type,ticker\n2025-03-10,B,ticker_change,NEW\n")
    (tmp_path / "dividends.csv").write_text("anything")
    said = load(tmp_path)
    assert closes_of("B")["03-10"] == 11
    assert "prices.csv: Columns left out: 'Bid'." in said
    assert "Files left out: 'dividends.csv'." in said


def test_a_later_file_corrects_a_dividend_as_a_whole(office):
    office.load("actions", "ex_date,id,type,amount\n2025-03-20,A,dividend,2\n")
    office.load(
        "actions", "ex_date,id,type,amount,note\n2025-03-20,A,dividend,1,PID\n2025-03-20,A,dividend,1,non-PID\n"
    )
    action = CorporateAction.objects.get(ex_date="2025-03-20").action
    assert (action.amount, action.reit_amount) == (2, 1)


def test_a_dividend_in_parts_is_published_and_replays(office):
    """Of 2 a share, 1 is exempt and 1 is taxed at 25%. So five shares bring 8.75: 1000 x 990 / (1000 - 8.75)."""
    office.load("actions", "ex_date,id,dividend,part\n2025-03-10,A,1,Taxable\n2025-03-10,A,1,Tax-exempt\n")
    office.run_through(date(2025, 3, 10), A=98)
    assert str(office.level("NR", date(2025, 3, 10))) == "998.74"
    assert list(differences(office.family)) == []


def test_a_file_that_stops_the_worker_twice_is_refused(office, tmp_path, monkeypatch):
    """A killed worker cleans nothing up, so the test puts back what was on disk at the moment of its death."""
    load_files, on_disk = inbox_folder.load_files, {}

    def dying(*, files, **rest):
        if files[0].name == "prices_a.csv":
            on_disk.update({path: path.read_bytes() for path in tmp_path.glob(".attempts*")})
            raise SystemExit
        return load_files(files=files, **rest)

    monkeypatch.setattr(inbox_folder, "load_files", dying)
    for name, close in (("prices_a.csv", 1), ("prices_b.csv", 2)):
        drop(office, tmp_path, name, f"date,id,close\n2025-03-10,A,{close}\n")
    for _ in range(2):
        with pytest.raises(SystemExit):
            inbox_folder.sweep(folder=tmp_path, now=office.now)
        for path, content in on_disk.items():
            path.write_bytes(content)
    assert inbox_folder.sweep(folder=tmp_path, now=office.now) == [Batch.objects.get(name="prices_b.csv")]
    assert "stopped each time that it read prices_a.csv" in Alert.objects.latest("pk").message
    assert len(list(tmp_path.glob("refused/*prices_a.csv"))) == 1
    assert not list(tmp_path.glob(".attempts*"))
