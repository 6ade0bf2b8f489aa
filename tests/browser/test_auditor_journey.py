"""An auditor reads the daily check, and proves the record against a saved head."""

from datetime import timedelta

import pytest
from django.utils import timezone

from governance.models import Event
from governance.scheduler.daily_check import check_recent_days
from indices.append_only import drop_triggers, install_triggers
from indices.models import Batch
from tests.office import Office

pytestmark = pytest.mark.browser


def test_the_auditor_sees_the_daily_check_and_tries_a_saved_head(page, sign_in):
    office = Office().open_example()
    check_recent_days(now=office.now)
    saved = Event.objects.latest("number").hash
    sign_in("auditor")
    assert f"with the hash {saved}" in page.inner_text("#daily-check")
    page.click("text=Check it")
    page.fill("[name=saved_head]", saved)
    with page.expect_navigation():
        page.press("[name=saved_head]", "Enter")
    assert "The chain of hashes is whole" in page.inner_text("body")

    drop_triggers()
    Batch.objects.filter(kind="prices").update(loaded_at=office.now - timedelta(hours=1))
    install_triggers()
    check_recent_days(now=timezone.now())
    page.reload()
    assert "is not as the audit trail recorded it" in page.inner_text("#daily-check")
