"""A year at the office: the clock, the vendor's files, the scheduler's ticks, and the staff's routine."""

from calendar import SUNDAY, WEDNESDAY
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from governance.clients.keys import create_key
from governance.intake.loading import DataFile, load_files
from governance.models import Announcement, Proposal
from governance.quality import holds
from governance.quality.confirming import confirm, open_changes
from indices.daily.publication_checks import open_findings
from indices.models import Batch, Family, Run
from indices.synthetic import arrivals_on, csv_of
from tasks.daily import tick
from tests.clients.counter import add_client
from tests.office import COMMITTEE, STAFF, Office, at
from tests.rehearsal import vendor
from tests.rehearsal.fund import Fund
from tests.rehearsal.mistakes import MISTAKES

PARIS, NEW_YORK = ZoneInfo("Europe/Paris"), ZoneInfo("America/New_York")
ROUTINE = ["review", "restatement", "inclusion", "termination"]


def publications_on(day):
    """After Europe's close, and after America's. Reitsmarket shares the last, unless only America is on summer time."""
    early, late = (datetime.combine(day, time(hour), PARIS) for hour in (18, 23))
    reitsmarket = datetime.combine(day, time(16, 45), NEW_YORK)
    return [early], [reitsmarket, late] if late - reitsmarket > timedelta(hours=1) else [late]


class Year(Office):
    """The four families, on the morning of their adoption."""

    def __init__(self, clock):
        super().__init__(at(vendor.FIRST_DAY, 7))
        self.clock, self.delivered = clock, None
        self.misquotes = {}  # the factor by which the vendor will get a close wrong, by day and security
        self.unspoiled = {}  # the true tables of a delivery in which the vendor made a mistake
        self.stopped = []  # each run that a tick left unpublished: family, day and status
        self.doubted = set()  # each finding that held a run: family, day and check
        self.notes = {}  # what the incidents want remembered
        self.move_to(self.now)
        self.deliver(self.now)
        for code in vendor.FAMILIES:
            self.adopt(vendor.rulebooks(code))
        self.tick()
        self.family = None
        add_client(self, "client")
        key = create_key(user=self["client"], name="Tracking", actor=None, now=self.now)
        self.fund = Fund(key, vendor.FAMILIES)
        self.fund.invest()

    def move_to(self, moment):
        self.now = moment
        self.clock.move_to(moment)

    def turn_to(self, code):
        self.family = Family.objects.get(code=code)
        return self.family

    def tick(self):
        self.confirm_data()
        tick()
        for run in Run.objects.exclude(status="published").select_related("family"):
            self.stopped.append((run.family.code, run.first_day, run.status))
            self.doubted |= {(run.family.code, run.first_day, each.check) for each in open_findings(run)}

    def release_held_runs(self):
        """The vendor corrects its mistake, if it made one. Two operators then accept what the market really did."""
        if self.unspoiled:
            self.send(self.unspoiled)
            self.unspoiled = {}
            self.tick()
        while held := list(Run.objects.filter(status="held").order_by("pk")):
            for run in held:
                keys, reason = [each.key for each in open_findings(run)], "The exchange's own site confirms it."
                self.approve(holds.accept(run=run, keys=keys, reason=reason, **self.by("operator")))
            self.tick()

    def confirm_data(self):
        for change in open_changes():
            confirm(change=change, reason="It agrees with the company's notice.", **self.by("operator-2"))

    def deliver(self, until):
        tables, self.delivered = vendor.true_tables(self.delivered, until), until
        for (day, security), factor in self.misquotes.items() if "prices" in tables else ():
            prices = tables["prices"]
            wrong = (prices["date"] == pd.Timestamp(day)) & (prices["id"] == security)
            tables["prices"] = prices.assign(close=prices["close"].mask(wrong, (prices["close"] * factor).round(4)))
        if tables and self.today in MISTAKES:
            spoiled = MISTAKES[self.today][0](self, tables)
            self.unspoiled, tables = {kind: tables[kind] for kind in spoiled}, tables | spoiled
        if tables:
            self.send(tables)

    def send(self, tables):
        files = [DataFile(f"{kind}_{self.now:%Y-%m-%d_%H%M}.csv", kind, csv_of(rows)) for kind, rows in tables.items()]
        load_files(files=files, source=Batch.Source.API, **self.by("operator"))

    def live_through(self, day, morning=None, evening=None):
        """The scheduler ticks at each time of publication, and once on a Sunday, which can be a last lawful day.

        Each delivery makes every family look ahead afresh. To save that time, America's closes come early and with the
        others, except on Wednesdays.
        """
        self.move_to(at(day, 8))
        if day.weekday() == SUNDAY or morning:
            self.tick()
        if not (arrivals := arrivals_on(day)):
            return
        if morning:
            morning(self)
        self.do_the_routine()
        self.fund.catch_up()
        for arrival, publications in zip(arrivals, publications_on(day), strict=True):
            self.move_to(arrival)
            self.deliver(arrival if day.weekday() == WEDNESDAY else arrivals[-1])
            for moment in publications:
                self.move_to(moment.astimezone(UTC))
                self.tick()
        if evening:
            self.move_to(self.now + timedelta(minutes=10))
            evening(self)
        self.release_held_runs()

    def do_the_routine(self):
        """Announcements of corporate actions are left to the scheduler, which waits until the last lawful day."""
        waiting = Proposal.objects.filter(status="voting", kind__in=ROUTINE).order_by("pk")
        for proposal in list(waiting):
            by_staff = (proposal.family.code, proposal.kind) == (vendor.GPR, "review")
            self.enact(proposal, STAFF if by_staff else COMMITTEE)
        for rejection in Announcement.objects.unpublished().filter(submission__proposal__status="rejected"):
            self.publish(rejection)
