"""Corporate actions and updates on live days. The example rulebook wants two full trading days of notice."""

from datetime import date

import pytest

from governance.models import Alert, Announcement, Event, Proposal
from governance.proposal_types.treatments import action_content
from governance.record.verification import faults_in_the_record
from governance.workflow import proposals
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from indices.models import Run
from tests.data_quality.days import accept_only
from tests.office import RULEBOOK, STAFF, Office, at

pytestmark = pytest.mark.slow
FRIDAY = date(2025, 3, 14)


def published():
    return list(Announcement.objects.published().order_by("pk"))


def shares(office):
    return Run.objects.head(office.family).state.baskets["main"].shares


def depart(office, action, kind="treatment", **content):
    matter = {"family": office.family, "kind": kind, "title": "A departure", "rationale": "It is unusual."}
    content |= action_content(action)
    return proposals.draft(**matter, effective=action.ex_date, content=content, **office.by("operator"))


def test_an_action_is_announced_in_time_and_confirmed(office):
    office.load("actions", "ex_date,id,type,ratio\n2025-03-14,A,split,2\n2025-03-14,C,split,2\n")
    office.run_through(date(2025, 3, 10))
    draft = Announcement.objects.get()  # C is no member
    assert (draft.title, draft.status, draft.publish_by) == ("Split: Company A (A)", "pending", date(2025, 3, 11))

    office.run_through(date(2025, 3, 13))
    office.run_through(FRIDAY, A=50)

    notice, confirmation = published()
    assert (notice.published_at.date(), notice.notice[:28]) == (date(2025, 3, 11), "Notice is given as required ")
    assert confirmation.tables[0]["rows"] == [["Split", "A", "Company A", "main", "5", "10", "100", "50"]]
    assert not Event.objects.filter(code="notice.short").exists()


def test_late_news_is_applied_on_its_ex_date_with_the_reason_recorded(office):
    office.run_through(date(2025, 3, 11))
    office.load("actions", "ex_date,id,type,ratio\n2025-03-14,A,split,2\n")
    office.run_through(date(2025, 3, 13))
    office.run_through(FRIDAY, A=50)
    assert office.level("PR", FRIDAY) == "1000.00"
    assert "shorter than required by clause 4.3" in published()[0].notice
    assert "news reached the administrator on 2025-03-12" in Event.objects.get(code="notice.short").reason


def test_an_ordinary_dividend_needs_no_vote_and_no_announcement(office):
    office.load("actions", "ex_date,id,type,amount\n2025-03-10,A,dividend,10\n")
    office.run_through(date(2025, 3, 10), A=90)
    assert office.level("NR", date(2025, 3, 10)) == "987.01"  # 950 / (1 − 37.5 / 1000)
    assert (Proposal.objects.count(), Announcement.objects.count()) == (0, 0)


def test_changed_terms_are_announced_again(office):
    office.load("actions", "ex_date,id,type,ratio\n2025-03-21,A,split,2\n")
    office.close()
    first = office.publish(Announcement.objects.get())
    office.load("actions", "ex_date,id,type,ratio\n2025-03-21,A,split,3\n")
    office.close()
    assert first.corrections.get().status == "published"
    assert ["Ratio", "3"] in Announcement.objects.get(status="pending").tables[0]["rows"]
    office.load("actions", "ex_date,id,type,cancelled\n2025-03-21,A,split,true\n")
    office.close()
    assert not Announcement.objects.unpublished().exists()


def test_a_treatment_departs_from_the_rulebook_by_decision_and_with_notice(office):
    office.load("actions", "ex_date,id,type\n2025-03-13,A,insolvency\n")
    with pytest.raises(Refusal, match=r"2025-03-13, by clause 4\.3"):
        depart(office, Action(date(2025, 3, 12), "A", "insolvency", treatment="zero"))
    with pytest.raises(Refusal, match="use one of remove, zero, hold"):
        depart(office, Action(date(2025, 3, 13), "A", "insolvency", treatment="freeze"))
    office.enact(depart(office, Action(date(2025, 3, 13), "A", "insolvency", treatment="zero")))
    office.run_through(date(2025, 3, 13))
    accept_only(office, "index", date(2025, 3, 13))
    assert office.level("PR", date(2025, 3, 13)) == "500.00"  # the rulebook's own treatment would give 1000
    assert list(faults_in_the_record()) == []


def test_market_data_cannot_remove_a_member_but_a_decision_can(office):
    office.load("actions", "ex_date,id,type,price\n2025-03-11,A,removal,0\n")
    case = depart(office, Action(date(2025, 3, 13), "B", "removal", price=80.0), "uncovered", resolution="B must go.")
    office.enact(case)
    office.run_through(date(2025, 3, 13))
    assert (shares(office), office.level("PR", date(2025, 3, 13))) == ({"A": 5}, "900.00")


def test_a_suspension_is_flagged_months_ahead_and_staff_may_set_the_price(db):
    rule = 'suspension = { months = 3, leaves_at = "zero", staff_price = true }\n\n[notice]'
    office = Office().open_example(RULEBOOK.replace("[notice]", rule))
    office.load("actions", "ex_date,id,type\n2025-03-10,A,suspension\n")
    office.close()
    assert "leaves on 2025-06-10 at 0 unless trading resumes" in Alert.objects.get().message

    removal = office.submit(depart(office, Action(date(2025, 3, 13), "A", "removal", price=40.0)))
    assert removal.submission.approval == "staff"
    office.enact(removal, STAFF)
    del office.closes["A"]
    office.run_through(date(2025, 3, 13))
    accept_only(office, "index", date(2025, 3, 13))
    assert office.level("PR", date(2025, 3, 13)) == "700.00"
    assert not Announcement.objects.unpublished().exists()


def updating_office():
    rulebook = RULEBOOK.replace(
        "[notice]", '[updates.shares]\nevery = "week"\n\n[notice]\nshares = { count = 2, unit = "weekdays" }'
    )
    office = Office()
    office.load("securities", "id,name,currency,country\nA,A,EUR,FR\nB,B,EUR,FR\n")
    office.load("facts", "date,id,shares\n2025-03-03,A,1000\n2025-03-03,B,1000\n2025-03-11,A,1200\n")
    return office.open_example(rulebook)


def test_new_share_counts_are_announced_on_wednesday_and_count_after_friday(db):
    office = updating_office()
    office.run_through(FRIDAY)
    (announcement,) = published()
    assert (announcement.published_at.date(), announcement.tables[0]["rows"]) == (
        date(2025, 3, 12),
        [["A", "Company A", "1,200"]],
    )
    assert shares(office) == {"A": 5, "B": 5}
    office.run_through(date(2025, 3, 17))
    assert shares(office) == {"A": 6, "B": 5}
    assert list(faults_in_the_record()) == []


def test_an_update_that_misses_its_notice_waits_a_week(db):
    office = updating_office()
    office.now = at(date(2025, 3, 13))
    office.load_closes(date(2025, 3, 10), date(2025, 3, 11), date(2025, 3, 12))
    office.run_through(date(2025, 3, 21))
    assert shares(office) == {"A": 5, "B": 5}
    office.run_through(date(2025, 3, 24))
    assert shares(office) == {"A": 6, "B": 5}
