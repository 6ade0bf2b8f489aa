"""Plays out the plot in order of time, to produce prices, share counts and the terms of each action."""

from typing import Any

import numpy as np

from indices.engine.market.action_types import MERGERS
from indices.engine.market.series import Numbers
from indices.synthetic.companies import Company
from indices.synthetic.economy import WEEK, YEAR, Economy, reverting
from indices.synthetic.plot import DECLINE, PlannedAction, Plot
from indices.synthetic.stories import FAILURES

Row = dict[str, Any]  # a table's row; `known` is the position in `Economy.days` at which it arrives

_TRADED_DAILY = 0.004  # of a company's size


def _figure(value: float) -> float:
    return float(f"{value:.4g}")


class Listing:
    """One company's series, each with a row for every weekday. The price also moves while the exchange is closed."""

    def __init__(self, economy: Economy, company: Company) -> None:
        self.company, exchange = company, company.exchange
        self.life = life = slice(company.listed, min(company.gone, economy.length))
        count, random = life.stop - life.start, economy.random("listing", company.number)
        market = economy.markets[exchange.region][life]
        own = economy.shocks(f"price {(company.ordinary_line or company).id}", 0.15, count) * (1 + economy.stress[life])
        # The coming dividends build up in the price, and each takes its part out again on its ex-date.
        moves = market - market[0] + reverting(own, 3) + company.dividend_yield * np.arange(count) / YEAR
        self.per_eur = economy.per_eur[exchange.currency].copy()
        self.prices: Numbers = np.full(economy.length, np.nan)
        self.prices[life] = exchange.usual_price * random.uniform(0.6, 1.6) * np.exp(moves)
        value = company.size * 1e9 * np.exp(market[0]) * self.per_eur[life.start]
        self.shares: Numbers = np.full(economy.length, round(value / self.prices[life.start], -3))
        self.free_float: Numbers = np.full(economy.length, round(random.uniform(0.55, 1), 2))
        self._traded = company.size * 1e9 * _TRADED_DAILY * np.exp(economy.trend[life] + 0.5 * economy.stress[life])
        self._traded *= random.lognormal(0, 0.35, count)
        self._is_open = economy.is_open[exchange.mic]

    def closes(self) -> tuple[Numbers, Numbers, Numbers]:
        """Return the rows on which it trades, with their closes and volumes."""
        rows = np.flatnonzero(self._is_open[self.life]) + self.life.start
        for span in self.company.suspended:
            rows = rows[(rows < span.start) | (rows >= span.stop)]
        prices = self.prices[rows]
        closes = np.select([prices < 10, prices < 1000], [prices.round(4), prices.round(2)], prices.round())
        return rows, closes, (self._traded[rows - self.life.start] * self.per_eur[rows] / prices).round()  # type: ignore[return-value]


