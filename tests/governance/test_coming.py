"""Actions during a live review: its announcements, its final shares, the pro forma and the index all agree."""

from datetime import date

import pytest

from governance.models import Alert, Announcement, Proposal
from indices.daily.inputs import Inputs
from indices.engine.reviews.estimates import estimated_shares
from indices.models import Index, Run
from portal.files.compositions import proforma
from portal.files.days import FamilyDay
from tests.governance.test_reviews import EFFECTIVE, FIXING, SELECTION, open_office, shares
from tests.office import BASE_DATE, COMPOSITIONS, RULEBOOK, SECURITIES, Office, at

pytestmark = pytest.mark.slow
AFTER_FIXING = date(2025, 3, 14)


@pytest.fixture
def announced(db):
    """An office whose review, which replaces B by C, has been announced."""
    office = open_office(treatment='coming_composition = "maintained"', suspension=", may_join = false")
    office.run_through(SELECTION)
    office.enact(Proposal.objects.get())
    return office


def news():
    published = Announcement.objects.published().filter(topic__startswith="composition/").order_by("pk")
    return [(each.published_at.date(), each.title.split(" “")[0]) for each in published]


def coming_shares(office):
    rows = proforma(FamilyDay.published(office.family), Index.objects.get(code="PR"))
    return {row["id"]: float(row["shares"]) for row in rows}


@pytest.mark.parametrize("day", [FIXING, EFFECTIVE])
def test_clients_are_told_that_an_insolvent_addition_drops_out(announced, day):
    announced.load("actions", f"ex_date,id,type\n{day},C,insolvency\n")
    announced.run_through(date(2025, 3, 18))
    assert news() == [(day, "Company C (C) drops out of")]
    assert shares(announced) == {"A": 5}
    assert not Alert.objects.filter(topic__startswith="duty/").exists()


def test_the_pro_forma_and_the_index_follow_a_tender_and_a_suspension(announced):
    rows = f"{AFTER_FIXING},A,tender,0.2,140\n{AFTER_FIXING},C,suspension,,\n{EFFECTIVE},C,resumption,,\n"
    announced.load("actions", "ex_date,id,type,ratio,price\n" + rows)
    announced.run_through(FIXING)
    assert coming_shares(announced) == {"A": 5, "C": 10}
    announced.run_through(AFTER_FIXING, A=90)
    assert coming_shares(announced) == {"A": 4}
    announced.run_through(EFFECTIVE)
    assert shares(announced) == {"A": 4, "C": 10}
    assert news() == [(AFTER_FIXING, "Company C (C) drops out of"), (EFFECTIVE, "Company C (C) is added to")]


def test_a_live_day_still_knows_that_rights_of_long_ago_were_worthless(db):
    office = Office(at(date(2025, 10, 7)))
    office.load("securities", SECURITIES)
    office.load("facts", "date,id,shares\n2025-03-03,A,100\n")
    office.load("actions", "ex_date,id,type,ratio,price\n2025-03-05,A,rights,1,120\n")
    office.load_closes(BASE_DATE, date(2025, 10, 6))
    office.adopt(RULEBOOK + '[updates]\nshares = { every = "week" }\n', COMPOSITIONS)
    office.close()
    market = Inputs.current(office.family, office.today).market(Run.objects.head(office.family).state, office.today)
    assert estimated_shares(market, office.today)[market.data.column["A"]] == 100
