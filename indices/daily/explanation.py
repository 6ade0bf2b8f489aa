"""Why a level moved: the day is replayed from what its run was given, and its return is taken apart.

Every part is a fraction of the previous level, and each is worked out on its own.
"""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
from django.db.models import Q

from indices.checks.gaps import may_be_open
from indices.checks.period import halted_on
from indices.daily.inputs import Inputs
from indices.engine.errors import Refusal
from indices.engine.levels.sub_indices import NOTHING
from indices.engine.market.action_types import DISTRIBUTIONS, types_with
from indices.engine.market.effects import DIVIDEND_CHANGE
from indices.engine.market.facts import Facts
from indices.engine.market.market import Market
from indices.engine.results import Adjustment, HedgeDay, Impact, Result, Snapshot
from indices.engine.rules.definitions import BasketIndex, Decrement, Hedged, Overlay
from indices.engine.state import State
from indices.models import Batch, Level, RulebookVersion

_PAYMENTS = DISTRIBUTIONS | types_with(DIVIDEND_CHANGE)


@dataclass
class Contribution:
    security: str
    weight: float | None = None  # as the day opened; None if it left at the open
    opening: float | None = None
    close: float | None = None
    quoted_in: str = ""
    price: float = 0.0
    currency: float = 0.0
    dividend: float = 0.0

    @property
    def total(self) -> float:
        return self.price + self.currency + self.dividend


@dataclass(frozen=True)
class Carried:
    security: str
    price: float
    last_close: date | None
    cause: str


@dataclass
class Explanation:
    level: Level
    previous: Level | None  # as it stood when `level` was published; None on the base date
    version: RulebookVersion
    divisor: float | None = None  # of an index on a basket, at the close
    parts: dict[str, float] = field(default_factory=dict)  # they add up to `day_return`
    constituents: list[Contribution] = field(default_factory=list)
    adjustments: list[tuple[Adjustment, Impact]] = field(default_factory=list)
    carried: list[Carried] = field(default_factory=list)
    exposure: tuple[float, float] | None = None  # of an index on another: the underlying's weight, and the rate
    underlying_return: float | None = None
    hedge: HedgeDay | None = None
    batches: list[Batch] = field(default_factory=list)

    @property
    def day_return(self) -> float | None:
        return self.level.unrounded / self.previous.unrounded - 1 if self.previous else None


def explain(level: Level) -> Explanation:
    """Replay a level's day from its run's inputs, and split its return by cause and by constituent.

    Refuses a level that was taken over from another administrator.
    """
    if level.source:
        raise Refusal(f"This level was taken over from {level.source}, and is served as it was published there.")
    run, code, day = level.run, level.index.code, level.date
    inputs, state = Inputs.for_replay(run), run.previous.state if run.previous else None
    result = inputs.calculate(state, day, snapshots_from=day)
    market = inputs.market(state, day)
    row = market.row(day)
    earlier = Level.objects.as_of(level.published_at).filter(index=level.index, date__lt=day)
    explanation = Explanation(level, earlier.order_by("-date").first(), _version(inputs, market.rules(row).version))
    explanation.batches = _batches(run.last_batch, market.dates[row - 1], day)
    index = market.rules(row).index(code)
    assert index is not None
    snapshots = {each.basis: each for each in result.snapshots if (each.day, each.code) == (day, code)}
    if isinstance(index, BasketIndex):
        own = (each for each in result.adjustments if each.day == day and code in each.impacts)
        explanation.adjustments = [(each, each.impacts[code]) for each in own]
        explanation.divisor = snapshots["close"].divisor
        explanation.carried = _carried(market, snapshots["close"], result.state)
    if explanation.previous is None:
        return explanation
    start, base = _level_before(code, state, result), explanation.previous.unrounded
    if isinstance(index, BasketIndex) and not snapshots["open"].divisor:  # a sub-index without constituents
        points = {"Its last constituents leaving": snapshots["open"].level - start}
    elif isinstance(index, BasketIndex):
        points = _basket_points(explanation, snapshots["open"], snapshots["close"], start)
    else:
        points = _overlay_points(explanation, index, state, result, (day - market.dates[row - 1]).days)
    # The day went on from corrected data, while the level before it was left standing.
    points["Error left standing in the previous level"] = start - base
    points["Calculated by an earlier revision of the engine"] = level.unrounded - result.tracks[code].levels[-1]
    always = ("Prices", "Currencies", "Dividends", "Underlying")
    explanation.parts = {
        name: each / base for name, each in points.items() if name in always or abs(each) > 1e-13 * base
    }
    return explanation


