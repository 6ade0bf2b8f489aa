"""From a draft to a version in force, with a different account for each role."""

import zipfile
from datetime import date

import pytest
import time_machine
from playwright.sync_api import expect

from governance.proposal_types.impact import awaiting_study, make_study
from indices.models import Level
from tests.office import Office

pytestmark = pytest.mark.browser


def press(page, label):
    page.locator("#content").get_by_role("link", name=label, exact=True).or_(
        page.get_by_role("button", name=label, exact=True)
    ).first.click()
    page.wait_for_load_state()


def test_from_draft_to_in_force(page, sign_in, settings):
    settings.CSRF_COOKIE_AGE, settings.SESSION_EXPIRE_AT_BROWSER_CLOSE = None, True  # the browser is not in 2025
    office = Office().open_example()
    title = "Example: version 2 of the rulebook"
    with time_machine.travel(office.now) as clock:
        sign_in("operator")
        press(page, "Example")
        press(page, "Draft a version")
        expect(page.get_by_text("the earliest lawful date is 2025-03-24, by clause 6.4")).to_be_visible()
        page.locator("summary", has_text="Indices").click()
        page.get_by_label("Index DEC: yearly decrement, in %").fill("7.3")
        page.get_by_label("Change note").fill("Costs have risen.")
        page.get_by_label("Comes into force on").fill("2025-03-21")
        press(page, "Save the draft")
        expect(page.locator(".errorlist")).to_contain_text("2025-03-21 is too early")
        page.get_by_label("Comes into force on").fill("2025-03-24")
        document = {"name": "rulebook-2.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7"}
        page.get_by_label("The rulebook's own document", exact=True).set_input_files(document)
        press(page, "Save the draft")
        expect(page.locator("h1")).to_contain_text(title)
        expect(page.locator("ins")).to_have_text(["7.3%"])
        press(page, "Submit")
        press(page, "Submit")

        expect(page.locator("#study")).to_contain_text("The worker is running")
        make_study(submission=awaiting_study().get(), now=office.now)
        page.wait_for_function(
            "window.Chart.getChart(document.querySelector('#study canvas'))?.data.datasets.length === 2"
        )

        for member in ("chair", "member-1"):
            sign_in(member).locator("#votes").get_by_role("link", name=title).click()
            press(page, "Vote")
            expect(page.get_by_label("Your reason")).to_be_hidden()
            page.get_by_label("No, I have none").check()
            page.get_by_label("For", exact=True).check()
            page.get_by_label("Your reason").fill("It follows the costs.")
            press(page, "Record my vote")
        expect(page.locator("#next")).to_contain_text("A publisher must now approve")

        sign_in("publisher").locator("#announcements").get_by_role("link", name=title).click()
        press(page, "Approve")
        expect(page.locator("article")).to_contain_text("Notice is given as required by clause 6.4")
        press(page, "Approve and publish")
        expect(page.get_by_text("It is published.")).to_be_visible()

        office.run_through(date(2025, 3, 25))
        clock.move_to(office.now)
        sign_in("auditor")
        press(page, "Example")
        press(page, "Version 2")
        expect(page.locator(".badge", has_text="In force")).to_be_visible()
        expect(page.get_by_role("link", name="rulebook-2.pdf")).to_be_visible()
        press(page, "Example")
        press(page, "DEC")
        press(page, "Export evidence")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download the zip").click()
        assert b"It follows the costs." in zipfile.ZipFile(download.value.path()).read("votes.csv")

    # Prices are flat, so a day costs the index 3.65% / 365 before the change and 7.3% / 365 after it.
    levels = dict(Level.objects.filter(index__code="DEC").values_list("date__day", "unrounded"))
    assert levels[21] / levels[20] == pytest.approx(1 - 0.0001, abs=1e-9)
    assert levels[25] / levels[24] == pytest.approx(1 - 0.0002, abs=1e-9)
