"""A price for every day: the latest close, adjusted for each action that has gone ex since."""

from datetime import date
from math import isnan, nan
from typing import TYPE_CHECKING

import numpy as np

from indices.engine.errors import DataError
from indices.engine.market.effects import REPRICING
from indices.engine.market.events import IndexEvent
from indices.engine.market.repricing import reprice
from indices.engine.market.series import Numbers

if TYPE_CHECKING:
    from indices.engine.market.market import Market


def closes_by_day(market: "Market") -> Numbers:
    """Return each calculation day's new closes, with NaN for a gap. A holiday's close counts on the next day."""
    closes, days = market.closes, market.days
    matrix = np.empty((len(days), len(market.data.ids)))
    # Each day takes the closes of its own date, if there are any.
    positions = closes.dates.searchsorted(days)
    has_closes = closes.dates.searchsorted(days, "right") > positions
    if has_closes.any():
        closes.close.take(positions, axis=0, out=matrix, mode="clip")
    matrix[~has_closes] = nan
    rows = days.searchsorted(closes.dates[: closes.dates.searchsorted(days[-1], "right")])
    on_the_day = days[rows] == closes.dates[: len(rows)]
    for position in np.flatnonzero(~on_the_day)[::-1].tolist():
        _fill_from_holiday(market, matrix[rows[position]], position, market.events.get(rows.item(position), []))
    return matrix


def carry_prices(market: "Market") -> None:
    """Fill each gap in the market's matrix with the last price, adjusted for that day's actions."""
    for row in (np.flatnonzero(~market.traded[1:].all(axis=1)) + 1).tolist():
        _carry(market, market.matrix[row], row, market.events.get(row, []))


def holiday_prices(market: "Market", day: date) -> Numbers:
    """Return the prices of a day between two calculation days, on which a review may be fixed."""
    row, closes = market.row_from(day), market.closes
    events = [event for event in market.events.get(row, ()) if event.action.ex_date <= day]
    prices = np.full(len(market.data.ids), nan)
    for position in reversed(closes.between(market.dates[row - 1], day)):
        _fill_from_holiday(market, prices, position, events)
    _carry(market, prices, row, events)
    return prices


def _fill_from_holiday(market: "Market", prices: Numbers, position: int, events: list[IndexEvent]) -> None:
    closes, data = market.closes, market.data
    dated, usable = closes.dates[position].item(), closes.close[position].copy()
    for event in events:
        if event.kind in REPRICING and event.action.ex_date > dated:
            usable[data.column[event.action.id]] = nan
            if child := _added_child(event):
                usable[data.column_of(child, event.action)] = nan
    np.copyto(prices, usable, where=np.isnan(prices))


def _carry(market: "Market", prices: Numbers, row: int, events: list[IndexEvent]) -> None:
    gaps, redenominated = np.isnan(prices), dict[str, str]()
    np.copyto(prices, market.matrix[row - 1], where=gaps)
    for event in events:
        action = event.action
        if gaps[column := market.data.column[action.id]]:
            currency = redenominated.get(action.id) or market.currency(action.id, row - 1)
            try:
                prices[column], _ = reprice(market, event, row, prices.item(column), currency)
            except DataError as error:  # it matters only to an index that holds the security
                prices[column], market.unpriced[action.id, row] = nan, error
            if event.kind == "currency" and action.currency:
                redenominated[action.id] = action.currency
        if (child := _added_child(event)) and action.price is not None:
            column = market.data.column_of(child, action)
            if gaps[column]:
                prices[column] = action.price
        if event.kind == "conversion" and isnan(prices[other := market.data.column_of(action.other_id or "", action)]):
            rate = market.rate_on(
                market.currency(action.id, row), market.currencies_on(row)[other], market.dates[row - 1]
            )
            prices[other] = prices[column] * rate / (action.ratio or 1.0)  # a new line, yet to trade


def _added_child(event: IndexEvent) -> str | None:
    return event.action.other_id if event.kind == "spin_off" and event.treatment == "add" else None
