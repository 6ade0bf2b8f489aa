"""A real server and a real Chromium. A test fails on any console error, and on any request to another host."""

import shutil

import pytest

from tests.office import PASSWORD


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright keeps an event loop running in this thread
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            yield browser
            browser.close()


@pytest.fixture
def page(chromium, live_server, committed_db):
    """Addresses are relative to the live server: page.goto("/admin/")."""
    context = chromium.new_context(base_url=live_server.url, viewport={"width": 1400, "height": 900})
    context.set_default_timeout(20_000)
    faults = []

    def stop(route):
        faults.append(f"A request to another host: {route.request.url}")
        route.abort()

    context.route(lambda url: not url.startswith(f"{live_server.url}/"), stop)
    page = context.new_page()
    page.on("console", lambda message: message.type == "error" and faults.append(f"{message.text} {message.location}"))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def sign_in(page):
    """Signs in afresh as an account of the office, through the form at `address`."""

    def as_account(username, address="/admin/login/", password=PASSWORD):
        page.context.clear_cookies()
        page.goto(address)
        page.fill("[name=username]", username)
        page.fill("[name=password]", password)
        with page.expect_navigation():
            page.press("[name=password]", "Enter")
        return page

    return as_account
