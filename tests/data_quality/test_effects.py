"""Wrong inputs on live days: each holds the day, and says what it would do to the levels.

A and B are each half of an index of 1000, so a tenth of either is 500 basis points.
"""

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from governance.intake.loading import DataFile, load_files
from governance.models import Announcement, Correction, DataChange, Proposal
from governance.record.verification import faults_in_the_record
from indices.intake import Options
from indices.models import Batch, CorporateAction, Level, Run
from portal.templatetags.portal import admin_url
from tests.data_quality.days import MONDAY, TUESDAY, action, checks, dollar_office, dollar_rate, evening, price, run_of
from tests.data_quality.test_holds import accept
from tests.governance.test_reviews import FIXING, SELECTION, open_office
from tests.office import RULEBOOK, STAFF, Office


def second_source(office, kind, text):
    file = DataFile(f"{kind}.csv", kind, text.encode(), Options(vendor="Other Vendor"))
    return load_files(files=[file], source=Batch.Source.API, **office.by("operator"))[0].batch


def page_of(office, client, subject, reader="operator"):
    with time_machine.travel(office.now):
        client.force_login(office[reader])
        return " ".join(client.get(admin_url(subject)).text.split())


def test_a_takeover_in_pounds_for_pence_is_held(db):
    office = Office().open_example(RULEBOOK.replace('merger = "remove"', 'merger = "offer"'))
    action(office, "2025-03-10,A,takeover,10000")
    run = evening(office, A=None)
    assert (run.status, checks(run)) == ("held", [("exit", "A")])
    assert run.findings[0]["effects"]["PR"] == 495_000  # 5 shares gain 9,900 each, on a value of 1000
    assert not Level.objects.filter(date=MONDAY).exists()


def test_a_delisting_at_nothing_is_held_and_its_page_leads_to_better_data(office, client):
    action(office, "2025-03-10,A,delisting,,,0")
    run = evening(office, A=None)
    assert (run.status, checks(run)) == ("held", [("exit", "A")])
    page = page_of(office, client, run)
    assert "<strong>Company A" in page
    assert "PR&ensp;-5,000" in page
    assert "Likely cause: The price is in the wrong unit" in page
    assert page.index(">Load better data<") < page.index(">Accept")


def test_a_later_file_that_changes_a_dividend_is_held_with_its_effect_after_tax(office):
    action(office, "2025-03-10,A,dividend,2")
    action(office, "2025-03-10,A,dividend,4")
    run = evening(office, A=98)
    assert (run.status, checks(run)) == ("held", [("amended", "A")])
    assert run.findings[0]["effects"] == {"PR": 0, "NR": 75, "DEC": 75}  # 5 shares get 2 more, less 25%


def test_a_second_source_that_disagrees_holds_the_day_and_moves_no_level(office):
    second_source(office, "prices", "date,id,close\n2025-03-07,A,90\n2025-03-10,A,101\n2025-03-10,B,100.2\n")
    run = evening(office, A=104)
    assert (run.status, run.message) == ("held", "A closed at 104, but Other Vendor has 101.")
    assert run.findings[0]["effects"] == {"PR": 150, "NR": 150, "DEC": 150}
    office.approve(accept(office, run))
    assert (run_of(office).status, office.level("PR", MONDAY)) == ("published", "1020.00")
    second_source(office, "prices", "date,id,close\n2025-03-10,B,50\n")
    evening(office, TUESDAY, A=104)
    assert (office.level("PR", TUESDAY), Correction.objects.count()) == ("1020.00", 0)
    assert list(faults_in_the_record()) == []


def test_making_both_sources_agree_still_takes_a_second_person(office):
    second_source(office, "prices", "date,id,close\n2025-03-10,A,101\n")
    evening(office, A=104)
    second_source(office, "prices", "date,id,close\n2025-03-10,A,104\n")
    assert (run_of(office).status, checks(run_of(office))) == ("held", [("vendors", "A")])
    price(office, MONDAY, "A", 104.1)
    assert (run_of(office).status, checks(run_of(office))) == ("held", [("replaced", "A")])


def test_a_second_source_of_actions_shows_a_missing_dividend_and_changes_no_constituent(office):
    second_source(office, "actions", "ex_date,id,type,amount\n2025-03-10,A,dividend,2\n2025-03-10,B,delisting,\n")
    assert evening(office, A=98).message == "A pays nothing, but Other Vendor has 2."
    assert (CorporateAction.objects.count(), DataChange.objects.count()) == (0, 0)


def test_a_second_source_of_rates(db):
    office = dollar_office()
    dollar_rate(office, MONDAY)
    second_source(office, "fx", "date,currency,per_eur\n2025-03-10,USD,1.27\n")
    assert evening(office).message == "USD is at 1.25 a euro, but Other Vendor has 1.27."


def test_the_command_and_the_form_take_a_second_source_of_market_data_only(office, client, tmp_path):
    (tmp_path / "taxes.csv").write_text("country,percent\nFR,30\n")
    with pytest.raises(CommandError, match="a second source can only hold prices, fx, actions"):
        call_command("load", tmp_path / "taxes.csv", vendor="Other Vendor")
    client.force_login(office["operator"])
    file = SimpleUploadedFile("prices.csv", b"date,id,close\n2025-03-07,A,90\n")
    page = client.post("/admin/indices/batch/upload-file/", {"file": file, "vendor": "Other Vendor"}, follow=True)
    assert page.context["preview"]["published_days"] == []
    client.post(page.context["confirm"], {"digest": page.context["digest"]})
    assert [block.kind for block in Batch.objects.latest("pk").blocks.all()] == ["compared-prices"]


def test_a_review_with_a_doubtful_share_count_goes_to_staff_with_a_warning(db, client):
    office = open_office("none", review_notice=2, facts="2025-03-10,B,,1\n2025-03-10,C,300,9\n")
    office.run_through(SELECTION)
    review = Proposal.objects.get()
    assert (review.status, review.submission.approval) == ("voting", "staff")
    assert "go from 10 to 300, and no action explains it. The review gives it 98.4%." in page_of(office, client, review)


def test_a_share_count_that_jumps_after_the_approval_holds_the_day(db):
    office = open_office("staff")
    office.run_through(SELECTION)
    office.enact(Proposal.objects.get(), STAFF)
    office.load("facts", f"date,id,shares\n{FIXING},C,300\n")
    office.run_through(FIXING)
    run = Run.objects.get(first_day=FIXING)
    assert (run.status, checks(run)) == ("held", [("shares", "C")])
    assert not Announcement.objects.filter(title__startswith="Final shares").exists()
