"""The withholding tax that a family's net return indices deduct."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import TypedDict

import pandas as pd

from indices.engine.errors import Refusal
from indices.engine.market.action_types import DISTRIBUTIONS
from indices.engine.market.events import IndexEvent, event_of
from indices.engine.market.market import Market
from indices.engine.rules.definitions import BasketIndex
from indices.engine.rules.rulebook import Rulebook
from indices.store.blocks import StoredTables
from indices.store.patches import PatchedTables
from indices.store.set_aside import patches_for
from portal.files.days import FamilyDay


class WithholdingRow(TypedDict):
    date: date
    tax_table: str
    country: str
    tax_rate: float
    reit_tax_rate: float
    valid_from: date | None


def tax_tables(rules: Rulebook) -> list[str]:
    """Return the tables of the net return indices, in the rulebook's order."""
    net = (index for index in rules.indices if isinstance(index, BasketIndex) and index.type == "net")
    return list(dict.fromkeys(index.tax_table for index in net))


def withholding_rows(published: FamilyDay) -> Iterator[WithholdingRow]:
    """Yield each country's rate on the day, and any later one, as the run that published the day knew them."""
    run = max((level.run for level in published.levels.values()), key=lambda run: run.pk)
    assert run.version is not None
    taxes = PatchedTables(StoredTables(run.last_batch), patches_for(published.family, run.last_ruling))["taxes"]
    taxes = taxes[taxes["table"].isin(tax_tables(run.version.rulebook))].astype({"table": "str", "country": "str"})
    rows = (
        WithholdingRow(
            date=published.day,
            tax_table=each["table"],
            country=each["country"],
            tax_rate=_fraction(each["percent"]),
            reit_tax_rate=_fraction(each["percent"] if pd.isna(each["reit_percent"]) else each["reit_percent"]),
            valid_from=None if pd.isna(each["from"]) else each["from"].date(),
        )
        for each in taxes.sort_values(["table", "country", "from"], na_position="first").to_dict("records")
    )
    for _, group in groupby(rows, itemgetter("tax_table", "country")):
        steps = list(group)
        begun = sum((each["valid_from"] or date.min) <= published.day for each in steps)
        yield from steps[max(begun - 1, 0) :]


def _fraction(percent: float) -> float:
    return round(percent / 100, 12)


def tax_on(market: Market, event: IndexEvent, table: str) -> float | None:
    """Return the fraction that a net index will deduct. It is None if no cash is paid, or the table has no rate."""
    action, paid = event.action, event
    if action.dividend_date:  # a change is taxed like the dividend that it changes
        earlier = (each for each in market.actions if (each.id, each.ex_date) == (action.id, action.dividend_date))
        if (dividend := next((each for each in earlier if each.type in DISTRIBUTIONS), None)) is None:
            return None
        paid = event_of(dividend, market.family.in_force(dividend.ex_date))
    if not paid.effect.pays_cash:
        return None
    if not paid.effect.taxed or (event.treatment == "close" and not paid.effect.ordinary):
        return 0.0
    try:
        return market.data.withholding(table, action, paid.action.ex_date, action.tax_parts or paid.action.tax_parts)
    except Refusal:
        return None
