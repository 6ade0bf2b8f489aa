"""The year's data: the synthetic market as its vendor delivers it, and the rulebooks with a shorter history."""

from datetime import UTC, date, datetime, time

import pandas as pd
import tomlkit

from indices.engine.market.tables import TABLES
from indices.rulebooks import rulebook_texts
from indices.synthetic import tables_arriving

GPR, REITSMARKET, GBS, IEIF = FAMILIES = "gpr-sustainable", "euronext-reitsmarket", "solactive-gbs", "euronext-ieif"
FIRST_DAY, LAST_DAY = date(2025, 6, 2), date(2026, 6, 1)
PARIS_CLOSED = date(2026, 2, 4)  # a review of Reitsmarket has been announced for this day

_HISTORY_FROM = pd.Timestamp(2023, 6, 1)
_BASE_DATES = date(2025, 1, 6), date(2025, 4, 30)  # risk control needs some months of its underlying


def rulebooks(family):
    """As shipped, but for base dates of twenty years ago."""
    texts = []
    for name, text in rulebook_texts(family):
        document = tomlkit.parse(text)
        first = min(index["base_date"] for index in document["index"])
        for index in document["index"] if family != GPR else ():
            index["base_date"] = index["launch_date"] = _BASE_DATES[index["base_date"] > first]
        texts.append((name, tomlkit.dumps(document)))
    return texts


def true_tables(after, until):
    """What arrives between two moments if the vendor makes no mistake."""
    tables = tables_arriving(after=after, until=until)
    tables = tables if after else _recent(tables)
    if (prices := tables.get("prices")) is not None and (closed := prices["date"] == pd.Timestamp(PARIS_CLOSED)).any():
        in_paris = [security for security, mic in exchanges_on(PARIS_CLOSED).items() if mic == "XPAR"]
        tables["prices"] = prices[~(closed & prices["id"].isin(in_paris))]
    return tables


def final_tables():
    tables = true_tables(None, _end_of(LAST_DAY))
    tables["prices"] = tables["prices"].astype({"id": "str"})
    closure = pd.DataFrame({"date": [pd.Timestamp(PARIS_CLOSED)], "mic": ["XPAR"]})
    return tables | {"closures": TABLES["closures"].complete(closure)}


def exchanges_on(day):
    tables = tables_arriving(after=None, until=_end_of(day))
    actions = tables["actions"]
    moves = actions[(actions["type"] == "listing_change") & (actions["ex_date"] <= pd.Timestamp(day))]
    return dict(pd.concat([tables["securities"], moves])[["id", "mic"]].itertuples(index=False))


def _recent(tables):
    """Two years of history, without the companies that had gone by then."""
    prices, actions, facts = tables["prices"], tables["actions"], tables["facts"]
    gone = set(prices["id"].unique()) - set(prices["id"][prices["date"] >= _HISTORY_FROM].unique())
    recent = {kind: tables[kind][tables[kind]["date"] >= _HISTORY_FROM] for kind in ("prices", "fx", "rates")}
    lasting = actions["type"].isin(["redenomination", "listing_change"])
    recent["actions"] = actions[lasting | (actions["ex_date"] >= _HISTORY_FROM)]
    recent["facts"] = facts[facts[["shares", "free_float"]].notna().any(axis=1) | (facts["date"].dt.year >= 2023)]
    return {kind: rows[~rows["id"].isin(gone)] if "id" in rows else rows for kind, rows in (tables | recent).items()}


def _end_of(day):
    return datetime.combine(day, time.max, UTC)
