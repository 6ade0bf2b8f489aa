"""The figures behind a holding: its shares in the index are shares outstanding × free float × capping factor."""

from contextlib import suppress
from datetime import date
from functools import cache, partial
from math import isclose, isnan
from typing import NamedTuple

from indices.daily.inputs import LOOK_BACK, Inputs
from indices.engine.errors import Refusal
from indices.engine.market.effects import RESCALING
from indices.engine.market.events import IndexEvent
from indices.engine.market.market import Market
from indices.engine.market.repricing import reprice
from indices.engine.results import Snapshot
from indices.engine.reviews.estimates import ShareEstimates, estimated_shares
from indices.engine.rules.family import ONE_DAY
from indices.engine.rules.schedule import review_dates
from indices.engine.state import Holdings, State
from indices.models import Family, Index, Ruling
from indices.rulings import composition_in
from portal.files.days import FamilyDay
from portal.files.securities import Register

_PRICED = ("rights", "tender")  # whether these change a holding depends on the price of the day


class Factors(NamedTuple):
    outstanding: float | None = None
    free_float: float | None = None
    capping: float | None = None


def factors_held(shown: FamilyDay, index: Index, basket: Snapshot) -> dict[str, Factors]:
    """Return the factors of a day's basket. A backtest keeps none, and a holding that has been restated has none."""
    run = shown.levels[index.code].run_id if index.code in shown.levels else None
    shares, found = shown.once(("factors", index.basket, run), partial(_whole_basket, shown, index))
    held = zip(basket.ids, basket.shares, strict=True)
    return {each: found[each] for each, count in held if each in found and isclose(count, shares[each])}


def _whole_basket(shown: FamilyDay, index: Index) -> tuple[dict[str, float], dict[str, Factors]]:
    """Return the shares and the factors of all that the index's basket holds during the day."""
    with suppress(Refusal):
        state = _state_during(shown, index) if shown.day >= shown.family.live_from else None
        if state and (holdings := state.baskets.get(index.basket)):
            fixing = _last_fixing(shown.family, shown.register.market, index.basket, shown.day)
            return holdings.shares, factors_of(shown.register, index.basket, holdings, fixing, shown.day)
    return {}, {}


def factors_of(register: Register, basket: str, holdings: Holdings, fixing: date, day: date) -> dict[str, Factors]:
    """Split each holding. The capping factor is what its shares outstanding and its free float leave unexplained."""
    counts = {security: count.value for security, count in holdings.outstanding.items()}
    counts |= _counts_since(register, holdings.shares.keys() - counts.keys(), fixing, day)
    weighting = register.market.family.in_force(day).basket(basket).weighting
    unless_known = 1.0 if weighting and weighting.method != "free_float_market_cap" else None
    factors = {}
    for security, shares in holdings.shares.items():
        count = counts.get(security)
        free = holdings.free_floats[security].value if security in holdings.free_floats else unless_known
        capping = shares / (count * free) if count and free else None
        factors[security] = Factors(count, free, 1.0 if capping and isclose(capping, 1, rel_tol=1e-12) else capping)
    return factors


def _state_during(shown: FamilyDay, index: Index) -> State | None:
    """Return the state from the day's opening to its close, before any rebalance."""
    if not shown.levels:
        return shown.coming_state
    runs = shown.family.runs.published().order_by("-day", "-revision")
    if (run := runs.filter(day=shown.day).first()) is None:
        return None
    if not any(each.cause in ("rebalance", "ineligible") for each in shown.detail(index.code).adjustments):
        return run.state
    before = runs.filter(day__lt=shown.day).first()
    return Inputs.of(run).next_opening(before.state, shown.day).state if before else None


def _last_fixing(family: Family, market: Market, basket: str, day: date) -> date:
    """Return the day whose figures set the composition that is held on `day`."""
    indices = family.indices.filter(basket=basket)
    base, live_from = min(each.base_date for each in indices), min(each.live_from for each in indices)
    fixings = {base: base}
    if market.family.in_force(live_from - ONE_DAY).basket(basket).selection != "supplied":
        year = live_from - 366 * ONE_DAY, live_from - ONE_DAY
        backtested = review_dates(market.family, market.calendars, *year, basket)
        fixings |= {each.effective: each.fixing for each in backtested if each.selection >= base}
    rulings = family.rulings.standing().filter(kind=Ruling.Kind.COMPOSITION, subject=basket, effective__lt=day)
    if (ruling := rulings.order_by("effective", "pk").last()) and not (given := composition_in(ruling)).is_list:
        fixings[given.effective] = given.fixing
    return fixings[max(fixings)]


def _counts_since(register: Register, securities: set[str], fixing: date, day: date) -> dict[str, float]:
    """Return the counts of the fixing day, taken through the actions that have scaled the holdings since."""
    if not securities:
        return {}
    market = register.market
    if ShareEstimates.of(market).needs_earlier_prices(securities, fixing) or any(
        each.kind in _PRICED and each.action.ex_date < register.view.head.day - LOOK_BACK / 2
        for each in _events(market, securities, fixing, day)
    ):
        market = register.inputs.market_from(fixing, register.view.head.day + LOOK_BACK)
    events, estimates = _events(market, securities, fixing, day), cache(partial(estimated_shares, market))
    counted_on = dict.fromkeys(securities, fixing)
    counted_on |= {each.action.id: each.action.announced or day for each in events if each.kind == "inclusion"}
    counts = {each: estimates(since).item(market.data.column[each]) for each, since in counted_on.items()}
    for event in events:
        security, row = event.action.id, market.row_from(event.action.ex_date)
        if event.kind in (*RESCALING, *_PRICED) and event.action.ex_date > counted_on[security]:
            price = market.price_before(event, security, row) if event.kind in _PRICED else 1.0
            counts[security] *= reprice(market, event, row, price, market.currency(security, row))[1]
    return {security: count for security, count in counts.items() if not isnan(count)}


def _events(market: Market, securities: set[str], after: date, until: date) -> list[IndexEvent]:
    return [
        each for each in market.capital_events if each.action.id in securities and after < each.action.ex_date <= until
    ]
