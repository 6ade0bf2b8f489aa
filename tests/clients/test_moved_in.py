"""Clients see nothing of a family until it publishes, and then see its earlier official levels with their source."""

from datetime import date

import pytest

from portal.files.daily import FILES
from portal.files.delivered import files_to_deliver
from tests.clients import shadow
from tests.clients.counter import add_client
from tests.data_quality.days import MONDAY
from tests.office import COMPOSITIONS, RULEBOOK, SECURITIES, Office, weekdays

SOURCE = "Old & Co"
# Theirs begin on 27 February. Ours can begin only on 3 March, when the prices do.
DAYS = weekdays(date(2025, 2, 27), date(2025, 3, 7))
THEIRS = ["1000.00", "1500.10", "1999.999", "2000.00", "2000.00", "1900.00", "2000.00"]
MOVED = RULEBOOK.replace("base_date = 2025-03-03", "base_date = 2025-02-27", 1).replace(
    "calendar =", "calculated_from = 2025-03-03\ncalendar ="
)


@pytest.fixture
def adopted(counter_of):
    """PR has official levels, and NR and DEC have none. Nothing is published yet."""
    office = Office()
    office.load("securities", SECURITIES)
    office.load("taxes", "country,percent\nFR,25\n")
    office.load_closes(*DAYS[2:])
    rows = (f"{day},PR,{level},{SOURCE}\n" for day, level in zip(DAYS, THEIRS, strict=True))
    office.load("official", "date,index,level,source\n" + "".join(rows))
    office.adopt(MOVED, COMPOSITIONS)
    return counter_of(office)


def test_a_family_is_nowhere_until_it_publishes(adopted):
    counter, office = adopted, adopted.office
    lists = ["/", "/rulebooks/", "/reviews/", "/announcements/", "/statements/", "/downloads/", "/complaints/"]
    pages = [f"/indices/PR/{page}" for page in ("", "history/", "constituents/", "intraday/")]
    pages += ["/rulebooks/example/", "/rulebooks/example/1/", "/statements/example/"]
    pages += [f"/api/v1/indices/PR/{route}" for route in ("", "factsheet/", "composition/?basis=open")]
    pages += [f"/api/v1/families/example/{route}" for route in ("", "calendar/", "rulebooks/", "rulebooks/1/")]
    pages += [f"/api/v1/{route}/?family=example" for route in ("indices", "reviews", "announcements", "changes")]
    feeds = ["/announcements.atom?family=example", "/reviews.ics?family=example"]

    def seen():
        browser = counter.browser()
        named = [path for path in [*lists, "/api/v1/indices/", "/api/v1/families/"] if "Example" in counter.page(path)]
        return len(named), {browser.get(path).status_code for path in pages + feeds}, counter.page("/account/")

    count, statuses, account = seen()
    assert (count, statuses, 'name="families"' in account) == (0, {400, 404}, False)
    assert "Example" in counter.page("/admin/indices/family/", "operator")
    add_client(office, "unlicensed", None)  # only a licensee, who may be polling for the first level, gets an answer
    assert (counter.rows("indices/PR/levels/"), counter.error("indices/PR/levels/", "unlicensed")[0]) == ([], 404)
    office.close()
    count, statuses, account = seen()
    assert (count, statuses, 'name="families"' in account) == (len(lists) + 2, {200}, True)


def test_levels_that_were_taken_over_are_served_unchanged_with_their_source(adopted):
    counter, office = adopted, adopted.office
    office.close()
    assert counter.rows("indices/", "code", "level", "source")[:2] == [("PR", "2000.00", SOURCE), ("NR", "1000.00", "")]
    for path in ("/", "/indices/PR/"):
        assert "As published by Old &amp; Co" in counter.page(path, "anonymous")
    assert counter.rows("indices/PR/composition/?basis=open", "level") == [("2000.00",)] * 2

    office.run_through(MONDAY, A=110)  # the basket gains 5%
    expected = [(level, "official", SOURCE) for level in THEIRS] + [("2100.00", "official", "")]
    assert counter.rows("indices/PR/levels/", "level", "status", "source") == expected
    assert counter.api("indices/PR/levels/").json()["results"][0]["source"] == SOURCE
    assert list(counter.rows("indices/NR/levels/")[0]) == ["date", "index", "level", "status"]
    assert "source" not in counter.api("indices/NR/levels/").json()["results"][0]
    assert counter.page("/indices/PR/history/").count("from Old &amp; Co") == len(THEIRS)

    sheet = counter.api("indices/PR/factsheet/", "anonymous").json()
    assert (sheet["source"], sheet["source_until"], sheet["members"]) == (SOURCE, "2025-03-07", 2)
    assert [(row["total_return"], row["backtested"]) for row in sheet["periods"]] == [(pytest.approx(1.1), False)]
    assert "Includes backtested" not in counter.page("/indices/PR/", "anonymous")
    assert "Includes backtested" in counter.page("/indices/NR/", "anonymous")


def test_a_day_that_was_taken_over_has_no_constituents(adopted):
    counter, office = adopted, adopted.office
    office.run_through(MONDAY, A=110)
    for day in (DAYS[0], DAYS[3], DAYS[-1]):
        sentence = (
            f"The level of PR for {day} was taken over from {SOURCE}, without its constituents. "
            "They are available from the first opening after 2025-03-07."
        )
        for query in (f"date={day}", f"date={day}&basis=open", f"from={day}"):
            assert counter.error(f"indices/PR/composition/?{query}") == (404, "not_published", sentence)
        assert "without its constituents" in counter.page(f"/indices/PR/constituents/?date={day}")
        for file in FILES:
            assert counter.api(f"families/example/files/{file.name}/?date={day}").status_code in (200, 404)

    first, last = (shadow.unzipped(counter.content(f"families/example/files/?date={day}")) for day in DAYS[::6])
    assert ([row["source"] for row in first["levels"]], "closing" in first) == ([SOURCE], False)
    assert [(row["source"], bool(row["divisor"])) for row in last["levels"][:2]] == [(SOURCE, False), ("", True)]
    assert {row["index"] for row in last["closing"]} == {"NR"}
    assert shadow.track(last, shadow.unzipped(counter.content("families/example/files/")))["PR"] == 2100
    # A delivery does not wait for an opening that will never come.
    assert files_to_deliver(office.family, DAYS[0], ["levels", "constituents"], "csv")[1]
