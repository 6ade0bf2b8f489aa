"""The termination of one or more indices."""

from datetime import datetime

from governance.errors import Invalid
from governance.models import AbstractProposal, Announcement, Consultation
from governance.workflow.notice import notice_requirements
from governance.workflow.types import NoticePeriods, ProposalContent, ProposalType, periods_of, register
from indices.engine.rules.rulebook import Rulebook
from indices.models import Family, Ruling
from indices.rulings import PendingChange
from indices.store.blocks import calendars


def with_dependents(codes: list[str], rules: Rulebook) -> list[str]:
    """Return the given indices, and every index that is built on one of them."""
    return [index.code for index in rules.indices if not set(codes).isdisjoint(rules.needs(index.code))]


def _check_parents(family: Family, codes: list[str]) -> None:
    """Refuse to end the last index of a basket from which another, that goes on, is drawn."""
    rules, ended = family.versions()[-1].rulebook, family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION)
    gone = {*codes, *ended.values_list("subject", flat=True)}
    running = {
        basket.name for basket in rules.baskets if any(each.code not in gone for each in rules.indices_on(basket.name))
    }
    for basket in rules.baskets:
        if basket.name in running and basket.parent and basket.parent not in running:
            raise Invalid("codes", f"The basket {basket.name!r} is drawn from {basket.parent!r}: end its indices too.")


class TerminationContent(ProposalContent):
    codes: list[str]  # the indices that end, including those built on them
    alternatives: str
    consultation: int | None


@register
class Termination(ProposalType):
    name, label = "termination", "Termination"
    content_model = TerminationContent
    announced_as = Announcement.Kind.TERMINATION
    text_fields = {"alternatives": "Alternatives"}

    def topic(self, proposal: AbstractProposal) -> str:
        return "termination"

    def periods(self, proposal: AbstractProposal, rules: Rulebook) -> NoticePeriods:
        return periods_of(rules, "termination")

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        content = TerminationContent.of(proposal)
        family, codes = proposal.family, content.codes
        if not codes or set(codes) != set(with_dependents(codes, family.versions()[-1].rulebook)):
            raise Invalid("codes", "Name indices of this family, with every index that is built on them.")
        if ending := family.rulings.standing().filter(kind=Ruling.Kind.TERMINATION, subject__in=codes).first():
            raise Invalid("codes", f"{ending.subject} already ends on {ending.effective}.")
        assert proposal.effective is not None
        calendar = calendars().get(family.version_on(proposal.effective).rulebook.calendar)
        if not calendar.is_open(proposal.effective):
            raise Invalid(
                "effective",
                f"{proposal.effective} is not a calculation day, so it can have no last level. "
                f"The next is {calendar.on_or_after(proposal.effective)}.",
            )
        _check_parents(family, codes)
        period = next(
            (each.period for each in notice_requirements(proposal, family.today(now)) if each.period.consultation), None
        )
        held = Consultation.objects.filter(pk=content.consultation or 0, family=family, on_termination=True).first()
        if period and not (held and held.outcome and held.question.stands and held.outcome.stands):
            raise Invalid(
                "consultation",
                f"Clause {period.clause} requires a consultation on the termination first, with its outcome published.",
            )

    def summary(self, proposal: AbstractProposal) -> str:
        content = TerminationContent.of(proposal)
        summary = f"The last level of {', '.join(content.codes)} will be that of {proposal.effective}."
        alternatives = f" Alternatives: {content.alternatives}" if content.alternatives else ""
        return f"{summary} Past levels stay available.{alternatives}"

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        assert proposal.effective is not None
        content = TerminationContent.of(proposal)
        terms = {"alternatives": content.alternatives}
        return [PendingChange(Ruling.Kind.TERMINATION, code, proposal.effective, terms) for code in content.codes]
