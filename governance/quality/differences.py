"""How late data would make a basket differ from what it is: through its history, or through a live review."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from governance.models import Proposal
from governance.models.corrections import Difference
from governance.proposal_types.compositions import ReviewContent, ScheduledReview, selected_lines
from indices.daily.inputs import Inputs
from indices.daily.runs import Calculation
from indices.engine.errors import Refusal
from indices.engine.reviews.review import review_basket
from indices.engine.rules.schedule import ReviewDates
from indices.models import Ruling, Run
from indices.store.late_data import LateBatch

MATERIAL_WEIGHT = 0.001  # a smaller change of one weight in a review is left until the next

Weights = Mapping[str, float | None]


def in_constituents(calculation: Calculation) -> list[Difference]:
    """Compare the constituents after a recalculation with the published ones."""
    assert calculation.head is not None
    published, corrected = calculation.head.state.baskets, calculation.result.state.baskets
    pairs = (
        (name, published[name].shares.keys(), corrected[name].shares.keys()) for name in corrected if name in published
    )
    return [
        Difference(basket=name, joining=sorted(new - old), leaving=sorted(old - new))
        for name, old, new in pairs
        if old != new
    ]


def in_reviews(inputs: Inputs, head: Run, late: list[LateBatch]) -> list[Difference]:
    """Run the live reviews that still count again, and list those to which the late rows give another result."""
    found = []
    for proposal in _standing_reviews(head) if late else ():
        content = ReviewContent.of(proposal)
        if all(each.since > content.fixing for each in late):
            continue
        about = Difference(basket=content.basket, joining=[], leaving=[], review=proposal.pk)
        try:
            corrected = _run_again(inputs, head, content)
        except Refusal as refusal:
            found.append(about.model_copy(update={"fault": str(refusal)}))
            continue
        if _compared(about, _as_approved(proposal, content), corrected):
            # The approved result may differ for other reasons, such as a supplied list or an earlier correction.
            without = inputs.trying(*(each.undoing() for each in reversed(late)), with_late_rows=True)
            try:
                earlier = _run_again(without, head, content)
            except Refusal:
                earlier = _as_approved(proposal, content)
            found += filter(None, [_compared(about, earlier, corrected)])
    return found


def _standing_reviews(head: Run) -> Iterator[Proposal]:
    """Yield each basket's last review that has taken effect, and any later one that has been announced."""
    public = [Proposal.Status.ANNOUNCED, Proposal.Status.ENACTED]
    reviews = Proposal.objects.filter(family=head.family_id, kind=ScheduledReview.name, status__in=public)
    settled = set()
    for pk, basket, effective in reviews.order_by("-effective").values_list("pk", "content__basket", "effective"):
        if basket not in settled:
            yield Proposal.objects.get(pk=pk)
        if effective and effective <= head.day:
            settled.add(basket)


def _run_again(inputs: Inputs, head: Run, content: ReviewContent) -> Weights:
    dates = ReviewDates(content.selection, content.fixing, content.scheduled, content.month)
    dates = dates if dates.fixing <= head.day else replace(dates, fixing=dates.selection)
    constituents = {security: figures for security, figures in content.before.items() if figures}
    market = inputs.whole_market(max(head.day, dates.effective))
    review = review_basket(market, basket=content.basket, dates=dates, constituents=constituents, within=content.within)
    return dict(zip(review.ids, review.weighted.weights.tolist(), strict=True))


def _as_approved(proposal: Proposal, content: ReviewContent) -> Weights:
    assert proposal.effective is not None
    compositions = proposal.family.rulings.standing().filter(kind=Ruling.Kind.COMPOSITION)
    if fixed := compositions.filter(subject=content.basket, effective=proposal.effective).order_by("pk").first():
        return {each["id"]: each["weight"] for each in fixed.content["members"]}
    return {line.id: line.weight for line in selected_lines(content)}


def _compared(about: Difference, old: Weights, new: Weights) -> Difference | None:
    largest = max(abs((new.get(each) or 0.0) - (old.get(each) or 0.0)) for each in old.keys() | new.keys())
    if old.keys() == new.keys() and largest < MATERIAL_WEIGHT:
        return None
    moves = {"joining": sorted(new.keys() - old.keys()), "leaving": sorted(old.keys() - new.keys())}
    return about.model_copy(update=moves | {"weight": round(largest, 6)})
