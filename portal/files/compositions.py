"""An index's basket at the close, at the open, or as an announced review will leave it."""

from datetime import date
from decimal import Decimal
from math import fsum, isclose, prod
from typing import TypedDict

from governance.clients.disclosure import ComingComposition, PublicForwardView
from indices.daily.details import DayDetail
from indices.engine.errors import Refusal
from indices.engine.levels.overlays import overlay_day
from indices.engine.levels.valuation import Positions
from indices.engine.results import Snapshot
from indices.engine.rounding import half_up
from indices.engine.rules.definitions import Overlay
from indices.models import Index, Level, Security
from portal.files.days import FamilyDay, NotPublished

BASES = {"close": "At the close", "open": "At the open", "proforma": "Pro forma"}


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


def composition_of(index: Index, day: date | None, basis: str) -> list[CompositionRow]:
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
    elif not (rows := proforma(FamilyDay.published(index.family, min(day or newest, newest)), index)):
        whose = f"its underlying, {index.underlying}" if index.underlying else "it once a review is announced"
        raise NotPublished(f"{index} has no pro-forma composition: ask for {whose}.")
    if not rows:
        raise NotPublished(f"{index} has no composition at the {basis} of {day or 'the next day'}.")
    return rows


def closing(published: FamilyDay, index: Index) -> list[CompositionRow]:
    detail, level = published.detail(index.code), published.levels[index.code]
    if basket := detail.snapshot(index.code, "close"):
        return _marked(_constituent_rows(basket, level.figure, level.status), detail)
    exposure = detail.exposures.get(index.code)
    return _marked(_exposure(index, level.date, level, *exposure), detail) if exposure else []


def opening(opened: FamilyDay, index: Index) -> list[CompositionRow]:
    detail = opened.detail(index.code)
    last = Level.objects.current().filter(index=index, date__lt=opened.day).order_by("-date").first()
    if last is None:
        return []
    if basket := detail.snapshot(index.code, "open"):
        unmoved = isclose(basket.level, last.unrounded, rel_tol=1e-13)
        figure = last.figure if unmoved else half_up(basket.level, len(last.published.partition(".")[2]))
        return _marked(_constituent_rows(basket, figure, last.status), detail)
    exposure = detail.exposures.get(index.code) if opened.levels else _coming_exposure(opened, index)
    return _marked(_exposure(index, opened.day, last, *exposure), detail) if exposure else []


def _marked(rows: list[CompositionRow], detail: DayDetail) -> list[CompositionRow]:
    for row in rows:
        row["recalculated"] = row["index"] in detail.recalculated
    return rows


def proforma(published: FamilyDay, index: Index) -> list[CompositionRow]:
    """Return the announced composition at the day's closing prices, with the divisor that would keep the level."""
    prospect, level = published.prospect, published.levels.get(index.code)
    if not (prospect and level) or index.underlying or not (coming := prospect.compositions.get(index.basket)):
        return []
    try:
        basket = _priced(prospect, coming, level)
    except Refusal:
        raise NotPublished(f"The pro-forma composition of {index} cannot be priced on {published.day}.") from None
    status = "final" if coming.is_final else "provisional"
    return _constituent_rows(basket, level.figure, status, coming.composition.effective)


def _priced(prospect: PublicForwardView, coming: ComingComposition, level: Level) -> Snapshot:
    day, index, composition = level.date, level.index, coming.composition
    basket = prospect.coming(composition)
    market, row = basket.market, basket.market.row(day)
    rules, positions = market.rules(row), Positions(market, basket.holdings, row)
    prices = positions.prices(row, row)
    value = positions.amounts(prices, index.currency, row, rules.fx_decimals).sum().item()
    return Snapshot(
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


def _coming_exposure(opened: FamilyDay, index: Index) -> tuple[float, float] | None:
    """Return the weight and rate of the next day, which depend only on the closes before it."""
    if (prospect := opened.prospect) is None:
        return None
    market = prospect.market
    row = market.row(opened.day)
    for definition in market.calculated(row):
        if definition.code == index.code and isinstance(definition, Overlay):
            history = prospect.state.recent[definition.underlying]
            try:
                return overlay_day(market, definition, row, history, history[-1])[1:]
            except Refusal:
                return None
    return None


def _constituent_rows(
    basket: Snapshot, level: Decimal, status: str, effective: date | None = None
) -> list[CompositionRow]:
    securities = Security.objects.filter(code__in=basket.ids).values_list("code", "name", "isin", "country")
    described = {code: facts for code, *facts in securities}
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
            weight=amounts[position] / value,
            divisor=basket.divisor,
            level=level,
            name=described[security][0],
            isin=described[security][1],
            country=described[security][2],
            carried=basket.carried[position],
            status=status,
            effective=effective,
            rate=None,
            recalculated=False,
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
    )
    return [row]
