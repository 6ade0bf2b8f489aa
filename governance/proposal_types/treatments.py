"""Decisions on one security between reviews."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any, ClassVar

from django.db.models import QuerySet

from governance.errors import FaultyTerm, Invalid
from governance.models import AbstractProposal, Announcement, Approval
from governance.proposal_types.applicability import check_applies
from governance.wording.actions import terms_table, treatment_in_words
from governance.wording.tables import TextTable, named
from governance.workflow.types import NoticePeriods, ProposalContent, ProposalType, periods_of, register
from indices.engine.errors import Refusal
from indices.engine.market.action_types import DISCRETIONARY, fault_in
from indices.engine.market.actions import Action
from indices.engine.market.decisions import LONGEST_POSTPONEMENT
from indices.engine.market.events import event_of
from indices.engine.rules.rulebook import Rulebook
from indices.models import CorporateAction, Ruling, Security
from indices.models.market_data import ACTION
from indices.rulings import PendingChange, actions_change
from indices.store.blocks import calendars


def action_content(action: Action) -> dict[str, Any]:
    """Return the content of a proposal to treat this action."""
    return {"action": _stored([action])[0]}


def _stored(actions: list[Action]) -> list[dict[str, Any]]:
    return [ACTION.dump_python(action, mode="json", exclude_none=True) for action in actions]


def treatments_for(action: Action, rules: Rulebook) -> tuple[str, ...]:
    """Return every treatment that the engine has for an action, including the rulebook's own."""
    return event_of(action, rules).effect.treatments


def notice_of(action: Action, rules: Rulebook) -> NoticePeriods:
    """Return the notice periods that the rulebook requires for an action."""
    event = event_of(action, rules)
    leaves = event.effect.leaves and event.treatment not in ("freeze", "hold")
    kinds = ["inclusion"] if event.kind == "inclusion" else ["corporate_action", *(["removal"] if leaves else [])]
    return periods_of(rules, *kinds, mic=Security.objects.filter(code=action.id).values_list("mic", flat=True).first())


def _rows_like(action: Action) -> QuerySet[CorporateAction]:
    """Return the market's rows for this action and, within the longest postponement, its later namesakes."""
    if action.type in DISCRETIONARY:  # the engine ignores the market's rows of these types
        return CorporateAction.objects.none()
    days = action.ex_date, action.ex_date + LONGEST_POSTPONEMENT
    same = {"security__code": action.id, "type": action.type, "other_id": action.other_id or ""}
    return CorporateAction.objects.filter(**same, ex_date__range=days).order_by("ex_date")


class TreatmentContent(ProposalContent):
    action: Action
    market: list[
        Action
    ] = []  # the row that it treats, if any, and its later namesakes, as they were when it was drafted


@register
class TreatmentOverride(ProposalType):
    """A removal, or an action treated otherwise than the rulebook says. It applies at the open of its ex-date."""

    name, label = "treatment", "Treatment that departs from the rulebook"
    content_model: ClassVar[type[ProposalContent]] = TreatmentContent
    announced_as = Announcement.Kind.CORPORATE_ACTION

    def action(self, proposal: AbstractProposal) -> Action:
        return TreatmentContent.of(proposal).action

    def topic(self, proposal: AbstractProposal) -> str:
        action = self.action(proposal)
        return f"action/{action.id}/{action.type}/{action.ex_date}"

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        """The committee approves, unless the rulebook lets staff set the exit price of a suspended constituent."""
        action, rule = self.action(proposal), rules.treatment.suspension
        halts = CorporateAction.objects.filter(
            security__code=action.id,
            type__in=["suspension", "resumption"],
            ex_date__lte=action.ex_date,
            cancelled=False,
        )
        suspended = halts.order_by("ex_date", "-type").values_list("type", flat=True).last() == "suspension"
        return (
            Approval.STAFF
            if action.type == "removal" and suspended and rule and rule.staff_price
            else Approval.COMMITTEE
        )

    def periods(self, proposal: AbstractProposal, rules: Rulebook) -> NoticePeriods:
        return notice_of(self.action(proposal), rules)

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        action = self.action(proposal)
        if fault := fault_in(action):
            raise FaultyTerm(*fault)
        for field, security in {"security": action.id, "other_id": action.other_id}.items():
            if security and not Security.objects.filter(code=security).exists():
                raise Invalid(field, f"{security} is not among the securities.")
        self.check_date(action, proposal.effective)
        allowed = treatments_for(action, proposal.family.version_on(action.ex_date).rulebook)
        if action.treatment and action.treatment not in allowed:
            choice = f"use one of {', '.join(allowed)}" if allowed else "it has only one"
            raise Invalid("treatment", f"{action.treatment!r} is not a treatment of {action}: {choice}.")
        row, drafted_on = (
            _rows_like(action).filter(ex_date=action.ex_date).first(),
            TreatmentContent.of(proposal).market,
        )
        if drafted_on and (row is None or row.action != drafted_on[0]):
            raise Refusal(
                f"The terms of {action} have been changed or cancelled since this was drafted: draft it again."
            )
        if row and row.cancelled and action.treatment:
            raise Refusal(f"There is nothing to treat, since {action} has been cancelled.")
        check_applies(action, proposal.family, replaces_a_row=bool(drafted_on), now=now)

    def completed(self, proposal: AbstractProposal) -> dict[str, Any]:
        """Note the market's row that it treats, and name the basket of an inclusion if the family has only one."""
        content, action = TreatmentContent.of(proposal), self.action(proposal)
        baskets = proposal.family.version_on(action.ex_date).rulebook.baskets
        if action.type == "inclusion" and not action.basket and len(baskets) == 1:
            return proposal.content | action_content(replace(content.action, basket=baskets[0].name))
        if content.market and content.market[0].key == action.key:
            return proposal.content
        rows = [row.action for row in _rows_like(action).filter(cancelled=False)]
        stored = {name: value for name, value in proposal.content.items() if name != "market"}
        return stored | ({"market": _stored(rows)} if rows and rows[0].key == action.key else {})

    def check_date(self, action: Action, effective: date | None) -> None:
        if action.ex_date != effective:
            raise Invalid("effective", f"The treatment of {action} takes effect on its ex-date, not on {effective}.")

    def moved_to(self, proposal: AbstractProposal, effective: date) -> dict[str, Any]:
        """Move a removal to the new date. The date of any other action is set by the market, and stays."""
        if self.action(proposal).type != "removal":
            return proposal.content
        return proposal.content | action_content(replace(self.action(proposal), ex_date=effective))

    def summary(self, proposal: AbstractProposal) -> str:
        action = self.action(proposal)
        event = event_of(action, proposal.family.version_on(action.ex_date).rulebook)
        return (
            f"By decision, {named(action.id)} is treated as follows from {action.ex_date}. {treatment_in_words(event)}"
        )

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        return terms_table(self.action(proposal))

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        action = self.action(proposal)
        change = actions_change(Ruling.Kind.ACTION, action.id, [action])
        rows = TreatmentContent.of(proposal).market
        return [replace(change, content=change.content | {"market": _stored(rows)}) if rows else change]


