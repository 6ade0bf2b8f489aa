"""A correction never changes today's constituents. They are kept, and the change is proposed with its own notice."""

from datetime import date, datetime
from math import nan, prod

import numpy as np
from django.db import transaction

from governance.errors import Invalid
from governance.messages import alerts
from governance.models import AbstractProposal, Approval, Correction, Proposal
from governance.models.corrections import Difference
from governance.proposal_types.compositions import CompositionContent, SuppliedComposition, content_of_supplied
from governance.wording.corrections import difference_in_words
from governance.workflow import proposals
from governance.workflow.enactment import enact_changes
from governance.workflow.notice import earliest_date, notice_requirements
from governance.workflow.types import register
from indices.daily.forward_view import ForwardView
from indices.daily.inputs import Inputs
from indices.daily.runs import Calculation
from indices.engine.errors import Refusal
from indices.engine.market.compositions import Composition
from indices.engine.reviews.review import review_basket
from indices.engine.rules.rulebook import Rulebook
from indices.engine.rules.schedule import ReviewDates, review_dates
from indices.engine.state import Holdings
from indices.engine.treatments.rebalancing import composition_of
from indices.models import Ruling
from indices.rulings import composition_change
from indices.store.blocks import calendars

DAYS_TO_DECIDE = 3  # calculation days for the vote and the announcement, before the notice has to begin


@register
class ExtraordinaryReview(SuppliedComposition):
    """The composition that corrected data gives. The scheduler proposes it when a correction ends."""

    name, label = "extraordinary", "Extraordinary review"
    content_model = CompositionContent
    ends_by_vote = True

    def approval(self, proposal: AbstractProposal, rules: Rulebook) -> str:
        return Approval.COMMITTEE

    def check(self, proposal: AbstractProposal, now: datetime) -> None:
        super().check(proposal, now)
        content, family = CompositionContent.of(proposal), proposal.family
        assert proposal.effective is not None
        span = content.fixing + date.resolution, proposal.effective
        decided = family.rulings.standing().filter(kind=Ruling.Kind.COMPOSITION, subject=content.basket)
        days = [*decided.filter(effective__range=span).values_list("effective", flat=True)]
        if family.version_on(proposal.effective).rulebook.basket(content.basket).selection != "supplied":
            days += [each.effective for each in review_dates(family.rules(), calendars(), *span)]
        if days:
            raise Invalid("effective", f"Another composition is due on {min(days)}, and this one would undo it.")


def keep_constituents(correction: Correction, calculation: Calculation, baskets: list[str], now: datetime) -> None:
    """Rule that these baskets hold their published shares after the last close, scaled for any corrected split."""
    head = calculation.head
    assert head is not None
    state = head.state
    old, new = (each.recent_market(state, head.day) for each in (Inputs.of(head), calculation.inputs))

    def rescaled(security: str) -> float:
        was, becomes = (prod(by for day, by in each.share_factors(security) if day <= head.day) for each in (old, new))
        return becomes / was

    changes = []
    for name in baskets:
        kept = _as_composition(name, state.baskets[name], head.day)
        kept.shares[:] *= [rescaled(security) for security in kept.ids]
        changes.append(composition_change(kept))
    enact_changes(family=correction.family, changes=changes, authority=str(correction), actor=None, now=now)


def propose_review(correction: Correction, difference: Difference, corrected: Holdings, now: datetime) -> None:
    """Put the corrected composition to the committee, for a day that leaves time for its notice.

    If that cannot be done, as when a scheduled review comes first, staff get an alert instead.
    """
    family, why = correction.family, f"{correction}: {difference_in_words(difference)}"
    try:
        with transaction.atomic():
            view = ForwardView.of(family, family.today(now))
            composition = _corrected(view, difference, corrected)
            content = content_of_supplied(composition, view.constituents(difference.basket))
            fields = {"family": family, "kind": ExtraordinaryReview.name, "content": content}
            calendar = calendars().get(family.version_on(view.today).rulebook.calendar)
            announced = calendar.shift(view.today, DAYS_TO_DECIDE)
            needed = notice_requirements(Proposal(**fields), announced)
            effective = calendar.on_or_after(max(announced, earliest_date(family, needed, announced)))
            title = f"{family}: extraordinary review of {effective}"
            proposals.propose(**fields, title=title, rationale=why, effective=effective, actor=None, now=now)
    except Refusal as refusal:
        message = f"{why} No extraordinary review has been proposed, and the constituents stay as they are. {refusal}"
        topic = f"extraordinary/{correction.pk}/{difference.basket}/{difference.review}"
        alerts.raise_alert(topic, message, family=family, about=correction, now=now)


def _corrected(view: ForwardView, difference: Difference, holdings: Holdings) -> Composition:
    """Return the recalculated holdings, or for a live review its corrected selection, weighted at the last close."""
    basket, day = difference.basket, view.head.day
    if difference.review is None:
        return _as_composition(basket, holdings, day)
    if difference.fault:
        raise Refusal("Supply a composition if the basket has to change.")
    parent = view.family.version_on(day).rulebook.basket(basket).parent
    within = {*view.constituents(parent)} if parent else None
    selected = sorted({*holdings.shares, *difference.joining} - {*difference.leaving})
    dates, constituents = ReviewDates(day, day, day), view.constituents(basket)
    return composition_of(
        review_basket(
            view.whole_market, basket=basket, dates=dates, constituents=constituents, selected=selected, within=within
        )
    )


def _as_composition(basket: str, holdings: Holdings, day: date) -> Composition:
    # A composition would give an insolvent company that stands at zero its last price again.
    ids = sorted(each for each in holdings.shares if holdings.prices[each] or each not in holdings.insolvent)
    shares = np.array([holdings.shares[each] for each in ids])
    floats = np.array([holdings.free_floats[each].value if each in holdings.free_floats else nan for each in ids])
    return Composition(basket, day, day, ids, shares, np.full(len(ids), nan), floats)
