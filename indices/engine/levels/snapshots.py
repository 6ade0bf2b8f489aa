"""An index's basket as a client sees it, at the open or the close."""

from math import fsum
from typing import Any

from indices.engine.levels.calculator import BasketCalculator
from indices.engine.market.series import Numbers
from indices.engine.results import Snapshot
from indices.engine.rules.definitions import BasketIndex
from indices.engine.treatments.divisors import DivisorAdjustment
from indices.engine.treatments.opening import Opening


def closing_snapshot(calculator: BasketCalculator, index: BasketIndex, row: int) -> Snapshot:
    return _snapshot(calculator, index, row, "close", calculator.prices)


def opening_snapshots(calculator: BasketCalculator, opening: Opening) -> list[Snapshot]:
    return [_opening_snapshot(calculator, opening, divisor) for divisor in opening.divisors]


def _opening_snapshot(calculator: BasketCalculator, opening: Opening, divisor: DivisorAdjustment) -> Snapshot:
    prices, is_moved = adjusted_prices(opening, divisor)
    snapshot = _snapshot(calculator, divisor.index, opening.row, "open", calculator.opening_prices(prices))
    return summed(snapshot) if is_moved else snapshot


def adjusted_prices(opening: Opening, divisor: DivisorAdjustment) -> tuple[dict[str, float], bool]:
    """Return the prices that this index's divisor was adjusted to, of the constituents that had an action.

    With them comes whether the basket gives another level than the last close, since a security has left at another
    price than its last.
    """
    holdings, index, unadjusted = opening.holdings, divisor.index, _unadjusted(opening, divisor.index)
    changed = (each.security for each in opening.adjustments)
    prices = {security: holdings.prices[security] for security in changed if security in holdings.shares}
    for security in prices.keys() & unadjusted.keys():
        rate = opening.rate(opening.currency(security), index.currency, security)
        prices[security] += unadjusted.pop(security) / (holdings.shares[security] * rate)
    return prices, bool(divisor.gain or divisor.paid_out or unadjusted)


def summed(snapshot: Snapshot) -> Snapshot:
    """Return the snapshot with the level that its own figures give."""
    holdings = zip(snapshot.shares, snapshot.prices, snapshot.fx, strict=True)
    return snapshot._replace(level=fsum(shares * price * fx for shares, price, fx in holdings) / snapshot.divisor)


def part_of(snapshot: Snapshot, positions: list[int]) -> Snapshot:
    """Return the snapshot with only the constituents at these positions."""
    columns = ("ids", "shares", "prices", "currencies", "fx", "carried")
    parts: dict[str, Any] = {name: [getattr(snapshot, name)[each] for each in positions] for name in columns}
    return snapshot._replace(**parts)


def _unadjusted(opening: Opening, index: BasketIndex) -> dict[str, float]:
    """Return, by security, the value that distributions took off without a change to this index's divisor."""
    values: dict[str, float] = {}
    for adjustment, drop, currency in opening.distributed:
        security = adjustment.security
        value = drop * opening.rate(currency, index.currency, security) + adjustment.impacts[index.code].neutral
        if value:
            values[security] = values.get(security, 0.0) + value
    return values


def _snapshot(calculator: BasketCalculator, index: BasketIndex, row: int, basis: str, prices: Numbers) -> Snapshot:
    positions, state = calculator.positions, calculator.standings[index.code]
    priced = row if basis == "close" else row - 1
    return Snapshot(
        day=calculator.market.dates[row],
        code=index.code,
        basis=basis,
        ids=positions.ids,
        shares=positions.shares.tolist(),
        prices=prices.tolist(),
        currencies=positions.currencies,
        fx=positions.fx(index.currency, priced, priced, calculator.rules.fx_decimals)[0].tolist(),
        carried=positions.carried(priced),
        divisor=state.divisor,
        level=state.level,
    )
