"""What a doubtful figure adds to each index's return on its day, in basis points."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite

import numpy as np

from indices.checks.period import CLOSE, Period
from indices.engine.market.events import IndexEvent
from indices.engine.market.series import SUBUNITS
from indices.engine.rules.definitions import BasketIndex, SubIndex

BASIS_POINTS = 10_000


def of_prices(period: Period, row: int, excess: Mapping[str, float]) -> dict[str, float]:
    """Return the effects of prices that are too high by `excess`, each in its security's own currency."""
    return _with_overlays(period, row, {each.code: _part(period, row, each, excess) for each in _running(period, row)})


def of_distribution(period: Period, row: int, event: IndexEvent, excess: float) -> dict[str, float]:
    """Return the effects of a distribution that is too high by `excess`, in its security's own currency."""
    parts, action = {}, event.action
    for index in _running(period, row):
        part = (
            0.0 if index.type == "price" and event.effect.ordinary else _part(period, row, index, {action.id: excess})
        )
        if part and index.type == "net" and event.effect.taxed:
            part *= 1 - period.market.data.withholding(index.tax_table, action, action.ex_date)
        parts[index.code] = part
    return _with_overlays(period, row, parts)


def of_rate(period: Period, row: int, currency: str, expected: float) -> dict[str, float]:
    """Return the effects of an exchange rate, in units a euro, against the rate that was expected."""
    market, parts = period.market, {}
    error = market.rates("EUR", currency).item(row) / expected
    quoted = [SUBUNITS.get(each, each) for each in market.currencies_on(row).tolist()]
    for index in _running(period, row):
        # The share of a holding's value that would go if the expected rate were right.
        shares = {True: 1 - error, False: 0.0} if index.currency != currency else {True: 0.0, False: 1 - 1 / error}
        prices = zip(market.data.ids, market.matrix[row].tolist(), quoted, strict=True)
        excess = {security: price * shares[own == currency] for security, price, own in prices}
        parts[index.code] = _part(period, row, index, excess)
    effects = _with_overlays(period, row, parts)
    spot = market.rates("EUR", currency).item(row)
    for code, part in of_hedges(period, row, currency, expected / spot, expected / spot).items():
        effects[code] = round(effects.get(code, 0.0) + part, 2)
    return effects


def of_hedges(period: Period, row: int, currency: str, spot: float, forward: float) -> dict[str, float]:
    """Return the effects on the hedges, if a currency's units a euro should be so many times what they are."""
    effects, rules = {}, period.market.rules(row)
    for code, track in period.result.tracks.items():
        if hedge := track.hedges.get(period.market.dates[row]):
            own, gain = getattr(rules.chain(code)[-1], "currency", None), 0.0
            for leg in hedge.legs:
                power, part = (leg.currency == currency) - (own == currency), hedge.days_left / hedge.days
                expected = leg.spot * spot**power * (1 - part) + leg.forward * forward**power * part
                gain += leg.gain - replace(leg, interpolated=expected).gain
            effects[code] = round(gain * hedge.sizing_level / hedge.level * BASIS_POINTS, 2)
    return effects


def _running(period: Period, row: int) -> list[BasketIndex]:
    indices, day = period.market.calculated(row), period.market.dates[row]
    return [each for each in indices if isinstance(each, BasketIndex) and each.base_date < day]


def _part(period: Period, row: int, index: BasketIndex, excess: Mapping[str, float]) -> float:
    """Return the excess on the index's holdings, as a fraction of its value at the close before."""
    market, name = period.market, period.market.rules(row).basket(index.basket).name
    if (before := period.baskets(row - 1, CLOSE).get(name)) is None:
        return 0.0

    def value(shares: Mapping[str, float], prices: Mapping[str, float], on: int) -> float:
        fx, column = market.fx(market.dates[on], index.currency), market.data.column
        return float(np.nansum([shares[each] * prices[each] * fx[column[each]] for each in shares if each in prices]))

    held = period.held_by(index, row, before.shares)
    total = value(held, {security: period.cum_price(security, row) for security in held}, row - 1)
    now = period.held_by(index, row, before.shares | period.baskets(row)[name].shares)
    return value(now, excess, row) / total if total else 0.0


def _with_overlays(period: Period, row: int, parts: dict[str, float]) -> dict[str, float]:
    rules, day, effects = period.market.rules(row), period.market.dates[row], {}
    for index in period.market.calculated(row):
        *overlays, root = rules.chain(index.code)
        part = parts.get(root.code, 0.0)
        for overlay in overlays:
            part *= period.result.tracks[overlay.code].exposures.get(day, (0.0, 0.0))[0]
        if part or not isinstance(root, SubIndex):  # most of them do not hold the security
            effects[index.code] = round(part * BASIS_POINTS, 2) + 0.0 if isfinite(part) else 0.0
    return effects
