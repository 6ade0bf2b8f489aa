"""Mistakes that the vendor makes in the year. Each must hold its day, and is put right that evening."""

from datetime import date, timedelta

from governance.intake.loading import DataFile, load_files
from governance.quality.confirming import open_changes, refuse
from indices.models import Batch
from tests.office import at
from tests.rehearsal import vendor
from tests.rehearsal.vendor import GBS, IEIF


def _changed(table, column, chosen, change):
    assert chosen.any()
    return table.assign(**{column: table[column].mask(chosen, change(table[column]))})


def a_close_a_fifth_too_high(year, tables):
    prices = tables["prices"]
    chosen = prices["id"] == year.fund.largest(IEIF, "REITE")
    return {"prices": _changed(prices, "close", chosen, lambda close: (close * 1.2).round(4))}


def yesterdays_closes_again(year, tables):
    yesterday = vendor.true_tables(at(year.today - timedelta(days=1), 0), at(year.today, 0))["prices"]
    closes = tables["prices"]["id"].astype("str").map(dict(zip(yesterday["id"], yesterday["close"], strict=True)))
    return {"prices": tables["prices"].assign(close=closes.fillna(tables["prices"]["close"]))}


def a_market_a_fifth_too_low(year, tables):
    return {"prices": tables["prices"].assign(close=(tables["prices"]["close"] * 0.8).round(4))}


def an_inverted_rate(year, tables):
    return {"fx": _changed(tables["fx"], "per_eur", tables["fx"]["currency"] == "USD", lambda rate: 1 / rate)}


# By day: what spoils the delivery, and the check that must find it.
MISTAKES = {
    date(2025, 7, 8): (a_close_a_fifth_too_high, "unusual"),
    date(2025, 7, 22): (yesterdays_closes_again, "repeated"),
    date(2025, 8, 12): (a_market_a_fifth_too_low, "market"),
    date(2025, 8, 19): (an_inverted_rate, "inverted"),
}
TYPED_DELISTING = date(2025, 8, 26)


def type_a_delisting_at_nothing(year):
    """One operator takes the largest constituent out at a price of 0, and another refuses it."""
    security = year.fund.largest(GBS, "SOLREITP")
    row = f"ex_date,id,type,price\n{year.today},{security},delisting,0\n"
    load_files(files=[DataFile("actions.csv", "actions", row.encode())], source=Batch.Source.API, **year.by("operator"))
    (change,) = open_changes()
    refuse(change=change, reason="The company is still listed.", **year.by("operator-2"))
