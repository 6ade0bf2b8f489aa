"""An index's basket as a client sees it, at the open or the close."""

from math import fsum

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
    """Show the prices that this index's divisor was adjusted to, so that they give its last close."""
    prices = calculator.opening_prices(adjustment.security for adjustment in opening.adjustments)
    snapshot = _snapshot(calculator, divisor.index, opening.row, "open", prices)
    unadjusted = _unadjusted(opening, divisor.index)
    for position, security in enumerate(snapshot.ids):
        if security in unadjusted:
            snapshot.prices[position] += unadjusted.pop(security) / (snapshot.shares[position] * snapshot.fx[position])
    if not (divisor.gain or unadjusted):
        return snapshot
    # A security has left at another price than its last.
    holdings = zip(snapshot.shares, snapshot.prices, snapshot.fx, strict=True)
    return snapshot._replace(level=fsum(shares * price * fx for shares, price, fx in holdings) / snapshot.divisor)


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
