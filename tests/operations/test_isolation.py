"""One fault stays in one place. The installed calendar of Singapore ends on a 31 December; `END` is that day."""

from datetime import date, timedelta

import pytest
import time_machine
from django.db import connection

from governance.clients import announcement_emails
from governance.clients.models import Circular
from governance.intake import entries
from governance.messages import alerts
from governance.messages.duties import Duties, Postponed, item
from governance.models import Alert, Announcement, DataChange, Event, Heartbeat, Mail
from governance.quality import confirming
from governance.scheduler import closing, deadlines, maintenance
from governance.workflow.publication import announce
from indices.engine.calendars import Calendars
from indices.engine.errors import Refusal
from indices.engine.market.actions import Action
from indices.intraday import sessions
from indices.models import IntradayLevel
from indices.store.blocks import calendars
from portal.templatetags.portal import admin_url
from tasks import clients, daily, intraday
from tests.governance.test_maintenance import depart
from tests.office import BASE_DATE, COMPOSITIONS, LIVE_FROM, RULEBOOK, Office, at, weekdays

pytestmark = pytest.mark.django_db

END = Calendars().last_day("XSES")
NEW_YEAR = END + timedelta(days=1)
JANUARY = weekdays(NEW_YEAR + timedelta(days=4), NEW_YEAR + timedelta(days=20))
DECEMBER = weekdays(END.replace(day=7), END.replace(day=23))
ON_XSES = RULEBOOK.replace('calendar = "weekdays"', 'calendar = "XSES"')
SCHEDULE = """
[schedule]
months = [1, 7]
effective = { nth = 3, weekday = "monday", roll = "following" }
fixing = { from = "effective", days = -2 }
selection = { from = "effective", days = -4 }
"""


def open_alerts(branch="duty/"):
    return [each.message for each in Alert.objects.filter(resolved_at=None, topic__startswith=branch).order_by("pk")]


def titles():
    return list(Announcement.objects.published().order_by("pk").values_list("title", flat=True))


def office_on(today, *rulebooks):
    """A is listed in Singapore and B in Frankfurt. Each family has one day of history."""
    office, base = Office(at(today)), weekdays(today - timedelta(days=4), today - timedelta(days=1))[-1]
    office.load("securities", "id,name,currency,country,mic\nA,A,EUR,FR,XSES\nB,B,EUR,FR,XETR\nC,C,EUR,FR,XSHG\n")
    office.load("taxes", "country,percent\nFR,25\n")
    office.load_closes(base)
    for rulebook in rulebooks or [RULEBOOK]:
        office.adopt(*(text.replace(str(BASE_DATE), str(base)) for text in (rulebook, COMPOSITIONS)))
    office.close()
    return office


def enter_holidays(office):
    return entries.enter_holidays(mic="XSES", holidays={NEW_YEAR: ""}, reason="A circular.", **office.by("operator"))


def fail_for(monkeypatch, module, name, is_faulty):
    working = getattr(module, name)

    def faulty(*arguments, **options):
        if is_faulty(*arguments, **options):
            raise KeyError("a bug")
        return working(*arguments, **options)

    monkeypatch.setattr(module, name, faulty)


# The mechanism


def one_pass(now, items, faulty=(), then=None):
    with Duties(None, now).run("count"):
        for number in items:
            with item(number, f"count to {number}"):
                Heartbeat.objects.update_or_create(pk=number, defaults={"at": now})
                if number in faulty:
                    connection.cursor().execute("SELECT * FROM no_such_table")  # spoils a PostgreSQL transaction
        if then:
            raise then
    return [message.split(".")[0].removeprefix("The scheduler could not ") for message in open_alerts()]


def test_an_item_fails_alone_and_its_alert_lasts_until_it_succeeds_or_is_gone():
    now = at(LIVE_FROM)
    assert one_pass(now, [1, 2, 3, 4], faulty=[1, 3]) == ["count to 1", "count to 3"]
    assert sorted(Heartbeat.objects.values_list("pk", flat=True)) == [2, 4]
    assert one_pass(now + timedelta(days=1), [1, 3], faulty=[1, 3]) == ["count to 1", "count to 3"]
    assert one_pass(now, [], then=Postponed) == ["count to 1", "count to 3"]
    assert one_pass(now, [], then=Refusal("No.")) == ["count to 1", "count to 3", "count"]
    assert one_pass(now, [1, 3], faulty=[3]) == ["count to 3"]
    assert one_pass(now, [1]) == []


