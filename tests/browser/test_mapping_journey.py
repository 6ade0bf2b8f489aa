"""A vendor's file that the reader cannot settle: from its refusal to a saved layout that reads the next one."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_rule_change_journey import press
from tests.data_quality.test_doors import closes_of
from tests.office import Office

pytestmark = pytest.mark.browser


def upload(page, day, close, kind=""):
    page.goto("/admin/indices/batch/upload-file/")
    text = f"Stamp;Paper;Fixing;Bid\n{day}.03.2025;A;{close};1\n"
    page.set_input_files("[name=file]", {"name": f"acme_{day}.csv", "mimeType": "text/csv", "buffer": text.encode()})
    page.select_option("[name=kind]", kind)
    press(page, "Preview")


def test_columns_are_mapped_once(page, sign_in):
    Office().load("securities", "id,name,currency,country\nA,Company A,EUR,FR\n")
    sign_in("operator")
    upload(page, 10, "101,5", kind="prices")
    press(page, "Map its columns")
    for header, column in (("Stamp", "date"), ("Paper", "id"), ("Fixing", "close")):
        page.get_by_label(header).select_option(column)
    press(page, "Preview")
    press(page, "Save as a layout")
    page.fill("[name=name]", "acme")
    press(page, "Save as a layout")
    press(page, "Load it")
    upload(page, 11, "102,5")
    expect(page.locator("#content")).to_contain_text("read with the saved layout acme")
    press(page, "Load it")
    assert closes_of("A") == {"03-10": 101.5, "03-11": 102.5}
