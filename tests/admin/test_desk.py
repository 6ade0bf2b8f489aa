"""What saves a busy desk time: search, approving in bulk, comments, and people and endings that show."""

import re
from datetime import date, timedelta

import pytest
from django.contrib.auth.models import User

from governance.models import Announcement, Correction, Event, Mail, Proposal
from governance.people.accounts import set_name
from governance.record.verification import faults_in_the_record
from governance.workflow import announcements, comments, proposals
from indices.engine.errors import Refusal
from indices.models import Index, Security
from tests.admin.desk import address, errors_of
from tests.data_quality.days import MONDAY, TUESDAY, level, price
from tests.office import RULEBOOK, at

MARKUP = "<img src=x onerror=alert(1)>"


def write(office, title, by="operator"):
    return announcements.write(family=office.family, title=title, body="Some news.", **office.by(by))


def a_case(office, title="A case"):
    case = {"kind": "uncovered", "title": title, "rationale": "So.", "content": {"resolution": "Nothing changes."}}
    return proposals.propose(family=office.family, effective=date(2025, 6, 2), **case, **office.by("operator"))


def test_search_finds_each_kind_of_row_at_once_and_for_staff_only(desk, office):
    def found(words, name="auditor"):
        page = desk.client(name).get("/admin/search/", {"s": words, "extended": 1})
        assert MARKUP not in page.text
        return [url for _title, _about, url in page.context["results"]]

    office.load("securities", "id,name,currency,country,isin\nZ,Zeta Homes,EUR,FR,FR0000120271\n")
    zeta = address(Security.objects.get(code="Z"))
    assert found("zeta") == found("fr0000120271") == found("homes\0 ZETA") == [zeta]
    proposal, news = a_case(office, f"Zeta {MARKUP}"), write(office, "About Zeta")
    assert found("zeta") == [zeta, address(proposal), address(news)]
    assert address(proposal) in found(str(proposal.pk))
    assert found("dec") == [address(Index.objects.get(code="DEC"))]
    assert found("c")[0] == address(Security.objects.get(code="C"))  # although A and B are companies too
    assert found(MARKUP + "!") == found("") == []
    for number in range(7):
        write(office, f"Holiday {number}")
    *_first, everything = found("holiday")
    assert desk.read("auditor", everything).context["cl"].result_count == 7
    assert desk.client("client").get("/admin/search/?s=zeta").status_code == 302


def test_several_announcements_are_approved_each_by_the_words_that_were_read(desk, office):
    plain, edited, embargoed, unticked, last = (write(office, f"News {number}") for number in range(5))
    own = write(office, "My own", by="publisher")
    boxes = re.findall(r'name="read" value="(.*?)"', desk.text("publisher", Announcement, "approve-several"))
    assert [int(box.partition(":")[0]) for box in boxes] == [plain.pk, edited.pk, embargoed.pk, unticked.pk, last.pk]
    announcements.edit(announcement=edited, title="News 1", body="Other news.", **office.by("operator"))
    office.publish(embargoed, by="publisher-2", embargo_until=office.now + timedelta(days=1))

    for wrong in ([], ["1:2:3"]):
        assert "read" in errors_of(desk.post("publisher", Announcement, "approve-several", {"read": wrong}))
    ticked = [*boxes[:3], boxes[4], f"{own.pk}:{announcements.digest_of(own)}"]
    page = desk.client("publisher").post(address(Announcement, "approve-several"), {"read": ticked}, follow=True)
    statuses = list(Announcement.objects.order_by("pk").values_list("status", flat=True))
    assert statuses == ["published", "pending", "embargoed", "pending", "published", "pending"]
    for words in ("2 announcements are published", "changed since you opened", "Embargoed", "second person must"):
        assert words in page.text
    assert Event.objects.filter(code="announcement.approved", actor="publisher").count() == 2
    with pytest.raises(Refusal, match="role of publisher"):
        announcements.approve_several(digests={}, **office.by("operator"))


