"""Share counts and free floats between reviews, on the rulebook's timetable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from math import isclose
from operator import attrgetter
from typing import TYPE_CHECKING

from indices.engine.market.actions import Action
from indices.engine.market.events import IndexEvent, event_of
from indices.engine.reviews.estimates import ShareEstimates
from indices.engine.reviews.free_float import free_floats_on, merged_free_float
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
    """Return an update for each constituent whose best estimate differs from the figure behind its holding."""
    day, is_shares = dates.cut_off, dates.kind == "shares"
    if is_shares:
        counts, (figures, known_on) = holdings.outstanding, ShareEstimates.of(market).on(day)
    else:
        counts, figures = holdings.free_floats, free_floats_on(market, day=day, constituents=holdings.shares)
        known_on = [day] * len(figures)
    actions = []
    for security in sorted(holdings.shares.keys() - holdings.frozen.keys()):
        column, count = market.data.column[security], counts.get(security)
        figure, known = figures.item(column), known_on[column]
        # A free float can fall to zero, but a company always has shares.
        if known is None or not (figure > 0 or (figure == 0 and count and not is_shares)):
            continue
        is_new = count is None or (known > count.as_of and _is_new_figure(market, dates, security, figure, count))
        if is_new and not keeps_its_weight(market, security, day):
            update = Action(dates.effective + ONE_DAY, security, dates.kind, announced=day)
            actions.append(update.with_terms(reported_on=known, **{dates.kind: figure}))
    return actions


def _is_new_figure(market: "Market", dates: UpdateDates, security: str, figure: float, count: Count) -> bool:
    if isclose(figure, count.value) or dates.kind == "free_float":
        return not isclose(figure, count.value)
    # The holding may be from before or after an action between the cut-off and the effective day.
    return not isclose(ShareEstimates.of(market).carried(security, figure, dates.cut_off, dates.effective), count.value)


def keeps_its_weight(market: "Market", security: str, day: date) -> bool:
    """Return True if the security is suspended, under a rulebook that then leaves its weight alone."""
    rule = market.family.in_force(day).treatment.suspension
    return bool(rule and rule.keeps_weight and market.status(security, day).suspension)


def with_updates(market: "Market", row: int, due: Sequence[UpdateDates], holdings: Holdings) -> list[IndexEvent]:
    """Return a day's events in order, together with the updates that are `due`."""
    events = market.events.get(row, [])
    updates = [
        event_of(action, market.family.in_force(dates.effective))
        for dates in due
        for action in updates_for(market, dates, holdings)
    ]
    return sorted(events + updates, key=attrgetter("order")) if updates else events


def take_update(market: "Market", event: IndexEvent, holdings: Holdings) -> float:
    """Record a share count, a free float or an issue of new shares, and return the factor for the holding."""
    return (_issued_shares if event.kind == "issue" else _updated_count)(market, event.action, holdings)


def recount(holdings: Holdings, event: IndexEvent, factor: float) -> None:
    """Scale the count behind a holding after an action has changed the holding by `factor`."""
    if factor != 1 and (count := holdings.outstanding.get(event.action.id)):
        holdings.outstanding[event.action.id] = Count(count.value * factor, count.as_of)


def count_merger(holdings: Holdings, action: Action, growth: float) -> None:
    """Bring the figures behind an acquirer's holding up to a merger, so that a later update does not add it again.

    The holding itself grows by the factor `growth`.
    """
    acquirer, counts, floats = action.other_id or "", holdings.outstanding, holdings.free_floats
    if count := counts.get(acquirer):
        issued = counts[action.id].value * (action.ratio or 0.0) if action.id in counts else count.value * (growth - 1)
        counts[acquirer] = Count(count.value + issued, count.as_of)
        if acquirer in floats and action.id in floats:
            merged = merged_free_float(count.value, floats[acquirer].value, issued, floats[action.id].value)
            floats[acquirer] = Count(merged, action.ex_date - ONE_DAY)  # an earlier figure is not the merged company's


def _updated_count(market: "Market", action: Action, holdings: Holdings) -> float:
    """Record a new figure. A newcomer's first figure changes nothing, and later ones are measured against it."""
    counts, figure = holdings.free_floats, action.free_float or 0.0
    if action.type == "shares":
        counted = action.announced or action.ex_date  # the figure is in the shares of that day
        counts = holdings.outstanding
        closed = action.reported_on is not None  # a timetabled update comes before the actions of its ex-date
        until = action.ex_date - closed * ONE_DAY
        figure = ShareEstimates.of(market).carried(action.id, action.shares or 0.0, counted, until, closed=closed)
    known, count = action.reported_on or action.ex_date, counts.get(action.id)
    if count and known <= count.as_of:
        return 1
    counts[action.id] = Count(figure, known)
    return figure / count.value if count and not isclose(figure, count.value) else 1


def _issued_shares(market: "Market", action: Action, holdings: Holdings) -> float:
    """Return the factor for the new shares of an offering or a rights issue, or 1 if the holding has them already."""
    factor, count = 1 + (action.ratio or 0.0), holdings.outstanding.get(action.id)
    if count:
        key = action.rights_date or action.ex_date, action.type
        steps = ShareEstimates.of(market).timeline(action.id).steps
        after = next((step.after for step in steps if (step.action.ex_date, step.action.type) == key), None)
        if after and abs(count.value - after) < abs(count.value * factor - after):
            return 1
        holdings.outstanding[action.id] = Count(count.value * factor, count.as_of)
    return factor
