"""Upload, preview, hold, override, publication and correction, each by the role whose work it is."""

import pytest
import time_machine

from indices.models import Level
from tests.office import LIVE_FROM, Office, at

pytestmark = pytest.mark.browser


def press(page, name):
    with page.expect_navigation():
        page.locator(".page, .above-list").get_by_text(name, exact=True).and_(page.locator("a, button")).first.click()


def shows(page, selector, *texts):
    assert "".join(texts) in page.text_content(selector)


def upload(page, text):
    page.goto("/admin/indices/batch/")
    press(page, "Upload a file")
    page.set_input_files("[name=file]", {"name": "prices.csv", "mimeType": "text/csv", "buffer": text.encode("utf-16")})
    press(page, "Preview")


def vote_for(page, title):
    page.goto("/admin/")
    page.locator("#votes").get_by_text(title).click()
    press(page, "Vote")
    page.check("[name=conflicted][value=no]")
    page.check("[name=choice][value=for]")
    page.fill("[name=comment]", "I have checked it against the exchange's list.")
    press(page, "Record my vote")


def test_a_wrong_price_is_held_and_overridden_and_a_later_one_is_restated(page, sign_in):
    office = Office().open_example()
    office.now = at(LIVE_FROM, 21)
    with time_machine.travel(office.now):
        sign_in("operator")
        upload(page, "Datum;Ticker;Schlusskurs\n2025-03-10;A;10.200,00\n2025-03-10;B;100,00\n")
        shows(page, "#effect", "It touches no published day")
        shows(page, "#reading", "10200")
        press(page, "Load it")
        office.close()

        page.goto("/admin/")
        page.locator("#alerts").get_by_role("link", name="Open").click()
        shows(page, "#findings", "Pence or pounds?")
        held = page.url
        press(page, "Override figures")
        page.get_by_label("Close of A").fill("102")
        page.get_by_label("Reason and source").fill("The exchange's list has 102.")
        press(page, "Put it to a second person")
        office.close()
        assert not Level.objects.filter(date=LIVE_FROM).exists()
        vote_for(sign_in("operator-2"), "Override")
        office.close()
        page.goto(held)
        press(page, "1010.00")
        shows(page, "#members", "+100.000")

        upload(page, "date,id,close\n2025-03-10,B,104\n")
        shows(page, "#effect", "Example: 2025-03-10")
        press(page, "Load it")
        office.close()
        page.goto("/admin/governance/correction/")
        page.locator("#result_list tbody a").first.click()
        shows(page, "#policy", "The policy prescribes: restate")
        shows(page, "#changes", "1010.00", "1030.00", "+198.0198")
        for member in ("chair", "member-1"):
            vote_for(sign_in(member), "Restatement")
        assert office.level("PR", LIVE_FROM) == "1010.00"

        sign_in("publisher").goto("/admin/")
        page.locator("#announcements").get_by_text("Restatement").click()
        page.get_by_role("link", name="Approve").click()
        with page.expect_navigation():
            page.locator("form.step button.primary").click()
        page.goto(held)
        press(page, "1010.00")
        shows(page, "#revisions", "1030.00", "Restated")
