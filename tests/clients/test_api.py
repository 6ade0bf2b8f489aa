import io
import json
from datetime import date, timedelta
from zipfile import ZipFile

import pytest
from django.core.management import call_command
from python_calamine import CalamineWorkbook

from governance.clients.models import Download
from governance.models import Correction
from governance.quality import holds
from governance.workflow import announcements
from portal.synthetic import NOTICE
from tests.data_quality.days import MONDAY, TUESDAY, WEDNESDAY, price
from tests.data_quality.test_holds import announced

LEVELS = "indices/PR/levels/"


def restate_monday(office):
    price(office, MONDAY, "A", 102)
    office.now += timedelta(minutes=1)
    office.close()
    office.enact(Correction.objects.get().proposal)


def test_levels_are_the_published_figures_with_their_status(counter, office):
    office.run_through(MONDAY, A=101)
    assert counter.content(f"{LEVELS}?from=2025-03-07&to=&as_of=&format=csv") == (
        b"date,index,level,status\n2025-03-07,PR,1000.00,backtested\n2025-03-10,PR,1005.00,official\n"
    )
    latest = counter.api("indices/PR/", "anonymous").json()
    assert (latest["date"], latest["level"], latest["change"]) == ("2025-03-10", "1005.00", pytest.approx(0.005))
    assert counter.rows("indices/?q=net+example", "code", by="anonymous") == [("NR",)]
    assert counter.rows("indices/?type=decrement&family=example&currency=EUR", "code") == [("DEC",)]


def test_as_of_gives_what_stood_then(counter, office):
    office.run_through(TUESDAY)
    restate_monday(office)  # on Wednesday at 09:01

    def monday(as_of):
        return counter.rows(f"{LEVELS}?from={MONDAY}&to={MONDAY}&as_of={as_of}", "level", "status")

    assert monday("") == monday(WEDNESDAY) == monday("2025-03-12T09:01:00Z") == [("1010.00", "restated")]
    assert monday(MONDAY) == monday("2025-03-12T09:00:59") == [("1000.00", "official")]
    assert monday("2025-03-12T10:00:59%2B01:00") == monday("2025-03-12T10:00:59.5+01:00") == [("1000.00", "official")]
    assert monday("2025-03-10T20:59:00Z") == []
    assert counter.rows(f"indices/PR/composition/?date={MONDAY}", "price", "level")[0] == ("102.0", "1010.00")
    assert "was 1,000.00" in counter.page("/indices/PR/history/")


def test_json_is_paged_and_files_are_not(counter):
    first = counter.api(f"{LEVELS}?limit=3").json()
    second = counter.api(first["next"].partition("/api/v1/")[2]).json()
    assert (first["count"], second["count"], first["previous"], second["next"]) == (5, 5, None, None)
    assert second["previous"].endswith("?limit=3&offset=0")
    assert [counter.api(f"{LEVELS}?{query}").json()["count"] for query in ("offset=9", "limit=5")] == [5, 5]
    assert [row["date"][-1] for row in first["results"] + second["results"]] == list("34567")
    assert len(counter.rows(f"{LEVELS}?limit=3&offset=2")) == 5


def test_the_feed_gives_each_publication_once(counter, office):
    def since(cursor, limit=500):
        page = counter.api(f"changes/?since={cursor}&limit={limit}").json()
        return page, [(row["event"], row["first_day"], row["last_day"]) for row in page["results"]]

    page, events = since(0)
    assert events == [("published", "2025-03-03", "2025-03-07")]
    assert since(page["cursor"])[0] == {"cursor": page["cursor"], "next": None, "results": []}
    office.run_through(TUESDAY)
    restate_monday(office)
    announced(office, holds.mark_indicative, first=TUESDAY, last=TUESDAY)

    page, events = since(page["cursor"], limit=2)
    assert events == [("published", "2025-03-10", "2025-03-10"), ("published", "2025-03-11", "2025-03-11")]
    assert f"since={page['cursor']}" in page["next"]
    of_levels = [event for event in since(page["cursor"])[1] if event[1]]
    assert [event[:2] for event in of_levels[:2]] == [("restated", "2025-03-10"), ("status_changed", "2025-03-11")]
    assert counter.rows(f"{LEVELS}?from={TUESDAY}", "status") == [("indicative",)]


def test_an_unchanged_answer_is_not_sent_or_logged_again(counter, office):
    paths = [f"{LEVELS}?format={ending}" for ending in ("json", "csv", "xlsx")] + [
        "families/example/files/?format=xlsx"
    ]
    tags = {path: counter.api(path)["ETag"] for path in paths}
    office.now += timedelta(hours=1)
    assert {counter.api(path, headers={"If-None-Match": tag}).status_code for path, tag in tags.items()} == {304}
    assert list(Download.objects.order_by("pk").values_list("file", "account", "organisation__name", "key")) == [
        (file, "client", "Fund of client", counter.key("client")[:8])
        for file in ("PR-levels.csv", "PR-levels.xlsx", "example-2025-03-07.zip")
    ]
    office.run_through(MONDAY)
    assert {counter.api(path, headers={"If-None-Match": tag}).status_code for path, tag in tags.items()} == {200}


