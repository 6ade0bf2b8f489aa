"""An index's basket at the close, at the open, or as an announced review will leave it."""

from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from math import fsum, isclose, prod
from typing import TypedDict

from governance.clients.disclosure import ComingComposition
from governance.errors import Invalid
from indices.daily.details import DayDetail
from indices.engine.errors import Refusal
from indices.engine.levels.overlays import overlay_day
from indices.engine.levels.snapshots import part_of
from indices.engine.levels.valuation import Positions
from indices.engine.results import Snapshot
from indices.engine.reviews.classification import Classifier
from indices.engine.rounding import half_up
from indices.engine.rules.definitions import Hedged, Overlay, SubIndex
from indices.engine.treatments.coming import ComingBasket
from indices.models import Index, Level
from portal.files.days import FamilyDay, NotPublished
from portal.files.factors import Factors, factors_held, factors_of

BASES = {"close": "At the close", "open": "At the open", "proforma": "Pro forma"}
LONGEST_RANGE = timedelta(days=366)


class CompositionRow(TypedDict):
    date: date
    index: str
    id: str
    shares: float | None
    price: float | None
    currency: str
    fx: float | None
    weight: float
    divisor: float | None
    level: Decimal
    name: str
    isin: str
    country: str
    carried: bool
    status: str  # of the level; "provisional" or "final" in a pro-forma basket
    effective: date | None
    rate: float | None
    recalculated: bool  # replayed by a later engine, so the rows do not add up to the published level
    ticker: str
    exchange: str
    sector: str
    shares_outstanding: float | None
    free_float: float | None
    capping_factor: float | None
    current_shares: float | None  # in a pro-forma basket
    change: str  # there too: "joins", "stays" or "leaves"


def composition_of(index: Index, day: date | None, basis: str, *, with_leavers: bool = False) -> list[CompositionRow]:
    """Return the rows for `day`, by default the latest, on one of `BASES`. Raise NotPublished if there are none."""
    newest = Level.objects.filter(index=index).order_by("-date").values_list("date", flat=True).first()
    if newest is None:
        raise NotPublished(f"{index} has no published level yet.")
    if basis == "close":
        rows = closing(FamilyDay.published(index.family, day or newest), index)
    elif basis == "open" and day:
        rows = opening(FamilyDay.opening_on(index.family, day), index)
    elif basis == "open":
        rows = opening(FamilyDay.published(index.family, newest).following, index)
    elif not (rows := proforma(FamilyDay.published(index.family, min(day or newest, newest)), index, with_leavers)):
        whose = f"its underlying, {index.underlying}" if index.underlying else "it once a review is announced"
        raise NotPublished(f"{index} has no pro-forma composition: ask for {whose}.")
    if not rows:
        when = day or (newest if basis == "close" else "the next day")
        raise NotPublished(f"{index} has no composition at the {basis} of {when}.")
    return rows


def compositions_between(index: Index, first: date, last: date, basis: str) -> list[CompositionRow]:
    """Return the rows at the close or the open of each published day in a range. Refuses more than a year of them."""
    levels = Level.objects.current().filter(index=index, date__range=(first, last)).select_related("index", "run")
    days = levels.order_by("date").values_list("date", flat=True)
    if (start := days.first()) and days.filter(date__gte=start + LONGEST_RANGE).exists():
        raise Invalid("to", f"A range covers at most a year: end it by {start + LONGEST_RANGE - date.resolution}.")
    shown = [FamilyDay(index.family, level.date, {index.code: level}) for level in levels.order_by("date")]
    rows = []
    for each in shown:
        each.register = shown[-1].register
        rows += closing(each, index) if basis == "close" else opening(each, index)
    if not rows:
        raise NotPublished(f"{index} has no published composition in that range.")
    return rows


