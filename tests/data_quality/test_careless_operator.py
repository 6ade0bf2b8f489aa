"""One operator's slips: the wrong unit, day or security. None may move an index or shorten a notice by itself."""

import pytest

from governance.intake import entries
from governance.intake.loading import DataFile, load_file
from governance.models import Announcement, Correction
from governance.record.verification import faults_in_the_record
from governance.workflow import announcements
from indices.engine.errors import Refusal
from indices.models import Security
from tests.data_quality.days import MONDAY, TUESDAY, action, evening, price, run_of
from tests.data_quality.test_confirmations import GUARDED, asked, preview, refuse
from tests.office import Office

pytestmark = pytest.mark.django_db


@pytest.fixture
def guarded():
    """Its notice of a review is counted in London, where none of its securities trades, and it drops spin-offs."""
    rulebook = GUARDED.replace('2, unit = "weekdays"', '2, unit = "trading_days", calendar = "XLON"')
    return Office().open_example(rulebook.replace('spin_off = "add"', 'spin_off = "drop"'))


def test_a_ratio_that_moves_a_weight_but_no_level_needs_a_second_person(guarded):
    action(guarded, "2025-03-12,A,rights,,4,99")  # one for four, inverted
    assert preview(guarded)["Constituents"] == [["Company A (A)", "main", "50.00%", "Stays, with 5 times the shares"]]
    cases = {"tender,,0.9,101": True, "seasoned_offering,,25": True, "rights,,0.25,99": False, "tender,,0.1,101": False}
    for day, (terms, needed) in enumerate(cases.items(), start=17):
        assert asked().filter(batch=action(guarded, f"2025-03-{day},B,{terms}")).exists() == needed, terms


def test_no_single_row_explains_a_doubtful_close_away(guarded):
    assert evening(guarded, B=10).status == "held"
    for terms in ("resumption", "suspension", "spin_off,,1,90"):
        action(guarded, f"2025-03-10,B,{terms}")
        assert run_of(guarded).status == "held", terms
        refuse(guarded)
    entries.cancel_close(security=Security.objects.get(code="B"), day=MONDAY, reason="Odd.", **guarded.by("operator"))
    assert run_of(guarded).status == "held"


def test_a_wrong_year_does_not_excuse_a_missing_close(guarded):
    for kind in ("delisting", "suspension"):
        action(guarded, f"2024-03-10,B,{kind}")
        assert "of Company B (B) on 2024-03-10" in asked().get().title
        refuse(guarded)
    assert [each["check"] for each in evening(guarded, minutes=180, B=None).findings] == ["missing"]


def test_a_back_dated_close_is_not_carried_into_a_live_day_before_the_vote(office):
    office.run_through(MONDAY)
    action(office, "2025-03-11,B,suspension")
    price(office, MONDAY, "B", 110)
    evening(office, TUESDAY, B=None)
    assert office.level("PR", TUESDAY) == "1000.00"
    office.enact(Correction.objects.get().proposal)
    assert [office.level("PR", day) for day in (MONDAY, TUESDAY)] == ["1050.00", "1050.00"]
    assert not list(faults_in_the_record())


def test_a_calendar_row_that_moves_a_notice_period_needs_a_second_person(guarded):
    for row in ("2025-03-15,XPAR,true", "2025-03-12,XLON,false"):
        assert asked().filter(batch=guarded.load("closures", f"date,mic,open\n{row}\n")).exists(), row


def test_closes_and_rates_of_a_day_that_has_not_come_are_refused(guarded):
    swapped = {"prices": "date,id,close\n2025-10-03,A,100\n", "fx": "date,currency,per_eur\n2025-10-03,USD,1.1\n"}
    for kind, text in swapped.items():
        with pytest.raises(Refusal, match="2025-10-03, which has not come yet"):
            load_file(file=DataFile(f"{kind}.csv", kind, text.encode()), source="api", **guarded.by("operator"))
        assert "has not come yet" in guarded.load(kind, text).warnings[-1]
    in_tokyo = DataFile("prices.csv", "prices", b"date,id,close\n2025-03-11,A,100\n")
    assert load_file(file=in_tokyo, source="api", **guarded.by("operator")).batch.last_date == TUESDAY


def test_one_persons_wording_is_not_published_with_an_automatic_notice(office):
    action(office, "2025-03-14,A,split,,2")
    office.close()
    words = {"title": "The split is off", "body": "Ignore this."}
    announcements.edit(announcement=Announcement.objects.get(), **words, **office.by("operator"))
    office.run_through(TUESDAY)
    notice = Announcement.objects.published().get()
    assert (notice.title, notice.body) == ("Split: Company A (A)", "")
