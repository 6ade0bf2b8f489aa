"""Every route against every kind of reader, in every format."""

import re
from datetime import date, timedelta

import pytest
from django.urls import get_resolver, resolve

from governance.clients import contacts, licences
from governance.models import Announcement
from governance.workflow import announcements, proposals
from portal.files.daily import FILES
from tests.clients import shadow
from tests.clients.counter import add_client, consult
from tests.data_quality.days import MONDAY, TUESDAY, action
from tests.governance.test_reviews import supplied
from tests.office import COMPOSITIONS, RULEBOOK, at

PUBLIC, SIGNED_IN, LEVELS, CONSTITUENTS, OPERATOR = range(5)
READERS = {
    "anonymous": PUBLIC,
    "removed": PUBLIC,
    "unlicensed": SIGNED_IN,
    "expired": SIGNED_IN,
    "not-yet": SIGNED_IN,
    "revoked": SIGNED_IN,
    "other-family": SIGNED_IN,
    "levels-only": LEVELS,
    "client": CONSTITUENTS,
    "chair": CONSTITUENTS,
    "auditor": CONSTITUENTS,
    "admin": OPERATOR,
}
# Each address, what it takes, and the status for a reader who has that.
ROUTES = [
    ("/api/v1/", PUBLIC, 302),
    ("/api/v1/docs/", PUBLIC, 200),
    ("/api/v1/indices/", PUBLIC, 200),
    ("/api/v1/indices/PR/", PUBLIC, 200),
    ("/api/v1/indices/PR/factsheet/", PUBLIC, 200),
    ("/api/v1/indices/PR/intraday/", PUBLIC, 404),
    ("/api/v1/indices/PR/levels/", LEVELS, 200),
    ("/api/v1/indices/PR/composition/", CONSTITUENTS, 200),
    ("/api/v1/indices/PR/composition/?basis=open", CONSTITUENTS, 200),
    ("/api/v1/indices/PR/composition/?basis=proforma", CONSTITUENTS, 404),
    ("/api/v1/indices/PR/composition/?from=2025-03-07", CONSTITUENTS, 200),
    ("/api/v1/indices/DEC/composition/", CONSTITUENTS, 200),
    ("/api/v1/families/", PUBLIC, 200),
    ("/api/v1/families/example/calendar/?to=2025-03-31", PUBLIC, 200),
    ("/api/v1/families/example/", PUBLIC, 200),
    ("/api/v1/families/example/rulebooks/", PUBLIC, 200),
    ("/api/v1/families/example/rulebooks/1/", PUBLIC, 200),
    ("/api/v1/families/example/rulebooks/2/", PUBLIC, 404),
    ("/api/v1/families/example/files/", LEVELS, 200),
    ("/api/v1/families/example/files/levels/", LEVELS, 200),
    *((f"/api/v1/families/example/files/{file.name}/", CONSTITUENTS, 200) for file in FILES if file.name != "levels"),
    ("/api/v1/statements/", PUBLIC, 200),
    ("/api/v1/families/example/statement/", PUBLIC, 404),
    ("/api/v1/families/example/statement/1/", PUBLIC, 404),
    ("/api/v1/reviews/", PUBLIC, 200),
    ("/api/v1/changes/", SIGNED_IN, 200),
    ("/api/v1/licences/", SIGNED_IN, 200),
    ("/api/v1/consultations/", SIGNED_IN, 200),
    ("/api/v1/consultations/{asked}/responses/", LEVELS, 200),
    ("/api/v1/announcements/", PUBLIC, 200),
    ("/api/v1/announcements/?q=secret", PUBLIC, 200),
    ("/api/v1/announcements/{question}/", PUBLIC, 200),
    ("/", PUBLIC, 200),
    ("/indices/PR/", PUBLIC, 200),
    ("/indices/PR/intraday/", PUBLIC, 200),
    ("/indices/PR/history/", LEVELS, 200),
    ("/indices/PR/constituents/", CONSTITUENTS, 200),
    ("/indices/PR/constituents/?basis=proforma", CONSTITUENTS, 200),
    ("/downloads/?family=example", LEVELS, 200),
    ("/rulebooks/", PUBLIC, 200),
    ("/rulebooks/example/", PUBLIC, 200),
    ("/rulebooks/example/2/", PUBLIC, 404),
    ("/statements/", PUBLIC, 200),
    ("/statements/example/", PUBLIC, 200),
    ("/statements/example/1/", PUBLIC, 404),
    ("/reviews/", PUBLIC, 200),
    ("/reviews.ics", PUBLIC, 200),
    ("/announcements/", PUBLIC, 200),
    ("/announcements/{question}/", PUBLIC, 200),
    ("/announcements.atom", PUBLIC, 200),
    ("/consultations/", SIGNED_IN, 200),
    ("/consultations/{asked}/", LEVELS, 200),
    ("/complaints/", PUBLIC, 200),
    ("/complaints/1/", SIGNED_IN, 404),
    ("/deliveries/", SIGNED_IN, 200),
    ("/account/", SIGNED_IN, 200),
]
POSTS = [("/api/v1/quotes/", OPERATOR, 202), ("/api/v1/batches/", OPERATOR, 415)]
OTHER = (
    RULEBOOK.replace('"example"', '"other"').replace('"PR"', '"P2"').replace('"NR"', '"N2"').replace('"DEC"', '"D2"')
)