def closing(published: FamilyDay, index: Index) -> list[CompositionRow]:
    published.require_calculated(index.code)
    detail, level = published.detail(index.code), published.levels[index.code]
    if basket := detail.snapshot(index.code, "close"):
        return _marked(_held_rows(published, index, basket, level.figure, level.status), detail)
    exposure = detail.exposures.get(index.code)
    return _marked(_exposure(index, level.date, level, *exposure), detail) if exposure else []


def opening(opened: FamilyDay, index: Index) -> list[CompositionRow]:
    opened.require_calculated(index.code)
    detail = opened.detail(index.code)
    last = Level.objects.current().filter(index=index, date__lt=opened.day).order_by("-date").first()
    if last is None:
        return []
    if basket := detail.snapshot(index.code, "open"):
        unmoved = isclose(basket.level, last.unrounded, rel_tol=1e-13)
        figure = last.figure if unmoved else half_up(basket.level, len(last.published.partition(".")[2]))
        return _marked(_held_rows(opened, index, basket, figure, last.status), detail)
    exposure = detail.exposures.get(index.code) if opened.levels else _coming_exposure(opened, index)
    return _marked(_exposure(index, opened.day, last, *exposure), detail) if exposure else []


def _marked(rows: list[CompositionRow], detail: DayDetail) -> list[CompositionRow]:
    for row in rows:
        row["recalculated"] = row["index"] in detail.recalculated
    return rows


def _held_rows(shown: FamilyDay, index: Index, basket: Snapshot, level: Decimal, status: str) -> list[CompositionRow]:
    if not basket.divisor:  # a sub-index that stands still, whose level no basket gives
        return []
    return _constituent_rows(shown, index, basket, factors_held(shown, index, basket), level, status)


def proforma(published: FamilyDay, index: Index, with_leavers: bool = False) -> list[CompositionRow]:
    """Return the announced composition at the day's closing prices, with the divisor that would keep the level.

    The leavers come last, with no shares, so that the rows add up either way.
    """
    prospect, level = published.prospect, published.levels.get(index.code)
    if not (prospect and level) or index.underlying or not (coming := prospect.compositions.get(index.basket)):
        return []
    effective = coming.composition.effective
    ends, rules = prospect.market.decisions.terminations, prospect.inputs.rules.in_force(effective)
    if not rules.index(index.code) or any(ends.get(code, date.max) <= effective for code in rules.needs(index.code)):
        return []  # it ends before it would hold them
    try:
        whole, factors, parts = published.once(("coming", index.basket), partial(_coming, published, coming))
        basket = _priced(whole, level, parts.get(index.code))
    except Refusal:
        raise NotPublished(f"The pro-forma composition of {index} cannot be priced on {published.day}.") from None
    status = "final" if coming.is_final else "provisional"
    rows = _constituent_rows(published, index, basket, factors, level.figure, status)
    held = published.detail(index.code).snapshot(index.code, "close")
    current = dict(zip(held.ids, held.shares, strict=True)) if held else {}
    if held and with_leavers:
        emptied = held._replace(shares=[0.0] * len(held.ids), divisor=basket.divisor)
        leavers = _constituent_rows(published, index, emptied, {}, level.figure, status)
        rows += [row for row in leavers if row["id"] not in basket.ids]
    for row in rows:
        row["effective"], row["current_shares"] = effective, current.get(row["id"], 0.0)
        row["change"] = "joins" if row["id"] not in current else "stays" if row["id"] in basket.ids else "leaves"
    return rows


def _coming(
    published: FamilyDay, coming: ComingComposition
) -> tuple[ComingBasket, dict[str, Factors], dict[str, set[str]]]:
    """Return the basket as the day's close leaves it, its factors, and the constituents of each of its sub-indices."""
    prospect, composition, day = published.prospect, coming.composition, published.day
    assert prospect is not None
    basket, rules = prospect.coming(composition), prospect.inputs.rules.in_force(composition.effective)
    subs = [each for each in rules.indices_on(composition.basket) if isinstance(each, SubIndex)]
    parts: dict[str, set[str]] = {each.code: set() for each in subs}
    if subs:
        sorter = Classifier(prospect.inputs.market(prospect.state, day), rules, subs, pools=basket.pools)
        held = basket.holdings
        for security, codes in sorter.at_rebalance(held.shares, composition.fixing, day, held.on_probation).items():
            for code in codes:
                parts[code].add(security)
    return basket, factors_of(published.register, composition.basket, basket.holdings, composition.fixing, day), parts


