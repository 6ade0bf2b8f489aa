"""No announcement says one thing while the index does another, and one person cannot stop what is due."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from governance.intake.entries import enter_action
from governance.models import Alert, Announcement, Correction, Proposal
from governance.proposal_types.versions import version_content
from governance.record.verification import faults_in_the_record
from governance.workflow import announcements, consultations, proposals
from governance.workflow.notice import NoticeTooShort
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from tests.governance import test_reviews as by_rule
from tests.governance.test_announcements import consult, respond, terminate
from tests.governance.test_maintenance import depart, shares
from tests.office import COMPOSITIONS, RULEBOOK, Office, at

pytestmark = pytest.mark.slow
MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2025, 3, day) for day in range(10, 15))


def withdraw(office, announcement):
    return announcements.withdraw(announcement=announcement, body="No.", **office.by("operator"))


def alerts(words):
    return Alert.objects.filter(resolved_at=None, message__contains=words).count()


class TestWithdrawal:
    def test_the_notice_of_a_market_action_cannot_be_withdrawn(self, office):
        office.load("actions", "ex_date,id,type,ratio\n2025-03-12,A,split,2\n")
        office.run_through(MONDAY)
        notice = Announcement.objects.published().get()
        with pytest.raises(Refusal, match="cancel or correct the action"):
            withdraw(office, notice)
        by_hand = announcements.write(
            family=office.family, title="No", body="No.", withdraws=notice, **office.by("operator")
        )
        with pytest.raises(Refusal, match="cancel or correct the action"):
            office.publish(by_hand)
        office.run_through(TUESDAY)
        office.run_through(WEDNESDAY, A=50)
        with pytest.raises(Refusal, match="already happened"):
            withdraw(office, Announcement.objects.get(title__startswith="Confirmed"))

    def test_a_notice_that_staff_corrected_is_still_retracted_with_its_action(self, office):
        office.load("actions", "ex_date,id,type,ratio\n2025-03-21,A,split,2\n")
        office.close()
        notice = office.publish(Announcement.objects.get())
        office.publish(announcements.correct(announcement=notice, body="A typo.", **office.by("operator")))
        office.load("actions", "ex_date,id,type,cancelled\n2025-03-21,A,split,true\n")
        office.close()
        assert notice.corrections.filter(summary__contains="will not happen").count() == 1

    def test_nothing_is_withdrawn_on_the_day_that_it_takes_effect(self, office):
        day = date(2025, 3, 24)
        version = office.enact(office.draft_version(day))
        removal = office.enact(depart(office, Action(day, "A", "removal")))
        composition = office.enact(by_rule.supplied(office, f"date,id,shares\n{day},C,1\n"))
        office.now = at(day, 0) - timedelta(seconds=1)
        drafted = [withdraw(office, office.announcement_of(each)) for each in (version, removal, composition)]
        office.now = at(day, 0)
        for withdrawal in drafted:
            with pytest.raises(Refusal, match="has taken effect"):
                office.publish(withdrawal)

    def test_a_withdrawn_consultation_neither_takes_responses_nor_allows_a_termination(self, office):
        closed, concluded = consult(office), consult(office)
        office.publish(withdraw(office, office.publish(closed.question)))
        with pytest.raises(Refusal, match="not open"):
            respond(office, closed, "We mind.")
        office.publish(concluded.question)
        office.now = at(WEDNESDAY)
        outcomes = [
            office.publish(consultations.conclude(consultation=each, outcome="Done.", **office.by("operator")))
            for each in (closed, concluded)
        ]
        office.publish(withdraw(office, outcomes[1]))
        for each in (closed, concluded):
            with pytest.raises(Refusal, match="requires a consultation"):
                terminate(office, each, ["PR"], date(2025, 6, 2))


class TestADecidedTreatment:
    """A has rights to one new share for four at 60, worth 8. The committee decides to deduct only their value."""

    RIGHTS = Action(FRIDAY, "A", "rights", ratio=0.25, price=60.0)
    HEADER = "ex_date,id,type,ratio,price,cancelled\n"

    @pytest.fixture
    def draft(self, office):
        office.load("actions", self.HEADER + "2025-03-14,A,rights,0.25,60,\n")
        return depart(office, replace(self.RIGHTS, treatment="value"))

    def test_ends_with_a_cancellation(self, office, draft):
        announcement = office.announcement_of(office.enact(draft))
        office.load("actions", self.HEADER + "2025-03-14,A,rights,,,true\n")
        office.run_through(THURSDAY)
        assert alerts("has been cancelled") == 1
        office.run_through(FRIDAY)
        assert office.level("PR", FRIDAY) == "1000.00"  # not 1000 × 1000 / 960
        assert "will not happen as announced" in announcement.corrections.get().summary
        assert alerts("has been cancelled") == 0
        assert list(faults_in_the_record()) == []

    def test_applies_to_corrected_terms_which_are_announced(self, office, draft):
        office.enact(draft)
        office.load("actions", self.HEADER + "2025-03-14,A,rights,0.25,75,\n")
        office.run_through(THURSDAY)
        office.run_through(FRIDAY, A=95)  # (4 × 100 + 75) / 5
        assert (office.level("PR", FRIDAY), shares(office)) == ("1000.00", {"A": 5, "B": 5})
        notice = Announcement.objects.published().get(topic__startswith="action/")
        assert ["Price", "75"] in notice.tables[0]["rows"]
        assert "the price is reduced by it" in notice.summary

    def test_moves_with_a_postponement(self, office, draft):
        office.enact(draft)
        office.load("actions", self.HEADER + "2025-03-14,A,rights,,,true\n2025-03-18,A,rights,0.25,60,\n")
        office.run_through(date(2025, 3, 17))
        office.run_through(date(2025, 3, 18), A=92)
        assert [office.level("PR", day) for day in (FRIDAY, date(2025, 3, 18))] == ["1000.00", "1000.00"]
        assert shares(office) == {"A": 5, "B": 5}  # the rulebook would subscribe, to 6.25
        assert list(faults_in_the_record()) == []

    def test_does_not_pass_to_another_issue_that_was_known(self, office):
        office.load("actions", self.HEADER + "2025-03-14,A,rights,0.25,60,\n2025-03-17,A,rights,0.25,60,\n")
        office.enact(depart(office, replace(self.RIGHTS, treatment="value")))
        office.load("actions", self.HEADER + "2025-03-14,A,rights,,,true\n")
        office.run_through(FRIDAY)
        office.run_through(date(2025, 3, 17), A=92)
        assert shares(office) == {"A": 6.25, "B": 5}

    def test_opens_a_correction_if_the_cancellation_comes_late(self, office, draft):
        office.enact(draft)
        office.run_through(THURSDAY)
        office.run_through(FRIDAY, A=92)
        office.load("actions", self.HEADER + "2025-03-14,A,rights,,,true\n")
        office.close()
        (row,) = (each for each in Correction.objects.get().changed_levels if each.index == "PR")
        assert (row.was, row.becomes) == ("1000.00", "960.00")

    def test_is_not_announced_on_terms_that_changed_during_the_vote(self, office, draft):
        office.approve(draft)
        office.load("actions", self.HEADER + "2025-03-14,A,rights,0.25,75,\n")
        with pytest.raises(Refusal, match="changed or cancelled since"):
            office.publish(office.announcement_of(draft))

    def test_of_a_removal_outlasts_the_vendors_row(self, office):
        office.load("actions", "ex_date,id,type\n2025-03-13,A,removal\n")
        office.enact(depart(office, Action(THURSDAY, "A", "removal")))
        office.load("actions", "ex_date,id,type,cancelled\n2025-03-13,A,removal,true\n")
        office.run_through(THURSDAY)
        assert shares(office) == {"B": 5}


class TestNothingIsSilentlyIgnored:
    def case(self, office, action):
        return depart(office, action, "uncovered", resolution="So be it.")

    def test_an_inclusion_under_an_uncovered_case_happens(self, office):
        office.enact(self.case(office, Action(THURSDAY, "C", "inclusion", 10.0)))
        office.run_through(THURSDAY)
        office.run_through(FRIDAY, C=110)
        assert office.level("PR", FRIDAY) == "1050.00"  # half of the basket gains 10%

    def test_a_decision_that_would_do_nothing_is_refused(self, office):
        office.load("securities", "id,name,currency,country\nD,Company D,EUR,FR\n")
        for action, words in [
            (Action(THURSDAY, "C", "inclusion"), "number of shares"),
            (Action(THURSDAY, "A", "inclusion", 10.0), "already a constituent"),
            (Action(THURSDAY, "D", "inclusion", 10.0), "has no close"),
            (Action(THURSDAY, "C", "inclusion", 10.0, basket="other"), "Name the basket"),
            (Action(THURSDAY, "C", "removal"), "not a constituent"),
            (Action(THURSDAY, "A", "shares", 10.0), "would change nothing"),
        ]:
            with pytest.raises(Refusal, match=words):
                self.case(office, action)

    def test_an_inclusion_in_a_file_is_flagged_a_week_ahead(self, office):
        office.load("actions", "ex_date,id,type\n2025-03-18,C,inclusion\n")
        office.close()
        assert alerts("is not applied") == 0
        office.now = at(TUESDAY)
        office.close()
        assert alerts("is not applied") == 1

    def test_a_future_removal_is_refused_in_the_form_and_flagged_in_a_file(self, office):
        with pytest.raises(Refusal, match="needs a decision"):
            enter_action(action=Action(FRIDAY, "A", "removal"), reason="It must go.", **office.by("operator"))
        office.load("actions", "ex_date,id,type\n2025-03-14,A,removal\n2025-03-14,C,removal\n")
        office.close()
        assert (alerts("is not applied"), alerts("Company A (A)")) == (1, 1)
        office.enact(depart(office, Action(FRIDAY, "A", "removal")))
        office.close()
        assert alerts("is not applied") == 0


@pytest.mark.django_db
class TestAScheduledReview:
    COMPOSITION = "date,id,shares\n2025-03-17,A,1\n"

    @pytest.mark.parametrize("withdrawn", [False, True])
    def test_opens_in_spite_of_a_draft_for_its_day(self, withdrawn):
        office = by_rule.open_office()
        draft = by_rule.supplied(office, self.COMPOSITION)
        if withdrawn:
            proposals.withdraw(proposal=draft, reason="Never mind.", **office.by("operator"))
        office.run_through(by_rule.SELECTION)
        assert Proposal.objects.get(kind="review").status == "voting"

    def test_opens_once_the_composition_that_replaced_it_has_failed(self):
        office = by_rule.open_office(review_notice=2)
        composition = office.submit(by_rule.supplied(office, self.COMPOSITION))
        office.run_through(by_rule.SELECTION)
        office.close()
        assert not Proposal.objects.filter(kind="review").exists()
        office.vote(composition, "chair", "member-1", choice="against")
        office.close()
        assert Proposal.objects.get(kind="review").status == "voting"

    @pytest.mark.parametrize("stop", [proposals.withdraw, proposals.reopen])
    def test_that_one_person_stops_is_flagged_and_comes_back_the_next_day(self, stop):
        office = by_rule.open_office(review_notice=2)
        office.run_through(by_rule.SELECTION)
        office.close()
        stop(proposal=Proposal.objects.get(), reason="Never mind.", **office.by("operator"))
        office.close()
        assert (alerts("nothing has taken its place"), Proposal.objects.filter(status="voting").count()) == (1, 0)
        office.run_through(WEDNESDAY)
        office.close()
        office.enact(Proposal.objects.get(status="voting"))
        office.run_through(by_rule.EFFECTIVE)
        assert (alerts("nothing has taken its place"), shares(office)) == (0, {"A": 5, "C": 10})


@pytest.mark.django_db
class TestAFailedStudy:
    def test_blocks_a_vote_in_favour(self):
        office = by_rule.open_office()
        proposal = office.submit(office.draft_version(date(2025, 4, 1), "at_least = 5", "at_least = 2500"))
        with pytest.raises(Refusal, match="impact study failed"):
            office.vote(proposal, "chair")
        assert alerts("impact study") == 1
        assert office.vote(proposal, "chair", "member-1", choice="against").status == "rejected"

    def test_is_not_hidden_by_past_compositions(self, office):
        rules = by_rule.BY_RULE.replace("at_least = 5", "at_least = 2500")
        proposal = office.submit(office.draft_version(date(2025, 4, 1), 'selection = "supplied"', rules))
        with pytest.raises(Refusal, match="impact study failed"):
            office.vote(proposal, "chair")


class TestShorterNotice:
    """A waived version, in force from Tuesday, cuts the month's notice and the consultation of a termination."""

    OLD = 'termination = { count = 1, unit = "months", consultation = true, clause = "6.6" }'

    def shorten(self, office, old, new):
        waiver = {"waiver_ground": "no_harm", "waiver_finding": "Nobody minds."}
        proposal = office.approve(office.draft_version(TUESDAY, old, new, **waiver))
        office.approve(Proposal.objects.get(kind="waiver"))
        office.publish(office.announcement_of(proposal))
        office.now = at(TUESDAY)

    @pytest.mark.parametrize("new", ["", 'termination = { count = 0, unit = "days" }'])
    def test_applies_only_after_the_old_period_has_run(self, office, new):
        consultation = consult(office)
        office.publish(consultation.question)
        self.shorten(office, self.OLD, new)
        with pytest.raises(Refusal, match=r"6\.6 requires a consultation"):
            terminate(office, None, ["PR"], date(2025, 6, 2))
        office.now = at(date(2025, 4, 10))
        office.publish(consultations.conclude(consultation=consultation, outcome="Done.", **office.by("operator")))
        with pytest.raises(NoticeTooShort, match=r"earliest lawful date is 2025-05-10, by clause 6\.6"):
            terminate(office, consultation, ["PR"], office.today)
        office.now = at(date(2025, 4, 11))
        assert terminate(office, None, ["PR"], office.today).status == "draft"

    def test_and_so_does_a_new_right_to_waive(self, office):
        self.shorten(office, 'clause = "4.3"', 'urgent = true, clause = "4.3"')
        removal = {"kind": "treatment", "content": {"action": {"ex_date": "2025-03-12", "id": "A", "type": "removal"}}}
        waiver = {"waiver_ground": "urgent", "waiver_finding": "It is urgent."}
        with pytest.raises(NoticeTooShort, match="allows no waiver"):
            proposals.draft(
                family=office.family, title="Out", effective=WEDNESDAY, **removal, **waiver, **office.by("operator")
            )


