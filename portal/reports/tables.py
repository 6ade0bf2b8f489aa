"""A calculation's results as rows."""

from collections.abc import Iterable, Iterator

from indices.engine.results import Adjustment, Level, Rebalance
from indices.engine.reviews.review import Review
from indices.reconciliation import Gap

LEVEL_COLUMNS = ["date", "index", "level", "published"]
COMPOSITION_COLUMNS = ["date", "basket", "id", "shares", "weight"]
ADJUSTMENT_COLUMNS = [
    "date", "index", "cause", "id", "ex_date", "treatment", "shares_before", "shares_after",
    "price_before", "price_after", "divisor_before", "divisor_after", "neutral", "gain", "cash",
    "amount", "currency", "fx", "tax",
]  # fmt: skip
REVIEW_COLUMNS = ["effective", "selection", "fixing", "basket", "id", "selected", "weight", "shares", "reason"]

GAP_COLUMNS = ["date", "index", "ours", "theirs", "gap_bp", "change_bp", "opens", "events"]

Row = tuple[object, ...]


def level_rows(levels: Iterable[Level]) -> Iterator[Row]:
    for day, index, level, published in levels:
        yield day, index, level, f"{published:f}"


def composition_rows(rebalances: Iterable[Rebalance]) -> Iterator[Row]:
    for each in rebalances:
        for security, shares, weight in zip(each.ids, each.shares.tolist(), each.weights.tolist(), strict=True):
            yield each.day, each.basket, security, shares, weight


def adjustment_rows(adjustments: Iterable[Adjustment]) -> Iterator[Row]:
    for each in sorted(adjustments, key=lambda adjustment: adjustment.day):
        holding = each.shares_before, each.shares_after, each.price_before, each.price_after
        for index, impact in each.impacts.items():
            effect = impact.divisor_before, impact.divisor_after, impact.neutral, impact.gain, impact.cash
            paid = impact.payment
            terms = (paid.amount, paid.currency, paid.fx, paid.tax) if paid else (None,) * 4
            yield each.day, index, each.cause, each.security, each.ex_date, each.treatment, *holding, *effect, *terms


def review_rows(reviews: Iterable[Review]) -> Iterator[Row]:
    for review in reviews:
        when = review.dates.effective, review.dates.selection, review.dates.fixing
        for line in review.lines:
            yield *when, review.basket, line.id, line.selected, line.weight, line.shares, line.reason


def gap_rows(gaps: Iterable[Gap]) -> Iterator[Row]:
    for each in gaps:
        sizes = (round(size, 4) + 0.0 for size in (each.gap_bp, each.change_bp))
        yield each.day, each.code, each.ours, each.theirs, *sizes, str(each.opens).lower(), "; ".join(each.events)
