"""The next composition of a basket, either selected by its rules or supplied by staff."""

from dataclasses import asdict
from datetime import date, datetime
from typing import Any, ClassVar

import numpy as np
from django.contrib.auth.models import User
from pydantic import Field, validate_call

from governance.errors import Invalid
from governance.families.carrying_over import can_carry_over, check_announced
from governance.messages import alerts
from governance.models import AbstractProposal, Announcement, Approval, Proposal, Submission
from governance.models.json_model import JsonModel
from governance.proposal_types.termination import with_dependents
from governance.wording.tables import TextTable, figure, names_of, percent, table
from governance.workflow.types import NoticePeriods, ProposalContent, ProposalType, periods_of, register
from indices.checks.period import Coming
from indices.engine.market.compositions import Composition, stated
from indices.engine.reviews.review import Review
from indices.engine.rules.definitions import SubIndex
from indices.engine.rules.rulebook import Rulebook
from indices.engine.state import Constituent
from indices.models import Family
from indices.rulings import PendingChange, composition_change, composition_in
from indices.store.blocks import calendars


class Line(JsonModel):
    """One security that was considered."""

    id: str
    selected: bool
    weight: float | None = None
    shares: float | None = None
    reason: str = ""
    free_float: float | None = None
    outstanding: float | None = None


class Selection(ProposalContent):
    """The constituents before and after, which is all that the notice depends on."""

    lines: list[Line]
    before: dict[str, Constituent | None] = Field(alias="members")
    announced_on: date | None = None  # by the previous administrator, at the latest


class CompositionContent(Selection):
    basket: str
    fixing: date
    final: bool = True  # False while the weights are provisional, before the fixing day


class ReviewContent(CompositionContent):
    selection: date
    scheduled: date  # the effective day by the schedule, even if the proposal is given another
    turnover: float | None = None
    binding: list[str] = []
    warnings: list[str] = []
    priced_on: date | None = None  # the day of the provisional weights, if it is after the selection day
    first_chosen: list[str] | None = None  # the selection, if actions have changed it since the selection day
    doubts: list[str] = []  # what the data checks found in its inputs
    month: int = 0  # in the schedule, which says what kind of review it is
    within: list[str] | None = None  # the parent's constituents, among which it selected


def content_of_review(
    review: Review, constituents: dict[str, Constituent], *, fixing: date, scheduled: date
) -> dict[str, Any]:
    return ReviewContent(
        basket=review.basket,
        selection=review.dates.selection,
        fixing=fixing,
        scheduled=scheduled,
        final=review.dates.fixing == fixing,
        lines=[Line(**asdict(line)) for line in review.lines],
        before={**constituents},
        turnover=review.turnover,
        binding=review.binding,
        warnings=review.warnings,
        priced_on=review.dates.fixing if review.dates.selection < review.dates.fixing < fixing else None,
        month=review.dates.month,
        first_chosen=review.first_chosen if review.first_chosen != review.ids else None,
    ).to_json()


def content_of_supplied(composition: Composition, constituents: dict[str, Constituent]) -> dict[str, Any]:
    figures = zip(composition.ids, composition.weights, composition.shares, composition.free_floats, strict=True)
    lines = [
        Line(id=code, selected=True, reason="Supplied.", weight=stated(w), shares=stated(s), free_float=stated(f))
        for code, w, s, f in figures
    ]
    basket, fixing = composition.basket, composition.fixing
    return CompositionContent(basket=basket, fixing=fixing, lines=lines, before={**constituents}).to_json()


# With `validate_call`, these functions also accept the content as it is stored.
@validate_call
def selected_lines(content: Selection) -> list[Line]:
    return [line for line in content.lines if line.selected]


@validate_call
def changes_in(content: Selection) -> tuple[list[str], list[str]]:
    """Return the ids of the additions and of the deletions."""
    selected = {line.id for line in selected_lines(content)}
    return sorted(selected - content.before.keys()), sorted(content.before.keys() - selected)


@validate_call
def kinds_of_notice(content: Selection) -> list[str]:
    additions, deletions = changes_in(content)
    needed = {"review": True, "inclusion": additions, "removal": deletions, "weights": True}
    return [kind for kind, applies in needed.items() if applies]


@validate_call
def change_for(content: CompositionContent, effective: date) -> PendingChange:
    """Return the ruling that puts the composition into effect."""
    lines = selected_lines(content)
    shares, weights, floats = np.array([(line.shares, line.weight, line.free_float) for line in lines], float).T
    ids = [line.id for line in lines]
    return composition_change(Composition(content.basket, effective, content.fixing, ids, shares, weights, floats))


def announced_composition(submission: Submission) -> Composition:
    """Return the composition of a submission. While its shares are provisional, it is fixed on the day of those."""
    assert submission.effective is not None
    content = CompositionContent.of(submission)
    if not content.final:
        review = ReviewContent.of(submission)
        content = review.model_copy(update={"fixing": review.priced_on or review.selection})
    return composition_in(change_for(content, submission.effective))


@validate_call
def composition_tables(content: CompositionContent) -> list[TextTable]:
    (additions, deletions), lines = changes_in(content), selected_lines(content)
    names = names_of([*deletions, *(line.id for line in lines)])
    weights = (
        [line.id, names[line.id], percent(line.weight), percent(line.free_float), figure(line.shares)] for line in lines
    )
    title = f"Composition, as fixed on {content.fixing}" if content.final else "Composition, with provisional weights"
    return [
        *table("Additions", ["Id", "Name"], ([each, names[each]] for each in additions)),
        *table("Deletions", ["Id", "Name"], ([each, names[each]] for each in deletions)),
        *table(title, ["Id", "Name", "Weight", "Free float", "Shares"], weights),
    ]