@pytest.fixture
def numbers(counter, office):
    example = office.family
    other, office.family = office.adopt(OTHER, COMPOSITIONS), example
    office.run_through(MONDAY)
    add_client(office, "unlicensed", None)
    add_client(office, "expired", end=MONDAY)
    add_client(office, "not-yet", start=TUESDAY + timedelta(days=1))
    add_client(office, "other-family", family=other)
    add_client(office, "levels-only", "levels", start=TUESDAY, end=TUESDAY)
    licences.revoke(licence=add_client(office, "revoked"), reason="Unpaid.", **office.by("operator"))
    add_client(office, "removed")
    counter.key("removed"), counter.browser("removed")
    contacts.remove(contact=office["removed"].contact, reason="Has left.", **office.by("operator"))
    asked = consult(office, "A question")
    return {"asked": asked.pk, "question": office.publish(asked.question).pk}


def ask(counter, path, reader, endings=("json", "csv", "xlsx"), **options):
    if not path.startswith("/api/v1/"):
        return [counter.browser(reader).get(path)]
    joined = f"{path.removeprefix('/api/v1/')}{'&' if '?' in path else '?'}"
    return [counter.api(f"{joined}format={ending}", reader, **options) for ending in endings]


def expected(path, reader, needed, status):
    has = READERS[reader]
    if not path.startswith("/api/v1/"):
        return status if has >= needed else 302 if has == PUBLIC else 403
    if reader == "removed" and path not in ("/api/v1/", "/api/v1/docs/"):
        return 401  # a key that is sent must be good
    return status if has >= needed else 401 if has == PUBLIC else 403


def test_the_table_has_every_route():
    listed = {resolve(path.format(asked=1, question=1).partition("?")[0]).view_name for path, *_ in ROUTES + POSTS}
    apps = {name: get_resolver().namespace_dict[name][1].url_patterns for name in ("api", "site")}
    named = {f"{name}:{each.name}" for name, patterns in apps.items() for each in patterns if each.name}
    without_data = {"sign_in", "sign_out", "change_password", "reset_password", "set_password", "revoke_key"}
    assert named - listed == {"api:schema", *(f"site:{name}" for name in without_data)}


def test_each_reader_gets_what_is_licensed_and_no_more(counter, numbers):
    for reader in READERS:
        for path, needed, status in ROUTES:
            if needed == PUBLIC and READERS[reader] != PUBLIC:
                continue
            wanted = expected(path, reader, needed, status)
            # A refusal is tried in every format, and so is the licensed client.
            endings = ("json", "csv", "xlsx") if wanted in (401, 403) or reader == "client" else ("csv",)
            for response in ask(counter, path.format(**numbers), reader, endings):
                assert response.status_code == wanted, (reader, path)
                assert wanted == 200 or not response.has_header("ETag")
        for path, needed, status in POSTS:
            (response,) = ask(counter, path, reader, ["json"], method="post", data={}, content_type="application/json")
            assert response.status_code == expected(path, reader, needed, status), (reader, path)


def test_lists_and_zips_hold_only_what_is_licensed(counter, office, numbers):
    assert list(shadow.unzipped(counter.content("families/example/files/", "levels-only"))) == ["levels"]
    changes = counter.rows("changes/", "event", "family", by="other-family")
    assert set(changes) == {("published", "other"), ("announced", "example")}
    assert counter.rows("consultations/", by="other-family") == []
    assert "A question" not in counter.page("/consultations/", "other-family")
    compared = counter.browser().get("/indices/PR/history/?compare=P2")
    assert (compared.status_code, [row["period"] for row in compared.context["periods"]]) == (400, ["PR"])

    tag = counter.api("indices/PR/levels/")["ETag"]
    assert counter.api("indices/PR/levels/", "expired", headers={"If-None-Match": tag}).status_code == 403
    assert counter.error("indices/PR/levels/", "expired")[1:] == (
        "licence_expired",
        "Your licence for the levels of Example expired after 2025-03-10: ask us to renew it.",
    )
    assert counter.error("indices/PR/levels/", "not-yet")[2].endswith("begins on 2025-03-12.")
    assert (
        "no licence for the constituents of Example"
        in counter.browser("levels-only").get("/indices/PR/constituents/").text
    )


def test_what_is_not_announced_changes_no_byte_of_any_answer(counter, office, numbers):
    def answers():
        return {
            (path, position): (each.status_code, each.get("ETag"), re.sub(rb'(value|csrf)="\w{64}"', b"", each.content))
            for path, *_ in ROUTES
            for position, each in enumerate(ask(counter, path.format(**numbers), "client"))
        }

    counter.key("client")
    before, by, family = answers(), office.by("operator"), office.family
    office.approve(office.draft_version(date(2025, 4, 7)))
    review = office.approve(supplied(office, "date,id,shares\n2025-03-20,A,1\n2025-03-20,C,1\n"))
    office.publish(office.announcement_of(review), embargo_until=at(date(2025, 3, 13)))
    action(office, "2025-03-21,A,split,,2", "2025-03-21,B,delisting")
    announcements.write(family=family, title="A secret", body="A secret.", **by)
    question = Announcement.objects.get(pk=numbers["question"])
    announcements.correct(announcement=question, body="A secret.", **by)
    announcements.withdraw(announcement=question, body="A secret.", **by)
    case = {"kind": "uncovered", "title": "A secret", "rationale": "A secret", "content": {"resolution": "A secret"}}
    proposals.propose(family=family, effective=date(2025, 5, 1), **case, **by)
    unasked = consult(office, "A secret")
    office.close()

    assert answers() == before
    hidden = Announcement.objects.unpublished()
    assert hidden.count() == 10  # the other family has the same members
    paths = [f"/announcements/{each.pk}/" for each in hidden] + [f"/consultations/{unasked.pk}/"]
    for path in paths:
        assert counter.browser().get(path).status_code == 404
        assert counter.api(path[1:] + "responses/" * ("consult" in path)).status_code == 404
