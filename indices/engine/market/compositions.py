"""A basket's constituents from a given close on, whether supplied or selected by rule."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from indices.engine.errors import DataError
from indices.engine.market.series import Numbers, days_of
from indices.engine.rules.family import Family
from indices.engine.state import Constituent


@dataclass(frozen=True, eq=False)
class Composition:
    """Shares or weights as of the fixing day, to take effect after the close of `effective`. NaN is "not stated"."""

    basket: str
    effective: date
    fixing: date
    ids: list[str]
    shares: Numbers
    weights: Numbers
    free_floats: Numbers

    @cached_property
    def is_list(self) -> bool:
        """True if it has only names, which the rulebook then checks and weights."""
        return bool(np.isnan(self.shares).all() and np.isnan(self.weights).all())

    def constituents(self) -> dict[str, Constituent]:
        return {
            security: Constituent(stated(weight), stated(free_float))
            for security, weight, free_float in zip(self.ids, self.weights, self.free_floats, strict=True)
        }


def stated(number: float) -> float | None:
    return None if np.isnan(number) else float(number)


def supplied_compositions(table: pd.DataFrame, family: Family) -> list[Composition]:
    """Return the compositions in a table, in order of date. Raises `DataError` if a row names an unknown basket."""
    names = sorted({basket.name for version in family.versions for basket in version.baskets})
    positions, named = pd.factorize(table["basket"], use_na_sentinel=False)
    known = dict(zip(names, range(len(names)), strict=True))
    basket = np.array([0 if pd.isna(name) and len(names) == 1 else known.get(name, -1) for name in named], int)[
        positions
    ]
    for position in np.flatnonzero(basket < 0).tolist():
        name = table["basket"].iloc[position]
        fault = "names no basket" if pd.isna(name) else f"names the basket {name!r}"
        raise DataError(
            f"Row {table.index[position]} of the compositions {fault}: {family.code} has {', '.join(names)}."
        )

    ids = table["id"].to_numpy(object)
    effective, fixing = days_of(table["date"]), days_of(table["fixing_date"].fillna(table["date"]))
    shares, weights, free_floats = (table[name].to_numpy(float) for name in ("shares", "weight", "free_float"))
    order = np.lexsort((basket, effective))
    starts = np.flatnonzero((np.diff(effective[order]).astype(bool)) | (np.diff(basket[order]) != 0)) + 1
    return [
        Composition(
            names[basket[rows[0]]],
            effective[rows[0]].item(),
            fixing[rows].min().item(),
            ids[rows].tolist(),
            shares[rows],
            weights[rows],
            free_floats[rows],
        )
        for rows in np.split(order, starts)
        if len(rows)
    ]
