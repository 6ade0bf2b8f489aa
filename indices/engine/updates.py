"""Share counts and free floats between reviews, on the rulebook's timetable."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import isclose, isnan, prod
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.actions import Action
from indices.engine.errors import MissingData
from indices.engine.facts import Facts, shares_outstanding
from indices.engine.reviews.free_float import free_floats
from indices.engine.state import Count, Holdings

if TYPE_CHECKING:
    from indices.engine.market import Market

KINDS = ("shares", "free_float")
ONE_DAY = timedelta(days=1)


@dataclass(frozen=True)
class UpdateDates:
    kind: str
    cut_off: date  # the last day on which the update can be announced, and so the last whose facts count
    effective: date  # after the close


def update_dates(market: "Market", first: date, last: date) -> Iterator[UpdateDates]:
    for rules, start, end in market.family.periods(first, last):
        for kind in KINDS:
            timetable, period = getattr(rules.updates, kind), rules.notice.period(kind)
            if timetable is None:
                continue
            for offset in range((end - start).days + 1):
                day = start + timedelta(days=offset)
                if timetable.falls_on(day):
                    yield UpdateDates(kind, period.latest_announcement(day, market.calendars) if period else day, day)


def updates_for(market: "Market", dates: UpdateDates, holdings: Holdings) -> list[Action]:
    """An action for each member whose latest figure differs from the one that its holding reflects."""
    day, is_shares = dates.cut_off, dates.kind == "shares"
    if is_shares:
        counts, figures = holdings.outstanding, shares_outstanding(market, day)
        known_on = Facts.of(market.data).dates("shares", day)
    else:
        counts, figures = holdings.free_floats, free_floats(market, day=day, members=holdings.shares)
        known_on = np.full(len(figures), np.datetime64(day))
    actions = []
    for security in sorted(holdings.shares.keys() - holdings.frozen.keys()):
        column, count = market.data.column[security], counts.get(security)
        figure, known = figures.item(column), known_on.item(column)
        if not figure > 0 or known is None:
            continue
        # The holding may be from before or after a split between the cut-off and the effective day.
        alike = [figure, figure * _resized(market, security, day, dates.effective)] if is_shares else [figure]
        if count is None or (known > count.as_of and not any(isclose(each, count.value) for each in alike)):
            terms = Action(dates.effective + ONE_DAY, security, dates.kind, announced=day, original_date=known)
            actions.append(replace(terms, amount=figure) if is_shares else replace(terms, ratio=figure))
    return actions


def updated_count(market: "Market", action: Action, holdings: Holdings) -> float:
    """Takes in an update, and gives the factor for the holding. The first figure for a newcomer changes nothing."""
    counts = holdings.outstanding if action.type == "shares" else holdings.free_floats
    figure = action.ratio or 0.0
    if action.type == "shares":
        figure = (action.amount or 0.0) * _resized(
            market, action.id, action.announced or action.ex_date, action.ex_date
        )
    known, count = action.original_date or action.ex_date, counts.get(action.id)
    if count and known <= count.as_of:
        return 1
    counts[action.id] = Count(figure, known)
    return figure / count.value if count and not isclose(figure, count.value) else 1


def issued_shares(market: "Market", action: Action, holdings: Holdings) -> float:
    """Takes in the new shares of an offering or a rights issue, and gives the factor for the holding."""
    factor, count = 1 + (action.ratio or 0.0), holdings.outstanding.get(action.id)
    if action.type == "rights" and action.original_date:
        cum_day = action.original_date - ONE_DAY
        cum_price = market.price(action.id, market.row(cum_day))
        if isnan(cum_price):
            raise MissingData(f"{action.id} has no close on or before {cum_day} at which to value its rights.")
        before = shares_outstanding(market, cum_day).item(market.data.column[action.id])
        counted_already = count and count.value > before * _resized(market, action.id, cum_day, action.ex_date) * (
            1 + 1e-9
        )
        if (action.price or 0.0) >= cum_price or counted_already:
            return 1
    if count:
        holdings.outstanding[action.id] = Count(count.value * factor, action.ex_date - 2 * ONE_DAY)
    return factor


def _resized(market: "Market", security: str, after: date, until: date) -> float:
    return prod(factor for ex_date, factor in market.share_factors(security) if after < ex_date <= until)
