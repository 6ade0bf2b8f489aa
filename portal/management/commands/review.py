from argparse import ArgumentParser
from datetime import date
from math import isnan, prod
from pathlib import Path
from typing import Any

from indices.engine.market.compositions import Composition, supplied_compositions
from indices.engine.market.market import Market
from indices.engine.reviews.review import Review, review_basket
from indices.engine.rules.schedule import review_on
from indices.engine.state import Constituent
from indices.offline import folder_data
from indices.rulebooks import load_family
from portal.management.base import PortalCommand, iso_date
from portal.management.reading_options import add_reading_options, reading_options


class Command(PortalCommand):
    """Runs one review and stores nothing. Refuses faulty data, an unknown basket, and a day that has no review."""

    help = "Run one review, and print for every security whether it is selected, its weight and shares, and why."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("rulebook", help="a rulebook file, a folder of versions, or a shipped family")
        parser.add_argument("data", type=Path, help="a data folder")
        parser.add_argument("--effective", type=iso_date, required=True, metavar="DATE")
        parser.add_argument("--basket", metavar="NAME", help="needed if the family has several")
        add_reading_options(parser, one_file=False)

    def handle(self, *, rulebook: str, data: Path, effective: date, basket: str | None, **options: Any) -> None:
        family = load_family(rulebook)
        rules = family.in_force(effective)
        basket = rules.basket(basket).name
        loaded = folder_data(data, reading_options(options), self.tell)
        dates = review_on(family, loaded.calendars, effective, min(each.base_date for each in rules.indices_on(basket)))
        market = Market(family, loaded, effective, since=dates.selection)

        known = [each for each in supplied_compositions(loaded.table("compositions"), family) if each.basket == basket]
        earlier = [each for each in known if each.effective < effective]
        supplied = next((each for each in known if each.effective == effective), None)
        constituents = _constituents(market, earlier[-1], dates.selection, rules.currency_of(basket)) if earlier else {}
        if supplied and not supplied.is_list:
            self.tell(f"Warning: the composition supplied for {effective} wins over the rules' result, shown here.")
        listed = supplied.ids if supplied and supplied.is_list else None

        review = review_basket(market, basket=basket, dates=dates, constituents=constituents, supplied=listed)
        self.print_table(
            ["id", "selected", "weight", "shares", "reason", "free_float"],
            (
                [
                    line.id,
                    str(line.selected).lower(),
                    _plain(line.weight),
                    _plain(line.shares),
                    line.reason,
                    line.free_float,
                ]
                for line in review.lines
            ),
        )
        self._summarise(review)

    def _summarise(self, review: Review) -> None:
        dates = review.dates
        self.tell(
            f"{len(review.ids)} of {len(review.lines)} securities selected on {dates.selection}, "
            f"fixed on {dates.fixing}, in effect after the close of {dates.effective}."
        )
        self.tell(f"Additions: {', '.join(review.additions) or 'none'}.")
        self.tell(f"Deletions: {', '.join(review.deletions) or 'none'}.")
        if review.turnover is not None:
            self.tell(f"One-way turnover: {review.turnover:.2%}.")
        for sentence in [*review.binding, *(f"Warning: {warning}" for warning in review.warnings)]:
            self.tell(sentence)


def _constituents(market: Market, composition: Composition, day: date, currency: str) -> dict[str, Constituent]:
    """Return the constituents that are still listed on `day`, with their drifted weights if there are prices."""
    ended, constituents, values = market.ended(day), composition.constituents(), {}
    now, then = (market.prices(each) * market.fx(each, currency) for each in (day, composition.fixing))
    for security, shares, weight in zip(composition.ids, composition.shares, composition.weights, strict=True):
        column = market.data.column_of(security, f"the composition of {composition.effective}")
        if security not in ended:
            splits = prod(by for ex_date, by in market.share_factors(security) if composition.fixing < ex_date <= day)
            held = weight / (then.item(column) or float("nan")) if isnan(shares) else shares
            values[security] = float(held * splits * now[column])
    if not (total := sum(values.values())) > 0:
        return {security: constituents[security] for security in values}
    return {
        security: Constituent(value / total, constituents[security].free_float) for security, value in values.items()
    }


def _plain(number: float) -> str:
    return repr(number).removesuffix(".0")
