"""The coming dividends and announced corporate actions of a family's constituents."""

from collections.abc import Iterator
from datetime import date
from typing import TypedDict

from governance.wording.actions import treatment_in_words
from indices.engine.errors import Refusal
from portal.files.days import FamilyDay, NotPublished
from portal.files.withholding import tax_on, tax_tables


class ActionRow(TypedDict):
    date: date
    counts_on: date
    ex_date: date
    id: str
    name: str
    type: str
    amount: float | None
    currency: str
    ratio: float | None
    price: float | None
    other_id: str
    treatment: str
    explanation: str
    announcement: int | None
    isin: str
    ticker: str
    exchange: str
    sector: str
    pay_date: date | None
    tax_table: str
    tax_rate: float | None
    net_amount: float | None
    other_name: str
    other_isin: str
    other_ticker: str
    other_exchange: str
    other_sector: str
    net_amounts: str  # by every tax table of the family, as in "default=0.85; canada=0.75"


def action_rows(published: FamilyDay) -> Iterator[ActionRow]:
    if (prospect := published.prospect) is None:
        return
    try:
        coming = [each for each in prospect.actions() if each.is_public]
    except Refusal:  # its message may name an action that has not been announced
        raise NotPublished(f"The actions after {published.day} are not available yet: ask again later.") from None
    ids = {security or "" for each in coming for security in (each.event.action.id, each.event.action.other_id)}
    market, described = prospect.market, published.register.describe(ids, published.day)
    for day, event, _, announcement in coming:
        action, other = event.action, described[event.action.other_id or ""]
        taxes = {table: tax_on(market, event, table) for table in tax_tables(market.family.in_force(day))}
        table, tax = next(iter(taxes.items()), ("", None))
        nets = {
            name: action.amount * (1 - rate)
            for name, rate in taxes.items()
            if rate is not None and action.amount is not None
        }
        yield ActionRow(
            date=published.day,
            counts_on=day,
            ex_date=action.ex_date,
            id=action.id,
            type=action.type,
            amount=action.amount,
            currency=action.currency or market.currency(action.id, market.row(day) - 1),
            ratio=action.ratio,
            price=action.price,
            other_id=action.other_id or "",
            treatment=event.treatment,
            explanation=treatment_in_words(event),
            announcement=announcement,
            **described[action.id].columns(),
            pay_date=action.paid_on,
            tax_table=table if tax is not None else "",
            tax_rate=tax,
            net_amount=nets.get(table),
            other_name=other.name,
            other_isin=other.isin,
            other_ticker=other.ticker,
            other_exchange=other.exchange,
            other_sector=other.sector,
            net_amounts="; ".join(f"{name}={amount}" for name, amount in nets.items()),
        )
