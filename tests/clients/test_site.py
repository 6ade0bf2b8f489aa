import math
import re
from datetime import date, timedelta
from statistics import stdev
from xml.etree import ElementTree

import pytest
from icalendar import Calendar

from governance.workflow import announcements, consultations
from indices.engine.performance import performance
from indices.rulebooks import load_family
from portal.files.rules import rules_in_words
from portal.markdown import as_html
from tests.clients.counter import add_client, consult
from tests.data_quality.days import MONDAY, TUESDAY, WEDNESDAY, dollar_office, dollar_rate
from tests.governance.test_announcements import terminate
from tests.governance.test_reviews import open_office
from tests.office import RULEBOOK, Office, at, weekdays

SCRIPT = "<script>alert(1)</script>"


def test_the_factsheet_gives_return_risk_and_weights(counter_of):
    office = dollar_office(facts="date,id,sector\n2025-03-03,A,retail\n2025-03-11,A,office\n")
    counter = counter_of(office)
    for day, close in {MONDAY: 120, TUESDAY: 109}.items():
        dollar_rate(office, day)
        office.run_through(day, A=close)

    figures = counter.api("indices/PR/factsheet/").json()

    (period,) = figures["periods"]  # the history is shorter than a month
    returns = [0, 0, 0, 0, math.log(1100 / 1000), math.log(1045 / 1100)]
    assert (period["since"], period["yearly_return"], period["backtested"]) == ("2025-03-03", None, True)
    assert [period[name] for name in ("total_return", "volatility", "max_drawdown")] == pytest.approx(
        [0.045, stdev(returns) * math.sqrt(252), -0.05]
    )
    assert figures["countries"] == pytest.approx({"FR": 545 / 1045, "US": 500 / 1045})
    assert figures["sectors"] == pytest.approx({"office": 545 / 1045, "Unclassified": 500 / 1045})
    assert "52.2%" not in counter.page("/indices/DEC/", "anonymous")  # it is the weight of one company
    page = counter.page("/indices/DEC/")
    assert all(
        words in page for words in ("Countries of the underlying", "France", "52.2%", "dotted line is backtested")
    )


def test_the_factsheet_classes_countries_and_sectors_as_the_rulebook_does(counter_of):
    measures = """selection = "screened"
weighting = { method = "equal" }
measures.index_country = { kind = "first_known", of = ["main_country", "country"] }
measures.sector = { kind = "choice", when = { fact = "part", above = 0.6 }, then = "main", otherwise_label = "mixed" }
[schedule]
months = [12]
selection = { nth = 1 }
fixing = { nth = 1 }
effective = { nth = 9 }
"""
    office = Office()
    header = "id,name,currency,country,main_country,main,part\n"
    office.load("securities", header + "A,A,EUR,FR,DE,office,0.7\nB,B,EUR,FR,,office,0.5\n")
    office.load("prices", "date,id,close\n2025-03-03,A,100\n2025-03-03,B,100\n2025-03-07,A,150\n")
    office.adopt(RULEBOOK.replace('selection = "supplied"', measures))
    office.close()

    figures = counter_of(office).api("indices/PR/factsheet/").json()

    assert figures["countries"] == pytest.approx({"DE": 0.6, "FR": 0.4})
    assert figures["sectors"] == pytest.approx({"office": 0.6, "mixed": 0.4})


def test_periods_start_at_the_last_close_before_them(counter_of):
    office = Office(at(date(2027, 1, 12)))
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\n")
    office.load("taxes", "country,percent\nFR,25\n")
    closes = {
        "2025-03-03": 100,
        "2025-12-31": 110,
        "2026-01-09": 120,
        "2026-12-31": 132,
        "2027-01-04": 99,
        "2027-01-11": 165,
    }
    office.load("prices", "date,id,close\n" + "".join(f"{day},A,{close}\n" for day, close in closes.items()))
    office.adopt(RULEBOOK, "date,id,shares\n2025-03-03,A,10\n")
    office.close()

    counter = counter_of(office)
    figures = counter.api("indices/PR/factsheet/").json()

    rows = {
        row["period"]: (row["since"], round(row["total_return"], 9)) for row in figures["periods"] + figures["years"]
    }
    assert rows == {
        "1 month": ("2026-12-11", 0.375),
        "3 months": ("2026-10-09", 0.375),
        "Year to date": ("2026-12-31", 0.25),
        "1 year": ("2026-01-09", 0.375),
        "Since the base date": ("2025-03-03", 0.65),
        "2026": ("2025-12-31", 0.2),
    }
    yearly = {row["period"]: row["yearly_return"] for row in figures["periods"] + figures["years"]}
    assert [yearly[name] for name in ("2026", "1 year", "Year to date")] == pytest.approx([0.2, 0.375, None])

    def drawn(period, by="anonymous"):
        points = counter.browser(by).get(f"/indices/PR/?period={period}").context["chart"]["lines"][0]["points"]
        return [date(1970, 1, 1) + timedelta(days=day) for day, _ in points]

    last, month_ends = date(2027, 1, 11), ["03-31", "04-30", "05-30", "06-30", "07-31", "08-29", "09-30", "10-31"]
    public = [date.fromisoformat(f"2025-{day}") for day in ["03-03", *month_ends, "11-28", "12-31"]]
    assert drawn("1-month") == weekdays(date(2026, 12, 11), last)
    assert drawn("since-the-base-date") == public + weekdays(date(2026, 1, 9), last)
    assert drawn("since-the-base-date", "client") == weekdays(date(2025, 3, 3), last)
    unknown = counter.browser().get("/indices/PR/?period=10-years")
    assert (unknown.status_code, "no such period" in unknown.text) == (400, True)
    assert counter.error("indices/PR/composition/?from=2025-01-01")[2].endswith("a year: end it by 2026-03-03.")


