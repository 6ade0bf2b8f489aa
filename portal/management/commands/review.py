from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from indices.engine.constituents import constituents_on
from indices.engine.market.compositions import Composition, supplied_compositions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.reviews.review import Review
from indices.engine.rules.family import ONE_DAY, Family
from indices.engine.rules.schedule import ReviewDates, review_dates, review_on
from indices.engine.treatments.coming import conduct_review
from indices.engine.treatments.rebalancing import coming_basket, composition_of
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
        parser.add_argument(
            "--from", dest="start", type=iso_date, metavar="DATE", help="move the base date, as in backtest"
        )
        add_reading_options(parser, one_file=False)

    def handle(self, *, rulebook: str, data: Path, effective: date, basket: str | None, **options: Any) -> None:
        family = load_family(rulebook)
        basket, start = family.in_force(effective).basket(basket).name, options["start"]
        loaded = folder_data(data, reading_options(options), self.tell)
        family = family.rebased(loaded.calendars, start) if start else family
        market, review = self._review(family, loaded, basket, effective)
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
        coming = coming_basket(
            market, composition_of(review), family.in_force(effective).currency_of(basket), effective
        )
        for security, joins, action in coming.changes(review.ids):
            self.tell(f"After the fixing day, {security} {'joins' if joins else 'drops out'} through {action}.")

    def _review(self, family: Family, data: MarketData, basket: str, effective: date) -> tuple[Market, Review]:
        rules = family.in_force(effective)
        base_date = min(each.base_date for each in rules.indices_on(basket))
        dates = review_on(family, data.calendars, effective, base_date, basket)
        market = Market(family, data, effective, since=dates.selection)
        known = supplied_compositions(data.table("compositions"), family)
        earlier = [each for each in known if each.effective < effective]
        supplied = next((each for each in known if (each.basket, each.effective) == (basket, effective)), None)
        is_first = effective == base_date and all(each.basket != basket for each in earlier)
        constituents, warnings = ({}, []) if is_first else constituents_on(market, basket, dates.selection, earlier)
        within = None
        if parent := rules.basket(basket).parent:
            within = self._pool(market, parent, dates, known, warnings)
        if supplied and not supplied.is_list:
            warnings.append(f"the composition supplied for {effective} wins over the rules' result, shown here.")
        for warning in warnings:
            self.tell(f"Warning: {warning}")
        listed = supplied.ids if supplied and supplied.is_list else None
        return market, conduct_review(
            market, basket=basket, dates=dates, constituents=constituents, supplied=listed, within=within
        )

    def _pool(
        self, market: Market, parent: str, dates: ReviewDates, known: list[Composition], warnings: list[str]
    ) -> list[str]:
        """Return the constituents that the parent will have, as far as that is known on the selection day."""
        family, first, last = market.family, dates.selection + ONE_DAY, dates.effective
        supplied = {each.effective: each for each in known if each.basket == parent and not each.is_list}
        coming = [day for day in supplied if first <= day <= last]
        if family.in_force(last).basket(parent).selection != "supplied":
            scheduled = review_dates(family, market.calendars, first, last, parent)
            coming += [each.effective for each in scheduled if each.selection < first]
        if day := max(coming, default=None):
            return (
                supplied[day].ids if day in supplied else self._review(family, market.data, parent, day)[1].first_chosen
            )
        held, doubts = constituents_on(
            market, parent, dates.selection, [each for each in known if each.effective < first]
        )
        warnings += doubts
        return list(held)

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


def _plain(number: float) -> str:
    return repr(number).removesuffix(".0")