def _priced(basket: ComingBasket, level: Level, members: set[str] | None) -> Snapshot:
    day, index, market = level.date, level.index, basket.market
    row = market.row(day)
    rules, positions = market.rules(row), Positions(market, basket.holdings, row)
    own = [each for each, security in enumerate(positions.ids) if members is None or security in members]
    prices = positions.prices(row, row)
    value = positions.amounts(prices, index.currency, row, rules.fx_decimals)[0, own].sum().item()
    whole = Snapshot(
        day,
        index.code,
        "proforma",
        positions.ids,
        positions.shares.tolist(),
        prices[0].tolist(),
        positions.currencies,
        positions.fx(index.currency, row, row, rules.fx_decimals)[0].tolist(),
        positions.carried(row),
        value / level.unrounded,
        level.unrounded,
    )
    return part_of(whole, own)


def _coming_exposure(opened: FamilyDay, index: Index) -> tuple[float, float] | None:
    """Return the weight and rate of the next day, which depend only on the closes before it."""
    if (prospect := opened.prospect) is None:
        return None
    market = prospect.market
    row = market.row(opened.day)
    for definition in market.calculated(row):
        if definition.code == index.code and isinstance(definition, Overlay):
            if isinstance(definition, Hedged):
                return 1.0, 0.0
            history = prospect.state.recent[definition.underlying]
            try:
                return overlay_day(market, definition, row, history, history[-1])[1:]
            except Refusal:
                return None
    return None


def _constituent_rows(
    shown: FamilyDay, index: Index, basket: Snapshot, factors: dict[str, Factors], level: Decimal, status: str
) -> list[CompositionRow]:
    described, unknown = shown.register.describe(basket.ids, shown.day, index.basket), Factors()
    amounts = list(map(prod, zip(basket.shares, basket.prices, basket.fx, strict=True)))
    value = fsum(amounts)
    return [
        CompositionRow(
            date=basket.day,
            index=basket.code,
            id=security,
            shares=basket.shares[position],
            price=basket.prices[position],
            currency=basket.currencies[position],
            fx=basket.fx[position],
            weight=amounts[position] / value if value else 0.0,
            divisor=basket.divisor,
            level=level,
            **described[security].columns(),
            country=described[security].country,
            carried=basket.carried[position],
            status=status,
            effective=None,
            rate=None,
            recalculated=False,
            shares_outstanding=factors.get(security, unknown).outstanding,
            free_float=factors.get(security, unknown).free_float,
            capping_factor=factors.get(security, unknown).capping,
            current_shares=None,
            change="",
        )
        for position, security in enumerate(basket.ids)
    ]


def _exposure(index: Index, day: date, level: Level, weight: float, rate: float) -> list[CompositionRow]:
    """Return the one row of an index on another index: its underlying, at the level of the same close."""
    underlying = Level.objects.current().select_related("index").get(index__code=index.underlying, date=level.date)
    row = CompositionRow(
        date=day,
        index=index.code,
        id=index.underlying,
        shares=None,
        price=underlying.unrounded,
        currency=index.currency,
        fx=None,
        weight=weight,
        divisor=None,
        level=level.figure,
        name=underlying.index.name,
        isin=underlying.index.isin,
        country="",
        carried=False,
        status=level.status,
        effective=None,
        rate=rate,
        recalculated=False,
        ticker="",
        exchange="",
        sector="",
        shares_outstanding=None,
        free_float=None,
        capping_factor=None,
        current_shares=None,
        change="",
    )
    return [row]
