"""A second person for data that changes constituents or terms. A and B are each half of the example's basket."""

import os
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from knox.models import AuthToken

from governance.intake import entries, uploads
from governance.intake.inbox_folder import sweep
from governance.intake.loading import DataFile
from governance.models import Alert, Announcement, Correction, DataChange, Mail
from governance.quality import confirming, holds
from governance.quality.effects import effects_of
from governance.record.verification import faults_in_the_record
from governance.roles import NotAllowed
from governance.scheduler.reviews import draft_composition
from indices.daily.details import coming_detail
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from indices.models import CorporateAction, Family, Level, Run, Security
from indices.rulings import PendingChange, composition_in
from tests.data_quality.days import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, accept_only, action, evening, run_of
from tests.office import COMMITTEE, COMPOSITIONS, RULEBOOK, STAFF, Office

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

GUARDED = RULEBOOK + "[governance]\nconfirm_data = true\n"
WIPED_OUT = "ex_date,id,type,price\n2025-03-10,B,delisting,0\n"


@pytest.fixture
def office():
    return Office().open_example(GUARDED)


def asked():
    return DataChange.objects.filter(status="open").order_by("pk")


def confirm(office, change=None, by="operator-2"):
    confirming.confirm(change=change or asked().get(), reason="The exchange's notice.", **office.by(by))


def refuse(office, change=None, by="publisher"):
    confirming.refuse(change=change or asked().get(), reason="There is no such notice.", **office.by(by))


def constituents(office):
    return sorted(Run.objects.head(office.family).state.baskets["main"].shares)


def preview(office):
    (effect,) = effects_of(asked().get(), office.now)
    return {each["title"]: each["rows"] for each in effect.tables} | {"remarks": effect.remarks}


def type_delisting(office, day=MONDAY, security="B"):
    entries.enter_action(
        action=Action(day, security, "delisting", price=0.0), reason="A call.", **office.by("operator")
    )


def test_a_typed_delisting_holds_the_day_and_counts_once_another_person_confirms_it(office):
    type_delisting(office)
    assert "Delisting of Company B (B) on 2025-03-10" in Alert.objects.get().message
    assert Mail.objects.filter(subject__contains="To confirm").count() >= 1
    assert preview(office)["Constituents"] == [["Company B (B)", "main", "50.00%", "Leaves"]]
    assert preview(office)["Levels"][0] == ["PR", "+0.00", "-5,000.00"]
    assert (evening(office).status, Level.objects.filter(date=MONDAY).count()) == ("held", 0)
    assert not Announcement.objects.exists()
    assert coming_detail(office.family, MONDAY).snapshots[0].ids == ["A", "B"]
    for name in ("operator", "admin", "chair", "auditor"):
        with pytest.raises(NotAllowed):
            confirm(office, by=name)

    confirm(office, change := asked().get())
    accept_only(office, "exit")  # a confirmation does not switch the checks off
    assert (run_of(office).status, office.level("PR", MONDAY), constituents(office)) == ("published", "500.00", ["A"])
    with pytest.raises(Refusal, match="Confirmed"):
        refuse(office, change)
    assert not Alert.objects.filter(resolved_at=None).exists()
    assert list(faults_in_the_record()) == []


def test_refused_rows_never_count_and_the_rest_of_their_file_does(office):
    batch = action(office, "2025-03-10,B,delisting,,,0", "2025-03-10,A,dividend,4")
    assert "1 row changes constituents" in batch.warnings[0]
    assert evening(office).status == "held"
    refuse(office)
    run_of(office)
    # A dividend of 4 on five shares, less 25% tax, takes 15 out of a basket of 1000.
    assert (office.level("PR", MONDAY), office.level("NR", MONDAY)) == ("1000.00", "1015.23")
    assert list(CorporateAction.objects.values_list("type", flat=True)) == ["dividend"]