def test_an_item_that_keeps_failing_mails_once_a_day_and_a_dismissal_lasts_a_day(office):
    Mail.objects.all().delete()
    assert [one_pass(office.now, [1], faulty) for faulty in ([1], [], [1])] == [["count to 1"], [], ["count to 1"]]
    assert Mail.objects.filter(recipient="operator@example.invalid").count() == 1
    alerts.dismiss(alert=Alert.objects.get(), reason="It is known.", **office.by("operator"))
    assert one_pass(office.now, [1], [1]) == []
    assert one_pass(office.now + timedelta(days=1), [1], [1]) == ["count to 1"]


# Duties


def test_a_split_past_the_end_of_its_calendar_does_not_stop_the_notice_of_another():
    office = office_on(DECEMBER[1])
    office.load("actions", f"ex_date,id,type,ratio\n{JANUARY[0]},A,split,2\n{JANUARY[1]},B,split,2\n")
    office.close()
    (message,) = open_alerts()
    assert message.startswith(f"The scheduler could not announce “Split: A”, due on {JANUARY[0]}. The calendar")
    assert [each.title for each in Announcement.objects.all()] == ["Split: B"]

    enter_holidays(office)
    office.close()
    assert open_alerts("") == []
    assert Announcement.objects.filter(title="Split: A", status="pending").exists()


def test_if_nobody_extends_the_calendar_the_split_is_still_announced_before_it_applies(client):
    eve, day = weekdays(NEW_YEAR + timedelta(days=1), JANUARY[3])[-2:]
    office = office_on(eve - timedelta(days=1 + 2 * (eve.weekday() == 0)))
    office.load("actions", f"ex_date,id,type,ratio\n{day},A,split,2\n{day},B,split,2\n")
    office.run_through(eve)
    assert (titles(), open_alerts()) == (["Split: B", "Split: A"], [])
    assert Event.objects.filter(code="notice.short", reason__contains="trading days were not known").count() == 1
    client.force_login(office["operator"])
    assert client.get("/api/v1/families/example/files/opening/").status_code == 200


def test_a_family_gives_its_notices_up_to_the_end_of_its_own_calendar():
    office = office_on(DECEMBER[1], ON_XSES + SCHEDULE)
    office.load("actions", f"ex_date,id,type,ratio\n{DECEMBER[-1]},B,split,2\n")
    office.close()
    assert (open_alerts(), Announcement.objects.get().title) == ([], "Split: B")


def test_a_passing_fault_is_tried_again_within_a_quarter_of_an_hour(office, monkeypatch):
    office.load("actions", "ex_date,id,type,ratio\n2025-03-12,A,split,2\n2025-03-12,B,split,2\n")
    with monkeypatch.context() as patch, time_machine.travel(office.now, tick=False):
        fail_for(patch, maintenance, "publish", lambda announcement, **_: "(A)" in announcement.title)
        daily.tick()
    assert (titles(), len(open_alerts())) == (["Split: Company B (B)"], 1)
    with time_machine.travel(office.now + timedelta(minutes=15), tick=False):
        daily.tick()
    assert (titles(), open_alerts()) == (["Split: Company B (B)", "Split: Company A (A)"], [])


def test_a_faulty_deadline_stops_neither_another_nor_the_close(office, monkeypatch):
    first = office.submit(office.draft_version(date(2025, 3, 24)))
    second = office.submit(depart(office, Action(date(2025, 3, 13), "B", "removal")))
    fail_for(monkeypatch, deadlines, "_watch", lambda proposal, *_: proposal == first)
    office.load_closes(LIVE_FROM)
    with time_machine.travel(at(date(2025, 3, 11)), tick=False):
        daily.tick()
    second.refresh_from_db()
    assert (second.status, office.level("PR", LIVE_FROM)) == ("lapsed", "1000.00")
    assert open_alerts() == [
        "The scheduler could not check the deadline of “Version 2”. An unexpected error: KeyError('a bug')."
    ]


def test_a_level_is_published_although_its_actions_cannot_be_confirmed(office, monkeypatch):
    fail_for(monkeypatch, closing, "confirm_actions", lambda *_: True)
    office.run_through(LIVE_FROM)
    assert office.level("PR", LIVE_FROM) == "1000.00"
    assert ["applied on 2025-03-10" in message for message in open_alerts()] == [True]


