"""Departures from normal publication. A second member of staff approves each, and it applies once announced."""

from datetime import UTC, date, datetime, timedelta
from typing import Annotated, ClassVar

from django.contrib.auth.models import User
from pydantic import PlainSerializer

from governance.errors import Invalid
from governance.models import AbstractProposal, Announcement, Approval, Correction, Submission
from governance.record.seals import seal
from governance.wording.tables import TextTable, table
from governance.workflow.enactment import revoke
from governance.workflow.types import ProposalContent, ProposalType, register
from indices.daily.due import due_at
from indices.daily.interventions import disruption_change, in_effect, indicative_change, pause_change
from indices.daily.restatement import reissue
from indices.engine.errors import Refusal
from indices.engine.rules.rulebook import Rulebook
from indices.models import Level, Run, Security
from indices.rulings import PendingChange

LONGEST = timedelta(days=31)  # so that the checks cannot be switched off and forgotten


class Intervention(ProposalType):
    """The base of the types below. Each concerns the levels from its `effective` day on."""

    announced_as = Announcement.Kind.PUBLICATION
    dated = False

    def topic(self, proposal: AbstractProposal) -> str:
        return f"publication/{self.name}"

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        return Approval.STAFF

    def first(self, proposal: AbstractProposal) -> date:
        if proposal.effective is None:
            raise Invalid("first", "It needs the first day that it concerns.")
        return proposal.effective

    def check_unpublished(self, proposal: AbstractProposal) -> None:
        if (head := Run.objects.head(proposal.family)) and head.day >= self.first(proposal):
            raise Invalid("first", f"The levels of {self.first(proposal)} have been published already.")


class PauseContent(ProposalContent):
    # When a delay ends. It is None for a suspension, which lasts until publication is resumed.
    until: Annotated[datetime, PlainSerializer(datetime.isoformat)] | None


@register
class Pause(Intervention):
    name, label = "pause", "Delay or suspension of publication"
    content_model = PauseContent

    def until(self, proposal: AbstractProposal) -> datetime | None:
        until = PauseContent.of(proposal).until
        return until.astimezone(UTC) if until else None

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        self.check_unpublished(proposal)
        earliest = max(now, due_at(proposal.family, self.first(proposal)))
        if (until := self.until(proposal)) and until <= earliest:
            raise Invalid("until", f"A delay must end after {earliest:%Y-%m-%d %H:%M} UTC.")

    def summary(self, proposal: AbstractProposal) -> str:
        until = self.until(proposal)
        how = f"delayed until {until:%Y-%m-%d %H:%M} UTC" if until else "suspended until further notice"
        return f"Publication of the levels of {proposal.family} from {proposal.effective} on is {how}."

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        return [pause_change(self.first(proposal), self.until(proposal))]


class ResumptionContent(ProposalContent):
    rulings: list[int]  # the ids of the rulings that it revokes


@register
class Resumption(Intervention):
    name, label = "resumption", "Return to normal publication"
    content_model = ResumptionContent

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        lifted = ResumptionContent.of(proposal).rulings
        if not lifted or not set(lifted) <= {each.pk for each in in_effect(proposal.family, now)}:
            raise Refusal(f"There is no such delay, suspension or disruption of {proposal.family} to end.")

    def summary(self, proposal: AbstractProposal) -> str:
        return f"{proposal.family} returns to normal publication. Any days that were held back follow in order."

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        for ruling in submission.family.rulings.filter(pk__in=ResumptionContent.of(submission).rulings):
            revoke(ruling=ruling, authority=f"Proposal {submission.proposal_id}", actor=actor, now=now)
        return True


class IndicativeContent(ProposalContent):
    last: date