def test_every_door_asks(office, client, tmp_path):
    def text(day):
        return WIPED_OUT.replace("03-10", f"03-{day}").encode()

    upload = uploads.receive(file=DataFile("actions.csv", "actions", text(11)), **office.by("operator"))
    uploads.work_on(upload_id=upload.pk, clock=lambda: office.now)
    upload.refresh_from_db()
    assert "another member of staff" in upload.preview["warnings"][-1]
    uploads.confirm(upload=upload, digest=uploads.digest_of(upload), actor=office["operator"])
    uploads.work_on(upload_id=upload.pk, clock=lambda: office.now)
    headers = {"Authorization": f"Bearer {AuthToken.objects.create(office['operator'])[1]}"}
    answer = client.post("/api/v1/batches/", {"file": SimpleUploadedFile("actions.csv", text(12))}, headers=headers)
    assert "another member of staff" in answer.json()["warnings"][-1]
    (tmp_path / "actions.csv").write_bytes(text(13))
    os.utime(tmp_path / "actions.csv", (0, 0))
    sweep(folder=tmp_path, now=office.now)
    office.load("actions", text(14).decode())
    doors = [(each.batch.source, confirming.may_answer(each, office["operator"])) for each in asked()]
    assert doors == [("upload", False), ("api", False), ("inbox", True), ("command", True)]
    assert not CorporateAction.objects.exists()


def test_what_needs_a_second_person_and_what_does_not(office):
    securities, actions = "id,name,currency,country,mic,reit\n", "ex_date,id,type,ratio,other_id,currency,mic\n"
    cases = [
        (True, "securities", securities + "A,Company A,USD,FR,XPAR,"),
        (True, "securities", securities + "A,Company A,EUR,DE,XPAR,"),
        (True, "securities", securities + "A,Company A,EUR,FR,XAMS,"),
        (True, "securities", securities + "A,Company A,EUR,FR,XPAR,true"),
        (False, "securities", securities + "A,Renamed,EUR,FR,,false\nC,Company C,USD,US,XNYS,true\nD,D,EUR,FR,,"),
        (True, "facts", "date,id,country\n2025-03-10,B,DE"),
        (False, "facts", "date,id,country,shares\n2025-03-09,B,FR,10"),
        (True, "taxes", "country,percent\nFR,0"),
        (True, "taxes", "country,percent,from\nDE,10,2025-06-01"),
        (False, "taxes", "country,percent\nFR,25"),
        (False, "taxes", "table,country,percent\nunused,FR,1"),
        (True, "closures", "date,mic\n2025-03-12,XPAR"),
        (False, "closures", "date,mic\n2025-03-05,XPAR\n2025-03-15,XPAR\n2025-03-12,XTKS"),
        (True, "actions", actions + "2025-03-12,A,takeover,1,B,,"),
        (True, "actions", actions + "2025-03-12,A,bankruptcy,,,,"),
        (True, "actions", actions + "2025-03-12,A,spin_off,1,C,,"),
        (True, "actions", actions + "2025-03-12,A,conversion,1,C,,"),
        (False, "actions", actions + "2025-03-12,B,conversion,2,,,"),
        (True, "actions", actions + "2025-03-12,A,redenomination,,,USD,"),
        (True, "actions", actions + "2025-03-12,A,listing_change,,,,XAMS"),
        (False, "actions", actions + "2025-03-12,A,split,2,,,\n2025-03-12,C,delisting,,,,"),
        (False, "actions", actions + "2025-03-05,B,spin_off,1,C,,"),  # history, which a correction covers
    ]
    for needed, kind, text in cases:
        batch = office.load(kind, text + "\n")
        assert asked().filter(batch=batch).exists() == needed, text
    company = Security.objects.get(code="A")
    assert (company.name, company.currency, company.country, company.mic) == ("Renamed", "EUR", "FR", "XPAR")


def test_without_the_key_nobody_is_asked_and_the_family_is_told(client):
    office = Office().open_example()
    office.load("taxes", "country,percent\nFR,0\n")
    action(office, "2025-03-10,B,delisting")
    assert (evening(office).status, constituents(office), asked().count()) == ("published", ["A"], 0)
    client.force_login(office["auditor"])
    assert "asks for no second person" in client.get(f"/admin/indices/family/{office.family.pk}/change/").text


