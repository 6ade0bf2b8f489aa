"""The tick, with its tasks run in this process."""

from datetime import UTC, date, datetime

import time_machine

from indices.models import Level, Run
from tasks.daily import tick
from tests.office import COMPOSITIONS, LIVE_FROM, RULEBOOK, Office, at, weekdays


def tick_at(moment):
    with time_machine.travel(moment):
        tick()


def last_day(code):
    return Level.objects.filter(index__code=code).latest("date").date


def test_each_family_is_published_at_its_own_time(office):
    later = (
        RULEBOOK.replace('"example"', '"later"')
        .replace('"PR"', '"P2"')
        .replace('"NR"', '"N2"')
        .replace('"DEC"', '"D2"')
    )
    later = later.replace(
        'at = 20:00:00\ntimezone = "UTC"', 'at = 08:00:00\ntimezone = "Europe/Paris"\nweekdays_later = 1'
    )
    office.adopt(later, COMPOSITIONS)
    office.load_closes(LIVE_FROM)
    friday = date(2025, 3, 7)
    for moment, expected in [
        (datetime(2025, 3, 10, 19, 59, 50, tzinfo=UTC), (friday, friday)),
        (at(LIVE_FROM, 20), (LIVE_FROM, friday)),
        (datetime(2025, 3, 11, 6, 59, 50, tzinfo=UTC), (LIVE_FROM, friday)),
        (at(date(2025, 3, 11), 7), (LIVE_FROM, LIVE_FROM)),
    ]:
        tick_at(moment)
        assert (last_day("PR"), last_day("P2")) == expected


def test_a_day_waits_for_its_closes_and_missed_days_are_caught_up_in_order(office):
    tick_at(at(date(2025, 3, 13)))
    waiting = Run.objects.get(status="waiting")
    assert (waiting.first_day, last_day("PR")) == (LIVE_FROM, date(2025, 3, 7))

    days = weekdays(LIVE_FROM, date(2025, 3, 13))
    office.load_closes(*days)
    tick_at(at(date(2025, 3, 13), 10))

    live = Run.objects.filter(day__gte=LIVE_FROM).order_by("pk")
    assert [(run.day, run.status) for run in live] == [(day, "published") for day in days[:3]]  # the 13th is not due
    assert {level.status for level in Level.objects.filter(date__gte=LIVE_FROM)} == {"official"}
    assert {level.status for level in Level.objects.filter(date__lt=LIVE_FROM)} == {"backtested"}


def test_a_day_on_which_every_exchange_is_closed_does_not_wait(db):
    office = Office(at(date(2025, 4, 18))).open_example()  # Good Friday
    tick_at(at(date(2025, 4, 22), 21))
    assert last_day("PR") == date(2025, 4, 21)
    assert office.family.runs.get(status="waiting").first_day == date(2025, 4, 22)


def test_an_unplanned_closure_takes_the_day_off_the_calendar(db):
    office = Office().open_example(RULEBOOK.replace('calendar = "weekdays"', 'calendar = "XPAR"'))
    tick_at(at(LIVE_FROM, 21))
    office.load("closures", "date,mic,reason\n2025-03-10,XPAR,Power cut\n")
    office.load_closes(date(2025, 3, 11))
    tick_at(at(date(2025, 3, 11), 21))
    assert list(Level.objects.filter(index__code="PR", date__gte=LIVE_FROM).values_list("date")) == [
        (date(2025, 3, 11),)
    ]


def test_history_waits_where_one_members_file_runs_on_alone(db):
    office = Office(at(date(2025, 6, 2)))
    office.closes = dict.fromkeys("ABCDE", 100)
    office.load("securities", "id,name,currency,country\n" + "".join(f"{each},{each},EUR,FR\n" for each in "ABCDE"))
    office.load_closes(*weekdays(date(2025, 3, 3), date(2025, 3, 7)))
    office.closes = {"A": 100}
    office.load_closes(*weekdays(date(2025, 3, 10), date(2025, 5, 30)))
    office.adopt(RULEBOOK, "date,id,shares\n" + "".join(f"2025-03-03,{each},1\n" for each in "ABCDE"))
    office.close()
    assert last_day("PR") == date(2025, 3, 17)  # ten days on, which might have been the others' holiday
    assert office.family.runs.get(status="waiting").first_day == date(2025, 3, 18)
