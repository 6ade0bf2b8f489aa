"""The fictional market as clean tables, whose rows can be selected by the time at which they arrive."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from indices.engine.market.tables import TABLES
from indices.rulebooks import gpr_withholding_tax
from indices.synthetic.arrivals import arrivals_on
from indices.synthetic.disclosures import facts, holders
from indices.synthetic.economy import Economy
from indices.synthetic.exchanges import AMERICA
from indices.synthetic.plot import Plot
from indices.synthetic.trading import Listing, Trading

SEED = 1
# No row depends on anything that happens this long after it arrives.
_FORESIGHT = timedelta(days=120)

Tables = dict[str, pd.DataFrame]


def tables_until(day: date, *, seed: int = SEED) -> Tables:
    """Return everything that is known at the end of `day`, including actions announced for later days."""
    return tables_arriving(after=None, until=datetime.combine(day, time.max, UTC), seed=seed)


def tables_arriving(*, after: datetime | None, until: datetime, seed: int = SEED) -> Tables:
    """Return the rows that arrive after `after` and up to `until`, securities first. Empty tables are left out."""
    tables = {}
    for kind, (arrivals, table) in _market(seed, (until + _FORESIGHT).year).items():
        first, last = arrivals.searchsorted([after.timestamp() if after else 0, until.timestamp()], "right")
        if first < last:
            tables[kind] = table.iloc[first:last].reset_index(drop=True)
    return tables


@lru_cache(maxsize=2)
def _market(seed: int, year: int) -> dict[str, tuple[np.ndarray, pd.DataFrame]]:
    """Generate the market to the end of `year`. Return each kind's arrival times and its rows in that order."""
    economy = Economy(seed, date(year, 12, 31))
    plot = Plot(economy)
    trading = Trading(plot)
    listings = list(trading.listings.values())
    drafts = {
        "securities": pd.DataFrame({"known": each.company.known} | each.company.described() for each in listings),
        "prices": _prices(listings),
        "fx": _exchange_rates(economy),
        "rates": _interest_rates(economy),
        "taxes": pd.concat(gpr_withholding_tax().assign(known=0, table=each) for each in ("default", "canada", "gpr")),
        "actions": pd.DataFrame(trading.actions),
        "facts": pd.DataFrame(facts(economy, listings)).groupby(["known", "id"], as_index=False).last(),
        "holders": pd.DataFrame(holders(listings)),
    }
    moments = np.array([[each.timestamp() for each in arrivals_on(day)] for day in economy.days.tolist()])
    market = {}
    for kind, draft in drafts.items():
        known = draft.pop("known").to_numpy()
        arrivals = moments[known, draft.pop("is_late").to_numpy(int) if "is_late" in draft else 0]
        if "date" in TABLES[kind].columns:
            draft["date"] = economy.days[known].astype("datetime64[s]")
        order = arrivals.argsort(kind="stable")
        market[kind] = arrivals[order], _typed(kind, draft.iloc[order])
    return market


def _typed(kind: str, draft: pd.DataFrame) -> pd.DataFrame:
    table = TABLES[kind].complete(draft)
    flags = [name for name in table if pd.api.types.infer_dtype(table[name], skipna=True) == "boolean"]
    return table.astype(dict.fromkeys(flags, "boolean"))


def _prices(listings: list[Listing]) -> pd.DataFrame:
    series = [listing.closes() for listing in listings]
    rows, closes, volumes = map(np.concatenate, zip(*series, strict=True))
    owners = np.repeat(np.arange(len(listings)), [len(each[0]) for each in series])
    ids = pd.Categorical.from_codes(owners, pd.Index([listing.company.id for listing in listings]))
    is_late = np.array([listing.company.exchange.region == AMERICA for listing in listings])[owners]
    return pd.DataFrame({"known": rows, "is_late": is_late, "id": ids, "close": closes, "volume": volumes})


def _exchange_rates(economy: Economy) -> pd.DataFrame:
    """Return closing and reference rates. The latter are fixed a little earlier, and not on European holidays."""
    parts, rows = [], np.arange(economy.length)
    for currency in sorted(economy.per_eur.keys() - {"EUR", "GBX"}):
        closes = pd.DataFrame({"known": rows, "currency": currency, "per_eur": economy.per_eur[currency]})
        references = (closes["per_eur"] * np.exp(economy.shocks(f"{currency} reference", 0.02))).round(4)
        parts.append(closes.assign(source="close"))
        parts.append(closes.assign(source="reference", per_eur=references)[economy.is_open["XPAR"]])
    return pd.concat(parts)


def _interest_rates(economy: Economy) -> pd.DataFrame:
    rows = np.flatnonzero(economy.is_open["XPAR"])
    return pd.DataFrame({"known": rows, "name": "EURIBOR3M", "percent": economy.euribor[rows]})