def _basket_points(explanation: Explanation, opened: Snapshot, closed: Snapshot, start: float) -> dict[str, float]:
    assert explanation.previous is not None
    base, divisor = explanation.previous.unrounded, opened.divisor
    amounts = (np.array(opened.shares) * opened.prices * opened.fx).tolist()
    value, constituents = sum(amounts), {}
    for position, security in enumerate(opened.ids):
        scale, rate = opened.shares[position] / divisor / base, opened.fx[position]
        opening, close = opened.prices[position], closed.prices[position]
        constituent = constituents[security] = Contribution(
            security, amounts[position] / (value or 1.0), opening, close
        )
        constituent.quoted_in = closed.currencies[position]
        constituent.price, constituent.currency = (
            scale * (close - opening) * rate,
            scale * close * (closed.fx[position] - rate),
        )
    at_the_open = (impact.divisor_before for adjustment, impact in explanation.adjustments if adjustment.security)
    cum_divisor = next(at_the_open, divisor) or divisor
    for adjustment, impact in explanation.adjustments:
        if adjustment.cause in _PAYMENTS:
            constituent = constituents.setdefault(adjustment.security, Contribution(adjustment.security))
            # Where the divisor took the payment at the open, the opening price was lowered by as much.
            constituent.dividend += (impact.cash - impact.neutral) / divisor / base
            constituent.price += impact.neutral / divisor / base
        elif impact.cash:  # a target, whose cash counts at the close
            constituents.setdefault(adjustment.security, Contribution(adjustment.security)).price += (
                impact.gain / divisor / base
            )
            start += (impact.gain - impact.cash) / divisor
        elif impact.gain:  # it left at another price than its last
            points = impact.gain / cum_divisor
            constituents.setdefault(adjustment.security, Contribution(adjustment.security)).price += points / base
            start += points
    explanation.constituents = sorted(constituents.values(), key=lambda each: (-abs(each.total), each.security))
    return {
        "Prices": base * sum(each.price for each in explanation.constituents),
        "Currencies": base * sum(each.currency for each in explanation.constituents),
        "Dividends": base * sum(each.dividend for each in explanation.constituents),
        "Rounding of the divisor and prices": (value / divisor or NOTHING) - start,
    }


def _overlay_points(
    explanation: Explanation, index: Overlay, state: State | None, result: Result, days: int
) -> dict[str, float]:
    explanation.exposure = weight, rate = result.tracks[index.code].exposures[explanation.level.date]
    moved = result.tracks[index.underlying].levels[-1] / _level_before(index.underlying, state, result) - 1
    explanation.underlying_return, start = moved, _level_before(index.code, state, result)
    if isinstance(index, Hedged):
        explanation.hedge = hedge = result.tracks[index.code].hedges[explanation.level.date]
        held = hedge.start_level * hedge.underlying / hedge.start_underlying  # what the underlying is worth to it
        before = held / (1 + moved)
        gain = hedge.sizing_level * sum(leg.gain for leg in hedge.legs)
        return {"Underlying": held - before, "Currency hedge": gain - (start - before)}
    years = days / index.days_in_year
    if isinstance(index, Decrement):
        return {"Underlying": start * moved, "Decrement": -start * rate * years}
    return {"Underlying": start * weight * moved, "Cash": start * (1 - weight) * rate * years}


def _version(inputs: Inputs, label: str) -> RulebookVersion:
    return RulebookVersion.objects.standing(inputs.last_ruling).get(family=inputs.family, subject=label)


def _level_before(code: str, state: State | None, result: Result) -> float:
    track, official = result.tracks[code], result.official.get(code)
    if official and track.days[-2:-1] == [max(official)]:
        return float(official[max(official)])
    return [*(state.recent.get(code, ()) if state else ()), *track.levels][-2]


def _carried(market: Market, closed: Snapshot, state: State) -> list[Carried]:
    closes, day, found = market.data.closes, closed.day, []
    frozen = {security for holdings in state.baskets.values() for security in holdings.frozen}
    halted, known = halted_on(market, day), closes.dates.searchsorted(np.datetime64(day), "right")
    for security, price, carried in zip(closed.ids, closed.prices, closed.carried, strict=True):
        column = market.data.column[security]
        traded = closes.dates[:known][~np.isnan(closes.close[:known, column])]
        last = traded[-1].item() if len(traded) else None
        if not carried and last == day:
            continue
        if security in frozen or last == day:
            cause = "Frozen until the next rebalance"
        elif security in halted:
            cause = "Suspended, or no longer listed"
        elif last is None:
            cause = "Not yet trading, or not for months"
        elif may_be_open(market, Facts.of(market.data).values("mic", day)[column], day):
            cause = "No close, although its exchange was open"
        else:
            cause = "Its exchange was closed"
        found.append(Carried(security, price, last, cause))
    return found


def _batches(last_batch: int, cum_day: date, day: date) -> list[Batch]:
    """Return the batches with rows for the two days, and the latest of each kind that has no dates."""
    known = Batch.objects.filter(pk__lte=last_batch)
    undated = [
        known.filter(kind=kind).order_by("pk").values_list("pk", flat=True).last() for kind in ("securities", "taxes")
    ]
    return list(known.filter(Q(first_date__lte=day, last_date__gte=cum_day) | Q(pk__in=undated)).order_by("-pk"))