@register
class SuppliedComposition(ProposalType):
    name, label = "composition", "Supplied composition"
    content_model: ClassVar[type[ProposalContent]] = CompositionContent
    announced_as = Announcement.Kind.REVIEW

    def topic(self, proposal: AbstractProposal) -> str:
        return f"composition/{CompositionContent.of(proposal).basket}/{proposal.effective}"

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        """It needs a second person at least, and the committee if it replaces a selection by rule."""
        assert proposal.effective is not None
        basket = proposal.family.version_on(proposal.effective).rulebook.basket(CompositionContent.of(proposal).basket)
        by_staff = basket.selection == "supplied" and rules.governance.review_approval != Approval.COMMITTEE
        return Approval.STAFF if by_staff else Approval.COMMITTEE

    def periods(self, proposal: AbstractProposal, rules: Rulebook) -> NoticePeriods:
        content = Selection.of(proposal)
        if content.announced_on:  # only the notice of the weights may still be ours to give
            weights, effective = rules.notice.weights, proposal.effective or date.max
            is_ours = weights and weights.latest_announcement(effective, calendars()) > proposal.family.live_from
            return periods_of(rules, "weights") if is_ours else []
        return periods_of(rules, *kinds_of_notice(content))

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        content, effective = CompositionContent.of(proposal), proposal.effective
        assert effective is not None
        rules = proposal.family.version_on(effective).rulebook
        rules.basket(content.basket)
        if not calendars().get(rules.calendar).is_open(effective):
            raise Invalid("effective", f"{effective} is not a calculation day.")
        if effective < content.fixing:
            raise Invalid("effective", f"It cannot take effect before its fixing day, {content.fixing}.")
        if content.announced_on:
            check_announced(rules, effective, content.announced_on, proposal.family.live_from, kinds_of_notice(content))
            if not can_carry_over(proposal.family, effective):
                raise Invalid("announced_on", "This family began here, so it had no previous administrator.")
        lines = selected_lines(content)
        if not lines or any(line.shares is None and line.weight is None for line in lines):
            raise Invalid("file", "A supplied composition needs shares or a weight for each of its constituents.")

    def summary(self, proposal: AbstractProposal) -> str:
        content = CompositionContent.of(proposal)
        additions, deletions = changes_in(content)
        listed = proposal.family.indices.filter(basket=content.basket).values_list("code", flat=True)
        versions = [each.rulebook for each in proposal.family.versions()]
        parts = {index.code for rules in versions for index in rules.indices if isinstance(index, SubIndex)}
        parts |= {code for rules in versions if parts for code in with_dependents([*parts], rules)}
        codes = [code for code in listed if code not in parts]
        summary = (
            f"After the close of {proposal.effective}, {', '.join(codes)} will have {len(selected_lines(content))} "
            f"constituents: {len(additions)} in, {len(deletions)} out."
        )
        if len(codes) < len(listed):
            summary += " The sub-indices take their parts of it on the same day."
        if not content.final:
            summary += f" The final weights and shares will be fixed at the prices of {content.fixing}."
        if content.announced_on:
            summary += (
                f" It carries over from the previous administrator, whose notice ran from {content.announced_on}."
            )
        return summary

    def moved_to(self, proposal: AbstractProposal, effective: date) -> dict[str, Any]:
        """Notice that was given for one day does not serve for another."""
        kept = effective == proposal.effective
        return {name: value for name, value in proposal.content.items() if kept or name != "announced_on"}

    def tables(self, proposal: AbstractProposal) -> list[TextTable]:
        return composition_tables(CompositionContent.of(proposal))

    def changes(self, proposal: AbstractProposal) -> list[PendingChange]:
        assert proposal.effective is not None
        return [change_for(CompositionContent.of(proposal), proposal.effective)]

    def on_rejection(self, submission: Submission, actor: User | None, now: datetime) -> None:
        message = (
            f"“{submission.title}” was rejected, so the index stays as it is unless another composition is approved."
        )
        topic = f"proposal/{submission.proposal_id}/rejected"
        alerts.raise_alert(topic, message, family=submission.family, about=submission.proposal, now=now)


@register
class ScheduledReview(SuppliedComposition):
    name, label = "review", "Review"
    content_model = ReviewContent

    def topic(self, proposal: AbstractProposal) -> str:
        content = ReviewContent.of(proposal)
        return f"composition/{content.basket}/{content.scheduled}"

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        """The rulebook says who approves. Staff must, at least, if a person intervened or an input is in doubt."""
        approval = rules.governance.review_approval
        return (
            Approval.STAFF
            if (proposal.authors or ReviewContent.of(proposal).doubts) and approval == Approval.NONE
            else approval
        )

    def enact(
        self, submission: Submission, announcement: Announcement | None, actor: User | None, now: datetime
    ) -> bool:
        return ReviewContent.of(submission).final and super().enact(submission, announcement, actor, now)


def awaiting_fixing(family: Family) -> Coming:
    """Return the securities of the family's announced reviews whose shares are yet to be fixed."""
    announced = Proposal.objects.filter(family=family, kind=ScheduledReview.name, status=Proposal.Status.ANNOUNCED)
    return {
        line.id: (content.selection, {"shares": line.outstanding, "free_float": line.free_float})
        for content in map(ReviewContent.of, announced)
        for line in selected_lines(content)
    }