class TestARestatement:
    @pytest.fixture
    def restatement(self, office):
        office.run_through(MONDAY)
        office.load("prices", "date,id,close\n2025-03-10,A,102\n")
        office.close()
        return Proposal.objects.get()

    def test_is_not_reopened_nor_withdrawn_once_someone_has_voted(self, office, restatement):
        with pytest.raises(Refusal, match="Only the scheduler"):
            proposals.reopen(proposal=restatement, reason="Later.", **office.by("admin"))
        office.vote(restatement, "chair")
        with pytest.raises(Refusal, match="Only the scheduler"):
            proposals.withdraw(proposal=restatement, reason="Never.", **office.by("admin"))

    def test_is_not_drafted_by_a_person_even_with_the_right_figures(self, office, restatement):
        copy = {"kind": "restatement", "title": "Mine", "content": restatement.content}
        with pytest.raises(Refusal, match="Only the scheduler"):
            proposals.draft(family=office.family, **copy, **office.by("operator"))

    def test_is_not_parked_by_an_embargo_or_by_silence(self, office, restatement):
        announcement = office.announcement_of(office.approve(restatement))
        with pytest.raises(Refusal, match="at most a day"):
            office.publish(announcement, embargo_until=office.now + timedelta(hours=25))
        office.now += timedelta(days=7)
        office.close()
        assert alerts("has been waiting since 2025-03-11") == 1

    def test_that_is_found_as_a_draft_is_submitted_again(self, office, restatement):
        proposals.reopen(proposal=restatement, reason="As an earlier release allowed.", actor=None, now=office.now)
        office.close()
        assert Proposal.objects.get().status == "voting"