def test_one_answer_serves_all_families(office):
    first, other = office.family, RULEBOOK.replace('"example"', '"other"').replace('"Example"', '"Other"')
    for code in ("PR", "NR", "DEC"):
        other = other.replace(f'"{code}"', f'"{code}2"')
    office.adopt(other, COMPOSITIONS)
    office.close()
    type_delisting(office)
    assert [each.family for each in effects_of(asked().get(), office.now)] == [first, office.family]
    evening(office)
    assert Run.objects.filter(status="held").count() == Family.objects.count() == 2
    confirm(office)
    for office.family in Family.objects.all():
        accept_only(office, "exit")
    assert [office.level(code, MONDAY) for code in ("PR", "PR2")] == ["500.00", "500.00"]


def test_only_a_day_that_needs_it_is_held_and_no_ruling_gets_round_it(office):
    type_delisting(office, TUESDAY)
    assert evening(office).status == "published"
    days = {"family": office.family, "first": TUESDAY, "last": WEDNESDAY}
    office.enact(holds.mark_indicative(**days, reason="To get it out.", **office.by("operator")), STAFF)
    run = evening(office, TUESDAY)
    assert (run.status, confirming.needed_by(run, office.now)) == ("held", [asked().get()])
    with pytest.raises(Refusal):
        holds.accept(run=run, keys=[], reason="To get it out.", **office.by("operator"))


def test_a_repeat_asks_nobody_twice_and_a_change_or_cancellation_asks_again(office):
    type_delisting(office, FRIDAY)
    action(office, "2025-03-14,B,delisting,,,0")
    first = asked().get()
    action(office, "2025-03-14,B,delisting,,,90")
    confirm(office, asked().last())
    first.refresh_from_db()
    assert (first.status, CorporateAction.objects.get().terms["price"]) == ("replaced", 90)
    action(office, "2025-03-14,B,delisting,,,90", "2025-03-14,A,dividend,1")
    assert not asked()

    entered = CorporateAction.objects.get(type="delisting")
    entries.cancel_action(entered=entered, reason="It is off.", **office.by("operator"))
    assert preview(office)["Constituents"] == [["Company B (B)", "main", "50.00%", "Stays, and does not leave"]]
    assert not CorporateAction.objects.get(type="delisting").cancelled
    confirm(office)
    office.run_through(FRIDAY)
    assert constituents(office) == ["A", "B"]


def test_a_back_dated_row_needs_the_second_person_and_then_the_committee(office):
    office.load("fx", "date,currency,per_eur\n2025-03-03,USD,1.25\n")
    office.run_through(MONDAY)
    office.load("actions", "ex_date,id,type,currency\n2025-03-10,B,redenomination,USD\n")
    office.close()
    assert not Correction.objects.exists()
    assert preview(office)["Levels"][0][:2] == ["PR", "-1,000.00"]  # half of the basket loses a fifth
    confirm(office)
    assert coming_detail(office.family, TUESDAY).snapshots[0].currencies == ["EUR", "EUR"]
    office.run_through(TUESDAY)
    assert (office.level("PR", TUESDAY), Correction.objects.get().status) == ("1000.00", "open")
    assert "the load command, confirmed by operator-2" in Correction.objects.get().late_batches[0].sender


def test_a_tax_rate_is_announced_once_it_is_confirmed(office):
    action(office, "2025-03-11,A,dividend,4")
    office.load("taxes", "country,percent,from\nFR,0,2025-03-11\n")
    assert preview(office)["Levels"][1] == ["NR", "+0.00", "+51.02"]  # 985 / 980
    office.run_through(MONDAY)
    assert not Announcement.objects.exists()
    confirm(office)
    announcement = Announcement.objects.published().get()
    assert (announcement.title, announcement.effective) == ("Withholding tax of FR from 2025-03-11", TUESDAY)
    office.run_through(TUESDAY)
    assert office.level("NR", TUESDAY) == "1020.41"


def test_an_announced_rate_that_the_committee_rejects_is_corrected(office):
    action(office, "2025-03-10,A,dividend,4")
    office.run_through(MONDAY)
    office.load("taxes", "country,percent\nFR,0\n")
    confirm(office)
    office.close()
    office.vote(Correction.objects.get().proposal, "chair", "member-1", choice="reject")
    office.close()
    titles = Announcement.objects.published().order_by("pk").values_list("title", flat=True)
    assert list(titles) == ["Withholding tax of FR", "Correction: Withholding tax of FR"]
    assert (Correction.objects.get().status, asked().count(), list(faults_in_the_record())) == ("rejected", 0, [])