def test_a_calendar_year_of_364_days_is_a_whole_year():
    days = [date(2021, 12, 31), date(2022, 12, 30)]
    assert performance(days, [100, 110], 1).yearly_return == pytest.approx(0.1)


def test_a_comparison_starts_from_100_and_bad_filters_say_so(counter, office):
    office.run_through(MONDAY, A=110)
    chart = counter.browser().get("/indices/PR/history/?first=2025-03-07&compare=DEC").context["chart"]
    assert [[level for _, level in line["points"]] for line in chart["lines"]] == [[100, 105], [100, 104.97]]
    for path in (
        "/indices/PR/history/?first=x",
        "/indices/PR/constituents/?date=x",
        "/downloads/?date=x",
        "/announcements/?last=x",
    ):
        response = counter.browser().get(path)
        assert (response.status_code, "This is not a date" in response.text) == (400, True)
    assert "no published close for 2025-03-08" in counter.page("/indices/PR/constituents/?date=2025-03-08")
    assert "No level was published" in counter.page("/indices/PR/history/?first=2030-01-01")
    assert counter.browser().get("/indices/NOPE/").status_code == 404


def test_a_family_that_is_announced_has_its_pages_before_its_levels(counter_of):
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\n")
    office.adopt(RULEBOOK, "date,id,shares\n2025-03-03,A,10\n")
    office.publish(consult(office, "Shall we begin?").question)
    counter = counter_of(office)
    for path in ("/indices/PR/", "/indices/PR/history/", "/indices/PR/constituents/", "/downloads/"):
        assert re.search("No level|no published level", counter.page(path))
    assert counter.rows("indices/", "level")[0] == ("",)
    assert counter.error("families/example/files/")[0] == 404


def test_rulebook_versions_are_past_current_and_coming(counter, office):
    office.enact(office.draft_version(date(2025, 3, 24), label="2/a"))
    assert counter.rows("families/example/rulebooks/", "version", "status") == [("1", "current"), ("2/a", "coming")]
    coming = counter.page("/rulebooks/example/2/a/", "anonymous")
    assert all(
        words in coming for words in ("comes into force on 24 March 2025", "NR less 7.3% a year", '"Before">3.65%</td>')
    )
    assert "NR less 3.65% a year" in counter.page("/rulebooks/example/")
    office.now = at(date(2025, 3, 24))
    assert "in force until 23 March 2025" in counter.page("/rulebooks/example/1/")


@pytest.mark.parametrize(
    ("family", "sentences"),
    [
        ("euronext-ieif", ["No constituent weighs more than 15%", "2 months; may be waived", "March, September"]),
        ("euronext-reitsmarket", ["The last open day of the month", "aiming at a volatility of 10%", "20%"]),
        ("gpr-sustainable", ["ESG score is at least 20", "those above 5% together no more than 40%"]),
        ("solactive-gbs", ["20 open days before the effective day", "Market cap is at least 1,000,000,000"]),
    ],
)
def test_the_shipped_rulebooks_read_as_sentences(family, sentences):
    for version in load_family(family).versions:
        texts = "\n".join(rule["text"] for section in rules_in_words(version) for rule in section["rules"])
        assert not re.findall(r".*(?:[_{\[=]|\bNone\b).*", texts.replace("New_York", ""))
    assert [each for each in sentences if each not in texts] == []


def test_review_dates_come_as_a_table_and_a_calendar(counter_of):
    counter = counter_of(open_office())
    assert counter.rows("reviews/?to=2025-12-31", "selection", "fixing", "effective") == [
        ("2025-03-11", "2025-03-13", "2025-03-17")
    ]
    assert "17 Mar 2025</a>, after the close" in counter.page("/indices/PR/")
    events = Calendar.from_ical(counter.browser("anonymous").get("/reviews.ics?family=example").content).events
    assert [(event.start.day, event["summary"]) for event in events[:3]] == [
        (11, "Example: selection day"),
        (13, "Example: fixing day"),
        (17, "Example: review takes effect after the close"),
    ]
    assert len({event["uid"] for event in events}) == len(events)