class UncoveredContent(ProposalContent):
    resolution: str
    action: Action | None = None  # only if the calculation has to change


@register
class UncoveredCase(TreatmentOverride):
    name, label = "uncovered", "Case that the rules do not cover"
    content_model = UncoveredContent
    announced_as = Announcement.Kind.DECISION
    text_fields = {"resolution": "The resolution"}

    def topic(self, proposal: AbstractProposal) -> str:
        return super().topic(proposal) if UncoveredContent.of(proposal).action else ""

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        return Approval.COMMITTEE

    def periods(self, proposal: AbstractProposal, rules: Rulebook) -> NoticePeriods:
        return super().periods(proposal, rules) if UncoveredContent.of(proposal).action else []

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        if not UncoveredContent.of(proposal).resolution.strip():
            raise Invalid("resolution", "Say what the committee is asked to decide.")
        if UncoveredContent.of(proposal).action:
            super().check(proposal, now)

    def summary(self, proposal: AbstractProposal) -> str:
        effect = super().summary(proposal) if UncoveredContent.of(proposal).action else ""
        resolution = UncoveredContent.of(proposal).resolution
        return f"On a case that the rules do not cover, it has been decided: {resolution} {effect}"

    def moved_to(self, proposal: AbstractProposal, effective: date) -> dict[str, Any]:
        return super().moved_to(proposal, effective) if UncoveredContent.of(proposal).action else proposal.content

    def completed(self, proposal: AbstractProposal) -> dict[str, Any]:
        return super().completed(proposal) if UncoveredContent.of(proposal).action else proposal.content

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        return super().tables(proposal) if UncoveredContent.of(proposal).action else []

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        return super().changes(proposal) if UncoveredContent.of(proposal).action else []


class InclusionContent(TreatmentContent):
    weight: float
    reason: str = ""


@register
class EarlyInclusion(TreatmentOverride):
    """A company joins between two reviews, after the close of the effective day."""

    name, label = "inclusion", "Early inclusion"
    content_model = InclusionContent
    announced_as = Announcement.Kind.REVIEW

    def action(self, proposal: AbstractProposal) -> Action:
        assert proposal.effective is not None
        joins = proposal.family.rules().next_day(calendars(), proposal.effective)
        return replace(super().action(proposal), ex_date=joins)

    def topic(self, proposal: AbstractProposal) -> str:
        return f"inclusion/{InclusionContent.of(proposal).action.id}"

    def check_date(self, action: Action, effective: date | None) -> None:
        """Accept any date, since the ex-date is worked out from the effective day."""

    def summary(self, proposal: AbstractProposal) -> str:
        security, weight = named(self.action(proposal).id), InclusionContent.of(proposal).weight
        return f"{security} joins after the close of {proposal.effective}, with a weight of about {weight:.2%}."
