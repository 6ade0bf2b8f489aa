"""Share counts and free floats that jump, and the doubtful inputs of a review."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from math import isnan, prod

import numpy as np

from indices.checks.closes import doubt_about_close
from indices.checks.findings import Finding, Found, fingerprint, is_jump, number
from indices.checks.period import Period, actions_between
from indices.engine.calendars import add_months
from indices.engine.market.action_types import ACTION_TYPES
from indices.engine.market.facts import Facts, shares_outstanding
from indices.engine.market.market import Market
from indices.engine.market.series import Numbers
from indices.engine.results import Result
from indices.engine.reviews.review import Review
from indices.engine.state import State

FIGURES = {"shares": "shares", "free_float": "free float"}  # the facts, in words
EXPLAINS_FOR = timedelta(days=92)  # how late a vendor may report the shares of an issue
LARGEST_MERGER = 4  # times the acquirer's own shares
REVIEW_MONTHS = 6


def jumps(period: Period) -> Iterator[Found]:
    """Check a figure on its own date, and again when an index takes it in. One acceptance serves for both."""
    market = period.market
    for name in FIGURES:
        dated = {market.row_from(day) for day in Facts.of(market.data).days_with(name).tolist()}
        for row in sorted(dated.intersection(period.rows)):
            cum_day, day = market.dates[row - 1 : row + 1]
            before, after = _values(market, name, cum_day), _values(market, name, day)
            for column in np.flatnonzero(period.watched[row] & (np.abs(after - before) > 0)).tolist():
                security, new = market.data.ids[column], after.item(column)
                if doubt := _jump(market, name, security, (cum_day, before.item(column)), (day, new)):
                    yield row, Finding(name, name, security, new, "", doubt)
    for update in period.result.adjustments:
        if update.cause in FIGURES and (row := market.row(update.day)) in period.rows:
            old, new = update.shares_before or 0.0, update.shares_after or 0.0
            if _is_unexplained(market, update.cause, update.security, old, new, update.day, update.day):
                holdings = period.result.state.baskets[update.basket]
                count = (holdings.outstanding if update.cause == "shares" else holdings.free_floats).get(
                    update.security
                )
                what = "share count" if update.cause == "shares" else "free float"
                message = f"A new {what} takes the holding of {update.security} from {number(old)} to {number(new)}."
                yield (
                    row,
                    Finding(update.cause, update.cause, update.security, count.value if count else new, "", message),
                )


def since_approval(period: Period) -> Iterator[Found]:
    """Find the figures of an announced review that have jumped since it was approved, before they fix its shares."""
    market, row = period.market, period.rows.stop - 1
    for name in FIGURES if period.evidence.coming else ():
        values = _values(market, name, market.dates[row])
        for security, (selected_on, approved) in period.evidence.coming.items():
            new = values.item(market.data.column[security])
            if (old := approved[name]) and (
                doubt := _jump(market, name, security, (selected_on, old), (market.dates[row], new))
            ):
                yield (
                    row,
                    Finding(name, name, security, new, "", f"{doubt} An announced review would use the new figure."),
                )


def reviews(period: Period) -> Iterator[Found]:
    for review in period.result.reviews:
        if period.market.row(review.dates.effective) in period.rows:
            row = max(period.market.row(review.dates.selection), period.rows.start)
            yield from ((row, each) for each in doubts_about_review(period.market, review))


def doubts_about_review(market: Market, review: Review) -> list[Finding]:
    """Check the figures of the securities that a review selects or drops, outsiders included."""
    day, doubts = review.dates.fixing, dict[str, str]()
    securities = [*review.ids, *review.deletions]
    columns = market.data.columns_of(securities, "the review").copy()
    for name in FIGURES:
        days = [add_months(review.dates.selection, -months) for months in range(REVIEW_MONTHS, 0, -1)]
        days += [review.dates.selection - timedelta(days=back) for back in (21, 14, 7, 1)]  # for a new company
        past, now = (
            np.array([_values(market, name, each)[columns] for each in days]),
            _values(market, name, day)[columns],
        )
        first = (~np.isnan(past)).argmax(axis=0)  # the earliest of those days on which the figure is known
        for position in np.flatnonzero(np.abs(past[first, np.arange(len(now))] - now) > 0).tolist():
            old = days[first[position]], past.item(first[position], position)
            if doubt := _jump(market, name, securities[position], old, (day, now.item(position))):
                doubts.setdefault(securities[position], doubt)
    closes = Period(market, None, Result(State(day)))
    for security in review.additions:
        for row in {market.row(review.dates.selection), market.row(day)}:
            if market.traded[row, market.data.column[security]] and (
                finding := doubt_about_close(closes, security, row)
            ):
                doubts.setdefault(security, f"On {market.dates[row]}, {finding.message}")
    weights: Mapping[str, float] = dict(zip(review.ids, review.weighted.weights.tolist(), strict=True))
    largest = max((weights[each] for each in weights.keys() - set(review.additions)), default=1.0)
    for security in review.additions:
        if weights[security] > max(market.family.in_force(day).checks.newcomer_weight, 2 * largest):
            doubts.setdefault(security, f"{security} would weigh more than twice as much as any constituent.")
    return [
        Finding("review", "review", security, None, fingerprint(day), f"{doubt} {_outcome(security, weights)}")
        for security, doubt in sorted(doubts.items())
    ]


def _outcome(security: str, weights: Mapping[str, float]) -> str:
    return f"The review gives it {weights[security]:.1%}." if security in weights else "The review drops it."


def _values(market: Market, name: str, day: date) -> Numbers:
    return shares_outstanding(market, day) if name == "shares" else Facts.of(market.data).numbers(name, day)


def _jump(
    market: Market, name: str, security: str, before: tuple[date, float], after: tuple[date, float]
) -> str | None:
    """Describe the change between two dated figures if it is too large, allowing for the splits between them."""
    (since, old), (day, new) = before, after
    if name == "shares":
        old *= prod(factor for ex_date, factor in market.share_factors(security) if since < ex_date <= day)
    if isnan(new) or not _is_unexplained(market, name, security, old, new, since, day):
        return None
    if name == "shares":
        return f"The shares of {security} go from {number(old)} to {number(new)}, and no action explains it."
    return f"The free float of {security} goes from {old:.1%} to {new:.1%}."


def _is_unexplained(market: Market, name: str, security: str, old: float, new: float, since: date, day: date) -> bool:
    """Return True if a figure jumps by more than the limit, beyond what the company's recent actions account for."""
    limit = getattr(market.family.in_force(day).checks, f"{name}_jump")
    if not is_jump(old, new, limit):
        return False
    room = 1.0
    for action in actions_between(market, since - EXPLAINS_FOR, day):
        kind = ACTION_TYPES[action.type].effect.name
        if kind == "merger" and security in (action.id, action.other_id):
            room *= LARGEST_MERGER
        elif action.id == security and kind in ("rights", "issue", "tender"):
            room *= 1 / (1 - (action.ratio or 0.0)) if kind == "tender" else 1 + (action.ratio or 0.0)
    return is_jump(old, new, (1 + limit) * room - 1)


def as_it_is(name: str, period: Period, security: str, row: int) -> tuple[float | None, str, str]:
    """Return a security's share count or free float, the context that it is judged in, and the figure in words."""
    day = period.market.dates[row]
    figure = _values(period.market, name, day).item(period.market.data.column[security])
    if isnan(figure):
        return None, fingerprint(day), f"{security} now has no figure for its {FIGURES[name]}"
    return (
        figure,
        "",
        f"{security} now has " + (f"{number(figure)} shares" if name == "shares" else f"a free float of {figure:.1%}"),
    )
