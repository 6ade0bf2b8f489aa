"""Cash distributions: what each index receives, and whether at the open or at the close."""

from functools import partial
from math import isclose

from indices.engine.errors import DataError, MissingData
from indices.engine.market.action_types import DISTRIBUTIONS
from indices.engine.market.actions import Action, TaxParts
from indices.engine.market.effects import EFFECTS
from indices.engine.market.events import IndexEvent, is_paid_later
from indices.engine.market.repricing import cash_per_share, less
from indices.engine.results import Impact, Payment
from indices.engine.state import CHANGEABLE, Entitlement
from indices.engine.treatments.opening import Opening


def distribute(opening: Opening, event: IndexEvent) -> None:
    """Pay a cash distribution to each index, and take it off the price."""
    action, holdings = event.action, opening.holdings
    shares, cum_price, quoted = holdings.shares[action.id], holdings.prices[action.id], opening.currency(action.id)
    if not cum_price:  # written off, or yet to trade: there is no price to pay it from
        return
    amount, currency = cash_per_share(event, cum_price, quoted)
    rate = 1.0 if currency == quoted else opening.market.rate(currency, quoted, opening.row - 1, action)
    price = less(cum_price, amount * rate, event)
    # A plain pair, as the state stores it, so that a replay compares equal.
    parts = (taxed.reit, taxed.exempt) if (taxed := action.tax_parts) else None
    entitlement = Entitlement(action.ex_date, event.kind, shares / holdings.scale, currency, parts, amount)
    if action.paid_on and is_paid_later(action, opening.market.family.in_force(action.ex_date)):
        amount = 0.0
    impacts = _pay(opening, event, entitlement, shares, amount, currency)
    if opening.itemised:
        adjustment = opening.record(event, action.id, shares, price, impacts)
        opening.distributed.append((adjustment, shares * (cum_price - price), quoted))
    holdings.prices[action.id] = price
    holdings.entitlements.setdefault(action.id, []).append(entitlement)


def redistribute(opening: Opening, event: IndexEvent) -> None:
    """Apply a change to a past distribution. The difference counts today, on the shares that were held then."""
    action, holdings = event.action, opening.holdings
    if action.dividend_date is None or action.dividend_date < action.ex_date - CHANGEABLE:
        if action.id in holdings.shares:
            raise DataError(f"More than a year lies between {action} and the dividend: that takes a restatement.")
        return
    received = holdings.entitlements.get(action.id, ())
    paid = min(
        (each for each in received if each.ex_date == action.dividend_date), key=partial(_misfit, action), default=None
    )
    if paid is None:  # it was no constituent then, unless the date is wrong
        if (received or action.id in holdings.shares) and not _has_distribution(opening, action):
            raise MissingData(
                f"No distribution of {action.id} went ex on {action.dividend_date}, the original_date of {action}: "
                "correct that date, or load the distribution."
            )
        return
    held, difference = paid.units * holdings.scale, action.amount or 0.0
    impacts = _pay(opening, event, paid, held, difference, action.currency or paid.currency)
    shares, price = holdings.shares.get(action.id, 0.0), holdings.prices.get(action.id, 0.0)
    adjustment = opening.record(event, action.id, shares, price, impacts)
    opening.distributed.append((adjustment, 0.0, opening.currency(action.id)))


def _misfit(change: Action, paid: Entitlement) -> int:
    """Rank the distributions of one day as the one that is changed: first one that it cancels, last one too small."""
    if paid.amount is None or (change.currency or paid.currency) != paid.currency:
        return 1
    left = paid.amount + (change.amount or 0.0)
    return 0 if isclose(left, 0.0, abs_tol=1e-9) else 1 if left > 0 else 2


def _has_distribution(opening: Opening, change: Action) -> bool:
    actions = opening.market.actions
    return any(
        each.ex_date == change.dividend_date and each.id == change.id and each.type in DISTRIBUTIONS for each in actions
    )


def _pay(
    opening: Opening, event: IndexEvent, paid: Entitlement, shares: float, gross: float, currency: str
) -> dict[str, Impact]:
    action, mode, market, effect = event.action, event.treatment, opening.market, EFFECTS[paid.kind]
    ordinary = effect.ordinary
    # Once a security has left, no opening price could show an adjustment, so it counts at the close.
    held = action.id in opening.holdings.shares
    impacts = {}
    for divisor in opening.divisors:
        index = divisor.index
        if index.type == "price" and ordinary:
            impacts[index.code] = divisor.enter()
            continue
        tax = 0.0
        if index.type == "price" or (mode == "close" and not ordinary):
            rate, at_open = opening.rate(currency, index.currency, action), True
        else:
            rate, at_open = 1.0, mode == "open"
            if currency != index.currency:
                row, decimals = opening.row if mode == "returns" else opening.row - 1, opening.rules.fx_decimals
                reference = opening.rules.treatment.dividend_fx == "reference"
                rate = market.rate(currency, index.currency, row, action, reference=reference, decimals=decimals)
            if index.type == "net" and effect.taxed:
                # A change is taxed like the dividend that it changes, unless it gives its own parts.
                parts = (action.tax_parts or TaxParts(*paid.tax_parts)) if paid.tax_parts else action.tax_parts
                tax = market.data.withholding(index.tax_table, action, paid.ex_date, parts)
        amount = shares * gross * rate * (1 - tax)
        neutral, cash = (-amount, 0.0) if at_open and held else (0.0, amount)
        impacts[index.code] = divisor.enter(neutral, 0.0, cash, Payment(shares, gross, currency, rate, tax))
    return impacts