def test_an_announcement_that_cannot_be_mailed_does_not_hold_up_the_next(office, monkeypatch):
    first, second = (
        announce(family=office.family, kind="general", title=title, summary="News.", now=office.now) for title in "AB"
    )
    fail_for(monkeypatch, announcement_emails, "_mail", lambda announcement, _now: announcement == first)
    clients.mail_announcements()
    assert (Circular.objects.get().announcement, len(open_alerts())) == (second, 1)


def test_a_family_whose_calendar_has_ended_loses_only_its_own_intraday_levels(settings, tmp_path, client):
    settings.HOME = tmp_path
    sessions.forget()
    hours = 'timezone = "UTC"\nintraday = { start = 08:00:00, end = 17:00:00 }'
    other = RULEBOOK.replace("xample", "lsewhere").replace('"PR"', '"P2"').replace('R"', '2"').replace("DEC", "D2")
    other = other.replace('"EU2"', '"EUR"')
    office = office_on(END - timedelta(days=2), *(each.replace('timezone = "UTC"', hours) for each in (ON_XSES, other)))
    day = weekdays(NEW_YEAR + timedelta(days=1), JANUARY[0])[0]
    office.load_closes(*weekdays(office.today, day - timedelta(days=1)))

    def one_round(second):
        with time_machine.travel(at(day, 11) + timedelta(seconds=second), tick=False):
            daily.tick()
            intraday.publish()
        return set(IntradayLevel.objects.values_list("index__code", flat=True))

    assert one_round(0) == {"P2", "N2"}
    alert = Alert.objects.get(resolved_at=None, message__contains="intraday levels of Example. The calendar XSES")
    assert alert.family.code == "example"
    client.force_login(office["operator"])
    assert [client.get(page).status_code for page in ("/admin/", "/", admin_url(alert.family))] == [200] * 3

    enter_holidays(office)
    assert one_round(600) == {"PR", "NR", "P2", "N2"}
    assert open_alerts("") == []


# The end of a calendar


def test_the_quick_last_day_of_a_calendar_is_its_real_one():
    extended = Calendars([("XSES", NEW_YEAR, False), ("XSES", NEW_YEAR.replace(year=END.year + 3), False)])
    assert extended.last_day("XSES") == extended.get("XSES").last == END.replace(year=END.year + 1)
    assert Calendars().get("XSES").last == END
    assert extended.last_day("XPAR") == extended.last_day("weekdays") == date(2069, 12, 31)


def test_staff_are_warned_two_months_ahead_and_the_holidays_wait_for_a_second_person(client):
    office = office_on(END.replace(month=10, day=30), RULEBOOK + "[governance]\nconfirm_data = true\n")
    assert open_alerts("calendar/") == []
    office.now += timedelta(days=1)
    office.close()
    alert = Alert.objects.get(topic__startswith="calendar/")  # none for Shanghai, where no constituent is listed
    assert alert.message.startswith(f"The calendar of XSES, which Example uses, ends on {END}.")

    client.force_login(office["operator"])
    form = admin_url(alert).replace("change", "enter-holidays")
    saturday = next(day + timedelta(days=1) for day in JANUARY if day.weekday() == 4)  # the family is closed anyway

    def post(holidays, mic="xses"):
        with time_machine.travel(office.now):
            client.force_login(office["operator"])
            return client.post(form, {"mic": mic, "holidays": holidays, "reason": "The exchange's circular."})

    assert form in client.get(admin_url(alert)).text
    assert 'value="XSES"' in client.get(form).text
    assert "Line 2 does not begin with a date" in post(f"{NEW_YEAR}\nEaster").text
    assert "more than one date" in post(f"{JANUARY[0]} to {JANUARY[2]}").text
    assert f"holidays of {NEW_YEAR.year} only" in post(f"{NEW_YEAR}\n{END}").text
    assert "already runs to 2069" in post(f"{NEW_YEAR}", mic="XETR").text
    assert post(f"{JANUARY[0]}, A feast\r\n\r\n{saturday}\tAnother").status_code == 302
    office.close()
    assert (open_alerts("calendar/"), calendars().last_day("XSES")) == ([alert.message], END)

    change = DataChange.objects.get()
    client.force_login(office["operator-2"])
    assert f"XSES is closed on {JANUARY[0]}" in client.get(admin_url(change)).text
    confirming.confirm(change=change, reason="It matches the circular.", **office.by("operator-2"))
    office.close()
    assert open_alerts("calendar/") == []
    assert [calendars().get("XSES").is_open(day) for day in JANUARY[:2]] == [False, True]