def test_comments_and_names_reach_the_page_the_ballot_and_the_minutes(desk, office):
    desk.take("admin", office["chair"], "set-name", name=f"The  Chair {MARKUP}")
    desk.take("admin", office["member-2"], "set-name", name="Second Member")
    chair = "The Chair &lt;img src=x onerror=alert(1)&gt; (chair)"
    proposal = a_case(office)
    office.vote(proposal, "member-2", choice="", conflict="I hold the shares.")
    Mail.objects.all().delete()
    desk.take("chair", proposal, "comment", text=f"Why now? {MARKUP}")
    assert sorted(Mail.objects.values_list("recipient", flat=True)) == [
        "member-1@example.invalid",
        "operator@example.invalid",
    ]
    for page in ("change", "cast-vote", "minutes"):
        text = desk.text("member-1", proposal, page)
        assert (f"<strong>{chair}</strong>" in text, "Why now? &lt;img" in text, MARKUP in text) == (True, True, False)
    assert (
        "conflict of interest" in errors_of(desk.attempt("member-2", proposal, "comment", text="Pass it."))["__all__"]
    )
    for name, text, words in (("auditor", "No.", "takes the role"), ("chair", " ", "from 1 to")):
        with pytest.raises(Refusal, match=words):
            comments.comment(proposal=proposal, text=text, **office.by(name))
    assert "Add the comment" not in desk.text("auditor", proposal)

    assert office.vote(proposal, "chair", "member-1").status == "approved"  # a comment costs nobody their vote
    assert "<td>Second Member (member-2)</td>" in desk.text("auditor", proposal, "minutes")
    assert desk.text("auditor", proposal).count(f"<td>{chair}</td>") >= 3  # the vote, and two rows of the history
    assert "Second Member (member-2)" in desk.text("auditor", "/admin/governance/event/?q=second+member+vote.cast")
    assert list(faults_in_the_record()) == []


def test_an_auditor_reads_accounts_and_changes_none(desk, office):
    new = {"username": "deputy", "name": "Deputy Chair", "email": "deputy@example.invalid"}
    desk.take("admin", User, "add-account", **new)
    deputy = User.objects.get(username="deputy")
    assert "Deputy Chair" in desk.text("auditor", User, "changelist")
    assert ("Account added" in desk.text("auditor", deputy), desk.buttons("auditor", deputy)) == (True, [])
    for query in ("password__startswith=!", "auth_token_set__digest__startswith=a", "totpdevice__key__startswith=a"):
        assert desk.client("auditor").get(f"/admin/auth/user/?{query}").status_code == 400
    for actor, name, words in (("auditor", "Other", "Only a superuser"), ("admin", "A\u202eB", "control characters")):
        with pytest.raises(Refusal, match=words):
            set_name(user=deputy, name=name, **office.by(actor))


def test_a_last_day_is_a_calculation_day_and_the_familys_page_shows_it(desk, office):
    rulebook = RULEBOOK.replace("consultation = true, ", "").replace('"example"', '"other"').replace("Example", "Other")
    office.adopt(re.sub(r'"(PR|NR|DEC)"', r'"\g<1>2"', rulebook), "date,id,shares\n2025-03-03,A,5\n")
    office.close()
    ending = {"codes": ["NR2"], "rationale": "Nobody uses it."}
    saturday = desk.attempt("operator", office.family, "propose-termination", effective="2025-04-12", **ending)
    assert (
        "not a calculation day, so it can have no last level. The next is 2025-04-14"
        in errors_of(saturday)["effective"]
    )
    desk.take("operator", office.family, "propose-termination", effective="2025-04-14", **ending)
    proposal = Proposal.objects.get()
    assert (
        "not a calculation day"
        in errors_of(desk.attempt("operator", proposal, "edit", effective="2025-04-13"))["effective"]
    )
    assert "with the level of" not in desk.text("auditor", office.family)
    office.enact(proposal)
    text = desk.text("auditor", office.family)
    assert ("DEC2, NR2 end with the level of 2025-04-14" in text, text.count(">Ending<")) == (True, 2)
    office.now = at(date(2025, 4, 15))
    assert "DEC2, NR2 ended with the level of 2025-04-14" in desk.text("auditor", office.family)


def test_after_a_restatement_the_level_and_its_index_show_the_same_change(desk, office):
    office.run_through(TUESDAY)
    price(office, MONDAY, "A", 102)
    office.now += timedelta(minutes=1)
    office.close()
    office.enact(Correction.objects.get().proposal)
    tuesday = level("PR", TUESDAY)
    assert (tuesday.revision, tuesday.published, level("PR", MONDAY).published) == (0, "1000.00", "1010.00")
    page = desk.read("auditor", tuesday)
    assert "−0.9901%" in page.text  # 1000 / 1010 − 1
    assert "−0.9901% on the day" in desk.text("auditor", tuesday.index)
    assert page.context["explanation"].parts == pytest.approx({"Prices": -1 / 101, "Currencies": 0, "Dividends": 0})
