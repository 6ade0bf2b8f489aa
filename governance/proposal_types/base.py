"""One workflow serves every proposal. A kind says what is particular to it."""

from datetime import date, datetime
from typing import Any, ClassVar

from django.contrib.auth.models import User

from governance.models import Announcement, Approval, Matter, Submission
from governance.wording.tables import TextTable
from governance.workflow.enactment import enact_changes
from indices.engine.errors import Refusal
from indices.engine.rules.notice import Period
from indices.engine.rules.rulebook import Rulebook
from indices.rulings import PendingChange


class Invalid(Refusal):
    """A fault in one field of a proposal, which a form can show beside it."""

    def __init__(self, field: str, message: str) -> None:
        self.field = field
        super().__init__(message)


class Kind:
    name: ClassVar[str]
    label: ClassVar[str]
    # The kind of its announcement. Without one, it is enacted as soon as it is approved.
    announced_as: ClassVar[str | None] = Announcement.Kind.DECISION
    dated: ClassVar[bool] = True  # it takes effect on a day that has yet to be calculated
    studied: ClassVar[bool] = False  # the vote waits for an impact study
    loads_data: ClassVar[bool] = False  # its approval stores a batch

    def topic(self, matter: Matter) -> str:
        """Of proposals on one topic, only one at a time can be under way."""
        return ""

    def approval(self, matter: Matter, rules: Rulebook) -> str:
        return Approval.COMMITTEE

    def periods(self, matter: Matter, rules: Rulebook) -> list[tuple[str, Period | None, str | None]]:
        """The notice that `rules` demand: each kind of notice, its period, and the exchange whose days count."""
        return []

    def check(self, matter: Matter, now: datetime) -> None:
        """Refuses what cannot stand. Asked at every step, since the family may have changed since the last."""

    def moved_to(self, matter: Matter, effective: date) -> dict[str, Any]:
        """Its content for another effective date."""
        return matter.content

    def summary(self, matter: Matter) -> str:
        """What the announcement says of it, in plain text."""
        raise NotImplementedError

    def tables(self, matter: Matter) -> list[TextTable]:
        return []

    def changes(self, matter: Matter) -> list[PendingChange]:
        """What the engine is to follow."""
        return []

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        """Carries it out, once it is approved and announced. False if something remains to be fixed later."""
        changes = self.changes(submission)
        enact_changes(
            family=submission.family,
            changes=changes,
            submission=submission,
            announcement=announcement,
            actor=actor,
            now=now,
        )
        return True

    def on_rejection(self, submission: Submission, actor: User | None, now: datetime) -> None:
        """What follows from a decision against it."""


def periods_of(rules: Rulebook, *kinds: str, mic: str | None = None) -> list[tuple[str, Period | None, str | None]]:
    return [(kind, rules.notice.period(kind), mic) for kind in kinds]
