"""A supervisor's list comes on Monday 10 March, the day before the selection day. By the rules, A and C would be in."""

import io

import pytest
import time_machine
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile

from governance.models import Alert, Proposal
from governance.record.verification import faults_in_the_record
from governance.scheduler.lodging import waiting_lists
from indices.engine.errors import Refusal
from tests.admin.desk import Desk, errors_of, upload
from tests.governance.test_reviews import EFFECTIVE, SELECTION, open_office, shares
from tests.office import STAFF


@pytest.fixture
def desk(db):
    office = open_office("none")
    with time_machine.travel(office.now, tick=False) as clock:
        yield Desk(office, clock)


def lodge(desk, file, name="operator", effective=EFFECTIVE):
    values = {"basket": "main", "effective": effective, "rationale": "From the supervisor."}
    file = upload("list.csv", file) if isinstance(file, str) else file
    return desk.post(name, desk.office.family, "supply-composition", values | {"file": file})


def test_a_list_without_dates_is_lodged_and_its_review_needs_a_second_person(desk):
    office, book = desk.office, io.BytesIO()
    office.load("securities", "id,name,currency,country,isin\nC,Company C,EUR,FR,FR0000120271\n")
    with xlsxwriter.Workbook(book) as workbook:
        workbook.add_worksheet().write_column(0, 0, ["Id", "A", "B"])
    files = [
        ("A\r\n\r\nC\r\n", ["A", "C"]),
        ("id,name\nB,Company B\n", ["B"]),
        (SimpleUploadedFile("list.xlsx", book.getvalue()), ["A", "B"]),
        ("ISIN\nFR0000120271\n", ["C"]),
    ]
    for file, ids in files:
        assert lodge(desk, file).status_code == 302
        assert [each.ids for each in waiting_lists(office.family)] == [ids]
    assert "'X'" in errors_of(lodge(desk, "X\nA\n"))["file"]
    assert "file" in errors_of(lodge(desk, "id\n"))
    assert "none takes effect" in errors_of(lodge(desk, "A\n", effective="2025-03-18"))["file"]
    assert "only a list of their own" in errors_of(lodge(desk, "A\n", "chair"))["__all__"]
    assert "A list of 1 is lodged for the review of 2025-03-17" in desk.text("auditor", office.family)
    assert not Proposal.objects.exists()

    office.run_through(SELECTION)
    review = Proposal.objects.get()
    assert (review.status, review.submission.approval, review.rationale) == ("voting", "staff", "From the supervisor.")
    assert waiting_lists(office.family) == []
    with pytest.raises(Refusal):
        office.vote(review, "operator")
    office.enact(review, STAFF)
    office.run_through(EFFECTIVE)
    assert shares(office) == {"C": 10}
    assert list(faults_in_the_record()) == []


def test_a_list_that_breaks_the_rules_stops_the_review_until_it_is_withdrawn(desk):
    office = desk.office
    lodge(desk, "A\nB\n")
    office.run_through(SELECTION)
    assert "The supplied list may not hold B" in Alert.objects.get(resolved_at=None, topic__startswith="duty/").message
    assert not Proposal.objects.exists()
    which = {"basket": "main", "effective": EFFECTIVE, "reason": "It is out of date."}
    assert desk.post("operator", office.family, "withdraw-list", which).status_code == 302
    assert "No such list" in errors_of(desk.post("operator", office.family, "withdraw-list", which))["__all__"]
    office.close()
    assert {line["id"] for line in Proposal.objects.get().content["lines"] if line["selected"]} == {"A", "C"}
    assert not Alert.objects.filter(resolved_at=None, topic__startswith="duty/").exists()
