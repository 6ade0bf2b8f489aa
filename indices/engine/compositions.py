"""A basket's members from a given close on, whether supplied or selected by rule."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from indices.engine.errors import DataError
from indices.engine.family import Family
from indices.engine.series import Numbers, days_of


@dataclass(frozen=True)
class Member:
    weight: float | None
    free_float: float | None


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

    @property
    def is_list(self) -> bool:
        """Names alone, which the rulebook is to check and weight."""
        return bool(np.isnan(self.shares).all() and np.isnan(self.weights).all())

    def members(self) -> dict[str, Member]:
        return {
            security: Member(stated(weight), stated(free_float))
            for security, weight, free_float in zip(self.ids, self.weights, self.free_floats, strict=True)
        }


def stated(number: float) -> float | None:
    return None if np.isnan(number) else float(number)


def supplied_compositions(table: pd.DataFrame, family: Family) -> list[Composition]:
    """The compositions in a clean table, in order of date."""
    names = sorted({basket.name for version in family.versions for basket in version.baskets})
    baskets = table["basket"].astype("str")
    if len(names) == 1:
        baskets = baskets.fillna(names[0])
    unknown = baskets[~baskets.isin(names)]
    if len(unknown):
        named = "names no basket" if pd.isna(unknown.iloc[0]) else f"names the basket {unknown.iloc[0]!r}"
        raise DataError(f"Row {unknown.index[0]} of the compositions {named}: {family.code} has {', '.join(names)}.")

    ids = table["id"].to_numpy(object)
    effective, fixing = days_of(table["date"]), days_of(table["fixing_date"].fillna(table["date"]))
    shares, weights, free_floats = (table[name].to_numpy(float) for name in ("shares", "weight", "free_float"))
    basket = pd.Index(names).get_indexer(pd.Index(baskets))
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
