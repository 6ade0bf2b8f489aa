"""The upload, the API, the inbox folder and the command."""

import fcntl
import os
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.utils import timezone
from knox.models import AuthToken

from governance.intake import uploads
from governance.intake.inbox_folder import sweep
from governance.intake.loading import DataFile, preview
from governance.models import Alert, Upload
from indices.models import Batch
from indices.store.blocks import StoredTables
from tasks.intake import collect
from tests.office import COMPOSITIONS

CLOSES = "Kurse\n\nDatum;Ticker;Schlusskurs\n07.03.2025;A;101,5\n07.03.2025;B;100\n13.03.2025;A;102,25\n"
AMBIGUOUS = "date,id,close\n03/04/2025,A,100\n"


def file(name, text):
    return SimpleUploadedFile(name, text.encode("cp1252"))


def closes_of(security):
    prices = StoredTables()["prices"]
    return {f"{day:%m-%d}": close for day, each, close, _ in prices.itertuples(index=False) if each == security}


def upload(client, name, text, **options):
    return client.post("/admin/indices/batch/upload-file/", {"file": file(name, text), **options}, follow=True)


def confirm(client, page, **more):
    return client.post(page.context["confirm"], {"digest": page.context["digest"], **more}, follow=True)


@pytest.fixture
def operator(office, client):
    client.force_login(office["operator"])
    return client


def test_an_upload_is_previewed_and_stored_only_once_confirmed(office, operator):
    page = upload(operator, "vendor.csv", CLOSES, kind="prices")
    seen = page.context["preview"]
    assert (seen["new"], seen["changed"], seen["unchanged"]) == (1, 1, 1)
    assert seen["changes"] == [{"row": "2025-03-07 A", "column": "close", "was": "100", "is": "101.5"}]
    assert seen["published_days"] == [
        {"family": "example", "name": "Example", "from": "2025-03-07", "to": "2025-03-07"}
    ]
    assert closes_of("A")["03-07"] == 100
    batch = confirm(operator, page).context["subject"]
    assert (batch.source, batch.loaded_by, closes_of("A")["03-13"]) == ("upload", office["operator"], 102.25)
    assert operator.get(f"/admin/indices/batch/{batch.pk}/file/").content == CLOSES.encode()
    assert "cannot be loaded" in confirm(operator, page).text

    office.load("prices", "date,id,close\n2025-03-13,A,1\n")
    confirm(operator, upload(operator, "vendor.csv", CLOSES, kind="prices"), again="true")
    assert closes_of("A")["03-13"] == 102.25


def test_a_faulty_or_ambiguous_upload_says_why_and_can_be_read_another_way(office, operator):
    count = Batch.objects.count()
    page = upload(operator, "prices.csv", "date,id,close\n2025-03-10,A,1\n2025-03-10,<b>,1\n2025-03-10,B,-1\n")
    assert [(each["row"], each["value"]) for each in page.context["preview"]["faults"]] == [(3, "<b>"), (4, "-1")]
    assert "<b>" not in page.text
    forged = operator.post(
        f"/admin/governance/upload/{page.context['subject'].pk}/confirm/", {"digest": page.context["digest"]}
    )
    assert "faulty rows is not loaded" in forged.text
    assert "choose its kind" in upload(operator, "x.csv", AMBIGUOUS).text
    assert "propose them" in upload(operator, "compositions.csv", COMPOSITIONS).text

    page = upload(operator, "prices.csv", AMBIGUOUS)
    assert "03/04/2025" in page.context["subject"].refusal
    first = operator.post(page.context["read_again"], {"date_order": "dmy"}, follow=True)
    assert first.context["preview"]["first_rows"] == [["2025-04-03", "A", "100"]]
    second = operator.post(page.context["read_again"], {"date_order": "mdy"}, follow=True)
    assert "read in another way" in confirm(operator, first).text
    operator.force_login(office["operator-2"])
    assert "Only the person who uploaded" in confirm(operator, second).text
    assert Batch.objects.count() == count


def test_a_large_upload_is_left_to_the_worker(operator, monkeypatch):
    monkeypatch.setattr(uploads, "LARGE", 10)
    page = upload(operator, "prices.csv", CLOSES)
    assert "<progress" in page.text
    Upload.objects.update(worked_at=timezone.now() - timedelta(hours=1), attempts=1)  # its first worker died
    collect()
    assert "Being loaded" in confirm(operator, operator.get(page.request["PATH_INFO"])).text
    collect()
    assert (Upload.objects.get().batch.rows, bytes(Upload.objects.get().gzipped)) == (3, b"")


