"""Members that staff bring: from the form to the basket that the engine holds."""

from datetime import date

import pytest
import time_machine
from playwright.sync_api import expect

from governance.models import Proposal
from governance.workflow import proposals
from tests.browser.test_rule_change_journey import press
from tests.governance.test_reviews import EFFECTIVE, SELECTION, open_office, shares

pytestmark = pytest.mark.browser


@pytest.fixture(autouse=True)
def _lasting_cookies(settings):
    settings.CSRF_COOKIE_AGE, settings.SESSION_EXPIRE_AT_BROWSER_CLOSE = None, True  # the browser is not in 2025


def submit(page, effective, title):
    page.fill("[name=effective]", str(effective))
    page.fill("[name=rationale]", "As agreed.")
    press(page, "Save the draft")
    expect(page.locator("h1")).to_contain_text(title)
    expect(page.locator("#content")).to_contain_text("Company C")
    press(page, "Submit")
    press(page, "Submit")
    return Proposal.objects.get(status="voting")


def test_a_supervisors_list_replaces_the_review(page, sign_in):
    office = open_office()
    office.run_through(SELECTION)
    proposals.withdraw(proposal=Proposal.objects.get(), reason="A list came.", **office.by("operator"))
    with time_machine.travel(office.now):
        sign_in("operator")
        press(page, "Example")
        press(page, "Supply a composition")
        members = {"name": "list.csv", "mimeType": "text/csv", "buffer": b"date,id\n2025-03-17,C\n"}
        page.set_input_files("[name=file]", members)
        proposal = submit(page, EFFECTIVE, "review of March 2025")
    office.enact(proposal)
    office.run_through(EFFECTIVE)
    assert shares(office) == {"C": 10}


def test_a_newcomer_is_included_early(page, sign_in):
    office, effective = open_office(facts="2025-03-18,C,,9\n"), date(2025, 3, 24)
    office.run_through(date(2025, 3, 19))
    with time_machine.travel(office.now):
        sign_in("operator")
        press(page, "Example")
        page.locator("summary", has_text="More").click()
        press(page, "Include a company early")
        page.select_option("[name=security]", "C")
        proposal = submit(page, effective, "early inclusion of Company C")
    office.enact(proposal)
    office.run_through(date(2025, 3, 25))
    assert shares(office) == {"A": 5, "B": 5, "C": 10}
