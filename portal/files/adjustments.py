"""A day's adjustments and dividends for each index, and the exchange rates that it used."""

from collections.abc import Iterator
from datetime import date
from typing import TypedDict

from indices.engine.results import Adjustment, Impact
from indices.models import Index
from portal.files.days import FamilyDay
from portal.files.securities import SecurityColumns

AT_THE_CLOSE = {"reinvestment", "ineligible", "rebalance", "reclassification"}


class _Adjustment(TypedDict):
    date: date
    index: str
    timing: str
    cause: str
    id: str
    treatment: str
    ex_date: date | None
    shares_before: float | None
    shares_after: float | None
    price_before: float | None
    price_after: float | None
    divisor_before: float
    divisor_after: float
    neutral: float
    gain: float
    cash: float


class AdjustmentRow(_Adjustment, SecurityColumns):
    pass


class _Dividend(TypedDict):
    date: date
    index: str
    id: str
    type: str
    ex_date: date | None
    shares: float
    gross_amount: float
    currency: str
    tax_rate: float
    net_amount: float
    fx: float
    value: float
    timing: str


class DividendRow(_Dividend, SecurityColumns):
    pass


class RateRow(TypedDict):
    date: date
    currency: str
    index_currency: str
    fx: float
    used_for: str


def adjustment_rows(shown: FamilyDay, *, opening_only: bool = False) -> Iterator[AdjustmentRow]:
    for index, adjustment, impact in _impacts(shown):
        at_the_close = adjustment.cause in AT_THE_CLOSE
        if not (opening_only and at_the_close):
            yield AdjustmentRow(
                date=adjustment.day,
                index=index.code,
                timing="close" if at_the_close else "open",
                cause=adjustment.cause,
                id=adjustment.security,
                treatment=adjustment.treatment,
                ex_date=adjustment.ex_date,
                shares_before=adjustment.shares_before,
                shares_after=adjustment.shares_after,
                price_before=adjustment.price_before,
                price_after=adjustment.price_after,
                divisor_before=impact.divisor_before,
                divisor_after=impact.divisor_after,
                neutral=impact.neutral,
                gain=impact.gain,
                cash=impact.cash,
                **_security(shown, index, adjustment),
            )


def dividend_rows(shown: FamilyDay) -> Iterator[DividendRow]:
    """Yield each distribution. With `timing` "open" it is already in the divisor; with "close" it is added then."""
    for index, adjustment, impact in _impacts(shown):
        if (payment := impact.payment) and (impact.cash or impact.neutral):
            yield DividendRow(
                date=adjustment.day,
                index=index.code,
                id=adjustment.security,
                type=adjustment.cause,
                ex_date=adjustment.ex_date,
                shares=payment.shares,
                gross_amount=payment.amount,
                currency=payment.currency,
                tax_rate=payment.tax,
                net_amount=payment.amount * (1 - payment.tax),
                fx=payment.fx,
                value=impact.cash or -impact.neutral,
                timing="close" if impact.cash else "open",
                **_security(shown, index, adjustment),
            )


def rate_rows(published: FamilyDay) -> Iterator[RateRow]:
    rates = {
        ("dividends", index.currency, impact.payment.currency, impact.payment.fx)
        for index, _adjustment, impact in _impacts(published)
        if impact.payment
    }
    for index in published.indices:
        if basket := published.detail(index.code).snapshot(index.code, "close"):
            rates |= {("close", index.currency, *rate) for rate in zip(basket.currencies, basket.fx, strict=True)}
    for use, target, source, rate in sorted(rates):
        yield RateRow(date=published.day, currency=source, index_currency=target, fx=rate, used_for=use)


def _security(shown: FamilyDay, index: Index, adjustment: Adjustment) -> SecurityColumns:
    return shown.register.describe([adjustment.security], shown.day, index.basket)[adjustment.security].columns()


def _impacts(shown: FamilyDay) -> Iterator[tuple[Index, Adjustment, Impact]]:
    for index in shown.indices:
        for adjustment in shown.detail(index.code).adjustments:
            if impact := adjustment.impacts.get(index.code):
                yield index, adjustment, impact
