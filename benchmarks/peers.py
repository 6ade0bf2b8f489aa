"""The engine against vectorbt and bt, which are an optional extra: python -m benchmarks.peers"""

import gc
import sys
from collections.abc import Callable
from functools import partial
from timeit import timeit

import numpy as np
import pandas as pd

from benchmarks import generated
from indices.engine.calculation import calculate
from indices.engine.market.compositions import supplied_compositions
from indices.engine.market.decisions import Decisions
from indices.engine.market.market import Market
from indices.engine.market.market_data import MarketData
from indices.engine.market.series import Numbers
from indices.engine.rules.family import Family

SECURITIES, YEARS, TOLERANCE = 300, 10, 1e-10
CASH = 1e9


def by_engine(family: Family, data: MarketData, decisions: Decisions) -> Numbers:
    market = Market(family, data, data.last_close or family.base_date, decisions)
    return np.array(calculate(market).tracks["price"].levels)


def by_vectorbt(closes: pd.DataFrame, weights: pd.DataFrame) -> Numbers:
    import vectorbt

    portfolio = vectorbt.Portfolio.from_orders(
        closes, weights, size_type="targetpercent", group_by=True, cash_sharing=True, call_seq="auto", init_cash=CASH
    )
    return portfolio.value().to_numpy() / CASH * 1000


def by_bt(closes: pd.DataFrame) -> Numbers:
    import bt

    steps = [bt.algos.RunMonthly(), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
    backtest = bt.Backtest(bt.Strategy("equal", steps), closes, integer_positions=False, progress_bar=False)
    backtest.run()
    return backtest.strategy.prices.to_numpy()[1:] * 10  # it starts at 100, a day early


def in_turns(runs: list[Callable[[], Numbers]], rounds: int) -> list[float]:
    """Return the best time of each, in seconds. They take turns, so that a busy machine slows them alike."""
    return np.min([[timeit(run, gc.enable, number=1) for run in runs] for _ in range(rounds)], axis=0).tolist()


def main() -> int:
    closes, family = generated.closes(SECURITIES, YEARS), generated.family("price")
    tables = generated.clean(generated.tables(closes, rebalance_months=1, dividends=False))
    print(f"{SECURITIES} securities, {YEARS} years, monthly equal weights, data in memory")

    # Each side has its closes and weights in its own form beforehand, and works out everything else in each round.
    data = MarketData(tables)
    decisions = Decisions(supplied_compositions(tables["compositions"], family))
    weights = pd.DataFrame(np.nan, closes.index, closes.columns)
    weights.loc[generated.first_days(closes.index, 1)] = 1 / SECURITIES

    def from_rows() -> Numbers:
        return np.array(generated.levels(family, MarketData(tables)).tracks["price"].levels)

    engine, missed = partial(by_engine, family, data, decisions), False
    peers = ("vectorbt", partial(by_vectorbt, closes, weights), 20, 10), ("bt", partial(by_bt, closes), 3, 100)
    for name, peer, rounds, target in peers:
        difference = np.abs(peer() / engine() - 1).max()  # which also warms both up
        theirs, ours, pivoting = in_turns([peer, engine, from_rows], rounds)
        print(
            f"{name:<9}{theirs:7.3f} s, engine {ours:.3f} s: ratio {theirs / ours:.1f} (at least {target}), or "
            f"{theirs / pivoting:.1f} if the engine must first pivot its rows; levels differ by {difference:.0e}"
        )
        missed |= theirs / ours < target or not difference <= TOLERANCE
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
