"""What people do on the demo's live days, so that it opens with a past and with something waiting for each role."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import partial

import tomlkit
from django.contrib.auth.models import User

from governance.clients import complaints, statements
from governance.intake.entries import file_of
from governance.intake.loading import DataFile, load_files
from governance.models import Announcement, Approval, Proposal
from governance.people import committees
from governance.proposal_types.versions import next_version_text, version_content
from governance.quality import holds
from governance.scheduler.closing import close_due_days
from governance.workflow import announcements, consultations, proposals, voting
from indices.daily.due import due_at
from indices.daily.publication_checks import open_findings
from indices.models import Batch, Family, Run
from indices.store.blocks import StoredTables

MORNING = time(9, tzinfo=UTC)  # the date is then the same at every family's place of publication
_JUST_BEFORE = timedelta(minutes=5)


@dataclass(frozen=True)
class Scene:
    moment: datetime
    act: Callable[[datetime], object]


def scenes_for(days: list[date], now: datetime) -> list[Scene]:
    """Return the scenes for `days`, which are the live weekdays up to today."""
    mornings = [datetime.combine(day, MORNING) for day in days]
    restated, held = (Family.objects.get(code=code) for code in ("euronext-ieif", "gpr-sustainable"))
    last_due = max(day for day in days if due_at(held, day) <= now)
    return [
        Scene(mornings[0], _seat_committees),
        Scene(mornings[0], _propose_statements),
        Scene(due_at(restated, days[1]) - _JUST_BEFORE, partial(_misquote, restated, days[1], 1.04)),
        Scene(due_at(restated, days[1]) + timedelta(hours=1), partial(_requote, restated)),  # before the other closes
        Scene(mornings[3], _consult),
        Scene(mornings[3], partial(_complain, restated, days[1])),
        *(Scene(morning, _do_the_routine) for morning in mornings),
        Scene(due_at(held, last_due) - _JUST_BEFORE, partial(_misquote, held, last_due, 100)),
        Scene(now, _leave_work_waiting),
    ]


def _account(name: str) -> User:
    return User.objects.get(username=name)


def _seat_committees(now: datetime) -> None:
    for family in Family.objects.all():
        for name in ("chair", "member-1", "member-2"):
            committees.appoint(
                committee=family.committee,
                user=_account(name),
                is_chair=name == "chair",
                start=family.today(now),
                actor=_account("admin"),
                now=now,
            )


def _propose_statements(now: datetime) -> None:
    operator = _account("operator")
    written = {
        "sources": "All prices, rates and company data come from the demo's fictional market.",
        "esg": "They count only as far as the screens under “Selection and weights” name them.",
    }
    for family in Family.objects.all():
        texts = statements.starting_texts(family, family.today(now)) | written
        draft = statements.draft_statement(
            family=family, texts=texts, rationale="This is the family's first statement.", actor=operator, now=now
        )
        proposals.submit(proposal=draft, actor=operator, now=now)


def _do_the_routine(now: datetime) -> None:
    """Reviews, restatements and statements are approved, and their announcements published."""
    for proposal in Proposal.objects.filter(status=Proposal.Status.VOTING).order_by("pk"):
        assert proposal.submission is not None
        by_staff = proposal.submission.approval == Approval.STAFF
        for name in ["operator-2"] if by_staff else ["chair", "member-1"]:
            comment = "Checked against the rulebook."
            voting.cast_vote(
                submission=proposal.submission, choice="for", comment=comment, actor=_account(name), now=now
            )
    for announcement in Announcement.objects.unpublished().filter(enacts=True).order_by("pk"):
        _publish(announcement, now)


def accept_real_events(family: Family, now: datetime) -> bool:
    """Release a day that is held for something that the synthetic market really did. Return True if there was one."""
    run = family.runs.filter(status=Run.Status.HELD).first()
    findings = open_findings(run) if run else []
    if not (run and findings) or any(each.check == "hundredfold" for each in findings):
        return False
    keys, reason = [each.key for each in findings], "The company's own announcement confirms it."
    submission = holds.accept(run=run, keys=keys, reason=reason, actor=_account("operator"), now=now).submission
    assert submission is not None
    voting.cast_vote(submission=submission, choice="for", comment=reason, actor=_account("operator-2"), now=now)
    return True


def _publish(announcement: Announcement, now: datetime) -> None:
    digest = announcements.digest_of(announcement)
    announcements.approve(announcement=announcement, digest=digest, actor=_account("publisher"), now=now)


def _misquote(family: Family, day: date, factor: float, now: datetime) -> None:
    """The vendor sends a wrong close for a constituent, by preference for one that is in no other family."""

    def constituents(each: Family) -> set[str]:
        head = Run.objects.head(each)
        return {security for basket in head.state.baskets.values() for security in basket.shares} if head else set()

    prices = StoredTables(since=day, until=day)["prices"]
    closes = dict(zip(prices["id"], prices["close"], strict=True))
    elsewhere = set().union(*map(constituents, Family.objects.exclude(pk=family.pk)))
    if quoted := constituents(family) & closes.keys():
        security = min(quoted - elsewhere or quoted)
        _deliver(f"prices_amended_{day}.csv", f"{day},{security},{closes[security] * factor:.4f}", now)


def _requote(family: Family, now: datetime) -> None:
    """The vendor takes back its amendment, and the scheduler opens a correction."""
    if wrong := Batch.objects.filter(name__startswith="prices_amended_").first():
        security = wrong.file.content.decode().splitlines()[1].split(",")[1]
        prices = StoredTables(wrong.pk - 1, wrong.first_date, wrong.last_date)["prices"]
        close = prices.loc[prices["id"] == security, "close"].item()
        _deliver(f"prices_corrected_{wrong.first_date}.csv", f"{wrong.first_date},{security},{close}", now)
        list(close_due_days(family=family, clock=lambda: now))


def _deliver(name: str, row: str, now: datetime) -> None:
    file = DataFile(name, "prices", f"date,id,close\n{row}\n".encode())
    load_files(files=[file], source=Batch.Source.DEMO, actor=None, now=now)


def _consult(now: datetime) -> None:
    consultation = consultations.open_consultation(
        family=Family.objects.get(code="solactive-gbs"),
        title="Should the minimum size be raised?",
        question="The index takes companies worth at least EUR 1bn. Would a floor of **EUR 1.5bn** make it cheaper to "
        "track, and would it cost you any exposure that you need?",
        closes_on=now.date() + timedelta(days=60),
        actor=_account("operator"),
        now=now,
    )
    _publish(consultation.question, now)


def _complain(family: Family, day: date, now: datetime) -> None:
    complaints.file_complaint(
        family=family,
        first_day=day,
        title="Our fund was priced on a level that was later restated",
        text="The first level rested on a wrong close. Why did your checks not stop it?",
        actor=_account("client"),
        now=now,
    )


def _leave_work_waiting(now: datetime) -> None:
    family, operator = Family.objects.get(code="euronext-reitsmarket"), _account("operator")
    effective = (now.date() + timedelta(days=75)).replace(day=1)
    document = tomlkit.parse(next_version_text(family))
    document["version"], document["effective_from"] = "004", effective
    for index in document["index"]:
        if "rate" in index:
            index["rate"] = 0.05
    proposals.propose(
        family=family,
        kind="rule_change",
        title="Raise the decrement to 5%",
        rationale="The products on the decrement indices now assume a yearly dividend of 5%.",
        effective=effective,
        content=version_content(text=tomlkit.dumps(document), base=family.versions()[-1]),
        actor=operator,
        now=now,
    )
    # It is dated so far ahead that no close waits for it.
    rate = {"country": "FR", "percent": 26.5, "from": date(now.year + 2, 1, 1)}
    load_files(files=[file_of("taxes", "budget", [rate])], source=Batch.Source.UPLOAD, actor=operator, now=now)
    announcements.write(
        family=family,
        title="Daily files now include coming dividends",
        body="The file of **coming actions** lists each dividend with the amount that every index will reinvest.",
        actor=operator,
        now=now,
    )
