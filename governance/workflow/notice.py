"""Notice periods. Notice runs from the day an announcement is published, under the version in force that day."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import pairwise

from governance.errors import Invalid
from governance.models import AbstractProposal, Proposal, Submission, WaiverReason
from governance.workflow.enactment import ADOPTION
from governance.workflow.types import NoticePeriods, periods_of, type_of
from governance.workflow.waiver import WaiverContent
from indices.engine.rules.notice import Period
from indices.engine.rules.rulebook import Rulebook
from indices.models import Family, Run
from indices.store.blocks import calendars


class NoticeTooShort(Invalid):
    def __init__(self, message: str) -> None:
        super().__init__("effective", message)


@dataclass(frozen=True)
class Requirement:
    """One notice period that applies to a change. `mic` is the exchange whose trading days count."""

    kind: str
    period: Period
    mic: str | None = None
    version: str = ""  # named only if it has been replaced, and this period has yet to run out

    def earliest(self, announced: date) -> date:
        """Return the first day on which a change announced on `announced` may take effect."""
        return self.period.earliest(announced, calendars(), self.mic)

    def last_day(self, effective: date) -> date:
        """Return the last day on which a change for `effective` can be announced."""
        return self.period.latest_announcement(effective, calendars(), self.mic)

    def yields_to(self, ground: str) -> bool:
        """Return True if a waiver on this ground may shorten the period."""
        return self.period.urgent if ground == WaiverReason.URGENT else bool(ground) and self.period.waivable

    def covers(self, other: "Requirement", announced: date) -> bool:
        """Return True if this is at least as strict as the other in every way."""
        own, its = self.period, other.period
        no_laxer = own.waivable <= its.waivable and own.urgent <= its.urgent and own.consultation >= its.consultation
        return self.kind == other.kind and no_laxer and self.earliest(announced) >= other.earliest(announced)

    def __str__(self) -> str:
        source = f"clause {self.period.clause}" if self.period.clause else "the rulebook"
        source += f" of version {self.version}" if self.version else ""
        return f"{source} ({self.kind.replace('_', ' ')}: {self.period})"


def requirements_in(periods: NoticePeriods) -> list[Requirement]:
    """Return a requirement for each period that the rulebook sets."""
    return [Requirement(kind, period, mic) for kind, period, mic in periods if period]


def notice_requirements(proposal: AbstractProposal, announced: date) -> list[Requirement]:
    """Return the notice that the proposal needs if it is announced on the given day."""
    return requirements_on(proposal.family, announced, partial(type_of(proposal).periods, proposal))


def requirements_for(family: Family, announced: date, *kinds: str) -> list[Requirement]:
    """Return the given kinds of notice, for an announcement on that day."""
    return requirements_on(family, announced, lambda rules: periods_of(rules, *kinds))


def requirements_on(family: Family, announced: date, periods: Callable[[Rulebook], NoticePeriods]) -> list[Requirement]:
    """Return the periods of the version in force, and any stricter one of an earlier version that still applies.

    When a version shortens or relaxes a period, the old period applies until it has run once from that version's first
    day. Otherwise a waived rule change could remove a notice that cannot be waived.
    """
    first, *later = family.versions()
    versions = [first, *(each for each in later if each.effective <= announced)]
    needed = requirements_in(periods(versions[-1].rulebook))
    for old, successor in pairwise(versions):
        for each in requirements_in(periods(old.rulebook)) if successor.authority != ADOPTION else ():
            if announced < each.earliest(successor.effective) and not any(
                own.covers(each, announced) for own in needed
            ):
                needed.append(replace(each, version=old.subject))
    return needed


def first_open_day(family: Family, today: date) -> date:
    """Return the first day on which anything can take effect: today, or the day after the last published one."""
    head = Run.objects.head(family)
    return max(today, head.day + timedelta(days=1)) if head else today


def earliest_date(family: Family, needed: list[Requirement], announced: date) -> date:
    """Return the first effective day that meets all the requirements."""
    return max([first_open_day(family, announced), *(each.earliest(announced) for each in needed)])


def announcement_deadline(proposal: AbstractProposal, today: date, ground: str = "") -> date | None:
    """Return the last day on which the proposal can be announced, or None if it has no effective date."""
    if proposal.effective is None or not type_of(proposal).dated:
        return None
    binding = (each for each in notice_requirements(proposal, today) if not each.yields_to(ground))
    return min([proposal.effective, *(each.last_day(proposal.effective) for each in binding)])


def check_notice_period(
    proposal: AbstractProposal, announced: date, ground: str = "", only: str | None = None
) -> list[Requirement]:
    """Check the effective date against an announcement on `announced`, and return the periods that must be waived.

    Raises `NoticeTooShort` if a period is not met and a waiver on `ground` cannot shorten it, or if the date is past.
    With `only`, checks that one kind of notice.
    """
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
    """Return the waiver granted for this submission. With `pending`, one that is still being voted on counts too."""
    statuses = [Proposal.Status.ENACTED, *([Proposal.Status.VOTING] if pending else [])]
    waiver = submission.waivers.filter(status__in=statuses).select_related("submission").last()
    return waiver.submission if waiver else None


def ground_of(submission: Submission, *, pending: bool = False) -> str:
    """Return the ground of the submission's waiver, or an empty string if it has none."""
    waiver = waiver_of(submission, pending=pending)
    return WaiverContent.of(waiver).ground if waiver else ""


def notice_in_words(submission: Submission, announced: date, only: str | None = None) -> str:
    """Describe the notice that is given, and any that is waived. Raises `NoticeTooShort` if it is too late."""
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
