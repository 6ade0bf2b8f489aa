"""The engine against vectorbt and bt, which are an optional extra: python -m benchmarks.peers"""

import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter, process_time
from typing import TypeVar

import numpy as np
import pandas as pd

from benchmarks import generated
from indices.engine.calculation import calculate
from indices.engine.compositions import supplied_compositions
from indices.engine.data.market_data import MarketData
from indices.engine.data.series import Numbers
from indices.engine.decisions import Decisions
from indices.engine.markets.market import Market
from indices.engine.rules.family import Family

SECURITIES, YEARS, TOLERANCE = 300, 10, 1e-10
CASH = 1e9

Outcome = TypeVar("Outcome")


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


def timed(run: Callable[[], Outcome], rounds: int) -> tuple[Outcome, float, float]:
    """The levels, and the best seconds by the clock and of CPU. Several rounds leave a first compilation out."""
    costs = []
    for _ in range(rounds):
        start, start_cpu = perf_counter(), process_time()
        levels = run()
        costs.append((perf_counter() - start, process_time() - start_cpu))
    return levels, min(cost[0] for cost in costs), min(cost[1] for cost in costs)


def main() -> int:
    closes, family = generated.closes(SECURITIES, YEARS), generated.family("price")
    tables = generated.clean(generated.tables(closes, rebalance_months=1, dividends=False))
    print(f"{SECURITIES} securities, {YEARS} years, monthly equal weights, data in memory")

    # Each side has its closes and weights in its own form beforehand, and works out everything else in each round.
    data = MarketData(tables)
    decisions = Decisions(supplied_compositions(tables["compositions"], family))
    weights = pd.DataFrame(np.nan, closes.index, closes.columns)
    weights.loc[generated.first_days(closes.index, 1)] = 1 / SECURITIES

    ours, seconds, cpu = timed(partial(by_engine, family, data, decisions), rounds=20)
    _, from_rows, _ = timed(lambda: generated.levels(family, MarketData(tables)), rounds=5)
    print(f"{'engine':<10}{seconds:8.3f} s{cpu:8.3f} s of CPU  ({from_rows:.3f} s if it must first pivot their rows)")
    peers = ("vectorbt", partial(by_vectorbt, closes, weights), 5, 10), ("bt", partial(by_bt, closes), 2, 100)
    missed = False
    for name, peer, rounds, target in peers:
        try:
            theirs, their_seconds, their_cpu = timed(peer, rounds)
        except ModuleNotFoundError:
            print(f"{name:<10}is not installed: pip install '.[peers]'")
            continue
        difference, ratio = np.abs(theirs / ours - 1).max(), their_seconds / seconds
        print(
            f"{name:<10}{their_seconds:8.3f} s{their_cpu:8.3f} s of CPU  ratio {ratio:.1f} (at least {target}); "
            f"by CPU time {their_cpu / cpu:.1f}; levels differ by {difference:.0e}"
        )
        missed |= ratio < target or not difference <= TOLERANCE
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
