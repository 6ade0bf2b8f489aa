"""A benchmark statement is drafted from the rulebook, approved, published, and falls due again."""

from datetime import date

import pytest

from governance.clients.statement_text import WRITTEN
from governance.clients.statements import draft_statement, flag_due_statements, next_due
from governance.models import Alert, Proposal
from governance.record.verification import faults_in_the_record
from governance.workflow import proposals
from governance.workflow.enactment import enact_changes
from indices.engine.errors import Refusal
from indices.rulings import PendingChange
from tests.admin.desk import Desk, errors_of
from tests.governance.test_approvers import benchmark_statement
from tests.office import at

MARKUP = "<img src=x onerror=alert(1)>"
FORM = "/admin/clients/statement/draft-statement/"


def alerts_on(office, day):
    office.now = at(day)
    flag_due_statements(now=office.now)
    return [each.message for each in Alert.objects.filter(resolved_at=None, topic__startswith="statement/")]


def test_it_is_public_only_once_approved_and_announced_and_every_version_stays(counter, office):
    operator, route = Desk(office, counter.clock).client("operator"), "families/example/statement/"
    assert alerts_on(office, office.today)[0].startswith(
        "A benchmark statement is due on 2025-03-24. The family has none"
    )
    form = operator.post(FORM, {"family": "example"})["Location"]
    texts = dict.fromkeys(WRITTEN, "Some words.") | {
        "market": f"French offices.\r\n{MARKUP}",
        "rationale": "It is due.",
    }
    assert list(errors_of(operator.post(form, texts | {"esg": " "}))) == ["esg"]
    operator.post(form, texts)
    proposal = Proposal.objects.get()
    forged = proposal.content | {"drawn": [{"title": "Forged", "paragraphs": []}]}
    proposals.edit(proposal=proposal, content=forged, **office.by("operator"))
    office.approve(proposal)
    assert counter.error(route, "anonymous")[0] == 404
    assert "French offices" not in counter.page("/statements/example/", "anonymous")

    office.publish(office.announcement_of(proposal))
    assert not Alert.objects.filter(resolved_at=None, topic__startswith="statement/").exists()
    assert 'href="/statements/example/1/"' in counter.page(f"/announcements/{office.announcement_of(proposal).pk}/")
    first = counter.api(route, "anonymous").json()
    sections = {each["title"]: each["paragraphs"] for each in first["sections"]}
    assert (first["version"], first["published_on"], first["review_by"]) == (1, "2025-03-10", "2027-03-10")
    assert "Forged" not in sections
    assert sections["The market that is measured"] == ["French offices.", MARKUP]
    assert sections["The indices"][2] == "DEC is NR less 3.65% a year. Its base is 1,000 on 2025-03-03."
    assert "announced 14 days ahead (clause 6.4). That notice can be waived." in sections["Changes and cessation"][1]
    page = counter.page("/statements/example/", "anonymous")
    assert ("&lt;img src=x" in page, MARKUP in page) == (True, False)

    # A change of the rules makes it due on the day, and a statement that was approved before that can no longer go out.
    office.enact(office.draft_version(date(2025, 3, 24)))
    stale = office.approve(benchmark_statement(office))
    assert alerts_on(office, date(2025, 3, 23)) == []
    assert "due on 2025-03-24. Version 2 of the rulebook has changed" in alerts_on(office, date(2025, 3, 24))[0]
    with pytest.raises(Refusal, match="out of date"):
        office.publish(office.announcement_of(stale))
    proposals.withdraw(proposal=stale, reason="Out of date.", **office.by("operator"))
    office.enact(benchmark_statement(office))
    assert alerts_on(office, date(2025, 3, 24)) == []
    assert counter.rows("statements/", "version", "status", "rulebook_version", by="anonymous") == [
        ("2", "current", "2"),
        ("1", "past", "1"),
    ]
    assert "NR less 7.3% a year" in counter.page("/statements/example/", "anonymous")
    assert "has been replaced" in counter.page("/statements/example/1/", "anonymous")
    assert counter.api(f"{route}1/", "anonymous").json() == first | {"status": "past"}
    assert counter.browser("anonymous").get("/statements/example/3/").status_code == 404
    assert list(faults_in_the_record()) == []


def test_it_falls_due_after_two_years_or_when_an_index_ends_but_not_for_a_citation(office):
    def end(day, *codes):
        changes = [PendingChange("termination", code, day, {}) for code in codes]
        enact_changes(family=office.family, changes=changes, actor=None, now=office.now)

    office.enact(benchmark_statement(office))
    office.enact(office.draft_version(date(2025, 3, 24), 'clause = "6.4"', 'clause = "6.5"'))
    assert alerts_on(office, date(2027, 2, 7)) == []
    assert "due on 2027-03-10. Version 1 is then two years old." in alerts_on(office, date(2027, 2, 8))[0]
    end(date(2027, 2, 10), "DEC")
    assert next_due(office.family, date(2027, 2, 10)).day == date(2027, 3, 10)
    assert [message[:43] for message in alerts_on(office, date(2027, 2, 12))] == [
        "A benchmark statement is due on 2027-02-11."
    ]
    end(date(2027, 2, 15), "PR", "NR")
    assert alerts_on(office, date(2027, 2, 16)) == []
    with pytest.raises(Refusal, match="has ended"):
        draft_statement(family=office.family, texts=dict.fromkeys(WRITTEN, "Words."), **office.by("operator"))
