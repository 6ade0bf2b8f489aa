"""Share counts and free floats between reviews, on the rulebook's timetable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from math import isclose, isnan, prod
from typing import TYPE_CHECKING

from indices.engine.errors import MissingData
from indices.engine.market.action_types import in_order
from indices.engine.market.actions import Action
from indices.engine.market.effects import RESCALING
from indices.engine.market.events import IndexEvent, event_of
from indices.engine.market.facts import Facts, shares_outstanding
from indices.engine.reviews.free_float import free_floats_on
from indices.engine.rules.family import ONE_DAY
from indices.engine.state import Count, Holdings

if TYPE_CHECKING:
    from indices.engine.market.market import Market

KINDS = ("shares", "free_float")


@dataclass(frozen=True)
class UpdateDates:
    kind: str
    cut_off: date  # the last day on which the update can be announced, and so the last whose facts count
    effective: date  # after the close


def update_dates(market: "Market", first: date, last: date) -> Iterator[UpdateDates]:
    """Yield the scheduled updates that take effect from `first` to `last`."""
    for rules, start, end in market.family.periods(first, last):
        for kind in KINDS:
            if (timetable := getattr(rules.updates, kind)) is None:
                continue
            period = rules.notice.period(kind)
            for offset in range((end - start).days + 1):
                day = start + offset * ONE_DAY
                if timetable.falls_on(day):
                    yield UpdateDates(kind, period.latest_announcement(day, market.calendars) if period else day, day)


def updates_for(market: "Market", dates: UpdateDates, holdings: Holdings) -> list[Action]:
    """Return an update for each constituent whose latest figure differs from the one behind its holding."""
    day, is_shares = dates.cut_off, dates.kind == "shares"
    if is_shares:
        counts, figures = holdings.outstanding, shares_outstanding(market, day)
        known_on: list[date | None] = Facts.of(market.data).dates("shares", day).tolist()
    else:
        counts, figures = holdings.free_floats, free_floats_on(market, day=day, constituents=holdings.shares)
        known_on = [day] * len(figures)
    actions = []
    for security in sorted(holdings.shares.keys() - holdings.frozen.keys()):
        column, count = market.data.column[security], counts.get(security)
        figure, known = figures.item(column), known_on[column]
        if not figure > 0 or known is None:
            continue
        if count is None or (known > count.as_of and _is_new_figure(market, dates, security, figure, count)):
            update = Action(dates.effective + ONE_DAY, security, dates.kind, announced=day)
            actions.append(update.with_terms(reported_on=known, **{dates.kind: figure}))
    return actions


def _is_new_figure(market: "Market", dates: UpdateDates, security: str, figure: float, count: Count) -> bool:
    if isclose(figure, count.value):
        return False
    # The holding may be from before or after a split between the cut-off and the effective day.
    scaled = figure * _resized(market, security, dates.cut_off, dates.effective) if dates.kind == "shares" else figure
    return not isclose(scaled, count.value) and not any(isclose(figure, each) for each in count.superseded)


def with_updates(market: "Market", row: int, due: Sequence[UpdateDates], holdings: Holdings) -> list[IndexEvent]:
    """Return a day's events in order, together with the updates that are `due`."""
    events = market.events.get(row, [])
    updates = [
        event_of(action, market.family.in_force(dates.effective))
        for dates in due
        for action in updates_for(market, dates, holdings)
    ]
    return sorted(events + updates, key=lambda event: in_order(event.action)) if updates else events


def take_update(market: "Market", event: IndexEvent, holdings: Holdings) -> float:
    """Record a share count, a free float or an issue of new shares, and return the factor for the holding."""
    return (_issued_shares if event.kind == "issue" else _updated_count)(market, event.action, holdings)


def recount(holdings: Holdings, event: IndexEvent, factor: float) -> None:
    """Scale the company's share count after an action has changed the holding by `factor`."""
    action, counts = event.action, holdings.outstanding
    if factor != 1 and (count := counts.get(action.id)):
        rescaled = event.kind in RESCALING
        counts[action.id] = (
            count.after_split(factor) if rescaled else count.after_action(count.value * factor, action.ex_date)
        )


def _updated_count(market: "Market", action: Action, holdings: Holdings) -> float:
    """Record a new figure. A newcomer's first figure changes nothing, and later ones are measured against it."""
    counts, figure = holdings.free_floats, action.free_float or 0.0
    if action.type == "shares":
        counted = action.announced or action.ex_date  # the figure is in the shares of that day
        counts = holdings.outstanding
        figure = (action.shares or 0.0) * _resized(market, action.id, counted, action.ex_date)
    known, count = action.reported_on or action.ex_date, counts.get(action.id)
    if count and known <= count.as_of:
        return 1
    counts[action.id] = Count(figure, known)
    if count and not action.reported_on:  # staff entered it, so the vendor's facts may lag behind it
        counts[action.id].superseded = [*count.superseded, count.value]
    return figure / count.value if count and not isclose(figure, count.value) else 1


def _issued_shares(market: "Market", action: Action, holdings: Holdings) -> float:
    """Return the factor for the new shares of an offering, or of a rights issue on the day after they count."""
    factor, count, issued_on = 1 + (action.ratio or 0.0), holdings.outstanding.get(action.id), action.ex_date
    if action.rights_date:
        cum_day, issued_on = action.rights_date - ONE_DAY, action.ex_date - ONE_DAY
        cum_price = market.price(action.id, market.row(cum_day))
        if isnan(cum_price):
            raise MissingData(f"{action.id} has no close on or before {cum_day} at which to value its rights.")
        before = shares_outstanding(market, cum_day).item(market.data.column[action.id])
        # Rights rank before splits, so a split on this very day is still to come.
        before *= _resized(market, action.id, cum_day, issued_on)
        reported_already = count and count.value > before and not isclose(count.value, before)
        if (action.price or 0.0) >= cum_price or reported_already:
            return 1
    if count:
        holdings.outstanding[action.id] = count.after_action(count.value * factor, issued_on)
    return factor


def _resized(market: "Market", security: str, after: date, until: date) -> float:
    return prod(factor for ex_date, factor in market.share_factors(security) if after < ex_date <= until)
