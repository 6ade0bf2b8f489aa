"""The last full week, in which much was to happen while the portal was down. Dates count from its Monday.

Tuesday: a rebalance. Wednesday: version 2 comes into force, and an embargo ends. Thursday: a split, to be announced
two days before. Version 3 was to be announced on Monday, which is the last day that gives it its notice.
"""

from datetime import UTC, datetime, timedelta

from django.core.management import call_command

from governance.intake.loading import DataFile, load_files, read
from governance.models import Announcement
from governance.scheduler import reviews
from governance.workflow import announcements
from indices.engine.market.compositions import supplied_compositions
from indices.models import Level
from tests.office import BASE_DATE, RULEBOOK, Office, at, weekdays

_saturday = datetime.now(UTC).date()
_saturday -= timedelta(days=(_saturday.weekday() - 5) % 7)


def day(offset):
    return _saturday + timedelta(days=offset - 5)


DAYS = weekdays(day(0), day(4))
EMBARGOED, TOO_LATE = "A new data vendor", "Version 3"


def load_closes(days, now):
    def close(number, on):
        drift = 100 + 7 * number + (on - day(0)).days * (number - 0.7) / 3
        return round(drift / (2 if number == 0 and on >= day(3) else 1), 2)

    rows = "".join(f"{on},{name},{close(number, on)}\n" for on in days for number, name in enumerate("ABC"))
    _load("prices", f"date,id,close\n{rows}", now)


def _load(kind, text, now):
    load_files(files=[DataFile(f"{kind}.csv", kind, text.encode())], source="command", actor=None, now=now)


def lay_scene():
    """In an empty database: all that happened up to the Friday before."""
    call_command("migrate", verbosity=0, skip_checks=True)
    office, base = Office(at(day(-14))), day(-21)
    office.load("securities", "id,name,currency,country\n" + "".join(f"{x},Company {x},EUR,FR\n" for x in "ABC"))
    office.load("taxes", "country,percent\nFR,25\n")
    load_closes(weekdays(base, day(-15)), office.now)
    family = office.adopt(RULEBOOK.replace(str(BASE_DATE), str(base)), f"date,id,shares\n{base},A,5\n{base},B,5\n")
    office.close()

    office.enact(office.draft_version(day(2)))
    third = office.approve(office.draft_version(day(14), "rate = 0.073", "rate = 0.05", label="3"))
    office.publish(office.announcement_of(third), embargo_until=at(day(0), 12))
    file = DataFile("compositions.csv", "compositions", f"date,id,weight\n{day(1)},A,0.3\n{day(1)},C,0.7\n".encode())
    (composition,) = supplied_compositions(read(file).accept(), family.rules())
    office.enact(
        reviews.draft_composition(family=family, composition=composition, rationale="As sent.", **office.by("operator"))
    )
    news = announcements.write(family=family, title=EMBARGOED, body="From next year.", **office.by("operator"))
    office.publish(news, embargo_until=at(day(2), 12))
    office.load("actions", f"ex_date,id,type,amount,ratio\n{day(3)},A,split,,2\n{day(4)},C,dividend,2,\n")
    live_through(office, day(-3))
    return office


def live_through(office, last):
    """Undisturbed: the scheduler looks at noon, the closes arrive, and they are published on time."""
    for today in weekdays(office.today, last):
        office.now = at(today, 12)
        office.close()
        load_closes([today], at(today, 19))
        office.now = at(today, 20)
        office.close()
    office.now = at(last + timedelta(days=1))


def levels():
    """Every row, so that one published twice would show."""
    rows = Level.objects.order_by("index__code", "date")
    return list(rows.values_list("index__code", "date", "revision", "status", "unrounded", "published"))


def titles():
    return sorted(Announcement.objects.published().values_list("title", flat=True))
