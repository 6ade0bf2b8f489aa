"""What lies ahead shows as soon as it is announced, and no sooner."""

import io
from datetime import date
from zipfile import ZipFile

import pytest

from governance.models import Announcement, Proposal
from governance.workflow import announcements
from indices.engine.market.actions import Action
from tests.clients import shadow
from tests.data_quality.days import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, evening
from tests.governance.test_maintenance import depart
from tests.governance.test_reviews import open_office, supplied
from tests.office import RULEBOOK, Office, at

pytestmark = pytest.mark.slow
PROFORMA, ACTIONS = "families/example/files/proforma/", "families/example/files/actions/"
NEXT_MONDAY = date(2025, 3, 17)


def proforma(counter, query=""):
    return counter.rows(f"indices/PR/composition/?basis=proforma{query}", "id", "shares", "status", "effective")


def test_a_review_is_provisional_once_announced_then_final_then_in_the_opening(counter_of):
    office = open_office()
    counter = counter_of(office)
    office.run_through(TUESDAY)
    proposal = office.approve(Proposal.objects.get())
    assert counter.rows(PROFORMA) == []
    assert counter.error("indices/PR/composition/?basis=proforma")[:2] == (404, "not_published")

    office.publish(office.announcement_of(proposal))
    provisional = [("A", "5.0", "provisional", "2025-03-17"), ("C", "10.0", "provisional", "2025-03-17")]
    assert proforma(counter) == provisional
    office.load("facts", "date,id,shares\n2025-03-13,C,15\n")
    action(office, "2025-03-14,C,split,,2")
    office.run_through(THURSDAY)
    assert [row[:3] for row in proforma(counter)] == [("A", "5.0", "final"), ("C", "15.0", "final")]
    office.run_through(FRIDAY, C=50)
    assert [row[:2] for row in proforma(counter)] == [("A", "5.0"), ("C", "30.0")]
    basket = shadow.by_index(counter.rows(PROFORMA))["PR"]
    assert (shadow.level_of(basket), [row["weight"] for row in basket]) == (1000, ["0.25", "0.75", "0.0"])

    office.run_through(NEXT_MONDAY)
    assert counter.rows(PROFORMA) == counter.rows(f"{PROFORMA}?date={MONDAY}") == []
    assert proforma(counter, f"&date={TUESDAY}") == provisional
    assert counter.rows("indices/PR/composition/?basis=open", "id", "shares") == [("A", "5.0"), ("C", "30.0")]


@pytest.mark.parametrize("final", [False, True])
def test_a_withdrawn_review_leaves_the_files(counter_of, final):
    office = open_office()
    counter = counter_of(office)
    office.run_through(TUESDAY)
    weights = "date,id,weight\n2025-03-20,A,0.4\n2025-03-20,C,0.6\n"
    given = office.announcement_of(office.enact(supplied(office, weights) if final else Proposal.objects.get()))
    assert [row[0] for row in proforma(counter)] == ["A", "C"]
    office.publish(announcements.withdraw(announcement=given, body="An error.", **office.by("operator")))
    assert counter.rows(PROFORMA) == []


def test_a_dividend_shows_at_once_and_other_actions_once_announced(counter, office):
    action(office, "2025-03-13,A,dividend,2", "2025-03-20,B,split,,2", "2025-03-21,C,dividend,2")
    departure = office.approve(depart(office, Action(date(2025, 3, 24), "A", "removal")))
    office.close()
    columns = "counts_on", "id", "type", "announcement"
    dividend = ("2025-03-13", "A", "dividend", "")
    assert counter.rows(ACTIONS, *columns) == [dividend]

    split = office.publish(Announcement.objects.get(title__startswith="Split"))
    removal = office.publish(office.announcement_of(departure))
    assert counter.rows(ACTIONS, *columns) == [
        dividend,
        ("2025-03-20", "B", "split", str(split.pk)),
        ("2025-03-24", "A", "removal", str(removal.pk)),
    ]


def test_the_opening_waits_for_the_announcement_of_late_news(counter, office):
    evening(office, MONDAY)
    action(office, "2025-03-11,A,split,,2")  # the scheduler has yet to see it

    for path in ("indices/PR/composition/?basis=open", "families/example/files/opening-adjustments/"):
        assert counter.error(path) == (
            404,
            "not_published",
            "The opening of 2025-03-11 is not available yet: ask again later.",
        )
    with ZipFile(io.BytesIO(counter.content("families/example/files/"))) as zipped:
        assert "closing.csv" in zipped.namelist()
        assert "opening.csv is left out" in zipped.read("README.txt").decode()
        assert not any(b"split" in zipped.read(name) for name in zipped.namelist())

    office.close()
    assert counter.rows("indices/PR/composition/?basis=open", "shares", "price") == [("10.0", "50.0"), ("5.0", "100.0")]


def test_a_faulty_action_is_not_named_in_the_error(counter, office):
    evening(office, MONDAY)
    action(office, "2025-03-11,A,spin_off,,1,10")  # the rulebook adds the child, and there is none
    assert counter.error("indices/PR/composition/?basis=open")[2].endswith("not available yet: ask again later.")


def test_mondays_opening_is_there_on_friday_evening(counter_of):
    office = Office().open_example(RULEBOOK.replace("corporate_action =", "# corporate_action ="))
    counter = counter_of(office)
    action(office, "2025-03-17,A,split,,2")
    office.run_through(THURSDAY)
    assert not Announcement.objects.published().exists()
    evening(office, FRIDAY)
    assert counter.rows("families/example/files/opening/", "date", "shares")[0] == ("2025-03-17", "10.0")


def test_a_held_day_does_not_show(counter, office):
    office.run_through(TUESDAY)
    assert evening(office, WEDNESDAY, A=200).status == "held"
    office.now = at(THURSDAY)
    assert counter.api("indices/PR/").json()["date"] == str(TUESDAY)
    assert counter.error(f"families/example/files/closing/?date={WEDNESDAY}")[0] == 404
    assert counter.rows("indices/PR/composition/?basis=open", "date", "price")[0] == (str(WEDNESDAY), "100.0")
