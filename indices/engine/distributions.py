"""Cash distributions: what each index receives, and whether at the open or at the close."""

from datetime import date, timedelta
from typing import TYPE_CHECKING

from indices.engine.actions import Action
from indices.engine.errors import DataError
from indices.engine.events import Event
from indices.engine.repricing import cash_per_share, reprice
from indices.engine.results import Impact
from indices.engine.state import Entitlement

if TYPE_CHECKING:
    from indices.engine.opening import Opening

# How long after its ex-date a distribution can still be changed without a restatement.
CHANGEABLE = timedelta(days=366)


def distribute(opening: "Opening", event: Event) -> None:
    action, holdings = event.action, opening.holdings
    shares, cum_price, quoted = holdings.shares[action.id], holdings.prices[action.id], opening.currency(action.id)
    if not cum_price:  # written off, or yet to trade: there is no price to pay it from
        return
    amount, currency = cash_per_share(event, cum_price, quoted)
    price, _ = reprice(opening.market, event, opening.row, cum_price, quoted)
    impacts = _book(opening, event, event.kind, action.ex_date, shares * amount, currency)
    _note_unadjusted(opening, action, impacts, shares * (cum_price - price))
    opening.record(event, action.id, shares, price, impacts)

    recent = [each for each in holdings.entitlements.get(action.id, ()) if each.ex_date >= action.ex_date - CHANGEABLE]
    holdings.entitlements[action.id] = [
        *recent,
        Entitlement(action.ex_date, event.kind, shares / holdings.scale, currency),
    ]


def redistribute(opening: "Opening", event: Event) -> None:
    """A distribution changed after its ex-date: the difference counts today, on the shares that were held then."""
    action, holdings = event.action, opening.holdings
    if action.original_date is None or action.original_date < action.ex_date - CHANGEABLE:
        raise DataError(f"More than a year lies between {action} and the dividend: that takes a restatement.")
    paid = next(
        (each for each in holdings.entitlements.get(action.id, ()) if each.ex_date == action.original_date), None
    )
    if paid is None:
        return
    difference = paid.units * holdings.scale * (action.amount or 0.0)
    impacts = _book(opening, event, paid.kind, paid.ex_date, difference, action.currency or paid.currency)
    _note_unadjusted(opening, action, impacts, 0.0)
    opening.record(event, action.id, holdings.shares.get(action.id, 0.0), holdings.prices.get(action.id, 0.0), impacts)


def _book(opening: "Opening", event: Event, kind: str, ex_date: date, gross: float, currency: str) -> dict[str, Impact]:
    action, mode, market = event.action, event.treatment, opening.market
    reference = opening.rules.treatment.dividend_fx == "reference"
    impacts = {}
    for ledger in opening.ledgers:
        index = ledger.index
        if index.type == "price" and kind == "dividend":
            impacts[index.code] = ledger.book()
            continue
        if index.type == "price" or (mode == "close" and kind != "dividend"):
            amount, at_open = gross * opening.rate(currency, index.currency, action), True
        else:
            row, at_open = opening.row - (mode != "returns"), mode == "open"
            decimals = opening.rules.fx_decimals
            amount = gross * market.rate(currency, index.currency, row, action, reference=reference, decimals=decimals)
            if index.type == "net" and kind != "capital_return":
                amount *= 1 - market.data.withholding(index.tax_table, action, ex_date)
        # Once a security has left, no opening price could show the adjustment.
        at_open = at_open and action.id in opening.holdings.shares
        impacts[index.code] = ledger.book(neutral=-amount) if at_open else ledger.book(cash=amount)
    return impacts


def _note_unadjusted(opening: "Opening", action: Action, impacts: dict[str, Impact], drop: float) -> None:
    quoted = opening.currency(action.id)
    for ledger in opening.ledgers:
        value = drop * opening.rate(quoted, ledger.index.currency, action) + impacts[ledger.index.code].neutral
        ledger.unadjusted[action.id] = ledger.unadjusted.get(action.id, 0.0) + value