def test_the_api_takes_an_operators_file(office, client):
    def post(name, text, query="", by="operator", **options):
        headers = {"Authorization": f"Bearer {AuthToken.objects.create(office[by])[1]}"}
        return client.post(f"/api/v1/batches/{query}", {"file": file(name, text), **options}, headers=headers)

    count = Batch.objects.count()
    assert client.post("/api/v1/batches/").status_code == 401
    assert {post("prices.csv", CLOSES, by=name).status_code for name in ("client", "publisher", "auditor")} == {403}
    assert post("prices.csv", CLOSES, "?dry_run=true").json()["changed"] == 1
    assert post("prices.csv", CLOSES, dryrun="true").json()["error"]["fields"] == {
        "dryrun": ["There is no such option."]
    }
    assert "row 2" in post("prices.csv", "date,id,close\n2025-03-10,A,x\n").json()["error"]["message"]
    assert "propose them" in post("compositions.csv", COMPOSITIONS).json()["error"]["message"]
    assert post("prices.csv", AMBIGUOUS).status_code == 400
    assert Batch.objects.count() == count
    first, second = (
        post("x.csv", AMBIGUOUS.replace("close", "z"), kind="prices", date_order="dmy", column="z=close") for _ in "12"
    )
    assert (first.status_code, first.json()["first_date"]) == (201, "2025-04-03")
    assert (second.status_code, second.json()["id"]) == (200, first.json()["id"])


def test_the_inbox_loads_what_has_settled_and_puts_each_file_away(office, tmp_path):
    def drop(name, text, age=60):
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (office.now.timestamp() - age,) * 2)

    def names(folder):
        return sorted(
            path.name.split("-", 1)[-1] for path in folder.iterdir() if path.is_file() and path.name != ".lock"
        )

    drop("prices.csv", "date,id,close\n2025-03-10,D,7\n", age=100)
    drop("securities.csv", "id,name,currency,country\nD,D,EUR,FR\n", age=1)
    drop("actions.csv", "ex_date,id,type\n2025-03-10,A,surprise\n")
    drop("compositions.csv", COMPOSITIONS)
    drop("notes.txt", "?")
    drop("rates.csv.part", "date,na")
    assert sweep(folder=tmp_path, now=office.now) == []
    office.now += timedelta(seconds=9)
    drop("fx.csv", "date,curr", age=9)
    with (tmp_path / ".lock").open("w") as other_worker:
        fcntl.flock(other_worker, fcntl.LOCK_EX)
        assert sweep(folder=tmp_path, now=office.now) == []
    assert [batch.kind for batch in sweep(folder=tmp_path, now=office.now)] == ["securities", "prices"]
    assert (names(tmp_path), names(tmp_path / "done")) == (
        ["fx.csv", "rates.csv.part"],
        ["prices.csv", "securities.csv"],
    )
    assert "row 2" in next(tmp_path.glob("refused/*actions.csv.reason.txt")).read_text()
    assert (len(names(tmp_path / "refused")), Alert.objects.filter(topic__startswith="inbox/").count()) == (6, 3)


def test_load_shows_progress_and_sends_compositions_to_a_proposal(office, tmp_path, capsys):
    (tmp_path / "prices.csv").write_text(CLOSES)
    call_command("load", tmp_path / "prices.csv", progress=True)
    assert "[####" in capsys.readouterr().err
    (tmp_path / "compositions.csv").write_text(COMPOSITIONS)
    with pytest.raises(CommandError, match="propose them"):
        call_command("load", tmp_path / "compositions.csv")


@pytest.mark.parametrize(
    ("kind", "first", "second", "counts"),
    [
        (
            "facts",
            "date,id,x,y\n2025-03-04,A,1,yes\n",
            "date,id,x,y,z\n2025-03-04,A,,yes,\n2025-03-05,A,1,,t\n",
            (1, 0, 1),
        ),
        ("facts", "date,id,y\n2025-03-04,A,yes\n", "date,id,y\n2025-03-04,A,no\n", (0, 1, 0)),
        (
            "fx",
            "date,currency,per_eur\n2025-03-04,USD,1.1\n",
            "date,currency,per_eur\n2025-03-04,USD,1.10\n",
            (0, 0, 1),
        ),
        ("taxes", "country,percent\nDE,1\n", "country,percent\nDE,2\nFR,25\nIT,3\n", (1, 1, 1)),
        ("closures", "date,mic\n2025-03-04,XPAR\n", "date,mic,open\n2025-03-04,XPAR,true\n", (0, 1, 0)),
        (
            "holders",
            "date,id,holder,percent\n2025-03-04,A,H,6\n",
            "date,id,holder,percent\n2025-03-04,A,H,7\n",
            (0, 1, 0),
        ),
        (
            "actions",
            "ex_date,id,type,ratio\n2025-03-04,A,split,2\n2025-03-04,B,split,2\n",
            "ex_date,id,type,ratio,cancelled\n2025-03-04,A,split,2,true\n2025-03-04,B,split,2,\n",
            (0, 1, 1),
        ),
    ],
)
def test_every_kind_is_compared_with_what_is_stored(office, kind, first, second, counts):
    office.load(kind, first)
    seen = preview(DataFile("file.csv", kind, second.encode()))
    assert (seen["new"], seen["changed"], seen["unchanged"]) == counts
