"""From the invitation to a day's files, and every page at the width of a desk and of a phone."""

import re
from datetime import date
from pathlib import Path

import pytest
import time_machine
from playwright.sync_api import expect

from governance.clients import contacts, licences
from governance.clients.announcement_emails import mail_announcements
from governance.models import Mail, Response
from tests.clients import shadow
from tests.clients.counter import add_client, consult
from tests.clients.test_complaints import complain
from tests.data_quality.days import MONDAY
from tests.governance.test_approvers import benchmark_statement
from tests.governance.test_reviews import supplied
from tests.office import Office

pytestmark = pytest.mark.browser

ADDRESS, PASSWORD = "desk@fund.invalid", "a password of my own"
NOTHING_SCROLLS_BUT_THE_PAGE = """() => document.documentElement.scrollWidth <= innerWidth &&
    ![...document.querySelectorAll("main *:not(textarea)")].some((box) =>
        /auto|scroll/.test(getComputedStyle(box).overflow) &&
        (box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight))"""

FIGURES_BROKEN_ACROSS_LINES = """() => [...document.querySelectorAll("td.number")].filter((cell) => {
    const text = document.createRange();
    text.selectNodeContents(cell);
    return !cell.children.length && text.getClientRects().length > 1;
}).map((cell) => cell.textContent)"""


@pytest.fixture
def office(committed_db):
    office = Office().open_example()
    office.run_through(MONDAY, A=110)
    with time_machine.travel(office.now):
        yield office


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_invited_client_tracks_an_index(office, page):
    by = office.by("operator")
    fund = licences.add_organisation(name="A fund", **by)
    licences.grant(organisation=fund, family=office.family, scope="constituents", start=MONDAY, **by)
    contacts.invite(organisation=fund, email=ADDRESS, **by)

    page.goto(re.search(r"/password/set/\S+", Mail.objects.get(recipient=ADDRESS).body)[0])
    for field in ("new_password1", "new_password2"):
        page.fill(f"[name={field}]", PASSWORD)
    press(page, "Set password")

    # The catalogue and the factsheet are public, and work by keyboard.
    follow(page, "Indices")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.type("net")
    expect(page.locator(".listings tbody tr")).to_have_count(1)
    page.get_by_role("link", name="NR Example Net return").press("Enter")
    expect(page.locator(".quote").first).to_contain_text("1,050.00 +5.00%")
    page.wait_for_load_state()
    assert page.evaluate("Chart.getChart(document.querySelector('canvas')).data.datasets[0].data.length") == 6

    follow(page, "History")
    page.get_by_label("Username").fill(ADDRESS)
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")
    page.get_by_text("Compare with other indices").click()
    page.get_by_label("DEC", exact=True).check()
    press(page, "Compare")
    expect(page.locator(".periods tbody th")).to_have_text(["NR*", "DEC*"])

    follow(page, "Constituents")
    expect(page.get_by_role("row", name="Company A")).to_contain_text("52.38%")
    follow(page, "Files")
    with page.expect_download() as download:
        follow(page, "Zip as CSV")
    assert shadow.check_close(shadow.unzipped(Path(download.value.path()).read_bytes())) == {"PR", "NR"}

    follow(page, "Account")
    page.get_by_label("Example").check()
    page.get_by_label("Consultation", exact=True).check()
    press(page, "Save choices")
    page.get_by_label("Name of the new key").fill("Morning job")
    press(page, "Create key")
    key = {"Authorization": f"Bearer {page.locator('#secret').inner_text()}"}
    assert page.request.get("/api/v1/indices/NR/levels/", headers=key).json()["results"][-1]["level"] == "1050.00"
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Revoke Morning job")
    expect(page.get_by_role("status")).to_contain_text("is revoked")
    assert page.request.get("/api/v1/indices/NR/levels/", headers=key).status == 401

    office.publish(consult(office, "Shall we change?").question)
    mail_announcements(now=office.now)
    page.goto(
        re.search(r"/announcements/\d+/", Mail.objects.get(recipient=ADDRESS, subject="Shall we change?").body)[0]
    )
    follow(page, "Go to the consultation")
    page.get_by_label("Your response").fill("Please do not.")
    press(page, "Send response")
    expect(page.get_by_role("status")).to_contain_text("recorded")
    assert Response.objects.get().organisation == "A fund"

    follow(page, "API")
    page.locator("#operations-licences-licences .opblock-summary-control").click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text("in force")
    press(page, "Sign out")
    expect(page.get_by_role("link", name="Sign in")).to_be_visible()


def test_every_page_is_accessible_and_fits_any_screen_and_a_factsheet_fits_one_sheet(office, sign_in):
    from axe_playwright_python.sync_playwright import Axe

    add_client(office, "client")
    asked = consult(office, "Shall we change?")
    office.publish(asked.question)
    review = office.enact(supplied(office, "date,id,shares\n2025-03-20,A,1234567890\n2025-03-20,C,9876543210\n"))
    office.enact(office.draft_version(date(2025, 4, 7)))
    office.enact(benchmark_statement(office))
    complaint = complain(office)
    paths = ["/", "/indices/NR/", "/indices/NR/history/?compare=PR", "/indices/NR/constituents/", "/downloads/"]
    paths += ["/indices/DEC/constituents/", "/rulebooks/", "/rulebooks/example/2/", "/reviews/", "/announcements/"]
    paths += [f"/announcements/{office.announcement_of(review).pk}/", "/indices/NR/constituents/?basis=proforma"]
    paths += ["/consultations/", f"/consultations/{asked.pk}/", "/account/"]
    paths += ["/statements/", "/statements/example/", "/complaints/", f"/complaints/{complaint.pk}/", "/deliveries/"]
    paths += ["/sign-in/", "/password/reset/", "/password/change/", "/api/v1/docs/"]
    page, axe = sign_in("client", "/sign-in/"), Axe()
    for path in paths:
        assert page.goto(path).ok
        if path == "/api/v1/docs/":
            page.wait_for_selector(".opblock")
        for width in (1280, 820, 360):
            page.set_viewport_size({"width": width, "height": 800})
            page.wait_for_function(NOTHING_SCROLLS_BUT_THE_PAGE, timeout=3000)  # a chart takes a moment to shrink
        assert page.evaluate(FIGURES_BROKEN_ACROSS_LINES) == [], path
        found = axe.run(page)
        assert found.violations_count == 0, f"{path}: {found.generate_report()}"
    page.goto("/indices/NR/")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1
