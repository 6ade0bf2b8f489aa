"""Decides, week by week and without prices, which corporate action happens to which company."""

from dataclasses import dataclass
from datetime import date
from itertools import cycle

import numpy as np

from indices.engine.market.action_types import ENDINGS, MERGERS
from indices.synthetic.companies import NEVER, Company, new_company
from indices.synthetic.economy import FIRST_DAY, MONTH, WEEK, YEAR, Economy
from indices.synthetic.exchanges import EUROPE, EXCHANGES, Exchange
from indices.synthetic.stories import CASH_OFFER, FAILURES, ROTA, SHORT_SUSPENSION, Story

# Actions come every fourth week before this day and weekly after it, so GPR's 2024 version meets all of ROTA.
EVENTFUL_FROM = date(2024, 5, 27)
NOTICE = 4 * WEEK + 1  # announced on a Monday, for a Tuesday
DECLINE = 12 * WEEK  # of a company that is about to fail
_LARGE = 8.0


@dataclass(frozen=True)
class PlannedAction:
    """One corporate action of one company, with the rows of its announcement and its ex-date."""

    company: Company
    story: Story
    announced: int
    row: int
    other: Company | None = None


class Plot:
    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        self.companies: list[Company] = []
        self.steps: list[PlannedAction] = []
        for exchange in EXCHANGES:
            for seat in exchange.sizes:
                self._add_company(exchange, seat, 0, 0)
        self._add_preferred_line(next(each for each in self.companies if each.exchange.mic == "XLON"))

        self._eventful = eventful = np.busday_count(FIRST_DAY, EVENTFUL_FROM)
        rota = cycle(ROTA)
        for week, monday in enumerate(range(YEAR // WEEK * WEEK, economy.length, WEEK)):
            if monday >= eventful or week % 4 == 0:
                self._tell(next(rota), monday)
            if week % (8 if monday >= eventful else 104) == 0:  # each lasts ten weeks, so the later ones overlap
                self._tell(SHORT_SUSPENSION, monday)
        for company in self.companies:
            self._add_dividends(company)

    def _add_company(self, exchange: Exchange, seat: float, known: int, listed: int) -> Company:
        company = new_company(self.economy, len(self.companies), exchange, seat, known, listed)
        company.busy_until = listed + 8 * MONTH  # every family has held a review by then
        self.companies.append(company)
        return company

    def _add_preferred_line(self, ordinary: Company) -> None:
        line = self._add_company(ordinary.exchange, ordinary.seat / 8, 0, 0)
        line.ordinary_line, line.name, line.ticker = ordinary, f"{ordinary.name} Preferred", f"{ordinary.ticker}P"
        line.sector, line.is_reit = ordinary.sector, ordinary.is_reit
        line.busy_until = ordinary.busy_until = NEVER

    def _tell(self, story: Story, monday: int) -> None:
        free = [each for each in self.companies if each.busy_until <= monday]
        cast = [each for each in free if _suits(story, each, free)]
        random = self.economy.random("cast", monday, story.type)
        # Only a European REIT can be in every family at once, so those get more than their share.
        everywhere = [each for each in cast if _fits_every_family(each)]
        odds = 1 if 0 <= monday - self._eventful < len(ROTA) * WEEK else 0.5
        cast = everywhere if everywhere and random.random() < odds and story is not SHORT_SUSPENSION else cast
        if not cast:
            return
        company = cast[random.integers(len(cast))]
        if story.type == "suspension":
            self._suspend(company, story, monday)
        elif story.type in FAILURES:
            failure = self._add(company, story, monday + DECLINE, monday + DECLINE + 1)
            self._end(company, monday, failure.row)
        elif story.type in ENDINGS:
            self._sell(company, story, monday, _acquirer(company, free) if story.stock else None)
        else:
            self._change(company, story, monday)

    def _add(
        self, company: Company, story: Story, announced: int, row: int, other: Company | None = None
    ) -> PlannedAction:
        step = PlannedAction(company, story, announced, self.economy.next_open(company.exchange.mic, row), other)
        for party in filter(None, (company, other)):
            party.busy_until = max(party.busy_until, step.row + MONTH)
        self.steps.append(step)
        return step

    def _change(self, company: Company, story: Story, monday: int) -> None:
        child = None
        if story.stock:
            child = self._add_company(company.exchange, company.present_size * story.stock, monday, monday + NOTICE)
            child.is_spun_off = True
            child.is_reit = child.is_sustainable = story.twist != "ineligible"
            company.acquired -= child.size
            bought = monday + 100 * WEEK  # it is bought and not replaced, so the market does not grow
            child.gone, child.busy_until = self._add(child, CASH_OFFER, bought, bought + NOTICE).row, NEVER
            child.pays_nothing.append(range(bought, NEVER))
        step = self._add(company, story, monday, monday + NOTICE, child)
        company.pays_nothing.append(range(step.row - 1, step.row + 2))
        company.is_redenominated |= story.type == "redenomination"
        company.has_moved |= story.type == "listing_change"

    def _suspend(self, company: Company, story: Story, monday: int) -> None:
        start = self._add(company, story, monday, monday).row
        if story.twist:
            end = self._add(company, Story("delisting"), monday + 16 * WEEK, monday + 20 * WEEK).row
            self._end(company, start, end)
        else:
            end = self._add(company, Story("resumption"), monday + 10 * WEEK - 1, monday + 10 * WEEK).row
        company.suspended.append(range(start, end))
        company.pays_nothing.append(range(start, end + 1))

    def _sell(self, company: Company, story: Story, monday: int, acquirer: Company | None) -> None:
        last = self._add(company, story, monday, monday + NOTICE + (2 * WEEK if story.type in MERGERS else 0), acquirer)
        if acquirer:
            acquirer.acquired += company.present_size * story.stock
        if story.twist == "stays_listed":
            last = self._add(company, Story("delisting"), monday + 26 * WEEK, monday + 26 * WEEK + NOTICE)
        successor = self._end(company, monday, last.row)
        if story.twist == "large_successor":
            successor.size, successor.is_reit = _LARGE, True
            self._add(successor, Story("inclusion"), successor.listed + 1, successor.listed + 3 * WEEK)

    def _end(self, company: Company, last_dividend: int, gone: int) -> Company:
        """End a company's listing, and return the new company that replaces it."""
        company.gone, company.busy_until = gone, NEVER
        company.pays_nothing.append(range(last_dividend, NEVER))
        return self._add_company(company.exchange, company.seat, gone - 2 * WEEK, gone + 1)

    def _add_dividends(self, company: Company) -> None:
        """Add its regular dividends, which go ex on Thursdays and are announced five weeks before."""
        count = company.exchange.dividends_a_year
        story, weeks = Story("dividend", cash=company.dividend_yield / count), 52 // count
        first = (company.listed // WEEK + 6 + company.number * 5 % weeks) * WEEK + 3
        for thursday in range(first, min(company.gone, self.economy.length), weeks * WEEK):
            row = self.economy.next_open(company.exchange.mic, thursday)
            if not any(row in span for span in company.pays_nothing):
                self.steps.append(PlannedAction(company, story, thursday - 5 * WEEK, row))


def _fits_every_family(company: Company) -> bool:
    return company.exchange.region == EUROPE and company.is_reit and company.is_sustainable and company.size >= 2


def _suits(story: Story, company: Company, free: list[Company]) -> bool:
    if story.type in (*FAILURES, "suspension"):
        return company.present_size <= 3
    if story.twist == "large_successor":
        return company.exchange.region == EUROPE
    if story.stock and company.is_redenominated:
        return False
    match story.type:
        case "redenomination":
            return company.exchange.currency == "SEK" and not company.is_redenominated
        case "listing_change":  # Euronext's exchanges share their holidays
            return company.exchange.mic in ("XBRU", "XPAR") and not company.has_moved
        case "free_float":
            return not company.has_register
        case "spin_off" | "demerger":
            return company.present_size >= 4
    return not story.stock or _acquirer(company, free) is not None


def _acquirer(target: Company, free: list[Company]) -> Company | None:
    """Return the next larger company on the target's exchange, so that mergers create no giant."""
    larger = (
        each
        for each in free
        if each.exchange is target.exchange
        and target.present_size < each.present_size <= 10
        and not each.is_redenominated
    )
    return min(larger, key=lambda each: each.present_size, default=None)
