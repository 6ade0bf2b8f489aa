"""A typed delisting holds its day until a second person refuses it, and the committee rejects a back-dated removal."""

import pytest
import time_machine
from playwright.sync_api import expect

from tests.browser.test_correction_journey import press, shows
from tests.data_quality.days import action, evening
from tests.data_quality.test_confirmations import GUARDED
from tests.office import LIVE_FROM, Office, at

pytestmark = pytest.mark.browser


def test_one_person_cannot_take_a_constituent_out(page, sign_in):
    office = Office().open_example(GUARDED)
    with time_machine.travel(at(LIVE_FROM, 21)):
        sign_in("operator").goto("/admin/indices/corporateaction/")
        press(page, "Enter an action")
        page.locator(".select2-selection").click()
        page.keyboard.type("company b")
        page.keyboard.press("Enter")
        page.select_option("[name=type]", "takeover")
        expect(page.locator("#terms .select2-selection")).to_be_visible()  # the acquirer has a picker too
        page.select_option("[name=type]", "delisting")
        expect(page.locator("#terms label")).to_have_text(["Price at which it leaves"])
        page.fill("[name=ex_date]", "2025-03-10")
        page.fill("[name=price]", "0")
        expect(page.locator("#effect")).to_contain_text("-5,000.00")  # B is half of the index
        shows(page, "#effect", "once a second member of staff has confirmed it")
        page.fill("[name=reason]", "A telephone call.")
        with page.expect_navigation():
            page.locator("form.step button.primary").click()
        shows(page, "#standing", "You sent them, so another operator")
        run = evening(office, B=110)

        sign_in("operator-2").keyboard.press("Control+k")
        page.locator("#search-input-command").press_sequentially("company b")
        expect(page.locator("#command-results .active")).to_contain_text("Company B (B)")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        expect(page.locator("h1")).to_contain_text("Company B (B)")
        page.goto("/admin/")
        shows(page, "#data-changes", "Delisting of Company B")
        page.goto(f"/admin/indices/run/{run.pk}/change/")
        page.locator("#standing").get_by_role("link").click()
        shows(page, "#rows", "operator, through a form")
        shows(page, "#effects", "Company B (B)", "main", "50.00%", "Leaves")
        shows(page, "#effects", "-5,238.10")  # B is 110 of 210 at the day's closes
        press(page, "Refuse")
        page.fill("[name=reason]", "The exchange has no such notice.")
        with page.expect_navigation():
            page.locator("form.step button.primary").click()
        shows(page, "#standing", "Refused")
        office.close()
        assert office.level("PR", LIVE_FROM) == "1050.00"

        action(office, "2025-03-06,B,removal")
        office.close()
        for member in ("chair", "member-1"):
            sign_in(member).goto("/admin/")
            page.locator("#votes").get_by_text("Restatement").click()
            press(page, "Vote")
            shows(page, ".panel", "Company B (B) would be out")
            page.check("[name=conflicted][value=no]")
            page.get_by_label("Reject the data").check()
            page.fill("[name=comment]", "Nobody decided on this removal.")
            press(page, "Record my vote")
        page.goto("/admin/governance/correction/")
        page.locator("#result_list tbody a").first.click()
        shows(page, "#standing", "Data rejected")
        assert office.level("PR", LIVE_FROM) == "1050.00"