class TestACopyOfARunningIndex:
    NAMED = RULEBOOK.replace('code = "PR"', 'code = "PR"\nname = "Example Price"\nisin = "QS0011070230"\nric = ".EX"')
    OTHER = (
        RULEBOOK.replace('"example"', '"other"').replace('"PR"', '"P"').replace('"NR"', '"N"').replace('"DEC"', '"D"')
    )

    def test_is_neither_adopted_nor_launched_nor_added_by_a_version(self, db):
        office = Office().open_example(self.NAMED)
        for old, new, words in [
            ('"P"', '"pr"', "code pr"),
            ('"P"', '"P"\nisin = "QS0011070230"', "ISIN QS0011070230"),
            ('"P"', '"P"\nname = "example  PRICE"', "name example  PRICE"),
            ('"P"', '"P"\nric = ".ex"', r"RIC \.ex"),
            ('"other"', '"Example"', "already runs example"),
        ]:
            text = self.OTHER.replace(old, new)
            with pytest.raises(Refusal, match=words):
                office.adopt(text, COMPOSITIONS)
            content = version_content(text=text.replace("from = 2025-03-03", "from = 2025-04-01"), base=None)
            launch = {"kind": "launch", "title": "Copy", "effective": date(2025, 4, 1), "content": content}
            with pytest.raises(Refusal, match=words):
                proposals.draft(family=office.family, **launch, **office.by("operator"))
        with pytest.raises(Refusal, match="ISIN QS0011070230"):
            office.draft_version(date(2025, 4, 1), 'code = "NR"', 'code = "NR"\nisin = "QS0011070230"')

    def test_cannot_take_a_code_that_is_announced(self, office):
        added = '[[index]]\ncode = "P"\ntype = "gross"\ncurrency = "EUR"\n'
        added += "base_date = 2025-03-04\nbase_value = 500\ndecimals = 1\n"
        office.enact(office.draft_version(date(2025, 4, 1), "[[basket]]", added + "[[basket]]"))
        with pytest.raises(Refusal, match="code P already names"):
            office.adopt(self.OTHER, COMPOSITIONS)
