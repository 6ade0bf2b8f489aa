"""The tutorial's way through the browser, from an empty database, with the real server, scheduler and worker."""

import re
import signal
from base64 import b32decode

import pytest
from django_otp.oath import totp
from playwright.sync_api import expect

from tests.browser.test_correction_journey import press
from tests.docs.test_tutorial import TUTORIAL, shell
from tests.office import PASSWORD
from tests.servers.deployment import Deployment
from tests.servers.machine import wait_for

pytestmark = pytest.mark.browser
PATIENCE = 90_000


@pytest.fixture
def page(chromium, tmp_path):
    shell(re.search(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL)[1], tmp_path)
    with Deployment(tmp_path) as portal:
        home = {"PORTAL_HOME": str(tmp_path / "portal")}
        account = ["--noinput", "--username", "admin", "--email", "admin@example.invalid"]
        portal.command("createsuperuser", *account, DJANGO_SUPERUSER_PASSWORD=PASSWORD, **home)
        serve = portal.run("index-portal", "serve", "--port", portal.port, **home)
        serve.wait_for(lambda: portal.readiness().get("ready"), "it is ready")
        context = chromium.new_context(
            base_url=f"http://127.0.0.1:{portal.port}", viewport={"width": 1500, "height": 950}
        )
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        yield page
        context.close()
        serve.stop(signal.SIGINT)
    assert (faults, "Traceback" in serve.output) == ([], False), serve.output


def part(page, title):
    return page.locator(".part", has=page.locator(f"> summary:text-is('{title}')"))


def test_a_capped_index_with_country_sub_indices_goes_live_without_any_toml(page, tmp_path):
    page.goto("/admin/")
    page.fill("[name=username]", "admin")
    page.fill("[name=password]", PASSWORD)
    page.press("[name=password]", "Enter")
    key = page.locator("#secret").text_content().replace(" ", "")
    page.get_by_role("textbox").fill(f"{totp(b32decode(key)):06}")
    with page.expect_navigation():
        page.keyboard.press("Enter")

    for kind in ("securities", "prices", "actions"):
        page.goto("/admin/indices/batch/")
        press(page, "Upload a file")
        page.set_input_files("[name=file]", tmp_path / "data" / f"{kind}.csv")
        press(page, "Preview")
        press(page, "Load it")

    page.goto("/admin/")
    page.get_by_role("link", name="Design or adopt a family").click()
    page.get_by_label("Plain Property").check()
    press(page, "Start a trial")
    part(page, "Weighting").get_by_label("Cap, in %").press_sequentially("4,5")
    part(page, "Indices").get_by_label("Code").first.fill("CAPPED")
    page.get_by_text("Add sub-indices").first.click()
    part(page, "Sub-indices").get_by_label("One for each").first.select_option(label="Country")
    expect(page.locator("#toml")).to_contain_text('values = ["DE", "FR"]')
    press(page, "Save and backtest")
    expect(part(page, "Weighting").locator(".errorlist")).to_contain_text("no comma")
    expect(part(page, "Weighting").get_by_label("Cap, in %")).to_be_focused()
    part(page, "Weighting").get_by_label("Cap, in %").fill("40")
    expect(page.locator("#toml")).to_contain_text("cap = { at_most = 0.4 }")
    press(page, "Save and backtest")

    largest = page.locator(".constituents tr", has_text="Example Homes")
    expect(largest).to_contain_text("40.35%", timeout=PATIENCE)  # 416 / 1031
    assert page.request.get("/api/v1/indices/CAPPED/").status == 404
    press(page, "Go live")
    press(page, "Go live")

    rows = re.findall(r"^\| (\S+) \| (\d+\.\d\d) \| (\S+) \| (\S+) \|$", TUTORIAL, re.MULTILINE)
    assert len(rows) == 4
    for column, code in enumerate(["CAPPED", "CAPPED-DE", "CAPPED-FR"], 1):
        levels = f"/api/v1/indices/{code}/levels/?format=csv"
        wait_for(lambda levels=levels: "2025-03-06" in page.request.get(levels).text(), f"the levels of {code}")
        served = re.findall(r"^([\d-]+),[\w-]+,([\d.]+),", page.request.get(levels).text(), re.MULTILINE)
        assert served == [(row[0], row[column]) for row in rows]
    page.context.clear_cookies()
    page.goto("/")
    expect(page.locator("tr", has_text="CAPPED-FR")).to_contain_text("1,025.00")
