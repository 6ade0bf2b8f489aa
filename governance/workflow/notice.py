"""Notice runs from the day on which an announcement is really published, by the version in force on that day."""

from dataclasses import dataclass
from datetime import date, timedelta

from governance.errors import Invalid
from governance.models import AbstractProposal, Proposal, Submission, WaiverReason
from governance.workflow.types import NoticePeriods, type_of
from governance.workflow.waiver import WaiverContent
from indices.engine.rules.notice import Period
from indices.models import Family, Run
from indices.store.blocks import calendars


class NoticeTooShort(Invalid):
    def __init__(self, message: str) -> None:
        super().__init__("effective", message)


@dataclass(frozen=True)
class Requirement:
    kind: str
    period: Period
    mic: str | None = None

    def earliest(self, announced: date) -> date:
        return self.period.earliest(announced, calendars(), self.mic)

    def last_day(self, effective: date) -> date:
        return self.period.latest_announcement(effective, calendars(), self.mic)

    def yields_to(self, ground: str) -> bool:
        return self.period.urgent if ground == WaiverReason.URGENT else bool(ground) and self.period.waivable

    def __str__(self) -> str:
        source = f"clause {self.period.clause}" if self.period.clause else "the rulebook"
        return f"{source} ({self.kind.replace('_', ' ')}: {self.period})"


def requirements_in(periods: NoticePeriods) -> list[Requirement]:
    return [Requirement(kind, period, mic) for kind, period, mic in periods if period]


def notice_requirements(proposal: AbstractProposal, announced: date) -> list[Requirement]:
    return requirements_in(type_of(proposal).periods(proposal, proposal.family.version_on(announced).rulebook))


def first_open_day(family: Family, today: date) -> date:
    """Whatever the notice, nothing takes effect in the past or on a day that is published."""
    head = Run.objects.head(family)
    return max(today, head.day + timedelta(days=1)) if head else today


def earliest_date(family: Family, needed: list[Requirement], announced: date) -> date:
    return max([first_open_day(family, announced), *(each.earliest(announced) for each in needed)])


def announcement_deadline(proposal: AbstractProposal, today: date, ground: str = "") -> date | None:
    if proposal.effective is None or not type_of(proposal).dated:
        return None
    binding = (each for each in notice_requirements(proposal, today) if not each.yields_to(ground))
    return min([proposal.effective, *(each.last_day(proposal.effective) for each in binding)])


def check_notice_period(
    proposal: AbstractProposal, announced: date, ground: str = "", only: str | None = None
) -> list[Requirement]:
    """Refuses a date that an announcement on `announced` cannot meet. Gives the periods that `ground` must waive."""
    if not type_of(proposal).dated:
        return []
    if proposal.effective is None:
        raise NoticeTooShort("It needs a date on which to take effect.")
    needed = [each for each in notice_requirements(proposal, announced) if only in (None, each.kind)]
    unmet = [each for each in needed if each.earliest(announced) > proposal.effective]
    if binding := [each for each in unmet if not each.yields_to(ground)]:
        longest = max(binding, key=lambda each: each.earliest(announced))
        waivable = longest.period.waivable or longest.period.urgent
        raise NoticeTooShort(
            f"{proposal.effective} is too early: announced on {announced}, the earliest lawful date is "
            f"{earliest_date(proposal.family, binding, announced)}, by {longest}."
            + (" A waiver on that ground cannot shorten it." if ground and waivable else "")
            + (" The rulebook allows no waiver of it." if ground and not waivable else "")
        )
    if proposal.effective < (first := first_open_day(proposal.family, announced)):
        raise NoticeTooShort(
            f"{proposal.effective} is past or published already: the earliest possible date is {first}."
        )
    return unmet


def waiver_of(submission: Submission, *, pending: bool = False) -> Submission | None:
    """The waiver that the committee has granted for this very submission or, with `pending`, may yet grant."""
    statuses = [Proposal.Status.ENACTED, *([Proposal.Status.VOTING] if pending else [])]
    waiver = submission.waivers.filter(status__in=statuses).select_related("submission").last()
    return waiver.submission if waiver else None


def ground_of(submission: Submission, *, pending: bool = False) -> str:
    waiver = waiver_of(submission, pending=pending)
    return WaiverContent.of(waiver).ground if waiver else ""


def notice_in_words(submission: Submission, announced: date, only: str | None = None) -> str:
    """For the announcement: the notice that is given, and any that is waived. Refuses if it is too late."""
    waived = check_notice_period(submission, announced, ground_of(submission), only)
    served = [
        each for each in notice_requirements(submission, announced) if each not in waived and only in (None, each.kind)
    ]
    sentences = [f"Notice is given as required by {' and '.join(map(str, served))}."] if served else []
    if waived and (waiver := waiver_of(submission)):
        sentences.append(
            f"The committee has waived the notice required by {' and '.join(map(str, waived))}, on this finding: "
            f"{type_of(waiver).summary(waiver)}"
        )
    return " ".join(sentences)