def test_a_suspension_dated_in_history_needs_a_second_person_if_its_removal_is_live():
    rule = '[treatment]\nsuspension = { months = 3, leaves_at = "zero" }'
    office = Office().open_example(GUARDED.replace("[treatment]", rule))
    action(office, "2025-03-05,B,suspension")
    assert preview(office)["Levels"][0] == ["PR", "+0.00", "-5,000.00"]


def test_a_closure_holds_its_day_until_it_is_confirmed_and_announced():
    office = Office().open_example(GUARDED.replace('calendar = "weekdays"', 'calendar = "XPAR"'))
    entries.enter_closure(mic="XPAR", day=MONDAY, reason="A fire.", **office.by("operator"))
    assert preview(office)["remarks"] == ["2025-03-10 stops being a calculation day."]
    assert evening(office).status == "held"
    confirm(office)
    assert Announcement.objects.published().get().title == "XPAR is closed on 2025-03-10"
    assert evening(office, TUESDAY).status == "published"
    assert not Level.objects.filter(date=MONDAY).exists()
    assert not Alert.objects.filter(resolved_at=None).exists()


def bring_in_c(office):
    members = [{"id": each, "shares": 5, "weight": None, "free_float": None} for each in "AC"]
    composition = composition_in(PendingChange("", "main", WEDNESDAY, {"fixing": "2025-03-07", "members": members}))
    details = {"family": office.family, "composition": composition, "rationale": "C is larger."}
    office.enact(draft_composition(**details, **office.by("operator")), COMMITTEE)
    office.close()


@pytest.mark.parametrize(("answer", "level"), [(confirm, "500.00"), (refuse, "1000.00")])
def test_an_outsiders_action_is_asked_about_when_it_is_to_join(office, answer, level):
    type_delisting(office, THURSDAY, "C")
    office.close()
    assert (asked().count(), CorporateAction.objects.count()) == (0, 1)
    bring_in_c(office)
    assert not confirming.may_answer(asked().get(), office["operator"])
    assert preview(office)["Levels"][0] == ["PR", "+0.00", "-5,000.00"]
    office.run_through(THURSDAY)
    assert Run.objects.get(first_day=THURSDAY).status == "held"
    assert not Announcement.objects.filter(kind="corporate_action").exists()
    answer(office)
    if answer is confirm:
        accept_only(office, "exit", THURSDAY)
    office.close()
    assert (office.level("PR", THURSDAY), list(faults_in_the_record())) == (level, [])


def test_an_outsiders_terms_are_asked_about_before_it_joins(office):
    office.load("securities", "id,name,currency,country\nC,Company C,EUR,KY\n")
    bring_in_c(office)
    office.run_through(WEDNESDAY)
    assert Run.objects.get(status="held").first_day == WEDNESDAY
    refuse(office)
    office.close()
    assert (Security.objects.get(code="C").country, constituents(office)) == ("FR", ["A", "C"])


def test_an_action_loaded_before_the_adoption_needs_a_second_person_only_for_a_live_day():
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\nB,B,EUR,FR\n")
    action(office, "2025-03-05,A,delisting,,,,,true", "2025-03-12,B,delisting")
    office.open_example(GUARDED)
    assert [each.rows[0]["ex_date"] for each in asked()] == [str(date(2025, 3, 12))]


def test_the_pages_lead_from_the_held_day_to_the_answer(office, client):
    type_delisting(office)
    run, address = evening(office), f"/admin/governance/datachange/{asked().get().pk}/"
    client.force_login(office["operator"])
    assert "Data to confirm" not in client.get("/admin/").text
    assert "You sent these rows" in client.post(f"{address}confirm/", {"reason": "Mine."}).text
    client.force_login(office["publisher"])
    assert "Data to confirm (1)" in client.get("/admin/").text
    assert f"{address}change/" in client.get(f"/admin/indices/run/{run.pk}/change/").text
    page = client.get(f"{address}confirm/").text
    assert all(words in page for words in ("operator, through a form", "A call.", "Company B (B)", "-5,000.00"))
    assert "It is confirmed" in client.post(f"{address}confirm/", {"reason": "Seen."}, follow=True).text
    assert "Delisting of Company B" in client.get("/admin/governance/datachange/").text
