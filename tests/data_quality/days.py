"""The example office's first live week, and short ways to live through it."""

from datetime import date, timedelta

from governance.quality import holds
from indices.models import Level, Run
from tests.office import RULEBOOK, Office, at

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2025, 3, day) for day in range(10, 15))


def evening(office, day=MONDAY, minutes=60, **closes):
    """The day's closes arrive, some minutes after they were due. A close of None does not."""
    office.now = at(day, 20) + timedelta(minutes=minutes)
    rows = [f"{day},{security},{close}\n" for security, close in (office.closes | closes).items() if close is not None]
    office.load("prices", "date,id,close\n" + "".join(rows))
    return run_of(office, day)


def run_of(office, day=MONDAY):
    """The day's run, once the scheduler has had its turn."""
    office.close()
    return Run.objects.get(family=office.family, first_day=day, revision=0)


def accept_only(office, check, day=MONDAY):
    """The day is held by this check alone, and two people release it."""
    run = run_of(office, day)
    assert (run.status, {finding["check"] for finding in run.findings}) == ("held", {check})
    keys = [finding["key"] for finding in run.findings]
    office.approve(holds.accept(run=run, keys=keys, reason="The exchange confirms it.", **office.by("operator")))
    return run_of(office, day)


def price(office, day, security, close):
    return office.load("prices", f"date,id,close\n{day},{security},{close}\n")


def action(office, *rows):
    return office.load(
        "actions",
        "ex_date,id,type,amount,ratio,price,other_id,cancelled\n"
        + "".join(row + "," * (7 - row.count(",")) + "\n" for row in rows),
    )


def checks(run):
    return [(finding["check"], finding["subject"]) for finding in run.findings]


def level(code, day):
    return Level.objects.current().get(index__code=code, date=day)


def dollar_office(now=None, rulebook=RULEBOOK, **files):
    """The example family, with B quoted in New York in dollars, at 1.25 a euro."""
    office = Office(now) if now else Office()
    office.closes["B"] = 125
    office.load("securities", "id,name,currency,country,mic\nA,A,EUR,FR,XPAR\nB,B,USD,US,XNYS\nC,C,EUR,FR,XPAR\n")
    office.load("taxes", "country,percent\nFR,25\nUS,30\n")
    days = [day for day in (date(2025, 3, 3) + timedelta(days=count) for count in range(60)) if day < office.today]
    days = [day for day in days if day.weekday() < 5]
    office.load_closes(*days)
    office.load("fx", "date,currency,per_eur\n" + "".join(f"{day},USD,1.25\n" for day in days))
    compositions = files.pop("compositions", "date,id,shares\n2025-03-03,A,5\n2025-03-03,B,5\n")
    for kind, text in files.items():
        office.load(kind, text)
    office.adopt(rulebook, compositions)
    office.close()
    return office


def dollar_rate(office, day, rate=1.25):
    office.load("fx", f"date,currency,per_eur\n{day},USD,{rate}\n")
