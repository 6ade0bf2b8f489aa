"""The base class and the registry of proposal types, which are all that the workflow knows about a type."""

from abc import ABC, abstractmethod
from datetime import date, datetime, timedelta
from inspect import isabstract
from typing import Any, ClassVar, Self, TypeVar

from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from pydantic import ValidationError

from governance.errors import Invalid
from governance.models import AbstractProposal, Announcement, Approval, Submission, Vote
from governance.models.json_model import JsonModel
from governance.roles import NotAllowed
from governance.wording.tables import TextTable
from governance.workflow.enactment import enact_changes
from indices.engine.rules.notice import Period
from indices.engine.rules.rulebook import Rulebook
from indices.rulings import PendingChange

# For each kind of notice: its name, the rulebook's period for it, and the exchange whose trading days count.
NoticePeriods = list[tuple[str, Period | None, str | None]]


class ProposalContent(JsonModel):
    """The base of the models that describe the `content` column of a proposal."""

    @classmethod
    def of(cls, proposal: AbstractProposal) -> Self:
        """Parse the proposal's content. Refuses malformed content, and names the first field at fault."""
        try:
            return cls.model_validate(proposal.content)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, ("content", *fault["loc"])))
            words = "it is missing" if fault["type"] == "missing" else f"it cannot be {fault['input']!r:.80}"
            raise Invalid("content", f"The proposal is malformed at {place}: {words}.") from None


class ProposalType(ABC):
    """What is particular to one type of proposal. Its methods take either a proposal or a submission of it."""

    name: ClassVar[str]  # stored in the `kind` column, so it never changes
    label: ClassVar[str]
    content_model: ClassVar[type[ProposalContent]]
    text_fields: ClassVar[dict[str, str]] = {}  # the content's free-text fields that a draft can edit, with labels
    # The kind of its announcement. With None it has no announcement, and is enacted as soon as it is approved.
    announced_as: ClassVar[str | None] = Announcement.Kind.DECISION
    dated: ClassVar[bool] = True  # it takes effect on a day that has yet to be calculated
    studied: ClassVar[bool] = False  # the vote waits for an impact study
    loads_data: ClassVar[bool] = False  # its approval stores a batch
    scheduler_only: ClassVar[bool] = False  # it must be decided, so no person drafts, reopens or delays it
    ends_by_vote: ClassVar[bool] = False  # while it is under way, no person withdraws or reopens it
    passes_unopposed_after: ClassVar[timedelta | None] = None  # it is approved then, unless someone voted against

    @abstractmethod
    def summary(self, proposal: AbstractProposal) -> str:
        """Describe the proposal in plain text, for the voters and the announcement."""

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        """Return the tables to show below the summary."""
        return []

    def evidence(self, proposal: AbstractProposal) -> list[TextTable]:
        """Return the tables that voters see, and the announcement leaves out."""
        return []

    def answers(self, proposal: AbstractProposal) -> dict[str, str]:
        """Return the choices that a voter has, with their labels."""
        return {Vote.Choice.FOR: "For", Vote.Choice.AGAINST: "Against", Vote.Choice.ABSTAIN: "Abstain"}

    def topic(self, proposal: AbstractProposal) -> str:
        """Return a key that conflicting proposals share. Only one proposal with that key can be under way."""
        return ""

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        """Return who must approve it."""
        return Approval.COMMITTEE

    def periods(self, proposal: AbstractProposal, rules: Rulebook) -> NoticePeriods:
        """Return the notice periods that `rules` require for it."""
        return []

    def check(self, proposal: AbstractProposal, now: datetime) -> None:  # noqa: B027
        """Raise a `Refusal` if it is invalid. This runs at every step, since the family may have changed."""

    def check_proposer(self, actor: User | None) -> None:
        """Raise `NotAllowed` if this person may not draft it, in spite of their role."""
        if actor and self.scheduler_only:
            raise NotAllowed("Only the scheduler proposes this.")

    def completed(self, proposal: AbstractProposal) -> dict[str, Any]:
        """Return the content with whatever the portal adds to it when it is drafted."""
        return proposal.content

    def moved_to(self, proposal: AbstractProposal, effective: date) -> dict[str, Any]:
        """Return the content that it needs for another effective date."""
        return proposal.content

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        """Return the rulings to store when it is enacted."""
        return []

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        """Carry out the approved and announced submission. Return False if its final shares are to be fixed later."""
        enact_changes(
            family=submission.family,
            changes=self.changes(submission),
            submission=submission,
            announcement=announcement,
            actor=actor,
            now=now,
        )
        return True

    def on_rejection(self, submission: Submission, actor: User | None, now: datetime) -> None:  # noqa: B027
        """Do whatever follows from a rejection."""


_registry: dict[str, ProposalType] = {}
T = TypeVar("T", bound=type[ProposalType])


def register(cls: T) -> T:
    """Register a type of proposal. Fails at import if the class is incomplete, or its name is taken."""
    missing = [name for name in ("name", "label", "content_model") if not vars(cls).get(name)]
    if missing := missing + (sorted(cls.__abstractmethods__) if isabstract(cls) else []):
        raise ImproperlyConfigured(f"The proposal type {cls.__name__} must define {', '.join(missing)}.")
    if cls.name in _registry:
        raise ImproperlyConfigured(f"There is already a proposal type named {cls.name!r}.")
    _registry[cls.name] = cls()
    return cls


def all_types() -> dict[str, ProposalType]:
    return dict(_registry)


def type_of(proposal: AbstractProposal) -> ProposalType:
    return _registry[proposal.kind]


def type_names(*bases: type) -> list[str]:
    """Return the stored names of the given types and their subclasses, for use in a query."""
    return [name for name, each in _registry.items() if isinstance(each, bases)]


def periods_of(rules: Rulebook, *kinds: str, mic: str | None = None) -> NoticePeriods:
    """Look up the rulebook's period for each of the given kinds of notice."""
    return [(kind, rules.notice.period(kind), mic) for kind in kinds]
