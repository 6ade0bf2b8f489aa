"""Reads a fund's holdings as the constituents and weights of the parent index that it tracks."""

import numpy as np
import pandas as pd

from indices.engine.market.tables import TABLES
from indices.intake.conversion import from_percent
from indices.intake.draft import Draft
from indices.intake.headers import is_one_of, says_percent, snake_case
from indices.intake.reading import listed

DEFAULT_FACT = "parent_weight"
_EQUITY = """equity, equities, stock, stocks, common stock, preferred stock, reit, real estate, aktien, actions,
    renta variable, azionario, aandelen"""
_CASH = r"(?i)[_$]?cash([_ ].*)?|.*[_ ]cash|total"


def keep_shares(draft: Draft) -> None:
    """Turn the weights into fractions, and leave out cash, futures and lines without an identifier or weight."""
    weights, column = draft.values["weight"], draft.columns["weight"]
    is_marked = says_percent(column.headers[0]) or any(map(says_percent, column.distinct[1]))
    totals = pd.Series(weights[draft.standing]).groupby(draft.values["date"][draft.standing]).sum()
    if not is_marked and (totals > 1.5).any():
        draft.values["weight"] = from_percent(weights)
        draft.reading.note(f"The weights add up to {totals.max():.2f}, so they are percentages and become fractions.")
    other = draft["id"].isna() | draft["weight"].isna() | draft["id"].astype("str").str.fullmatch(_CASH)
    if "asset_class" in draft.values:
        classes = draft.values["asset_class"]
        other |= draft["asset_class"].isin([name for name in classes.categories if not is_one_of(name, _EQUITY)])
    if (dropped := draft.leave_out(other)).any():
        names = [draft.columns["id"].text(at) or f"row {draft.rows[at]}" for at in np.flatnonzero(dropped)[:1000]]
        draft.reading.warn(
            f"holdings that are not shares, or have no identifier or weight, are left out: {listed(names)}"
        )
    draft.discard("asset_class")
    draft.reject(~draft["weight"].between(0, 1), "weight", "is not a weight from 0 to 100%")


def as_facts(table: pd.DataFrame, draft: Draft, securities: pd.DataFrame | None) -> pd.DataFrame:
    """Turn the holdings into facts. Refuse names for those facts that clash with each other or with ours."""
    options, reading = draft.options, draft.reading
    fact, member = snake_case(options.fact or DEFAULT_FACT), snake_case(options.member_fact or "")
    if not fact or fact == member or {fact, member} & {"date", "id", "shares", "free_float"}:
        raise reading.refusal("--fact and --member-fact each need a name of their own, such as parent_weight")
    if not options.fact and not member:
        reading.warn(f"it is read as a fund's holdings, with the weights as {DEFAULT_FACT}; name the fact with --fact")
    facts = table[["date", "id"]].assign(**{fact: table["weight"]})
    held = len(facts)
    if securities is not None and held:
        # A fact holds until it is replaced, so a security that has left the parent index must be said to have left.
        everyone = pd.MultiIndex.from_product([facts["date"].unique(), securities["id"].astype("str")])
        absent = everyone.difference(pd.MultiIndex.from_frame(facts[["date", "id"]])).to_frame(name=["date", "id"])
        absent = absent.assign(**{fact: 0.0}).set_axis([draft.layout.start] * len(absent))
        facts = pd.concat([facts, absent])
        reading.note(f"Known securities that the fund does not hold get a weight of 0: {len(absent):,}.")
    if member:
        facts[member] = pd.array(np.arange(len(facts)) < held, dtype="boolean")
    return TABLES["facts"].complete(facts)
