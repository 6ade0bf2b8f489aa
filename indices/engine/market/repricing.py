"""What an action does to one share: its price, and how many shares it becomes."""

from math import isnan
from typing import TYPE_CHECKING

from indices.engine.errors import DataError, MissingData
from indices.engine.market.actions import Action
from indices.engine.market.effects import CASH, RESCALING
from indices.engine.market.events import IndexEvent

if TYPE_CHECKING:
    from indices.engine.market.market import Market

# Decimal inputs that sit exactly on a threshold must not fall to either side by binary rounding.
NOISE = 1e-12


class ImpossibleAction(DataError):
    """An action whose terms cannot be applied."""

    def __init__(self, action: Action, message: str) -> None:
        super().__init__(message)
        self.action = action


def reprice(market: "Market", event: IndexEvent, row: int, price: float, currency: str) -> tuple[float, float]:
    """Return the price after the event, and the new shares for one old. `price` is the cum price, in `currency`."""
    action, ratio, offered = event.action, event.action.ratio or 0.0, event.action.price or 0.0
    match event.kind:
        case kind if kind in CASH:
            amount, paid_in = cash_per_share(event, price, currency)
            return less(price, amount * market.rate(paid_in, currency, row - 1, action), event), 1
        case "spin_off":
            return less(price, ratio * _child_estimate(market, event, row, currency), event), 1
        case "rights" if offered < price:
            return (price + ratio * offered) / (1 + ratio), 1 + ratio if event.treatment == "subscribe" else 1
        case "other_rights":
            paid_in = action.currency or currency
            return less(price, (action.amount or 0.0) * market.rate(paid_in, currency, row - 1, action), event), 1
        case "tender" if price and _tender_counts(market, event, row, price):
            return less(price, ratio * offered, event) / (1 - ratio), 1 - ratio
        case "bonus":
            return price / (1 + ratio), 1 + ratio
        case "split":
            return price / ratio, ratio
        case "currency":
            return price * (ratio or market.rate(currency, action.currency or currency, row - 1, action)), 1
    return price, 1


def cash_per_share(event: IndexEvent, price: float, currency: str) -> tuple[float, str]:
    """Return the gross amount and its currency. A dividend in shares is worth what it takes off the price."""
    action = event.action
    if action.amount is None:
        ratio = action.ratio or 0.0
        return price * ratio / (1 + ratio), currency
    return action.amount, action.currency or currency


def _child_estimate(market: "Market", event: IndexEvent, row: int, currency: str) -> float:
    action = event.action
    if event.treatment == "drop" and action.price is None:
        raise ImpossibleAction(
            event.action, f"The price of {action} is empty, but the rulebook takes the child's value off the parent."
        )
    if event.treatment == "add" and not action.other_id:
        raise ImpossibleAction(
            event.action, f"The other_id of {action} is empty, but the rulebook adds the child to the index."
        )
    if not action.price or not action.other_id:
        return action.price or 0.0
    return action.price * market.rate(market.currency(action.other_id, row - 1), currency, row - 1, action)


def _tender_counts(market: "Market", event: IndexEvent, row: int, price: float) -> bool:
    action = event.action
    offered, ratio = action.price or 0.0, action.ratio or 0.0
    if event.treatment != "premium":
        return event.treatment == "always" or (event.treatment == "above_close" and offered > price)
    earlier, currency = market.price(action.id, max(row - 2, 0)), market.currency(action.id, max(row - 2, 0))
    for since in (row - 1, row):  # that close is in the shares and the currency of its own day
        for each in market.events.get(since, ()):
            if each.action.id == action.id and each.kind in RESCALING | {"currency"} and each.order < event.order:
                earlier, _ = reprice(market, each, since, earlier, currency)
    if isnan(earlier):
        raise MissingData(f"There is no close before the cum day's against which to measure the premium of {action}.")
    return (offered - earlier) * ratio > (market.rules(row).treatment.tender_premium + NOISE) * earlier


def less(price: float, value: float, event: IndexEvent) -> float:
    """Return the price less `value`. Raises `DataError` if the value is more than the price."""
    if value > price * (1 + NOISE):
        raise ImpossibleAction(
            event.action,
            f"{str(event.action).replace('the', 'The', 1)} is worth {value:g} a share, more than the price of "
            f"{price:g}: check its terms and its currency (pence or pounds?).",
        )
    return 0.0 if value > price else price - value
