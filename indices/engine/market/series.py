"""Dated values that hold until the next one: exchange rates, interest rates and withholding tax."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indices.engine.calendars import Days
from indices.engine.errors import MissingData
from indices.engine.rounding import rounded_array

Numbers = NDArray[np.float64]

# Quote currencies that are a hundredth of another.
SUBUNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}


def days_of(column: pd.Series) -> Days:
    return column.to_numpy().astype("datetime64[D]")


class Series:
    def __init__(self, rows: pd.DataFrame, value: str) -> None:
        rows = rows.sort_values("date")
        self.dates = days_of(rows["date"])
        self._values = np.concatenate([[np.nan], rows[value].to_numpy(float)])

    def on(self, days: Days) -> Numbers:
        """Return the latest value on or before each day, or NaN before the first."""
        return self._values[self.dates.searchsorted(days, "right")]


class ExchangeRates:
    def __init__(self, table: pd.DataFrame) -> None:
        self.per_eur = {
            (str(currency), str(source)): Series(rows, "per_eur")
            for (currency, source), rows in table.groupby(["currency", "source"], observed=True)
        }

    def between(
        self, source: str, target: str, days: Days, *, reference: bool = False, decimals: int | None = None
    ) -> Numbers:
        """Units of `target` for one of `source` on each day; NaN where a rate is missing.

        With `reference`, a currency's reference rate is used where one is loaded for the day, else its closing rate.
        `decimals` rounds the rate between the main currencies, so that pence lose no digits.
        """
        main_source, main_target = SUBUNITS.get(source, source), SUBUNITS.get(target, target)
        rate = np.ones(len(days))
        if main_source != main_target:
            rate = self._per_eur(main_target, days, reference) / self._per_eur(main_source, days, reference)
        if source in SUBUNITS and target not in SUBUNITS:
            return rounded_array(rounded_array(rate, decimals) / 100, None if decimals is None else decimals + 2)
        if target in SUBUNITS and source not in SUBUNITS:
            rate = rate * 100
        return rounded_array(rate, decimals)

    def forward(self, source: str, target: str, days: Days) -> Numbers:
        """As `between`, for the one-month forward rate. A missing day keeps the last premium over the closing rate."""

        def premium(currency: str) -> Numbers:
            if (forwards := self.per_eur.get((currency, "forward"))) is None:
                return np.full(len(days), 1.0 if currency == "EUR" else np.nan)
            return forwards.on(days) / self._per_eur(currency, _date_of_latest(forwards, days), False)

        return self.between(source, target, days) * premium(target) / premium(source)

    def missing(self, source: str, target: str, day: date, purpose: str) -> MissingData:
        days = np.array([day], "datetime64[D]")
        lacking = source if np.isnan(self.between(source, "EUR", days)[0]) else target
        return MissingData(
            f"There is no exchange rate for {SUBUNITS.get(lacking, lacking)} on or before {day}, "
            f"which {purpose} needs: add it to the fx file."
        )

    def _per_eur(self, currency: str, days: Days, reference: bool) -> Numbers:
        if currency == "EUR":
            return np.ones(len(days))
        closing, fixing = self.per_eur.get((currency, "close")), self.per_eur.get((currency, "reference"))
        rate = closing.on(days) if closing else np.full(len(days), np.nan)
        if reference and fixing:
            # Yesterday's reference rate does not outrank today's close.
            newest = _date_of_latest(fixing, days) >= _date_of_latest(closing, days) if closing else True
            rate = np.where(newest & ~np.isnan(fixing.on(days)), fixing.on(days), rate)
        return rate


def _date_of_latest(series: Series, days: Days) -> Days:
    return np.concatenate([[np.datetime64("0001-01-01")], series.dates])[series.dates.searchsorted(days, "right")]


class InterestRates:
    def __init__(self, table: pd.DataFrame) -> None:
        self._series = {str(name): Series(rows, "percent") for name, rows in table.groupby("name", observed=True)}

    def on(self, name: str, days: Days) -> Numbers:
        """Return the latest rate on or before each day, as a fraction a year."""
        percent = self._series[name].on(days) if name in self._series else np.full(len(days), np.nan)
        if len(days) and np.isnan(percent[0]):
            raise MissingData(f"There is no {name} rate on or before {days[0]}: add it to the rates file.")
        return percent / 100


class WithholdingTax:
    def __init__(self, table: pd.DataFrame) -> None:
        self._steps: dict[tuple[str, str], list[tuple[date, float, float]]] = {}  # the latest first
        for row in table.sort_values("from", na_position="first").to_dict("records"):
            start = date.min if pd.isna(row["from"]) else row["from"].date()
            reit = row["percent"] if pd.isna(row["reit_percent"]) else row["reit_percent"]
            self._steps.setdefault((row["table"], row["country"]), []).insert(0, (start, row["percent"], reit))

    def rate(self, table: str, country: str, reit: bool, day: date) -> float | None:
        """Return the fraction withheld on `day`, or None if the table does not say."""
        for start, percent, reit_percent in self._steps.get((table, country), ()):
            if start <= day:
                return (reit_percent if reit else percent) / 100
        return None
