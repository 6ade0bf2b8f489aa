"""An index administrator's office for tests: its people, its clock, and one small live family."""

from datetime import UTC, date, datetime, time, timedelta

from django.contrib.auth.models import User

from governance.families.adoption import adopt
from governance.intake.loading import DataFile, load_files, read
from governance.models import Announcement
from governance.people import committees
from governance.people.accounts import set_roles
from governance.proposal_types.impact import awaiting_study, make_study
from governance.proposal_types.versions import next_version_text, version_content
from governance.scheduler.closing import close_due_days
from governance.workflow import announcements, proposals, voting
from indices.engine.rules.rulebook import parse_rulebook
from indices.models import Batch, Family, Level

PASSWORD = "a test password"
ACCOUNTS = {
    "operator": ["operator"],
    "operator-2": ["operator"],
    "publisher": ["publisher"],
    "publisher-2": ["publisher"],
    "auditor": ["auditor"],
    "client": ["client"],
    "chair": ["committee"],
    "member-1": ["committee"],
    "member-2": ["committee"],
}
COMMITTEE, STAFF = ("chair", "member-1"), ("operator-2",)  # enough votes to carry a proposal
APPROVED_BY_STAFF = {"acceptance", "override", "pause", "resumption", "indicative", "disruption", "confirmation"}

# History runs from Monday 3 March 2025. The family is adopted on the morning of Monday 10 March.
BASE_DATE, LIVE_FROM = date(2025, 3, 3), date(2025, 3, 10)
RULEBOOK = """
family = "example"
name = "Example"
version = "1"
effective_from = 2025-03-03
calendar = "weekdays"

[treatment]
dividends = "open"
rights = "subscribe"
tender = "above_close"
spin_off = "add"
merger = "remove"
delisting = "remove"
insolvency = "remove"

[notice]
rule_change = { count = 14, unit = "days", waivable = true, clause = "6.4" }
review = { count = 2, unit = "weekdays", clause = "5.3" }
corporate_action = { count = 2, unit = "full_trading_days", clause = "4.3" }
termination = { count = 1, unit = "months", consultation = true, clause = "6.6" }

[publication]
at = 20:00:00
timezone = "UTC"

[[basket]]
name = "main"
selection = "supplied"

[[index]]
code = "PR"
type = "price"
currency = "EUR"
base_date = 2025-03-03
base_value = 1000
decimals = 2

[[index]]
code = "NR"
type = "net"
currency = "EUR"
base_date = 2025-03-03
base_value = 1000
decimals = 2

[[index]]
code = "DEC"
type = "decrement"
underlying = "NR"
rate = 0.0365
base_date = 2025-03-03
base_value = 1000
decimals = 2
"""
SECURITIES = "id,name,currency,country,mic\nA,Company A,EUR,FR,XPAR\nB,Company B,EUR,FR,XPAR\nC,Company C,EUR,FR,XPAR\n"
# Five shares each of A and B at 100: the basket is worth 1000, and the divisor is 1.
COMPOSITIONS = "date,id,shares\n2025-03-03,A,5\n2025-03-03,B,5\n"


def at(day, hour=9):
    return datetime.combine(day, time(hour), UTC)


