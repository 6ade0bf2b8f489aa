"""What ten times the securities, or ten times the days, costs the engine: python -m benchmarks.scaling"""

import gc
import sys
import tracemalloc
from collections.abc import Callable
from statistics import median
from time import process_time

from benchmarks import generated
from indices.engine.market.market_data import MarketData

SECURITIES, YEARS, ROUNDS, MOST_TIMES = 300, 3, 9, 12


def calculation(securities: int, years: int) -> Callable[[], object]:
    """Return a function that calculates the levels from clean tables in memory."""
    family = generated.family("price", "net", "gross")
    tables = generated.clean(generated.tables(generated.closes(securities, years), rebalance_months=1, dividends=True))
    return lambda: generated.levels(family, MarketData(tables))


def cpu_seconds(run: Callable[[], object]) -> float:
    gc.collect()
    start = process_time()
    run()
    return process_time() - start


def peak_megabytes(run: Callable[[], object]) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    print(f"Monthly rebalances, quarterly dividends, 3 indices; median of {ROUNDS}; ratios at most {MOST_TIMES}")
    sizes = (SECURITIES, YEARS), (10 * SECURITIES, YEARS), (SECURITIES, 10 * YEARS)
    runs, worst = [calculation(*size) for size in sizes], 0.0
    rounds = [list(map(cpu_seconds, runs)) for _ in range(ROUNDS)]  # in turns, so that a busy machine slows all alike
    costs = [(median(times), peak_megabytes(run)) for run, *times in zip(runs, *rounds, strict=True)]
    for (securities, years), (seconds, megabytes) in zip(sizes, costs, strict=True):
        time, memory = seconds / costs[0][0], megabytes / costs[0][1]
        print(
            f"{securities:5} securities{years:3} years{seconds:7.2f} s of CPU{megabytes:6.0f} MB  "
            f"time × {time:.1f}, memory × {memory:.1f}"
        )
        worst = max(worst, time, memory)
    return int(worst > MOST_TIMES)


if __name__ == "__main__":
    sys.exit(main())
