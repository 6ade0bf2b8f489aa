"""Errors that hit a whole market or index at once, which no comparison with peers can show."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from math import comb, log

import numpy as np
from numpy.typing import NDArray

from indices.checks import effects
from indices.checks.closes import FEWEST_PEERS, USUAL_DAYS
from indices.checks.findings import Finding, Found, fingerprint
from indices.checks.period import Period
from indices.engine.market.facts import Facts
from indices.engine.market.repricing import NOISE
from indices.engine.rules.definitions import BasketIndex

RARE = 1e-4  # the chance below which repeated closes are no coincidence
Group = tuple[str, NDArray[np.intp]]


def whole_markets(period: Period) -> Iterator[Found]:
    """Find the days on which most closes of one exchange repeat, or move far in one direction."""
    market, rows = period.market, slice(period.rows.start, period.rows.stop)
    prices, cum = market.matrix[rows], market.matrix[rows.start - 1 : rows.stop - 1]
    limit = 1 + period.strictest("market_move")
    priced = period.held[rows] & market.traded[rows]
    odd = prices == cum
    for start in range(0, len(odd), 64):  # a few days at a time stay in the processor's cache
        now, before = prices[start : start + 64], cum[start : start + 64]
        odd[start : start + 64] |= (now > before * limit) | (now * limit < before)
    odd &= priced
    reported = set()
    for name, columns in _groups(period):
        whole = len(columns) == priced.shape[1]
        counts, totals = ((each if whole else each[:, columns]).sum(axis=1, dtype=np.int32) for each in (odd, priced))
        for offset in np.flatnonzero((counts >= FEWEST_PEERS) & (2 * counts >= totals)).tolist():
            row, own = rows.start + offset, columns[priced[offset, columns]]
            if (name or row not in reported) and (
                finding := _repeated(period, row, (name, own)) or _moved(period, row, (name, own))
            ):
                reported.add(row)
                yield row, finding


def _groups(period: Period) -> list[Group]:
    """Return the columns of each exchange, or of each currency where none is named, and then all of them."""
    market, last = period.market, period.rows.stop - 1
    mics = Facts.of(market.data).values("mic", market.dates[last]).tolist()
    names = np.array(
        [mic if isinstance(mic, str) else own for mic, own in zip(mics, market.currencies_on(last), strict=True)]
    )
    groups = [(name, np.flatnonzero(names == name)) for name in sorted(set(names.tolist()))]
    return groups if len(groups) == 1 else [*groups, ("", np.arange(len(names)))]


def _repeated(period: Period, row: int, group: Group) -> Finding | None:
    market, (name, columns) = period.market, group
    start = max(row - USUAL_DAYS, 1)
    prices, cum = market.matrix[start : row + 1, columns], market.matrix[start - 1 : row, columns]
    same, known = prices == cum, market.traded[start : row + 1, columns] & ~np.isnan(cum)
    count, total = int(same[-1].sum()), len(columns)
    if count <= period.limits(row).repeated_closes * total or not known[:-1].any():
        return None
    usual = max(float(same[:-1][known[:-1]].mean()), 0.005)
    if usual >= 0.5 or log(comb(total, count)) + count * log(usual) > log(RARE):
        return None
    message = f"{count} of the {total} closes{_of(name)} are the same as on {market.dates[row - 1]}."
    return Finding("repeated", "market", name, None, fingerprint(market.dates[row], prices[-1].tolist()), message)


def _moved(period: Period, row: int, group: Group) -> Finding | None:
    market, (name, columns) = period.market, group
    prices, cum = market.matrix[row, columns], market.matrix[row - 1, columns]
    usable = cum > 0
    if usable.sum() <= FEWEST_PEERS:
        return None
    move = float(np.median(prices[usable] / cum[usable])) - 1
    if abs(move) <= period.limits(row).market_move + NOISE:
        return None
    message = f"The {len(columns)} closes{_of(name)} moved by a median of {move:+.1%}."
    excess = dict(zip((market.data.ids[each] for each in columns), (prices - cum).tolist(), strict=True))
    context = fingerprint(market.dates[row], prices.tolist())
    return Finding("market", "market", name, None, context, message, effects=effects.of_prices(period, row, excess))


def _of(name: str) -> str:
    return f" {'in' if len(name) == 3 else 'of'} {name}" if name else ""


def index_moves(period: Period, found: Sequence[Found]) -> Iterator[Found]:
    """Find the days on which an index moves far, unless what was `found` already accounts for half of the move."""
    market, limit = period.market, period.strictest("index_move")
    for code, series in period.result.tracks.items():
        first = bisect_left(series.days, market.dates[period.rows.start])
        earlier = series.levels[:first] or (period.before.recent.get(code, []) if period.before else [])
        levels = np.array([earlier[-1] if earlier else np.nan, *series.levels[first:]])
        moves = levels[1:] / levels[:-1] - 1
        for position in np.flatnonzero(np.abs(moves) > limit).tolist():
            row, move = market.row(series.days[first + position]), moves.item(position)
            if not isinstance(market.rules(row).index(code), BasketIndex):
                continue
            explained = sum(each.effects.get(code, 0.0) for on, each in found if on == row) / effects.BASIS_POINTS
            if abs(move) > period.limits(row).index_move + NOISE and explained / move < 0.5:
                level, effect = levels.item(position + 1), {code: round(move * effects.BASIS_POINTS, 2)}
                message = f"{code} would move by {move:+.1%}, from {levels[position]:,.2f} to {level:,.2f}."
                context = fingerprint(market.dates[row])
                yield row, Finding("index", "index", code, float(f"{level:.10g}"), context, message, effects=effect)