def test_an_announcement_stays_text_and_shows_its_withdrawal(counter, office):
    words = {"title": f"{SCRIPT}\x0b", "body": f"**Bold** {SCRIPT}"}
    first = office.publish(announcements.write(family=office.family, **words, **office.by("operator")))
    later = office.publish(announcements.withdraw(announcement=first, body="An error.", **office.by("operator")))

    page = counter.page(f"/announcements/{first.pk}/", "anonymous")
    assert f'<a href="/announcements/{later.pk}/">withdrawn on 10 March 2025</a>' in page
    assert "<strong>Bold</strong>" in page
    assert SCRIPT not in page + counter.page("/announcements/") + counter.page("/")
    entries = ElementTree.fromstring(counter.browser("anonymous").get("/announcements.atom").content).findall(
        "{*}entry"
    )
    assert [entry.findtext("{*}title").strip() for entry in entries] == [f"Withdrawn: {SCRIPT}", SCRIPT]
    assert SCRIPT not in entries[1].findtext("{*}summary")
    assert "<entry>" not in counter.page("/announcements.atom?kind=review")


@pytest.mark.parametrize(
    "text",
    [
        SCRIPT,
        "<img src=x onerror=y>",
        "![x](https://elsewhere.invalid/x.png)",
        "[x](javascript:y)",
        "a|b\n:-:|-\nc|d",
        "# x",
    ],
)
def test_markdown_can_run_load_and_style_nothing(text):
    assert not re.search(r'<(script|img|h1)|href="javascript|style=', as_html(text))


def test_a_client_responds_to_a_consultation_and_sees_only_their_own_words(counter, office):
    add_client(office, "neighbour", "levels")
    asked = consult(office, "Shall we?")
    office.publish(asked.question)
    page, route = f"/consultations/{asked.pk}/", f"consultations/{asked.pk}/responses/"

    def post(by, **words):
        return counter.api(route, by, "post", data=words, content_type="application/json").status_code

    counter.browser().post(page, {"text": "In confidence, no.", "confidential": "on"})
    assert [post("neighbour", text="Yes."), post("neighbour", text=" "), post("operator", text="Yes.")] == [
        201,
        400,
        403,
    ]
    assert counter.rows(route, "text", "confidential") == [("In confidence, no.", "true")]
    assert "In confidence" not in counter.page(page, "neighbour")

    office.now = at(asked.closes_on + timedelta(days=1))
    counter.browsers.clear()
    assert "not open for responses" in counter.browser().post(page, {"text": "Too late."}).text
    outcome = consultations.conclude(consultation=asked, outcome="We shall.", **office.by("operator"))
    assert counter.rows("consultations/", "stage", "outcome") == [("closed", "")]
    office.publish(outcome)
    assert counter.rows("consultations/", "stage", "outcome") == [("concluded", str(outcome.pk))]
    assert counter.api(f"announcements/{outcome.pk}/").json()["tables"][0]["rows"] == [["Fund of neighbour", "Yes."]]


def test_a_terminated_index_stays_and_is_marked(counter_of):
    rulebook = RULEBOOK.replace('count = 1, unit = "months", consultation = true', 'count = 1, unit = "days"')
    office = Office().open_example(rulebook)
    counter = counter_of(office)
    office.enact(terminate(office, None, ["NR", "DEC"], TUESDAY))
    assert "will be terminated after the close of 11 March 2025" in counter.page("/indices/NR/")
    office.run_through(WEDNESDAY)

    assert counter.rows("indices/", "date", "terminated") == [("2025-03-12", "false"), *[("2025-03-11", "true")] * 2]
    assert counter.api("indices/DEC/factsheet/").json()["decrement"] == 0.0365
    assert "Its history stays available" in counter.page("/indices/DEC/")
    assert counter.rows("indices/NR/composition/", "date")[0] == ("2025-03-11",)
    assert counter.error("indices/NR/composition/?basis=open")[0] == 404
    assert set(counter.rows(f"families/example/files/opening/?date={TUESDAY}", "index")) == {("PR",)}


def test_no_page_has_inline_script_or_style_or_loads_from_elsewhere(counter):
    for path in ("/", "/indices/PR/", "/indices/PR/history/", "/account/", "/rulebooks/example/", "/api/v1/docs/"):
        page = counter.page(path)
        assert not re.search(r'<style| style=| on[a-z]+="|(src|href)="(https?:)?//', page)
        assert all("src=" in tag or "application/json" in tag for tag in re.findall("<script[^>]*>", page))