class Trading:
    def __init__(self, plot: Plot) -> None:
        self.economy = economy = plot.economy
        self.listings = {each: Listing(economy, each) for each in plot.companies if each.listed < economy.length}
        self.actions: list[Row] = []
        for step in sorted(plot.steps, key=lambda step: step.row):
            if step.row < economy.length:
                self._play(step)

    def _play(self, step: PlannedAction) -> None:
        listing, story = self.listings[step.company], step.story
        cum = listing.prices.item((step.announced if story.type in MERGERS else step.row) - 1)
        terms = dict(story.terms)
        if story.cash:
            terms["amount"] = _figure(story.cash * cum)
        if story.type in FAILURES:
            listing.prices[step.row - DECLINE : step.row] *= np.geomspace(1, 0.45, DECLINE)
            cum = listing.prices.item(step.row - 1)
        if story.price:
            terms["price"] = _figure(story.price * cum)
        if story.type in MERGERS:
            self._offer(step, terms, cum)
        elif step.other:
            self._spin_off(step, terms, cum)
        else:
            self._adjust(step, terms, cum)
        if story.type in ("dividend", "special_dividend"):
            terms["paid_on"] = self._day(step.row + 3 * WEEK)
        self._publish(step, step.announced, step.row, story.type, terms)
        if story.twist == "halved":
            change = {"amount": -terms["amount"] / 2, "original_date": self._day(step.row)}
            self._publish(step, step.row + 2, step.row + WEEK + 1, "dividend_change", change)

    def _publish(self, step: PlannedAction, known: int, row: int, kind: str, terms: Row) -> None:
        dates = {"known": known, "announced": self._day(known), "ex_date": self._day(row)}
        self.actions.append(
            {"id": step.company.id, "type": kind, "other_id": step.other and step.other.id} | dates | terms
        )

    def _day(self, row: int) -> np.datetime64:
        days = self.economy.days
        return days[row] if row < len(days) else np.busday_offset(days[0], row)

    def _adjust(self, step: PlannedAction, terms: Row, cum: float) -> None:
        listing, row, ratio = self.listings[step.company], step.row, terms.get("ratio", 0)
        price, shares = cum - terms.get("amount", 0), 1.0
        match step.story.type:
            case "split" | "reverse_split" | "conversion":
                price, shares = cum / ratio, ratio
            case "bonus" | "stock_dividend" | "scrip_dividend" if ratio:
                price, shares = cum / (1 + ratio), 1 + ratio
            case "rights":
                price, shares = (cum + ratio * terms["price"]) / (1 + ratio), 1 + ratio
                if not terms["underwritten"]:
                    terms["first_trading"] = self._day(row + 2 * WEEK)
            case "tender" | "buyback":
                price, shares = (cum - ratio * terms["price"]) / (1 - ratio), 1 - ratio
            case "seasoned_offering":
                shares = 1 + ratio
            case "shares":
                shares = 1.06
                terms["amount"] = round(listing.shares[row] * shares)
            case "free_float":
                before = listing.free_float.item(row)
                listing.free_float[row:] = terms["ratio"] = round(before + (0.12 if before < 0.75 else -0.12), 2)
            case "redenomination":
                price = cum / listing.per_eur[row - 1]
                listing.prices[row:] *= listing.per_eur[row - 1] / listing.per_eur[row:]
                listing.per_eur[row:] = 1
            case "ticker_change":
                terms["ticker"] = f"{step.company.ticker}{chr(ord('A') + row // WEEK % 15)}"
        listing.prices[row:] *= price / cum
        if shares != 1:
            listing.shares[row:] = round(listing.shares[row] * shares)

    def _spin_off(self, step: PlannedAction, terms: Row, cum: float) -> None:
        assert step.other
        parent, child, row = self.listings[step.company], self.listings[step.other], step.row
        terms["price"] = _figure(step.story.stock * cum / terms["ratio"])
        parent.prices[row:] *= 1 - terms["ratio"] * terms["price"] / cum
        child.prices *= terms["price"] / child.prices[row]
        child.shares[:] = round(parent.shares[row] * terms["ratio"])

    def _offer(self, step: PlannedAction, terms: Row, undisturbed: float) -> None:
        """Set the terms of a takeover. From its announcement, the target trades just below the offer."""
        target, row, pending = self.listings[step.company], step.row, slice(step.announced, step.row)
        offer = np.full(row - step.announced, terms.get("amount", 0.0))
        if step.other:
            acquirer = self.listings[step.other]
            terms["ratio"] = _figure(step.story.stock * undisturbed / acquirer.prices[step.announced - 1])
            offer += terms["ratio"] * acquirer.prices[pending]
            acquirer.shares[row:] += round(target.shares[row] * terms["ratio"])
        else:
            terms["offer_close"] = self._day(row + 3)
        terms["unconditional"] = self._day(row - 2)
        target.prices[row:] *= offer[-1] / target.prices[row - 1]
        target.prices[pending] = offer * np.linspace(0.98, 0.998, len(offer))
        target.free_float[row:] = terms.get("remaining_float", target.free_float[row])