@register
class Indicative(Intervention):
    """Coming days are published whatever the checks find. Days already published get a new, indicative revision."""

    name, label = "indicative", "Indicative levels"
    content_model: ClassVar[type[ProposalContent]] = IndicativeContent

    def last(self, proposal: AbstractProposal) -> date:
        return IndicativeContent.of(proposal).last

    def days(self, proposal: AbstractProposal) -> str:
        first, last = self.first(proposal), self.last(proposal)
        return str(first) if first == last else f"{first} to {last}"

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        first, last = self.first(proposal), self.last(proposal)
        if first < proposal.family.live_from:
            raise Invalid("first", f"Days before {proposal.family.live_from} are history.")
        if first > proposal.family.today(now) + LONGEST:
            raise Invalid("first", f"The first day must lie within the next {LONGEST.days} days.")
        if not first <= last <= first + LONGEST:
            raise Invalid("last", f"The last day must lie from {first} to {first + LONGEST}.")

    def summary(self, proposal: AbstractProposal) -> str:
        return f"The levels of {proposal.family} for {self.days(proposal)} are indicative until they are confirmed."

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        return [indicative_change(self.first(proposal), self.last(proposal))]

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        span = self.first(submission), self.last(submission)
        out = Level.objects.current().filter(index__family=submission.family, date__range=span)
        live = out.filter(status__in=[Level.Status.OFFICIAL, Level.Status.RESTATED])
        _reissue(submission, list(live), Level.Status.INDICATIVE, actor, now)
        return super().enact(submission, announcement, actor, now)


class DisruptionContent(IndicativeContent):
    exchanges: list[str]  # empty for all of them
    indicative: bool  # whether the levels are indicative meanwhile


@register
class Disruption(Indicative):
    """The last prices stand in for the closes that are missing."""

    name, label = "disruption", "Market disruption"
    content_model = DisruptionContent

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        super().check(proposal, now)
        self.check_unpublished(proposal)
        for mic in DisruptionContent.of(proposal).exchanges:
            if not Security.objects.filter(mic=mic).exists():
                raise Invalid("exchanges", f"No security is listed on {mic}.")

    def summary(self, proposal: AbstractProposal) -> str:
        content = DisruptionContent.of(proposal)
        where = f" on {', '.join(content.exchanges)}" if content.exchanges else ""
        return (
            f"A market disruption{where} is declared for {self.days(proposal)}. Where a close is missing, "
            f"{proposal.family} uses the last price."
        ) + (" Its levels are indicative until they are confirmed." if content.indicative else "")

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        content = DisruptionContent.of(proposal)
        return [disruption_change(self.first(proposal), content.last, content.exchanges, indicative=content.indicative)]


class ConfirmationContent(ProposalContent):
    levels: list[int]  # the ids of the indicative levels that become official


@register
class Confirmation(Intervention):
    name, label = "confirmation", "Confirmation of indicative levels"
    content_model = ConfirmationContent

    def levels(self, proposal: AbstractProposal) -> list[Level]:
        standing = Level.objects.current().filter(index__family=proposal.family, status=Level.Status.INDICATIVE)
        return list(standing.filter(pk__in=ConfirmationContent.of(proposal).levels))

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        if not (levels := self.levels(proposal)):
            raise Refusal(f"{proposal.family} has no such indicative levels to confirm.")
        if len(levels) != len(ConfirmationContent.of(proposal).levels):
            raise Refusal("Some of these levels have been revised meanwhile: propose the confirmation again.")
        in_doubt = proposal.family.corrections.filter(status=Correction.Status.OPEN)
        if correction := in_doubt.filter(since__lte=max(level.date for level in levels)).first():
            raise Refusal(f"{correction} may change these levels: it must be decided first.")

    def summary(self, proposal: AbstractProposal) -> str:
        return f"These indicative levels of {proposal.family} are confirmed as official."

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        levels = Level.objects.filter(pk__in=ConfirmationContent.of(proposal).levels).order_by("date", "index")
        return table("Confirmed", ["Day", "Index", "Level"], levels.values_list("date", "index__code", "published"))

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        _reissue(submission, self.levels(submission), Level.Status.OFFICIAL, actor, now)
        return True


def _reissue(submission: Submission, levels: list[Level], status: str, actor: User | None, now: datetime) -> None:
    for run in reissue(family=submission.family, levels=levels, status=status, now=now):
        seal("run.reissued", run, actor=actor, now=now, reason=f"Proposal {submission.proposal_id}", status=status)