def weekdays(first, last):
    days = (first + timedelta(days=count) for count in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


class Office:
    def __init__(self, now=at(LIVE_FROM)):  # noqa: B008
        self.now = now
        self.closes = {"A": 100, "B": 100, "C": 100}  # each day's, until a test changes them
        self.family = None
        self.users = {"admin": User.objects.create_superuser("admin", "admin@example.invalid", PASSWORD)}
        for name, roles in ACCOUNTS.items():
            self.users[name] = User.objects.create_user(name, f"{name}@example.invalid", PASSWORD)
            set_roles(user=self.users[name], roles=roles, actor=None, now=now)

    def __getitem__(self, name):
        return self.users[name]

    @property
    def today(self):
        return self.now.date()

    def by(self, name):
        """The actor and the time, as every service takes them."""
        return {"actor": self[name], "now": self.now}

    # Data and days

    def open_example(self, rulebook=RULEBOOK):
        self.load("securities", SECURITIES)
        self.load("taxes", "country,percent\nFR,25\n")
        self.load_closes(*weekdays(BASE_DATE, self.today - timedelta(days=1)))
        self.adopt(rulebook, COMPOSITIONS)
        self.close()
        return self

    def load(self, kind, text):
        file = DataFile(f"{kind}.csv", kind, text.encode())
        return load_files(files=[file], source=Batch.Source.COMMAND, actor=None, now=self.now)[0].batch

    def load_closes(self, *days):
        rows = (f"{day},{security},{close}\n" for day in days for security, close in self.closes.items())
        return self.load("prices", "date,id,close\n" + "".join(rows))

    def adopt(self, rulebook, compositions=None, with_committee=True):
        """`rulebook` is a text, or a list of (name, text). The committee is the chair and the two members."""
        table = (
            read(DataFile("compositions.csv", "compositions", compositions.encode())).accept() if compositions else None
        )
        texts = [("rulebook.toml", rulebook)] if isinstance(rulebook, str) else rulebook
        self.family = family = adopt(texts=texts, compositions=table, actor=None, now=self.now)
        for name in ("chair", "member-1", "member-2") if with_committee else ():
            seat = {"user": self[name], "is_chair": name == "chair", "start": family.today(self.now)}
            committees.appoint(committee=family.committee, **seat, **self.by("admin"))
        return family

    def close(self):
        """What the scheduler does now, for every family."""
        return [run for family in Family.objects.all() for run in close_due_days(family=family, clock=lambda: self.now)]

    def run_through(self, last, **closes):
        """Day by day: the closes arrive and are published. Ends on the morning after `last`."""
        self.closes |= closes
        while self.today <= last:
            day = self.today
            self.close()
            self.now = max(self.now, at(day, 21))
            if day.weekday() < 5:
                self.load_closes(day)
            self.close()
            self.now = at(day + timedelta(days=1))

    def level(self, code, day):
        return Level.objects.current().get(index__code=code, date=day).published

    # Governance

    def draft_version(self, effective, old="rate = 0.0365", new="rate = 0.073", *, label="2", by="operator", **details):
        """A rule change that replaces `old` with `new` in the latest version."""
        base = self.family.versions()[-1]
        text = next_version_text(self.family)
        assert old in text
        text = text.replace(old, new).replace(f'version = "{base.subject}"', f'version = "{label}"')
        text = text.replace(f"effective_from = {base.effective}", f"effective_from = {effective}")
        return proposals.draft(
            family=self.family,
            kind="rule_change",
            title=f"Version {label}",
            rationale="Costs have risen.",
            effective=parse_rulebook(text).effective_from,
            content=version_content(text=text, base=base),
            **details,
            **self.by(by),
        )

    def submit(self, proposal, by="operator"):
        proposals.submit(proposal=proposal, **self.by(by))
        for submission in awaiting_study():
            make_study(submission=submission, now=self.now)
        return proposal

    def vote(self, proposal, *voters, choice="for", **details):
        proposal.refresh_from_db()
        for name in voters:
            details = {"comment": "So I judge."} | details
            voting.cast_vote(submission=proposal.submission, choice=choice, **details, **self.by(name))
        proposal.refresh_from_db()
        return proposal

    def approve(self, proposal, voters=None):
        """Submits it if need be, and has it approved. The test fails if the portal expects other voters.

        Staff vote on held days and on publication, and the committee on the rest, unless the test names `voters`.
        """
        if proposal.status == "draft":
            self.submit(proposal)
        self.vote(proposal, *(voters or (STAFF if proposal.kind in APPROVED_BY_STAFF else COMMITTEE)))
        assert proposal.submission.decision.approved
        return proposal

    def announcement_of(self, proposal):
        return Announcement.objects.filter(submission=proposal.submission, enacts=True).latest("pk")

    def publish(self, announcement, by="publisher", embargo_until=None):
        digest = announcements.digest_of(announcement)
        announcements.approve(announcement=announcement, digest=digest, embargo_until=embargo_until, **self.by(by))
        return announcement

    def enact(self, proposal, voters=None):
        """Approves and announces it."""
        self.publish(self.announcement_of(self.approve(proposal, voters)))
        proposal.refresh_from_db()
        return proposal
