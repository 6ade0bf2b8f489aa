"""Rows that share a key: dropped if they agree, merged if they are facts, and otherwise faults."""

import numpy as np
import pandas as pd

from indices.engine.market.tables import TABLES
from indices.intake.draft import Draft
from indices.intake.reading import quoted
from indices.intake.sheet import Positions

_SECONDS_A_DAY = 86_400


def settle_repeats(draft: Draft) -> None:
    """Keep the first row of each key, and reject a later one that disagrees with it."""
    kind = draft.reading.kind
    key = [name for name in TABLES[kind].key if name in draft.values]
    keys = _keys(draft, key)
    if _all_differ(keys):
        return
    shared = pd.Series(keys).duplicated(keep=False).to_numpy()
    positions = np.flatnonzero(draft.standing)[shared]
    groups = pd.factorize(keys[shared])[0]
    firsts = positions[np.unique(groups, return_index=True)[1]]
    for name in draft.values:
        if name not in key:
            _compare(draft, name, key, positions, groups, firsts)
    later = np.zeros(len(draft.rows), bool)
    later[positions] = True
    later[firsts] = False
    if count := np.count_nonzero(draft.leave_out(later)):
        draft.reading.note(f"Rows that repeat an earlier one{' or add facts to it' * (kind == 'facts')}: {count:,}.")


def _keys(draft: Draft, key: list[str]) -> Positions:
    """Return an integer from 0 up for each remaining row. Rows with the same key get the same integer."""
    keys, span = np.zeros(np.count_nonzero(draft.standing), np.int64), 1
    for name in key:
        values = draft.values[name] if len(keys) == len(draft.rows) else draft.values[name][draft.standing]
        if isinstance(values, pd.Categorical):
            codes, size = values.codes, len(values.categories) + 1
        else:
            codes = values.view(np.int64) // _SECONDS_A_DAY
            known = ~np.isnat(values)
            codes -= codes.min(where=known, initial=codes.max(initial=0))
            codes[~known] = -1
            size = int(codes.max(initial=0)) + 2
        if span * size > 2**62:
            keys, span = pd.factorize(keys)[0], len(keys)
        keys *= size
        keys += codes
        keys += 1  # a gap has the code -1
        span *= size
    return keys


def _all_differ(keys: Positions) -> bool:
    span = int(keys.max(initial=0)) + 1
    if span > 16 * len(keys):
        return pd.Index(keys).is_unique
    seen = np.zeros(span, bool)  # far quicker than hashing or sorting, where the keys are dense
    seen[keys] = True
    return np.count_nonzero(seen) == len(keys)


def _compare(
    draft: Draft, name: str, key: list[str], positions: Positions, groups: Positions, firsts: Positions
) -> None:
    values = draft.values[name]
    codes = pd.factorize(values[positions])[0]
    models = firsts.copy()  # for each key, the row that the others must agree with
    counted = np.ones(len(positions), bool)
    if draft.reading.kind == "facts":
        counted = codes >= 0
        filled, first = np.unique(groups[counted], return_index=True)
        models[filled] = positions[counted][first]
        values = draft.values[name] = values.copy()
        values[firsts] = values[models]
    model_of = models[groups]
    differs = np.zeros(len(draft.rows), bool)
    differs[positions] = counted & (codes != codes[np.searchsorted(positions, model_of)])

    def problem(position: int) -> str:
        model = int(model_of[np.searchsorted(positions, position)])
        parts = [draft[part][position] for part in key]
        about = " and ".join(
            f"{p:%Y-%m-%d}" if isinstance(p, pd.Timestamp) else quoted(p) for p in parts if pd.notna(p)
        )
        other = draft.columns[name].text(model) if name in draft.columns else ""
        return f"contradicts row {draft.rows[model]}, which has {quoted(other) if other else 'nothing'} for {about}"

    draft.reject(differs, name, problem)
