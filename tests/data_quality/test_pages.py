import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from governance.models import Correction, Proposal
from indices.models import Batch, CorporateAction, Level, Run, Security
from portal.templatetags.portal import admin_url
from tests.data_quality.days import MONDAY, TUESDAY, action, checks, evening, price, run_of

LISTS = [f"/admin/indices/{name}/" for name in ("batch", "security", "corporateaction", "run", "level")]
LISTS += ["/admin/governance/correction/"]


@pytest.fixture
def held(office):
    """Tuesday is held, and a correction of Monday is open."""
    action(office, "2025-03-10,A,dividend,1", "2025-03-06,B,dividend,1", "2025-04-01,B,split,,2")
    evening(office)
    price(office, MONDAY, "A", 102)
    run = evening(office, TUESDAY, A=10_000)
    with time_machine.travel(office.now):
        yield run


def test_an_auditor_sees_every_page_and_can_take_no_step(office, held, client):
    client.force_login(office["auditor"])
    rows = [held, Run.objects.first(), Correction.objects.get(), Batch.objects.last(), Security.objects.first()]
    rows += [CorporateAction.objects.first(), Level.objects.first(), *Level.objects.filter(date=MONDAY)]
    for address in [*LISTS, *(f"{each}?q=2025-03-10 A" for each in LISTS), *map(admin_url, rows)]:
        with CaptureQueriesContext(connection) as queries:
            assert client.get(address).status_code == 200
        assert len(queries) < (20 if "change" not in address else 45), address
    assert client.get("/admin/indices/level/?q=2025-03-10 dec").context["cl"].result_count == 1
    assert "2025-03-10,PR,1000.00,1010.00,100.0" in client.get(f"{LISTS[-1]}{rows[2].pk}/levels/").text
    steps = [f"run/{held.pk}/{step}" for step in ("accept", "override", "pause", "try-again")]
    for step in [*steps, "batch/upload-file", "batch/enter-closure", "corporateaction/enter-action"]:
        assert client.post(f"/admin/indices/{step}/").status_code == 403


def test_each_answer_to_a_hold_becomes_a_proposal(office, held, client):
    client.force_login(office["operator"])
    days = {"first": TUESDAY, "last": TUESDAY}
    answers = {
        "accept": {"findings": held.findings[0]["key"]},
        "override": {"close:A": "100"},
        "pause": {"until": "2025-03-11T23:00"},
        "mark-indicative": days,
        "declare-disruption": days | {"exchanges": "XPAR"},
    }
    for step, fields in answers.items():
        page = client.post(f"/admin/indices/run/{held.pk}/{step}/", fields | {"reason": "So."}, follow=True)
        assert (page.context["subject"].status, page.context["subject"].submission.approval) == ("voting", "staff")
    for step, words in {"resume": "no such delay", "confirm-levels": "no such indicative"}.items():
        fields = days | {"family": office.family.pk, "reason": "So."}
        assert words in client.post(f"/admin/indices/run/{step}/", fields).text
    assert Proposal.objects.filter(proposer=office["operator"]).count() == 5


def test_the_second_person_sees_the_figure_on_the_ballot(office, held, client):
    client.force_login(office["operator"])
    client.post(f"/admin/indices/run/{held.pk}/override/", {"close:A": "101.25", "reason": "So."})
    client.force_login(office["publisher"])
    proposal = Proposal.objects.get(proposer=office["operator"])
    ballot = client.get(f"/admin/governance/proposal/{proposal.pk}/cast-vote/?submission={proposal.submission_id}")
    assert "<td>101.25</td>" in ballot.text


def test_an_action_is_entered_cancelled_and_entered_again_by_form(office, client):
    client.force_login(office["operator"])
    split = {"id": "A", "type": "split", "ex_date": MONDAY, "reason": "The company's notice."}
    address = "/admin/indices/corporateaction/enter-action/"
    assert "ratio" in client.post(address, split).context["form"].errors
    client.post(address, split | {"ratio": "1.125"})
    entered = CorporateAction.objects.get()
    client.post(f"/admin/indices/corporateaction/{entered.pk}/cancel-action/", {"reason": "Called off."})
    assert CorporateAction.objects.get().cancelled
    client.post(address, split | {"ratio": "1.125"})
    assert (CorporateAction.objects.get().cancelled, CorporateAction.objects.get().action.ratio) == (False, 1.125)
    client.post(f"/admin/indices/corporateaction/{entered.pk}/change-terms/", {"ratio": 2, "reason": "New terms."})
    assert (evening(office, A=51).status, office.level("PR", MONDAY)) == ("published", "1010.00")


def test_a_missing_close_cannot_be_typed_in_by_one_person_but_a_closure_excuses_it(office, client):
    client.force_login(office["operator"])
    assert checks(evening(office, A=None)) == [("missing", "XPAR")]
    by_hand = {"day": MONDAY, "close": 100, "reason": "I know it."}
    address = f"/admin/indices/security/{Security.objects.get(code='A').pk}/enter-close/"
    assert "override it there" in client.post(address, by_hand).text
    closure = {"mic": "xpar", "day": MONDAY, "reason": "A flood, they say"}
    assert "not an exchange" in client.post("/admin/indices/batch/enter-closure/", closure | {"mic": "X"}).text
    client.post("/admin/indices/batch/enter-closure/", closure)
    assert run_of(office).status == "published"
