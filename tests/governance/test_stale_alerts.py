"""An alert stands for as long as its cause does, and no longer."""

from datetime import date, timedelta
from types import SimpleNamespace

from governance.intake import inbox_folder
from governance.messages import alerts, outbox
from governance.models import Alert, Mail, Proposal
from governance.people.accounts import set_open
from governance.quality.quotes import alert_about_quote
from governance.scheduler import newcomers
from governance.workflow import announcements, proposals
from tests.governance.test_reviews import EFFECTIVE, SELECTION, open_office, supplied
from tests.office import COMMITTEE, LIVE_FROM, RULEBOOK, Office, at, weekdays


def standing(office, words=""):
    office.close()
    assert not Alert.objects.filter(topic__startswith="duty/").exists()
    return Alert.objects.filter(resolved_at=None, message__contains=words).count()


def test_a_newcomer_is_flagged_only_while_it_qualifies_and_is_not_proposed(db):
    office = open_office(facts="2025-03-10,C,,9\n2025-03-11,C,,1\n2025-03-12,C,,9\n")
    seen = []
    for day in (10, 11, 12):
        office.run_through(date(2025, 3, day))
        seen.append(standing(office, "qualifies"))
    assert seen == [1, 0, 1]
    joining = {"family": office.family, "basket": "main", "security": "C", "effective": date(2025, 3, 24)}
    proposal = office.submit(newcomers.draft_inclusion(**joining, rationale="It is large.", **office.by("operator")))
    office.run_through(date(2025, 3, 13))
    assert standing(office, "qualifies") == 0

    proposals.withdraw(proposal=proposal, reason="Not yet.", **office.by("operator"))
    office.run_through(date(2025, 3, 14))
    alert = Alert.objects.get(resolved_at=None, message__contains="qualifies")
    alerts.dismiss(alert=alert, reason="It waits for the review.", **office.by("operator"))
    office.run_through(date(2025, 3, 15))
    assert standing(office, "qualifies") == 0


def test_a_rejected_review_is_flagged_until_another_composition_takes_effect(db):
    office = open_office(review_notice=2)
    office.run_through(SELECTION)
    office.vote(Proposal.objects.get(), *COMMITTEE, choice="against")
    office.enact(supplied(office, "date,id,shares\n2025-03-17,A,1\n"))
    assert standing(office, "was rejected") == 1  # its announcement could still be withdrawn
    office.run_through(EFFECTIVE)
    assert standing(office, "was rejected") == 0


def test_a_deadline_is_flagged_unless_an_embargo_will_meet_it(office):
    announcement = office.announcement_of(office.approve(office.draft_version(date(2025, 3, 25))))
    assert standing(office, "must be announced by 2025-03-11") == 1
    office.publish(announcement, embargo_until=office.now + timedelta(days=1))
    assert standing(office) == 0
    announcements.edit(announcement=announcement, title="Version 2", body="More.", **office.by("operator"))
    assert standing(office, "must be announced") == 1


def test_too_few_voters_are_flagged_until_there_are_enough(office):
    def set_members(is_open):
        for name in ("member-1", "member-2"):
            set_open(user=office[name], is_open=is_open, reason="Leave.", **office.by("admin"))

    set_members(False)
    office.submit(office.draft_version(date(2025, 5, 5)))
    assert standing(office, "Too few people") == 1
    set_members(True)
    assert standing(office) == 0


def test_a_suspension_is_flagged_until_the_constituent_has_left(db):
    rule = 'suspension = { months = 1, leaves_at = "last" }\n\n[notice]'
    office = Office().open_example(RULEBOOK.replace("[notice]", rule))
    office.load("actions", "ex_date,id,type\n2025-03-10,A,suspension\n")
    del office.closes["A"]
    office.now = at(date(2025, 4, 10))
    office.load_closes(*weekdays(LIVE_FROM, date(2025, 4, 9)))
    assert standing(office, "leaves on 2025-04-10") == 1
    office.run_through(date(2025, 4, 10))
    assert standing(office) == 0


def test_a_quote_a_file_and_a_mail_are_flagged_until_they_are_dealt_with(office, tmp_path):
    alert_about_quote(SimpleNamespace(family=office.family, day=LIVE_FROM), "A", 10_400, 100, now=office.now)
    (tmp_path / "taxes.csv").write_text("nonsense\n")
    inbox_folder.sweep(folder=tmp_path, now=office.now)
    outbox.queue(to=[office["client"]], subject="News", body="", now=office.now)
    lost = Mail.objects.filter(subject="News")
    lost.update(attempts=outbox.MAX_ATTEMPTS, next_attempt=None, error="Refused")
    alerts.raise_alert(f"mail/{office.today}", "Mail could not be sent.", family=None, now=office.now)
    outbox.send_again(mail=lost.get(), now=office.now)
    assert standing(office) == 3

    outbox.deliver(now=office.now)
    assert (standing(office), standing(office, "Mail")) == (2, 0)
    office.run_through(LIVE_FROM)
    assert (standing(office), standing(office, "is quoted")) == (1, 0)
    office.load("taxes", "country,percent\nDE,26\n")
    assert standing(office) == 0