def test_bad_requests_get_a_clear_error_in_one_shape(counter):
    for path, status, words in [
        ("indices/NOPE/levels/?format=csv", 404, "There is no index 'NOPE'"),
        ("indices/NOPE/", 404, "There is no index 'NOPE'"),
        ("indices/%00/levels/", 404, "no such route"),
        ("families/nope/files/", 404, "There is no family 'nope'"),
        ("announcements/?family=nope", 404, "There is no family 'nope'"),
        (f"announcements/{10**30}/", 404, "No announcement"),
        (f"{LEVELS}?from=2025-02-30", 400, "from: '2025-02-30' is not a date"),
        (f"{LEVELS}?from=2025-03-05&to=2025-03-04", 400, "2025-03-05 is after the last day"),
        (f"{LEVELS}?as_of=yesterday", 400, "neither a date nor a moment"),
        (f"{LEVELS}?as_of=0001-01-01T00:00:00%2B05:00", 400, "neither a date nor a moment"),
        (f"{LEVELS}?format=pdf", 400, 'format: "pdf" is not a valid choice'),
        (f"{LEVELS}?limit=0", 400, "limit:"),
        ("indices/PR/composition/?date=2025-03-08", 404, "no published close for 2025-03-08"),
        ("indices/PR/composition/?date=9999-12-31&basis=open", 404, "its last is that of 2025-03-07"),
        ("indices/PR/composition/?date=2025-03-03&basis=open", 404, "no composition at the open"),
        ("reviews/?to=9999-12-31", 400, "up to 2030-12-31"),
    ]:
        error = counter.error(path)
        assert (error[0], words in error[2]) == (status, True), error
    assert counter.error(LEVELS, method="delete")[:2] == (405, "method_not_allowed")
    assert counter.error(LEVELS, "anonymous")[:2] == (401, "not_authenticated")
    for key in ("wrong", "\xff\xfe", "two words", counter.key("client")[:-1]):
        assert counter.error(LEVELS, "anonymous", headers={"Authorization": f"Bearer {key}"})[0] == 401
    assert counter.api(f"{LEVELS}?format=csv", headers={"Accept": "text/csv"}).status_code == 200


def test_each_account_is_throttled_by_itself_and_by_the_minute(counter, office, settings):
    settings.REQUESTS_A_MINUTE = settings.REQUESTS_A_MINUTE | {"requests": 2}
    office.now += timedelta(seconds=20)
    assert [counter.api(LEVELS).status_code for _ in range(3)] == [200, 200, 429]
    assert (counter.error(LEVELS)[1], counter.api(LEVELS)["Retry-After"]) == ("throttled", "40")
    assert counter.api(LEVELS, "auditor").status_code == counter.api("indices/PR/composition/").status_code == 200
    office.now += timedelta(seconds=40)
    assert counter.api(LEVELS).status_code == 200


def test_text_stays_text_in_a_spreadsheet(counter, office):
    office.load("securities", "id,name,currency,country,mic\nA,=1+1,EUR,FR,XPAR\n")
    assert counter.rows("indices/PR/composition/", "name")[0] == ("'=1+1",)
    book = CalamineWorkbook.from_filelike(io.BytesIO(counter.content("indices/PR/composition/?format=xlsx")))
    row = dict(zip(*book.get_sheet_by_index(0).to_python()[:2], strict=True))
    assert (row["name"], row["date"], row["shares"], row["level"]) == ("=1+1", date(2025, 3, 7), 5, 1000)


def test_announcements_are_filtered_and_point_at_their_corrections(counter, office):
    by = office.by("operator")
    first = office.publish(announcements.write(family=office.family, title="Office closed", body="All day.", **by))
    office.now += timedelta(days=1)
    second = office.publish(announcements.correct(announcement=first, body="Only at noon.", **office.by("operator")))

    columns = "id", "corrects", "corrected_by"
    rows = counter.rows("announcements/", *columns, by="anonymous")
    assert rows == [(str(second.pk), str(first.pk), ""), (str(first.pk), "", str(second.pk))]
    assert counter.rows(f"announcements/?to={MONDAY}", *columns) == rows[1:]
    assert counter.rows("announcements/?q=NOON&kind=general&family=example", *columns) == rows[:1]
    assert counter.rows("announcements/?kind=review") == []


def test_a_demo_says_so_in_every_answer(counter, monkeypatch):
    for module in ("api.base", "exports", "files.daily", "site.feeds", "synthetic"):
        monkeypatch.setattr(f"portal.{module}.is_synthetic", lambda: True)
    assert counter.api(LEVELS).json()["synthetic"] == counter.api("indices/NOPE/")["X-Synthetic-Data"] == NOTICE
    assert set(counter.rows(LEVELS, "data")) == {("synthetic",)}
    with ZipFile(io.BytesIO(counter.content("families/example/files/?format=json"))) as zipped:
        assert NOTICE in zipped.read("README.txt").decode()
        assert json.loads(zipped.read("closing.json"))["synthetic"] == NOTICE
    for path in ("/", "/sign-in/", "/api/v1/docs/", "/announcements.atom", "/nowhere/"):
        assert NOTICE in counter.browser("anonymous").get(path).text


def test_the_schema_is_valid_and_draws_no_warning(counter, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    paths = counter.api("schema/?format=json", "anonymous").json()["paths"]
    parameters = {each["name"] for each in paths["/api/v1/indices/{code}/levels/"]["get"]["parameters"]}
    assert parameters == {"code", "from", "to", "as_of", "format", "limit", "offset"}
