"""The warnings that a backtest prints and shows in its report."""

from indices.checks.history import warnings_about
from indices.engine.market.market import Market
from indices.engine.market.suspensions import open_suspensions
from indices.engine.results import Result


def warnings_of(market: Market, result: Result) -> list[str]:
    of_reviews = [warning for review in result.reviews for warning in review.warnings]
    constituents = {security for holdings in result.state.baskets.values() for security in holdings.shares}
    suspended = [str(each) for each in open_suspensions(market, result.state.day) if each.id in constituents]
    removed, of_data = _removed_after_suspension(market, result), warnings_about(market, None, result)
    return list(dict.fromkeys([*of_reviews, *result.warnings, *removed, *suspended, *of_data]))


def _removed_after_suspension(market: Market, result: Result) -> list[str]:
    """Warn of each removal after a suspension, since the cause may be a resumption missing from the data."""
    since = {(each.id, each.ex_date): each.suspended_since for each in market.actions if each.type == "removal"}
    return [
        f"{each.security} left at {each.price_after:g} on {each.day}: no resumption followed its suspension of {start}."
        for each in result.adjustments
        if each.cause == "removal" and each.ex_date and (start := since.get((each.security, each.ex_date)))
    ]
