"""What holds for every page, whoever wrote it."""

from datetime import date

from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext

from governance.messages import outbox
from governance.models import Announcement, Mail, Proposal
from portal.admin.records import RecordAdmin
from tests.admin.desk import address, busy_day

MARKUP = "<img src=x onerror=alert(1)>"
MAX_QUERIES = 15
MAX_QUERIES_OF_FRONT_PAGE = 40


def test_the_queries_of_a_list_do_not_grow_with_its_rows(desk, office):
    def count(name, page):
        client = desk.client(name)
        with CaptureQueriesContext(connection) as queries:
            assert client.get(page).status_code == 200
        return len(queries)

    lists = [("admin", address(model, "changelist")) for model in admin.site._registry]
    lists.append(("member-2", "/admin/governance/proposal/?show=vote"))
    fronts = [(name, "/admin/") for name in ("operator", "publisher", "member-2")]
    busy_day(office, "One")
    office.enact(office.draft_version(date(2025, 3, 24)))
    before = {page: count(*page) for page in lists + fronts}
    office.run_through(office.today)
    for words in ("Two", "Three"):
        busy_day(office, words)
    after = {page: count(*page) for page in lists + fronts}

    assert {page: (before[page], after[page]) for page in after if after[page] > before[page]} == {}
    assert {page: after[page] for page in lists if after[page] > MAX_QUERIES} == {}
    assert max(after[page] for page in fronts) <= MAX_QUERIES_OF_FRONT_PAGE


def test_what_people_write_stays_text(desk, office):
    busy_day(office, MARKUP)
    office.enact(office.draft_version(date(2025, 3, 24), 'name = "Example"', f'name = "{MARKUP}"', label=MARKUP))
    decided = Proposal.objects.get(status="approved")
    pages = ["/admin/", address(decided), address(decided, "minutes"), address(office.family, "draft-version")]
    pages += [address(Announcement.objects.get(submission=decided.submission), "approve")]
    for model in admin.site._registry:
        pages += [address(model, "changelist"), *(address(row) for row in model._default_manager.order_by("-pk")[:1])]
    client = desk.client("admin")
    responses = {page: client.get(page) for page in pages}
    assert {response.status_code for response in responses.values()} == {200}
    texts = {page: response.text for page, response in responses.items()}
    assert [page for page, text in texts.items() if "<img src=x" in text] == []
    assert sum("&lt;img src=x" in text for text in texts.values()) >= 15


def test_no_row_is_added_edited_or_deleted_even_by_a_superuser(desk, office):
    busy_day(office, "One")
    client = desk.client("admin")
    for model, model_admin in admin.site._registry.items():
        assert isinstance(model_admin, RecordAdmin), model
        rows, listed = model._default_manager.all(), address(model, "changelist")
        key, count = rows.values_list("pk", flat=True).first() or 1, rows.count()
        bulk = {"action": "delete_selected", "_selected_action": key, "post": "yes"}
        assert client.post(listed, bulk).status_code == 403
        assert client.post(f"{listed}{key}/change/", {"_save": "Save"}).status_code == 403
        for path in ("add/", f"{key}/delete/"):
            assert client.post(listed + path, {"post": "yes"}).status_code == 404
        assert rows.count() == count


def test_the_text_of_a_mail_is_never_shown_and_cannot_be_searched(desk, office):
    outbox.queue(to=[office["client"]], subject="Your password", body="https://example.invalid/token", now=office.now)
    mail = Mail.objects.get()
    Mail.objects.update(attempts=12, next_attempt=None)
    assert "/token" not in desk.text("admin", mail)
    assert desk.read("admin", "/admin/governance/mail/?q=token").context["cl"].result_count == 0
    for page in ("governance/mail/?body__contains=token", "auth/user/?password__startswith=md5"):
        assert desk.client("admin").get(f"/admin/{page}").status_code == 400
    desk.take("operator", mail, "send-again")
    assert mail.next_attempt == office.now


def test_the_front_page_shows_each_role_what_needs_it(desk, office):
    busy_day(office, "One")
    sections = ("votes", "announcements", "drafts", "alerts", "events")
    expected = {
        "operator": ["drafts", "alerts"],
        "publisher": ["announcements", "alerts"],
        "member-2": ["votes"],
        "auditor": ["events"],
    }
    for name, shown in expected.items():
        page = desk.text(name, "/admin/")
        assert [section for section in sections if f'id="{section}"' in page] == shown
        assert "2025-03-10, due at 20:00 UTC" in page
