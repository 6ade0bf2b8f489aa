"""What all companies share: the weekdays, calm and stressed spells, the regions' markets, exchange and interest rates.

Each series has a random stream of its own and is drawn in order of time, so more days never change the earlier ones.
"""

from datetime import date
from zlib import crc32

import numpy as np
import pandas as pd

from indices.engine.calendars import WEEKDAYS, Calendars
from indices.engine.market.facts import Mask
from indices.engine.market.series import Numbers
from indices.synthetic.exchanges import EXCHANGES, HKD_PER_USD, REGIONS, USUAL_PER_EUR

FIRST_DAY = date(2001, 9, 3)  # a Monday, and as far before the earliest base date as its rules look back
WEEK, MONTH, YEAR = 5, 22, 261  # in weekdays
_GROWTH = 0.025


def reverting(shocks: Numbers, years: float) -> Numbers:
    """Return the running sum of the shocks, starting at zero. Each shock fades to 1/e of its size in `years`."""
    fading = 1 / (years * YEAR)
    steps = np.concatenate([[0.0], shocks[1:] / fading])
    return pd.Series(steps).ewm(alpha=fading, adjust=False).mean().to_numpy()


class Economy:
    """Every series has one row for each weekday."""

    def __init__(self, seed: int, last: date) -> None:
        self.seed, calendars = seed, Calendars()
        self.days = calendars.get(WEEKDAYS).between(FIRST_DAY, last)
        self.length = len(self.days)
        self.is_open: dict[str, Mask] = {}
        for exchange in EXCHANGES:
            calendar = calendars.get(exchange.mic)
            self.is_open[exchange.mic] = np.isin(self.days, calendar.days) | (self.days > np.datetime64(calendar.last))

        self.stress = self._stress()
        self.trend = _GROWTH * np.arange(self.length) / YEAR
        world = self.shocks("world", 0.085) * (1 + 2.2 * self.stress) + (0.04 - 0.25 * self.stress) / YEAR
        self.markets = {  # logarithms of the price level
            region: self.trend + reverting(world + self.shocks(region, 0.06) * (1 + self.stress), 4)
            for region in REGIONS
        }
        self.per_eur = self._exchange_rates()
        self.euribor = np.maximum(2 + 100 * reverting(self.shocks("euribor", 0.007), 8), -0.55).round(3)

    def random(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng([self.seed, *(crc32(str(word).encode()) for word in purpose)])

    def shocks(self, purpose: str, volatility: float, count: int | None = None) -> Numbers:
        """Return random daily changes with the given yearly volatility."""
        return self.random(purpose).normal(0, volatility / YEAR**0.5, count or self.length)

    def next_open(self, mic: str, row: int) -> int:
        while row < self.length and not self.is_open[mic][row]:
            row += 1
        return row

    def _stress(self) -> Numbers:
        """Return each day's stress, from 0 to 1.

        A stressed spell comes about every two years, for about four months.
        """
        stressed, spells = False, []
        for draw in self.random("spells").random(self.length).tolist():
            stressed ^= draw < (1 / (4 * MONTH) if stressed else 1 / (20 * MONTH))
            spells.append(float(stressed))
        return pd.Series(spells).ewm(span=2 * WEEK, adjust=False).mean().to_numpy()

    def _exchange_rates(self) -> dict[str, Numbers]:
        euro = self.shocks("EUR", 0.04)
        rates = {
            currency: usual * np.exp(reverting(euro + self.shocks(currency, 0.05), 4))
            for currency, usual in USUAL_PER_EUR.items()
        }
        rates["HKD"] = HKD_PER_USD * rates["USD"]
        rates = {currency: series.round(4) for currency, series in rates.items()}
        return rates | {"GBX": 100 * rates["GBP"], "EUR": np.ones(self.length)}
