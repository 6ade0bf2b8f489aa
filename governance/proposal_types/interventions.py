"""Departures from normal publication. A second member of staff approves each, and it counts once it is announced."""

from datetime import UTC, date, datetime, timedelta

from django.contrib.auth.models import User

from governance.models import Announcement, Approval, Correction, Matter, Submission
from governance.proposal_types.base import Invalid, Kind
from governance.record.seals import seal
from governance.wording.tables import TextTable, table
from governance.workflow.enactment import revoke
from indices.daily.due import due_at
from indices.daily.interventions import disruption_change, in_effect, indicative_change, pause_change
from indices.daily.restatement import reissue
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import Rulebook
from indices.models import Level, Run, Security
from indices.rulings import PendingChange

LONGEST = timedelta(days=31)  # so that the checks cannot be switched off and forgotten


class Intervention(Kind):
    """It concerns the levels from the `effective` day on."""

    announced_as = Announcement.Kind.PUBLICATION
    dated = False

    def topic(self, matter: Matter) -> str:
        return f"publication/{self.name}"

    def approval(self, matter: Matter, rules: Rulebook) -> str:
        return Approval.STAFF

    def first(self, matter: Matter) -> date:
        if matter.effective is None:
            raise Invalid("first", "It needs the first day that it concerns.")
        return matter.effective

    def check_unpublished(self, matter: Matter) -> None:
        if (head := Run.objects.head(matter.family)) and head.day >= self.first(matter):
            raise Invalid("first", f"The levels of {self.first(matter)} have been published already.")


class Pause(Intervention):
    """Content: `until`, the moment at which a delay ends; None for a suspension, which lasts until it is lifted."""

    name, label = "pause", "Delay or suspension of publication"

    def until(self, matter: Matter) -> datetime | None:
        return datetime.fromisoformat(matter.content["until"]).astimezone(UTC) if matter.content["until"] else None

    def check(self, matter: Matter, now: datetime) -> None:
        self.check_unpublished(matter)
        earliest = max(now, due_at(matter.family, self.first(matter)))
        if (until := self.until(matter)) and until <= earliest:
            raise Invalid("until", f"A delay must end after {earliest:%Y-%m-%d %H:%M} UTC.")

    def summary(self, matter: Matter) -> str:
        until = self.until(matter)
        how = f"delayed until {until:%Y-%m-%d %H:%M} UTC" if until else "suspended until further notice"
        return f"Publication of the levels of {matter.family} from {matter.effective} on is {how}."

    def changes(self, matter: Matter) -> list[PendingChange]:
        return [pause_change(self.first(matter), self.until(matter))]


class Resumption(Intervention):
    """Content: the `rulings` that it lifts."""

    name, label = "resumption", "Return to normal publication"

    def check(self, matter: Matter, now: datetime) -> None:
        lifted = matter.content["rulings"]
        if not lifted or not set(lifted) <= {each.pk for each in in_effect(matter.family, now)}:
            raise Refusal(f"There is no such delay, suspension or disruption of {matter.family} to end.")

    def summary(self, matter: Matter) -> str:
        return f"{matter.family} returns to normal publication. Any days that were held back follow in order."

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        for ruling in submission.family.rulings.filter(pk__in=submission.content["rulings"]):
            revoke(ruling=ruling, authority=f"Proposal {submission.proposal_id}", actor=actor, now=now)
        return True


class Indicative(Intervention):
    """Content: the `last` day. Days yet to come are published whatever the checks find; others get a new revision."""

    name, label = "indicative", "Indicative levels"

    def last(self, matter: Matter) -> date:
        return date.fromisoformat(matter.content["last"])

    def days(self, matter: Matter) -> str:
        first, last = self.first(matter), self.last(matter)
        return str(first) if first == last else f"{first} to {last}"

    def check(self, matter: Matter, now: datetime) -> None:
        first, last = self.first(matter), self.last(matter)
        if first < matter.family.live_from:
            raise Invalid("first", f"Days before {matter.family.live_from} are history.")
        if first > matter.family.today(now) + LONGEST:
            raise Invalid("first", f"The first day must lie within the next {LONGEST.days} days.")
        if not first <= last <= first + LONGEST:
            raise Invalid("last", f"The last day must lie from {first} to {first + LONGEST}.")

    def summary(self, matter: Matter) -> str:
        return f"The levels of {matter.family} for {self.days(matter)} are indicative until they are confirmed."

    def changes(self, matter: Matter) -> list[PendingChange]:
        return [indicative_change(self.first(matter), self.last(matter))]

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        span = self.first(submission), self.last(submission)
        out = Level.objects.current().filter(index__family=submission.family, date__range=span)
        live = out.filter(status__in=[Level.Status.OFFICIAL, Level.Status.RESTATED])
        _reissue(submission, list(live), Level.Status.INDICATIVE, actor, now)
        return super().enact(submission, announcement, actor, now)


class Disruption(Indicative):
    """Content: the `last` day, the `exchanges` (none for all), and whether the levels are `indicative` meanwhile."""

    name, label = "disruption", "Market disruption"

    def check(self, matter: Matter, now: datetime) -> None:
        super().check(matter, now)
        self.check_unpublished(matter)
        for mic in matter.content["exchanges"]:
            if not Security.objects.filter(mic=mic).exists():
                raise Invalid("exchanges", f"No security is listed on {mic}.")

    def summary(self, matter: Matter) -> str:
        where = f" on {', '.join(matter.content['exchanges'])}" if matter.content["exchanges"] else ""
        return (
            f"A market disruption{where} is declared for {self.days(matter)}. Where a close is missing, "
            f"{matter.family} uses the last price."
        ) + (" Its levels are indicative until they are confirmed." if matter.content["indicative"] else "")

    def changes(self, matter: Matter) -> list[PendingChange]:
        first, last, content = self.first(matter), self.last(matter), matter.content
        return [disruption_change(first, last, content["exchanges"], indicative=content["indicative"])]


class Confirmation(Intervention):
    """Content: the ids of the indicative `levels` that become official as they are."""

    name, label = "confirmation", "Confirmation of indicative levels"

    def levels(self, matter: Matter) -> list[Level]:
        standing = Level.objects.current().filter(index__family=matter.family, status=Level.Status.INDICATIVE)
        return list(standing.filter(pk__in=matter.content["levels"]))

    def check(self, matter: Matter, now: datetime) -> None:
        if not (levels := self.levels(matter)):
            raise Refusal(f"{matter.family} has no such indicative levels to confirm.")
        if len(levels) != len(matter.content["levels"]):
            raise Refusal("Some of these levels have been revised meanwhile: propose the confirmation afresh.")
        in_doubt = matter.family.corrections.filter(status=Correction.Status.OPEN)
        if correction := in_doubt.filter(since__lte=max(level.date for level in levels)).first():
            raise Refusal(f"{correction} may change these levels: it must be decided first.")

    def summary(self, matter: Matter) -> str:
        return f"These indicative levels of {matter.family} are confirmed as official."

    def tables(self, matter: Matter) -> list[TextTable]:
        levels = Level.objects.filter(pk__in=matter.content["levels"]).order_by("date", "index")
        return table("Confirmed", ["Day", "Index", "Level"], levels.values_list("date", "index__code", "published"))

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        _reissue(submission, self.levels(submission), Level.Status.OFFICIAL, actor, now)
        return True


def _reissue(submission: Submission, levels: list[Level], status: str, actor: User | None, now: datetime) -> None:
    for run in reissue(family=submission.family, levels=levels, status=status, now=now):
        seal("run.reissued", run, actor=actor, now=now, reason=f"Proposal {submission.proposal_id}", status=status)
